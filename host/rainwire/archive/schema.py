"""Opening an archive of any version, to read it or to write it."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rainwire.archive import place, tables

# A commit is on the disk when it returns: only then is it acknowledged.
SYNCHRONOUS = "FULL"
_BUSY_SECONDS = 30


def checksum(data: object) -> int:
    """Return the CRC-32 that stands beside a blob or text, or -1 for anything else."""
    data = data.encode() if isinstance(data, str) else data
    return zlib.crc32(data) if isinstance(data, bytes) else -1


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ValueErrors that name the archive and the cause."""
    try:
        yield
    except sqlite3.Error as error:
        name = getattr(error, "sqlite_errorname", "")
        if name == "SQLITE_NOTADB":
            raise ValueError(f"{path} is not a rainwire archive") from error
        if name == "SQLITE_BUSY":
            raise ValueError(
                f"another program has held the archive {path} for {_BUSY_SECONDS:g} s; "
                "close it there, and try again"
            ) from error
        if name == "SQLITE_FULL" or name.startswith("SQLITE_IOERR"):
            raise ValueError(
                f"cannot write the archive {path}: the disk is full or failing ({error}); "
                "the board keeps what was not stored"
            ) from error
        raise ValueError(f"cannot use the archive {path}: {error}") from error


@contextmanager
def transaction(database: sqlite3.Connection) -> Iterator[None]:
    database.execute("BEGIN IMMEDIATE")
    try:
        yield
        database.execute("COMMIT")
    finally:
        if database.in_transaction:
            database.execute("ROLLBACK")


def open_for_reading(path: Path, untouched: bool = False) -> sqlite3.Connection:
    """Open an archive as it stands now, whatever a recorder adds to it afterwards.

    Write access, where there is any, lets SQLite fold in a log that a crash has left, unless the
    archive is to stay `untouched`.
    """
    path.open("rb").close()
    has_log = place.log_of(path.resolve()).exists()
    with explained(path):
        try:
            return _read(path, "mode=ro" if untouched and has_log else "mode=rw")
        except sqlite3.OperationalError as error:
            # A copy of an archive in use wants a log beside it, which read-only media refuse.
            refusals = ("SQLITE_CANTOPEN", "SQLITE_READONLY_DIRECTORY")
            if has_log or error.sqlite_errorname not in refusals:
                raise
            return _read(path, "immutable=1")


def _read(path: Path, options: str) -> sqlite3.Connection:
    database = _connect(path, options)
    try:
        database.execute("PRAGMA temp_store = MEMORY")
        database.execute("BEGIN")
        if _version(database, path) < tables.VERSION:
            tables.show_upgraded(database)
        database.execute("PRAGMA query_only = ON")
    except BaseException:
        database.close()
        raise
    return database


def open_for_writing(path: Path, with_log: bool) -> sqlite3.Connection:
    """Open an archive, making or upgrading it as needed. Any other file is left alone."""
    place.check_lasting(path)
    with explained(path):
        database = _connect(path, "mode=rwc")
        try:
            database.execute(f"PRAGMA synchronous = {SYNCHRONOUS}")
            with transaction(database):
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    tables.create(database)
                if _version(database, path) < tables.VERSION:
                    tables.upgrade(database)
            if with_log:
                _use_log(database)
        except BaseException:
            database.close()
            raise
    return database


def _connect(path: Path, options: str) -> sqlite3.Connection:
    uri = place.address(path.resolve(), options)
    return sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None)


def close(database: sqlite3.Connection) -> None:
    """Close, and if no one else has it open, leave one file that reads on read-only media too."""
    with suppress(sqlite3.Error):
        database.rollback()
        database.execute("PRAGMA query_only = OFF")
        database.execute("PRAGMA busy_timeout = 0")
        database.execute("PRAGMA journal_mode = DELETE")
    database.close()


def _use_log(database: sqlite3.Connection) -> None:
    """Turn on the write-ahead log, with which readers and the recorder do not block each other."""
    while True:
        try:
            granted = database.execute("PRAGMA journal_mode = WAL").fetchone()
            # Until this has read through the log, one who closes the file can turn it off again.
            database.execute("SELECT count(*) FROM sqlite_master").fetchone()
            if database.execute("PRAGMA journal_mode").fetchone() == granted:
                return
        except sqlite3.OperationalError as error:
            # Against another recorder that is just opening the file, this fails without waiting.
            if error.sqlite_errorname != "SQLITE_BUSY":
                raise
            with transaction(database):
                pass


def _version(database: sqlite3.Connection, path: Path) -> int:
    if database.execute("PRAGMA application_id").fetchone()[0] != tables.APPLICATION_ID:
        raise ValueError(f"{path} is not a rainwire archive")
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > tables.VERSION:
        raise ValueError(f"{path} is an archive of version {version}; upgrade rainwire to read it")
    return version
