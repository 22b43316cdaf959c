"""Objects that see each block of samples beside the count, and may answer a host's commands."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any

    from rainwire_board.link import Link
    from rainwire_board.logger.counts import Counts
    from rainwire_board.sources import Source


class Watcher:
    """Allocates all that it needs when it is made: its methods run with the heap locked."""

    def see(self, samples: "array[int]", frames: int) -> None:
        """Look at interleaved frames, before they are counted. Frame 0 is an event's offset 0.

        This goes on after a run has ended, when events are no longer kept.
        """

    def obey(self, kind: int, now: int) -> None:
        """Act on `link.command`, of a kind that the logger does not know, from any host."""

    def restart(self) -> None:
        """A new run begins, which has been told of no event yet."""


def make_watchers(
    settings: "dict[str, Any]", link: "Link", source: "Source", counts: "Counts"
) -> list[Watcher]:
    """Return the watchers that the settings call for. Code takes heap, so import only those."""
    from rainwire_board.logger.health import Health
    from rainwire_board.logger.meter import Meter

    health = Health(settings, counts.events, source.raw)
    return [health, Meter(settings, link, counts.payload, source.raw, health.fault)]
