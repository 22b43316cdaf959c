"""The firmware's files, as Python or compiled for one kind of board."""

import re
import subprocess
import tempfile
from pathlib import Path

import rainwire_board
import rainwire_core

_VIPER = re.compile(rb"^@micropython\.viper\b", re.MULTILINE)


def python_files(*, viper: bool = True) -> dict[str, bytes]:
    """Return both board packages by relative path; without `viper`, for bytecode-only ports."""
    files = {}
    for package in (rainwire_core, rainwire_board):
        folder = Path(package.__path__[0])
        for path in sorted(folder.rglob("*.py")):
            code = path.read_bytes()
            name = path.relative_to(folder.parent).as_posix()
            files[name] = code if viper else _VIPER.sub(b"", code)
    return files


def main_file() -> bytes:
    """Return the board's main.py. A checkout has it beside the package, and a wheel in here."""
    folder = Path(rainwire_board.__path__[0]).parent
    packed = Path(__file__).with_name("main.py.txt")
    return (packed if packed.exists() else folder / "main.py").read_bytes()


def compiled_files(architecture: str | None) -> dict[str, bytes]:
    """Return both board packages as .mpy files: machine code, or bytecode for None."""
    return dict(
        compile_file(name, code, architecture)
        for name, code in python_files(viper=architecture is not None).items()
    )


def compile_file(name: str, code: bytes, architecture: str | None) -> tuple[str, bytes]:
    """Return the name and content of the .mpy file that mpy-cross makes of one Python file."""
    import mpy_cross

    with tempfile.TemporaryDirectory() as folder:
        text, output = Path(folder, "in.py"), Path(folder, "out.mpy")
        text.write_bytes(code)
        target = [f"-march={architecture}"] if architecture else []
        compiler = mpy_cross.run(*target, "-s", name, "-o", output, text, stderr=subprocess.PIPE)
        complaint = compiler.communicate()[1].decode(errors="replace").strip()
        if compiler.returncode:
            raise ValueError(f"mpy-cross cannot compile {name} for {architecture}: {complaint}")
        return name.removesuffix(".py") + ".mpy", output.read_bytes()


def write_files(folder: Path, files: dict[str, bytes]) -> None:
    for name, content in files.items():
        path = folder / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
