"""The firmware's files, as Python or compiled for one kind of board."""

import re
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import rainwire_board
import rainwire_core
from rainwire.board.thumb import FOLDER, with_twins

# A .mpy file and `sys.implementation._mpy` name their machine code by its place in this list.
ARCHITECTURES = (
    *(None, "x86", "x64", "armv6", "armv6m", "armv7m", "armv7em", "armv7emsp", "armv7emdp"),
    *("xtensa", "xtensawin", "rv32imc"),
)
MPY_VERSION, MPY_SUB_VERSION = 6, 3
# Earlier compilers spoil a register: 1.26 and 1.27 at an index, and all at a sign or a complement.
_OLDEST_COMPILER = (1, 29)

_VIPER = re.compile(rb"^@micropython\.viper\b", re.MULTILINE)


def python_files(*, viper: bool = True, thumb: bool = False) -> dict[str, bytes]:
    """Return both board packages by relative path; without `viper`, for bytecode-only ports.

    With `thumb`, the kernels that have a twin in assembly give way to it.
    """
    files = {}
    for package in (rainwire_core, rainwire_board):
        folder = Path(package.__path__[0])
        for path in sorted(folder.rglob("*.py")):
            code = path.read_bytes()
            name = path.relative_to(folder.parent).as_posix()
            files[name] = code if viper else _VIPER.sub(b"", code)
    for name in [name for name in files if name.startswith(FOLDER)]:
        twins, plain = files.pop(name), name.replace(FOLDER, "rainwire_core/")
        if thumb and not name.endswith("__init__.py"):
            files[plain] = with_twins(files[plain], twins, plain[:-3].replace("/", "."))
    return files


def main_file() -> bytes:
    """Return the board's main.py. A checkout has it beside the package, and a wheel in here."""
    folder = Path(rainwire_board.__path__[0]).parent
    packed = Path(__file__).with_name("main.py.txt")
    return (packed if packed.exists() else folder / "main.py").read_bytes()


def compiled_files(architecture: str | None, thumb: bool = False) -> dict[str, bytes]:
    """Return both board packages as .mpy files: machine code, or bytecode for None."""
    return dict(
        compile_file(name, code, architecture)
        for name, code in python_files(viper=architecture is not None, thumb=thumb).items()
    )


@cache
def compile_file(name: str, code: bytes, architecture: str | None) -> tuple[str, bytes]:
    """Return the name and content of the .mpy file that mpy-cross makes of one Python file."""
    import mpy_cross

    _check_compiler()
    with tempfile.TemporaryDirectory() as folder:
        text, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        text.write_bytes(code)
        target = [f"-march={architecture}"] if architecture else []
        compiler = mpy_cross.run(*target, "-s", name, "-o", output, text, stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].decode(errors="replace").strip()
        if compiler.returncode:
            raise ValueError(f"mpy-cross cannot compile {name} for {architecture}: {complaint}")
        compiled = output.read_bytes()
    _check_header(compiled, name, architecture)
    return name.removesuffix(".py") + ".mpy", compiled


@cache
def _check_compiler() -> None:
    import mpy_cross

    said = mpy_cross.run("--version", stdout=subprocess.PIPE).communicate()[0]
    version = re.search(rb"MicroPython v(\d+)\.(\d+)", said)
    if version and (int(version[1]), int(version[2])) < _OLDEST_COMPILER:
        raise ValueError(
            f"mpy-cross {int(version[1])}.{int(version[2])} makes wrong machine code; "
            "install version 1.29"
        )


def _check_header(compiled: bytes, name: str, architecture: str | None) -> None:
    """The header is M, the version, the machine code's kind or 0, and a small integer's bits."""
    native = MPY_SUB_VERSION | ARCHITECTURES.index(architecture) << 2
    if compiled[:4] not in (bytes([ord("M"), MPY_VERSION, kind, 31]) for kind in (0, native)):
        raise ValueError(
            f"mpy-cross gave {name} the header {compiled[:4].hex(' ')}, which is not that of "
            f".mpy {MPY_VERSION}.{MPY_SUB_VERSION} for {architecture or 'bytecode'}; "
            "install its version 1.29"
        )


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
