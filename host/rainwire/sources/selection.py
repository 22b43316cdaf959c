"""What kind a SOURCE is, and what is asked of it."""

from dataclasses import dataclass, field, fields
from enum import Enum
from pathlib import Path

from rainwire.archive.period import WHOLE_RUN, Period
from rainwire.basics.arrays import as_gate
from rainwire.conditioning.steps import Conditioning
from rainwire.counting.classes import DEFAULT_CLASSES, Limits, as_classes, as_limits, class_width
from rainwire.files import ReadOptions
from rainwire.files.formats import first_bytes


class Kind(Enum):
    RECORDING = "a recording"
    ARCHIVE = "an archive"
    SAVED_COUNT = "a saved count"


@dataclass(frozen=True)
class Selection:
    """The counting options that every command shares. None means the source's own, or default."""

    channels: tuple[str, ...] = ()
    classes: int | None = None
    limits: Limits | None = None
    gate: float | None = None
    run: int | None = None
    reading: ReadOptions = field(default_factory=ReadOptions)
    conditioning: Conditioning = field(default_factory=Conditioning)
    period: Period = WHOLE_RUN

    def __post_init__(self) -> None:
        if self.classes is not None:
            as_classes(self.classes)
        if self.limits is not None:
            as_limits(self.limits)
        if self.gate is not None:
            as_gate(self.gate)

    @property
    def counting_flags(self) -> list[str]:
        """Those of --classes, --limits and --gate that were given."""
        names = "classes", "limits", "gate"
        return [f"--{name}" for name in names if getattr(self, name) is not None]

    @property
    def reading_flags(self) -> list[str]:
        """The flags that were given, of those that only a file of samples has use for."""
        given = [f.name for f in fields(self.reading) if getattr(self.reading, f.name) != f.default]
        return [f"--{name.replace('_', '-')}" for name in given if name != "sample_rate"]

    @property
    def unread_notes(self) -> tuple[str, ...]:
        """What a source that is no recording says of those flags."""
        idle = ", ".join(self.reading_flags)
        return (f"{idle}: only for reading a recording, so not used here",) if idle else ()

    def gate_for(self, limits: Limits) -> float:
        width = class_width(self.classes or DEFAULT_CLASSES, limits)
        return width if self.gate is None else self.gate


def kind_of(path: Path, selection: Selection) -> Kind:
    """Tell what a SOURCE is, by its first bytes."""
    head = first_bytes(path, 4096)
    if head.startswith(b"SQLite format 3\0"):
        return Kind.ARCHIVE
    is_json = head.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n").startswith(b"{")
    kind = Kind.SAVED_COUNT if is_json or path.suffix.lower() == ".json" else Kind.RECORDING
    if selection.run is not None:
        raise ValueError(f"--run picks a run of an archive, but {path} is {kind.value}")
    if selection.period:
        raise ValueError(
            f"--trip, --since and --until pick from an archive, but {path} is {kind.value}"
        )
    return kind
