"""The archive's tables in each version, and the step from one to the next.

docs/archive.md explains each column.
"""

import re
import sqlite3

VERSION = 2
APPLICATION_ID = int.from_bytes(b"RAIN")

_FIRST_TABLES = """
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

_TOTALS = """TABLE totals (
    segment INTEGER NOT NULL REFERENCES segments, channel INTEGER NOT NULL, kind TEXT NOT NULL,
    times INTEGER NOT NULL, amount INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
    PRIMARY KEY (segment, channel, kind)
)"""

# Version 1 did not note which segments' last checkpoints it had. A checkpoint goes to the first
# host of the next segment, so this takes a host that recorded the next for that one.
_WAS_SEALED = """(
    EXISTS (SELECT 1 FROM main.snapshots WHERE segment = own.id)
    AND (own.session IS NULL OR EXISTS (
        SELECT 1 FROM main.segments AS next WHERE (run, number) = (own.run, own.number + 1)
        AND (next.session IS NOT NULL OR NOT EXISTS (
            SELECT 1 FROM main.segments WHERE run = own.run AND number > next.number
        ))
    ))
)"""

# Version 1 stored what follows from its snapshots too. That changes as an archive is added to.
_FOLLOWS_FROM_SNAPSHOTS = """(
    kind IN ('restart', 'clipping', 'cell full')
    OR kind = 'points dropped'
    AND EXISTS (
        SELECT 1 FROM main.snapshots WHERE segment = events.segment AND channel = events.channel
    )
    OR kind = 'overrun'
    AND (segment, sample + 1) IN (SELECT segment, samples FROM main.snapshots WHERE channel = 0)
)"""

_UPGRADE = f"""
ALTER TABLE segments ADD COLUMN sealed INTEGER NOT NULL DEFAULT 0;
ALTER TABLE segments ADD COLUMN earlier INTEGER;
ALTER TABLE segments ADD COLUMN logged_ms INTEGER;
UPDATE segments AS own SET sealed = {_WAS_SEALED};
DELETE FROM events WHERE {_FOLLOWS_FROM_SNAPSHOTS};
CREATE {_TOTALS};
CREATE INDEX progress ON snapshots (segment, channel, samples, points, final);
PRAGMA user_version = {VERSION}
"""

_AS_IF_UPGRADED = f"""
CREATE TEMP VIEW segments AS
SELECT *, {_WAS_SEALED} AS sealed, NULL AS earlier, NULL AS logged_ms FROM main.segments AS own;
CREATE TEMP VIEW events AS SELECT * FROM main.events WHERE NOT {_FOLLOWS_FROM_SNAPSHOTS};
CREATE TEMP {_TOTALS}
"""


def create(database: sqlite3.Connection) -> None:
    _execute(database, f"PRAGMA application_id = {APPLICATION_ID}; {_FIRST_TABLES}")
    upgrade(database)


def upgrade(database: sqlite3.Connection) -> None:
    """Make version 2 of version 1. Every point and snapshot stays as it is."""
    _execute(database, _UPGRADE)


def show_upgraded(database: sqlite3.Connection) -> None:
    """Have this connection see version 1 as `upgrade` would leave it, with the file unchanged."""
    _execute(database, _AS_IF_UPGRADED)


def find_damage(database: sqlite3.Connection) -> str | None:
    """Return what is wrong with the file beyond the reach of the checksums. This reads it all."""
    if (finding := database.execute("PRAGMA main.integrity_check(1)").fetchone()[0]) != "ok":
        return str(finding)
    if orphan := database.execute("PRAGMA main.foreign_key_check").fetchone():
        return f"its {orphan[0]} belong to {orphan[2]} that are gone"
    for table in re.findall(r"TABLE (\w+)", _FIRST_TABLES + _TOTALS):
        columns = database.execute(f"PRAGMA main.table_info({table})").fetchall()
        numbers = [name for _, name, kind, needed, *_ in columns if kind == "INTEGER" and needed]
        wrong = " OR ".join(f"typeof({name}) != 'integer'" for name in numbers)
        if wrong and database.execute(f"SELECT 1 FROM main.{table} WHERE {wrong}").fetchone():
            return f"one of its {table} lacks a number"
    return None


def _execute(database: sqlite3.Connection, statements: str) -> None:
    """Unlike `executescript`, this stays within the caller's transaction."""
    for statement in statements.split(";"):
        database.execute(statement)
