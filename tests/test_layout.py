"""What import-linter cannot hold: stock MicroPython alone on a board, and one name a thing."""

import ast
import json
import subprocess
import sys
from collections import Counter

import pytest

import rainwire
from support.shared import ROOT

CORE, BOARD, HOST = (
    ROOT / "shared_algos/rainwire_core",
    ROOT / "firmware",
    ROOT / "host/rainwire",
)
CORE_MAY = {"rainwire_core", "array", "micropython", "sys"}
STOCK = {
    "binascii",
    "gc",
    "io",
    "json",
    "machine",
    "math",
    "os",
    "rp2",
    "select",
    "time",
    "uctypes",
}


def imports(path):
    """Yield each module that a file imports when it runs, and not just for a type checker."""

    def walk(node):
        if isinstance(node, ast.If) and getattr(node.test, "id", "") == "TYPE_CHECKING":
            return
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield node.module
        for child in ast.iter_child_nodes(node):
            yield from walk(child)

    return walk(ast.parse(path.read_text(encoding="utf-8")))


@pytest.mark.parametrize(
    ("folder", "allowed"), [(CORE, CORE_MAY), (BOARD, CORE_MAY | STOCK | {"rainwire_board"})]
)
def test_board_code_imports_only_itself_and_stock_micropython(folder, allowed):
    for path in folder.rglob("*.py"):
        assert {name.partition(".")[0] for name in imports(path)} <= allowed, path


def test_no_two_classes_of_the_host_share_a_name():
    names = Counter(
        node.name.lstrip("_")
        for path in HOST.rglob("*.py")
        for node in ast.parse(path.read_text(encoding="utf-8")).body
        if isinstance(node, ast.ClassDef)
    )
    assert names["Rainflow"] == 1
    assert [name for name, times in names.items() if times > 1] == []


def test_the_core_has_no_floats():
    for path in CORE.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            assert not isinstance(node, ast.Div), path
            assert not isinstance(getattr(node, "value", None), float), path


def test_the_mip_package_holds_all_that_its_files_import():
    package = json.loads((CORE.parent / "package.json").read_text())
    modules = {name.removesuffix(".py").replace("/", ".") for name, _ in package["urls"]}
    for _, source in package["urls"]:
        assert {name for name in imports(CORE.parent / source) if "rainwire" in name} <= modules
    assert package["version"] == rainwire.__version__


def test_every_public_name_loads_and_is_documented():
    manual = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    for package in (rainwire, rainwire.life, rainwire.multiaxial, rainwire.conditioning):
        for name in package.__all__:
            assert getattr(package, name)
            assert name in manual


def test_help_loads_no_heavy_library():
    code = "import sys, rainwire.cli as cli; cli.run(['--help']); print('numpy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).endswith("False\n")
