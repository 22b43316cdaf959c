"""Where an archive's file is: its address for SQLite, the drive under it, and whether it stays."""

import os
import sqlite3
import tempfile
from contextlib import closing, suppress
from itertools import count
from pathlib import Path, PurePath

_MOUNTS = Path("/proc/self/mounts")
_SHARES = ("nfs", "cifs", "smb", "9p", "afs", "ceph", "davfs", "fuse.sshfs", "fuse.gvfsd")
# This byte of SQLite's header is 2 while a write-ahead log is in use.
_LOG_BYTE, _WITH_LOG = 18, b"\2"


def address(path: PurePath, options: str) -> str:
    """Return an absolute path as a URI. SQLite takes a network drive's host as part of the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{'' if rest.startswith('/') else '//'}{rest}?{options}"


def log_of(path: Path) -> Path:
    return path.with_name(f"{path.name}-wal")


def check_lasting(path: Path) -> None:
    """Refuse a place that keeps nothing, since a board forgets what a host has acknowledged."""
    if str(path) == ":memory:" or (path.exists() and not path.is_file()):
        kind = "a directory" if path.is_dir() else "not a file on a disk"
        raise ValueError(f"an archive must be a file that lasts, but {path} is {kind}")


def share_warning(path: Path) -> str | None:
    """Return what one who writes to `path` should know, if it is on a network drive."""
    if not _is_shared(path.resolve()):
        return None
    return (
        f"{path} is on a network drive: opening it from another computer while it is written can "
        "damage it. It is safer to record to a local disk, and `rainwire collect` from there."
    )


def _is_shared(path: PurePath) -> bool:
    if path.drive.startswith("\\\\"):
        return True
    try:
        mounts = [line.split() for line in _MOUNTS.read_text(errors="replace").splitlines()]
    except OSError:
        return False
    kinds = {PurePath(folder.replace("\\040", " ")): kind for _, folder, kind, *_ in mounts}
    return next((kinds[at] for at in path.parents if at in kinds), "").startswith(_SHARES)


class Tether:
    """Tells whether an open archive is still the file of its name.

    SQLite goes on committing to a file that has been deleted, and reports no error.
    """

    def __init__(self, path: Path) -> None:
        self._name, self._path = path, path.resolve()
        # Closing any handle on a file drops all of a process's locks on it, so this stays open.
        self._file = self._path.open("rb", buffering=0)
        self._has_log = self._uses_log()
        self._names = [path.absolute(), *[log_of(self._path)] * self._has_log]
        self._identities = [_identity(name) for name in self._names]
        self._size = 0

    def check(self, database: sqlite3.Connection) -> None:
        """Raise if the file is gone, after saving what can be saved."""
        if [_identity(name) for name in self._names] != self._identities:
            raise ValueError(
                f"the archive {self._name} was deleted, moved or replaced while it was written, so "
                f"nothing more is acknowledged; {self._rescue(database)}"
            )
        size = os.fstat(self._file.fileno()).st_size
        if size < self._size or (self._has_log and not self._uses_log()):
            if self._has_log:
                # The log is of the file that was here. Folding it in would ruin this one too.
                os.truncate(log_of(self._path), 0)
            raise ValueError(
                f"the archive {self._name} was overwritten while it was written, so nothing more "
                "is acknowledged; the board keeps its counts"
            )
        # Without a log, another writer's rollback can shorten the file.
        self._size = size * self._has_log

    def close(self) -> None:
        self._file.close()

    def _uses_log(self) -> bool:
        self._file.seek(_LOG_BYTE)
        return self._file.read(1) == _WITH_LOG

    def _rescue(self, database: sqlite3.Connection) -> str:
        """Copy the nameless file, which has all that the board was told to forget."""
        with suppress(sqlite3.Error):
            # Empty the log, which must not be taken for that of a new file of this name.
            database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
        for folder in (self._path.parent, Path(tempfile.gettempdir())):
            names = (folder / f"{self._path.stem}-rescued-{n}.db" for n in count(1))
            target = next(name for name in names if not os.path.lexists(name))
            try:
                with closing(sqlite3.connect(target)) as copy:
                    database.backup(copy)
                    copy.execute("PRAGMA journal_mode = DELETE")
            except sqlite3.Error:
                with suppress(OSError):
                    target.unlink()
            else:
                return f"what it held is saved as {target}"
        return "what it held could not be saved, but the board keeps its counts"


def _identity(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_dev, status.st_ino
