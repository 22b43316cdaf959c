"""Putting the core's Thumb twins in place of its plain kernels, for a board that can run them."""

import ast

FOLDER = "rainwire_core/thumb/"


def runs_thumb(platform: str, architecture: str | None) -> bool:
    """Every Arm build of the rp2 port takes assembly. Some of other ports do not."""
    return platform == "rp2" and (architecture or "").startswith("armv")


def with_twins(plain: bytes, twins: bytes, module: str) -> bytes:
    """Return the source of `module`: `plain`, less what `twins` defines anew, and then `twins`.

    What is left of `plain` keeps its line numbers, for tracebacks.
    """
    added = ast.parse(twins).body
    names = set(map(_defined, added)) - {None}
    replaced = [node for node in ast.parse(plain).body if _defined(node) in names]
    own = [node for node in added if isinstance(node, ast.ImportFrom) and node.module == module]
    return _without(plain, replaced) + _without(twins, [*own])


def _defined(node: ast.stmt) -> str | None:
    if isinstance(node, ast.FunctionDef):
        return node.name
    if isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name):
        return node.targets[0].id
    return None


def _without(source: bytes, nodes: list[ast.stmt]) -> bytes:
    lines = source.splitlines()
    for node in nodes:
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", ())])
        for at in range(first - 1, node.end_lineno or first):
            lines[at] = b""
    return b"\n".join(lines) + b"\n"
