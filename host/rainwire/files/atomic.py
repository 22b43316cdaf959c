"""Writing a file so that it appears whole or not at all."""

import os
import shutil
import signal
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

# Each ends a process at once, unless a program has set a handler.
_ENDINGS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
_unfinished: set[Path] = set()


def check_target(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise unless a file may be written at `path`."""
    for given in inputs:
        if path.exists() and given.exists() and path.samefile(given):
            raise ValueError(f"{path} is an input, and is never overwritten; choose another name")
    if path.exists() and not path.is_file():
        raise ValueError(f"cannot write {path}: it is {'a folder' if path.is_dir() else 'no file'}")
    if not path.parent.is_dir():
        raise ValueError(f"cannot write {path}: the folder {path.parent} does not exist")


def free_bytes(path: Path) -> int:
    """Return the room on the disk that would hold the file `path`."""
    return shutil.disk_usage(path.resolve().parent).free


@contextmanager
def whole_file(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Give a temporary path that becomes `path` if the block succeeds. `inputs` are protected."""
    check_target(path, inputs)
    target = path.resolve()
    partial = target.with_name(f".{path.stem[:48]}.{os.getpid()}.partial{path.suffix}")
    try:
        with _removed_at_an_ending(partial):
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(target)
    except OSError as error:
        if error.filename is not None and os.fsdecode(error.filename) == str(partial):
            error.filename = str(path)
        raise


@contextmanager
def _removed_at_an_ending(partial: Path) -> Iterator[None]:
    """Remove a file when the block ends, or a signal ends the process within it."""
    may_handle = threading.current_thread() is threading.main_thread()
    taken = [n for n in _ENDINGS if may_handle and signal.getsignal(n) is signal.SIG_DFL]
    _unfinished.add(partial)
    try:
        for number in taken:
            signal.signal(number, _remove_and_end)
        yield
    finally:
        partial.unlink(missing_ok=True)
        _unfinished.discard(partial)
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _remove_and_end(number: int, frame: object) -> None:
    for partial in list(_unfinished):
        with suppress(OSError):
            partial.unlink()
    signal.signal(number, signal.SIG_DFL)
    signal.raise_signal(number)
