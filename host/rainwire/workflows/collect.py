"""Adding what cards and other archives hold to an archive."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from rainwire.archive.merging import merge_run
from rainwire.archive.points import Damaged
from rainwire.archive.reader import Archive
from rainwire.archive.recount import State
from rainwire.archive.writer import Writer
from rainwire.files.formats import first_bytes
from rainwire.link.card import SUFFIX, CardDamage, find_card_files, read_card_file
from rainwire.link.session import Delivery
from rainwire.workflows.runs import RunSummary, list_runs

# At most 4 MB of frames wait in memory, and a recorder that shares the archive is not kept long.
_FRAMES_PER_COMMIT = 8192

Advance = Callable[[int], object]


@dataclass(frozen=True)
class Collected:
    """`points` are the turning points that were new, and `damage` names what gave nothing."""

    runs: list[RunSummary]
    points: int
    changed: bool
    damage: list[str]

    @property
    def failed(self) -> bool:
        return bool(self.damage) or any(run.state is State.MISMATCH for run in self.runs)


def collect(
    origins: Sequence[Path],
    archive: Path,
    progress: Callable[[float], None] = lambda fraction: None,
) -> Collected:
    """Add all that is whole. Every origin is checked before the archive is made or changed."""
    files = list(dict.fromkeys(chain.from_iterable(_files(origin, archive) for origin in origins)))
    total, done = sum(path.stat().st_size for path, _ in files if path.exists()) or 1, 0

    def advance(size: int) -> None:
        nonlocal done
        done += size
        progress(min(done / total, 1.0))

    damage: list[str] = []
    streams: dict[Path, dict[int, int]] = {}
    with closing(Writer(archive, live=False)) as writer:
        before = writer.database.total_changes
        for path, card in files:
            if card:
                _add_card_file(path, writer, streams.setdefault(card, {}), damage, advance)
            else:
                _add_archive(path, writer, damage, advance)
        changed = writer.database.total_changes > before
    return Collected(list_runs(archive, sorted(writer.runs)), writer.points, changed, damage)


def _files(origin: Path, archive: Path) -> list[tuple[Path, Path | None]]:
    """Return each file to read, with its card; an archive has none."""
    if origin.is_dir():
        if not (files := find_card_files(origin)):
            raise ValueError(f"{origin} is no card of a rainwire logger: it has no {SUFFIX} file")
        return [(path, origin) for path in files]
    if origin.suffix.lower() == SUFFIX and not first_bytes(origin, 16).startswith(b"SQLite"):
        return [(origin, origin.parent)]
    if archive.exists() and origin.samefile(archive):
        raise ValueError(f"{origin} is the archive itself; collect from the others into it")
    Archive(origin, untouched=True).close()
    return [(origin, None)]


def _add_card_file(
    path: Path, writer: Writer, streams: dict[int, int], damage: list[str], advance: Advance
) -> None:
    def whole() -> Iterator[Delivery]:
        try:
            for item in read_card_file(path, advance, streams):
                if isinstance(item, CardDamage):
                    damage.append(str(item))
                else:
                    yield item
        except OSError as error:
            damage.append(f"{path}: {error.strerror or error}")
        except ValueError as error:
            damage.append(f"{path}: {error}")

    deliveries = whole()
    while batch := list(islice(deliveries, _FRAMES_PER_COMMIT)):
        try:
            writer.store(batch)
        except ValueError as error:
            raise ValueError(f"collecting {path}: {error}") from error


def _add_archive(path: Path, writer: Writer, damage: list[str], advance: Advance) -> None:
    def skip(found: Damaged) -> None:
        damage.append(f"{path}: {found}")

    left = path.stat().st_size

    def count(points: int) -> None:
        nonlocal left
        size = min(3 * points, left)
        left -= size
        advance(size)

    with Archive(path, untouched=True) as other:
        if finding := other.damage():
            damage.append(f"{finding}; SQLite's own `.recover` may save a copy of it")
        for number in () if finding else other.numbers:
            try:
                run = other.run(number)
            except Damaged as error:
                damage.append(str(error))
            else:
                merge_run(run, writer, skip, count)
    advance(left)
