"""The first release's firmware, out of the repository's history."""

import io
import subprocess
import tarfile

import pytest

from rainwire.board.firmware import compile_file
from support.shared import ROOT

RELEASE = "6e8dc18"


def released_firmware():
    """Return its Python files as a board's `lib` holds them, and main.py; or skip the test."""
    command = ["git", "-C", ROOT, "archive", RELEASE, "firmware", "shared_algos"]
    try:
        packed = subprocess.run(command, capture_output=True, check=True).stdout
    except (OSError, subprocess.CalledProcessError):
        pytest.skip(f"git cannot give commit {RELEASE} here")
    with tarfile.open(fileobj=io.BytesIO(packed)) as tree:
        return {
            name.partition("/")[2]: tree.extractfile(name).read()
            for name in tree.getnames()
            if name.endswith(".py")
        }


def released_flash():
    """Return the files that its `deploy` left on a Pico, less the settings."""
    files = released_firmware()
    flash = {"main.py": files.pop("main.py")}
    compiled = (compile_file(name, code, "armv6m") for name, code in files.items())
    return flash | {f"lib/{name}": code for name, code in compiled}
