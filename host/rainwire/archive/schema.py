"""The archive's tables, and opening it. docs/archive.md explains each column."""

import re
import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

VERSION = 1
APPLICATION_ID = int.from_bytes(b"RAIN")
# A commit is on the disk when it returns: only then is it acknowledged.
SYNCHRONOUS = "FULL"
_BUSY_SECONDS = 30

_TABLES = """
CREATE TABLE runs (
    id INTEGER PRIMARY KEY, uid TEXT NOT NULL UNIQUE, started TEXT NOT NULL,
    description TEXT NOT NULL, crc INTEGER NOT NULL
);
CREATE TABLE segments (
    id INTEGER PRIMARY KEY, run INTEGER NOT NULL REFERENCES runs, number INTEGER NOT NULL,
    session INTEGER, UNIQUE (run, number)
);
CREATE TABLE points (
    segment INTEGER NOT NULL REFERENCES segments, channel INTEGER NOT NULL,
    first INTEGER NOT NULL, count INTEGER NOT NULL, data BLOB NOT NULL, crc INTEGER NOT NULL,
    PRIMARY KEY (segment, channel, first)
);
CREATE TABLE snapshots (
    segment INTEGER NOT NULL REFERENCES segments, channel INTEGER NOT NULL,
    number INTEGER NOT NULL, samples INTEGER NOT NULL, points INTEGER NOT NULL,
    final INTEGER NOT NULL, state TEXT NOT NULL, missing INTEGER NOT NULL, detail TEXT NOT NULL,
    data BLOB NOT NULL, crc INTEGER NOT NULL,
    PRIMARY KEY (segment, channel, number)
);
CREATE TABLE snapshot_parts (
    segment INTEGER NOT NULL REFERENCES segments, serial INTEGER NOT NULL,
    number INTEGER NOT NULL, data BLOB NOT NULL,
    PRIMARY KEY (segment, serial, number)
);
CREATE TABLE events (
    segment INTEGER NOT NULL REFERENCES segments, channel INTEGER NOT NULL,
    sample INTEGER NOT NULL, kind TEXT NOT NULL, amount INTEGER NOT NULL,
    PRIMARY KEY (segment, channel, sample, kind)
)
"""

# The channel of an event that concerns them all.
ALL_CHANNELS = -1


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


def open_for_reading(path: Path) -> sqlite3.Connection:
    """Open an archive as it stands now, whatever a recorder adds to it afterwards."""
    path.open("rb").close()
    with explained(path):
        # Write access, where there is any, lets SQLite recover and remove a log left by a crash.
        uri = f"{path.resolve().as_uri()}?mode=rw"
        database = sqlite3.connect(uri, uri=True, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            database.execute("PRAGMA query_only = ON")
            database.execute("BEGIN")
            _check_version(database, path)
        except BaseException:
            database.close()
            raise
    return database


def open_for_writing(path: Path) -> sqlite3.Connection:
    """Open an archive, making it if the file is absent or empty. Any other file is left alone."""
    with explained(path):
        database = sqlite3.connect(path, timeout=_BUSY_SECONDS, isolation_level=None)
        try:
            database.execute(f"PRAGMA synchronous = {SYNCHRONOUS}")
            with transaction(database):
                if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                    database.execute(f"PRAGMA application_id = {APPLICATION_ID}")
                    database.execute(f"PRAGMA user_version = {VERSION}")
                    for table in _TABLES.split(";"):
                        database.execute(table)
                _check_version(database, path)
            _use_log(database)
        except BaseException:
            database.close()
            raise
    return database


def close(database: sqlite3.Connection) -> None:
    """Close, and if no one else has it open, leave one file that reads on read-only media too."""
    with suppress(sqlite3.Error):
        database.rollback()
        database.execute("PRAGMA query_only = OFF")
        database.execute("PRAGMA busy_timeout = 0")
        database.execute("PRAGMA journal_mode = DELETE")
    database.close()


def find_damage(database: sqlite3.Connection) -> str | None:
    """Return what is wrong with the file beyond the reach of the checksums. This reads it all."""
    if (finding := database.execute("PRAGMA integrity_check(1)").fetchone()[0]) != "ok":
        return str(finding)
    if orphan := database.execute("PRAGMA foreign_key_check").fetchone():
        return f"its {orphan[0]} belong to {orphan[2]} that are gone"
    for table in re.findall(r"TABLE (\w+)", _TABLES):
        columns = database.execute(f"PRAGMA table_info({table})").fetchall()
        numbers = [name for _, name, kind, needed, *_ in columns if kind == "INTEGER" and needed]
        wrong = " OR ".join(f"typeof({name}) != 'integer'" for name in numbers)
        if database.execute(f"SELECT 1 FROM {table} WHERE {wrong}").fetchone():
            return f"one of its {table} lacks a number"
    return None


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


def _check_version(database: sqlite3.Connection, path: Path) -> None:
    if database.execute("PRAGMA application_id").fetchone()[0] != APPLICATION_ID:
        raise ValueError(f"{path} is not a rainwire archive")
    (version,) = database.execute("PRAGMA user_version").fetchone()
    if version > VERSION:
        raise ValueError(f"{path} is an archive of version {version}; upgrade rainwire to read it")
