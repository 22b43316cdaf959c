"""Where samples come from. docs/board.md shows how to write a source of your own."""

from rainwire_core.compat import ptr8

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array
    from typing import Any


class SourceError(ValueError):
    """A source cannot start, for a reason that its text gives the user in full."""


class Source:
    """Gives frames: one unsigned 16-bit sample of each channel, interleaved.

    A source is made from the logger's settings, and allocates all that it needs then. `read` runs
    with the heap locked, and must not wait.
    """

    # Frames that were missed before those that `read` has just given. The logger sets it to 0.
    lost = 0
    # True once the signal is over, which ends the run.
    ended = False
    # True if the signal can wait. It is then read only while no point would be dropped.
    waits = False
    # How long the logger may sleep when there is nothing to do.
    idle_ms = 1
    # How many bytes of `upload` have been read, modulo 2**28.
    uploaded = 0
    # Of a 24-bit converter: each lane's newest reading, in offset binary, with all of its bits.
    raw: "array[int] | None" = None
    # Of a ring that fills itself: the frames that it can hold, and those that `read` found in it.
    ring_frames = 0
    ring_filled = 0
    # The logger sets this to its `Events` before `start`.
    events: "Any"

    def start(self) -> None:
        """Begin sampling: the logger is ready."""

    def read(self, samples: "array[int]") -> int:
        """Put the frames that are ready, and fit, at the front of `samples`; return how many."""
        raise NotImplementedError

    def upload(self, data: ptr8, start: int, stop: int) -> None:
        """Take bytes that the host sent for this source."""

    def close(self) -> None:
        """Stop sampling, and free any hardware."""


def make_source(settings: "dict[str, Any]") -> Source:
    """Import the module that the settings name, and call its `make(settings)`."""
    choice = settings["source"]
    name = choice.get("module") or "rainwire_board.sources." + choice.get("driver", choice["kind"])
    source: Source = __import__(name, None, None, ["make"]).make(settings)
    # An instance's first assignment to a name allocates, so it must not wait for the loop.
    source.lost, source.ended, source.uploaded = 0, False, 0
    return source
