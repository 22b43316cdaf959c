"""What a virtual board can have beside its port: flash, a card and a date."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

# The firmware's exit status when its card's folder takes no more.
CARD_UNWRITABLE = 3

_CARD_OUTBOX_BYTES = 1 << 20
# A board whose `simulate` was killed may take a moment to notice.
_FLASH_PATIENCE_SECONDS = 5.0


@dataclass(frozen=True)
class Fittings:
    """`flash` and `card` are folders, and `date` is what the board's clock says at its start.

    With `parks`, the end of the recording ends only the trip: the board takes a last snapshot and
    a checkpoint, and its next start on that flash is the run's next trip.
    """

    flash: Path | None = None
    card: Path | None = None
    date: datetime | None = None
    parks: bool = False

    def for_board(self) -> dict[str, Any]:
        told: dict[str, Any] = {"parks": self.parks}
        if self.flash:
            told["flash"] = str(self.flash.absolute())
        if self.card:
            told["card"] = {"folder": str(self.card.absolute()), "buffer": _CARD_OUTBOX_BYTES}
        if self.date:
            told["date"] = int(self.date.timestamp())
        return told

    @contextmanager
    def fitted(self) -> Iterator[tuple[int, ...]]:
        """Make the folders, and keep other boards off the flash. Give the descriptors that do."""
        for option, folder in (("--flash", self.flash), ("--card", self.card)):
            try:
                if folder:
                    folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise ValueError(
                    f"{option} {folder} cannot be a folder: {error.strerror}"
                ) from None
        if not self.flash:
            yield ()
            return
        with (self.flash / "lock").open("ab") as lock:
            deadline = time.monotonic() + _FLASH_PATIENCE_SECONDS
            while not _take(lock.fileno()):
                if time.monotonic() > deadline:
                    raise ValueError(f"--flash {self.flash} is in use by another virtual board")
                time.sleep(0.05)
            yield (lock.fileno(),)


def _take(descriptor: int) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    return True
