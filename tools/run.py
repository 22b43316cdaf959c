#!/usr/bin/env python3
"""Set up rainwire in .venv, with nothing but Python 3.11 or later, and run one command in it.

demo [--out DIR]   log a simulated drive on a virtual board, verify it and report
test [ARGS]        run the tests; ARGS go to pytest
lint               ruff on all code; the layers and mypy on the source
wheel              build the wheel and run it outside the checkout
bench [NAME ...]   measure speed and memory
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
# The stubs shadow CPython's own modules, so they stay out of site-packages.
STUBS = ENVIRONMENT / "micropython-stubs"


def call(*arguments: object, folder: Path | None = ROOT) -> None:
    """Run the environment's Python, and exit with its status if it fails."""
    status = subprocess.call([PYTHON, *map(str, arguments)], cwd=folder)
    if status:
        sys.exit(status)


def install(name: str, *requirements: object) -> None:
    """Install with pip, unless that was done since pyproject.toml last changed."""
    stamp = ENVIRONMENT / f"{name}.installed"
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    if stamp.exists() and stamp.read_text() == wanted:
        return
    if not PYTHON.exists():
        venv.create(ENVIRONMENT, with_pip=True)
    print(f"Installing what '{name}' needs into {ENVIRONMENT} ...", file=sys.stderr)
    call("-m", "pip", "install", "--quiet", "--disable-pip-version-check", *requirements)
    stamp.write_text(wanted)


def demo(arguments: list[str]) -> None:
    install("demo", "--editable", ".")
    call("-m", "rainwire", "demo", *arguments, folder=None)


def test(arguments: list[str]) -> None:
    install("test", "--editable", ".[test]")
    call("-m", "pytest", "--numprocesses", "auto", "--dist", "worksteal", *arguments)


def lint(arguments: list[str]) -> None:
    install("lint", "--editable", ".[test,lint]")
    install("stubs", "--upgrade", "--target", STUBS, "micropython-rp2-stubs")
    call("-m", "ruff", "check", *arguments)
    call("-m", "ruff", "format", "--check")
    call("-c", "import importlinter.cli as c; c.lint_imports_command()", "--no-cache")
    call("-m", "mypy", "shared_algos", "host", "tools")
    call("tools/check_firmware_types.py", STUBS)


def wheel(arguments: list[str]) -> None:
    install("demo", "--editable", ".")
    call("tools/check_wheel.py", *arguments)


def bench(arguments: list[str]) -> None:
    install("bench", "--editable", ".[bench]")
    call("-m", "bench", *arguments, folder=ROOT / "tools")


def main() -> None:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("rainwire needs Python 3.11 or later")
    commands = {command.__name__: command for command in (demo, test, lint, wheel, bench)}
    if len(sys.argv) < 2 or sys.argv[1] not in commands:
        print(__doc__, file=sys.stderr)
        sys.exit(2)
    commands[sys.argv[1]](sys.argv[2:])


if __name__ == "__main__":
    main()
