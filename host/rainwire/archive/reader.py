"""Reading an archive."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Self

from rainwire.archive import schema, tables
from rainwire.archive.events import Event as Event
from rainwire.archive.period import WHOLE_RUN, Period
from rainwire.archive.points import Damaged
from rainwire.archive.run import GroupPath as GroupPath
from rainwire.archive.run import NothingPicked
from rainwire.archive.run import Run as Run
from rainwire.archive.stretches import Stretch as Stretch


class Archive:
    """An archive as it stood when it was opened. Use it in a `with` block, or `close` it."""

    def __init__(self, path: Path, untouched: bool = False) -> None:
        self.path, self._untouched = path, untouched
        self._database = schema.open_for_reading(path, untouched)
        with schema.explained(path):
            rows = self._database.execute("SELECT id FROM runs ORDER BY id")
            self.numbers: list[int] = [number for (number,) in rows]

    @property
    def runs(self) -> list[Run]:
        return [self.run(number) for number in self.numbers]

    def run(self, number: int | None = None, period: Period = WHOLE_RUN) -> Run:
        """Return the run of that number, or the latest; or of it only a `period`.

        Given dates and no number, it is the latest of the runs that have any of them. The latest
        of several tells of the others in its notes.
        """
        if not self.numbers:
            raise ValueError(f"{self.path} holds no run yet")
        if number is None and period.is_dated:
            *others, run = self.runs_in(period)
            run.others = [other.number for other in others]
            return run
        if number is None:
            run = self.run(self.numbers[-1], period)
            run.others = self.numbers[:-1]
            return run
        if number not in self.numbers:
            raise ValueError(
                f"{self.path} has no run {number}; its runs are {self.numbers[0]} to "
                f"{self.numbers[-1]}"
            )
        return Run(self._database, self.path, number, period)

    def runs_in(self, period: Period, numbers: Sequence[int] | None = None) -> Iterator[Run]:
        """Yield the runs, or those of `numbers`, that have any of the period. Some must."""
        refusal, is_found = None, False
        for number in self.numbers if numbers is None else numbers:
            try:
                run = self.run(number, period)
            except NothingPicked as error:
                refusal = error
            else:
                is_found = True
                yield run
        if refusal and not is_found:
            raise refusal

    def damage(self) -> str | None:
        """Return what is wrong with the file as a whole, if anything. This reads all of it."""
        with schema.explained(self.path):
            finding = tables.find_damage(self._database)
        return finding and f"{self.path} is damaged: {finding}"

    def close(self) -> None:
        if self._untouched:
            self._database.close()
        else:
            schema.close(self._database)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        try:
            # SQLite hands out whatever a damaged row holds. In a sound file, the error is a bug.
            if isinstance(error, TypeError) and (damage := self.damage()):
                raise Damaged(damage) from error
        finally:
            self.close()
        if isinstance(error, sqlite3.Error):
            with schema.explained(self.path):
                raise error


def open_archive(file: str | os.PathLike[str]) -> Archive:
    """Open an archive for reading. It may be being recorded."""
    return Archive(Path(file))
