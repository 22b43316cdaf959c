"""From a recording's channels to components of stress and strain."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from rainwire.basics.arrays import Floats
from rainwire.basics.matching import listed
from rainwire.basics.units import strain_unit, stress_unit
from rainwire.files.recording import Recording
from rainwire.multiaxial.spaces import COMPONENTS
from rainwire.multiaxial.surface import rosette_strains
from rainwire.sources.conditioned import ConditionedRecording

_LARGEST = 1e290
_SYMBOLS = {
    "stress": "s|sig|sigma|stress|t|tau|\N{GREEK SMALL LETTER SIGMA}|\N{GREEK SMALL LETTER TAU}",
    "strain": (
        "e|eps|epsilon|strain|g|gamma|\N{GREEK SMALL LETTER EPSILON}|\N{GREEK SMALL LETTER GAMMA}"
    ),
}


@dataclass(frozen=True)
class Gauges:
    """Which channels hold which components, and the units that overrule the file's.

    With `rosette`, `strain` maps "a", "b" and "c" to its three gauges.
    """

    stress: Mapping[str, str] = field(default_factory=dict)
    strain: Mapping[str, str] = field(default_factory=dict)
    rosette: str | None = None
    stress_unit: str | None = None
    strain_unit: str | None = None

    def found_in(self, recording: Recording, channels: Sequence[str]) -> "Gauges":
        """Return these in the file's spelling. With none named, look for names such as `sx`."""
        stress, strain = dict(self.stress), dict(self.strain)
        if channels and not self.rosette and (stress or strain):
            raise ValueError("--stress and --strain name their channels; leave --channel out")
        names = recording.select(channels)
        if self.rosette:
            if strain:
                raise ValueError("give the strain by --rosette or by --strain, not both")
            if len(set(names)) != 3 or len(names) != 3:
                raise ValueError(
                    f"a rosette has three gauges: pick them in order with --channel, from "
                    f"{listed(recording.names)}"
                )
            strain = dict(zip("abc", names, strict=True))
        elif not stress and not strain:
            stress, strain = _by_name(names, "stress"), _by_name(names, "strain")
            if not stress and not strain:
                raise ValueError(
                    f"cannot tell the components among {listed(names)}; name them as in "
                    "--stress xx=NAME or --strain xy=NAME, or give --rosette"
                )
        stress, strain = (
            {key: recording.select([name])[0] for key, name in part.items()}
            for part in (stress, strain)
        )
        return Gauges(stress, strain, self.rosette, self.stress_unit, self.strain_unit)

    def strain_components(self, readings: dict[str, Floats]) -> dict[str, Floats]:
        """Return the components from the histories of the channels in `strain`."""
        if self.rosette:
            return rosette_strains(np.column_stack(list(readings.values())), self.rosette)
        return readings

    def to_megapascals(self, recording: Recording, name: str, notes: list[str]) -> float:
        """Return the factor for a stress channel. What is assumed is added to `notes`."""
        try:
            unit = stress_unit(self.stress_unit, recording.unit(name))
        except ValueError as error:
            raise ValueError(f"stress channel {name!r}: {error}") from error
        notes.extend(f"stress: {note}" for note in unit.notes)
        return 1 / unit.per_base

    def to_strain(self, recording: Recording, name: str, notes: list[str]) -> float:
        """Return the factor that gives a strain channel in m/m, and add to `notes` likewise."""
        largest = 0.0
        for (block,) in recording.blocks([name]):
            values = np.abs(block, dtype=np.float64)
            largest = max(largest, values.max(initial=0.0, where=np.isfinite(values)))
        try:
            unit = strain_unit(self.strain_unit, recording.unit(name), largest)
        except ValueError as error:
            raise ValueError(f"strain channel {name!r}: {error}") from error
        notes.extend(f"strain: {note}" for note in unit.notes)
        return 1 / unit.per_base


@dataclass(frozen=True, eq=False)
class MeasuredLoad:
    """Stress in MPa and strain in m/m, by component; `seconds` is how long they last.

    That is the time of the valid rows, which are `valid_share` of all.
    """

    stress: dict[str, Floats] | None
    strain: dict[str, Floats] | None
    seconds: float | None
    notes: tuple[str, ...]
    valid_share: float = 1.0


def measured_load(recording: ConditionedRecording, gauges: Gauges) -> MeasuredLoad:
    """Read the channels that `gauges.found_in` gave, less the rows that are not finite."""
    notes = [
        f"--{quantity}-unit changes nothing, since no channel is a {quantity}"
        for quantity in ("stress", "strain")
        if getattr(gauges, f"{quantity}_unit") and not getattr(gauges, quantity)
    ]
    factors = [gauges.to_megapascals(recording, name, notes) for name in gauges.stress.values()]
    factors += [gauges.to_strain(recording, name, notes) for name in gauges.strain.values()]
    names = [*gauges.stress.values(), *gauges.strain.values()]
    blocks = [np.column_stack(block) for block in recording.blocks(names)]
    table = np.concatenate([np.empty((0, len(names))), *blocks])
    finite = np.isfinite(table).all(axis=1)
    _check_size(table[finite], recording)
    table = table * factors
    if not finite.any():
        raise ValueError(f"{recording.path} has no row with a number in each of {listed(names)}")
    if not finite.all():
        notes.append(f"{np.count_nonzero(~finite):,} rows with NaN or infinite samples skipped")
    columns = iter(table[finite].T)
    stress = {key: next(columns) for key in gauges.stress}
    strain = gauges.strain_components({key: next(columns) for key in gauges.strain})
    rate = recording.rate_of(names[0])
    seconds = int(finite.sum()) / rate if rate else None
    notes[:0] = recording.notes_of_all(names)
    return MeasuredLoad(
        stress or None, strain or None, seconds, tuple(dict.fromkeys(notes)), float(finite.mean())
    )


def _check_size(values: Floats, recording: Recording) -> None:
    """Refuse finite values so large that sums of them, or a change of unit, could overflow."""
    if (largest := max(values.max(initial=0.0), -values.min(initial=0.0))) > _LARGEST:
        raise ValueError(
            f"{recording.path} reaches {largest:g}, and channels are joined only up to "
            f"{_LARGEST:g}; scale it down"
        )


def _by_name(names: Sequence[str], quantity: str) -> dict[str, str]:
    found: dict[str, str] = {}
    for name in names:
        pattern = rf"(?:{_SYMBOLS[quantity]})[_ ]?([xyz]{{1,2}})"
        if match := re.fullmatch(pattern, name.strip().casefold()):
            key = "".join(sorted(match[1] * 2 if len(match[1]) == 1 else match[1]))
            if key in found:
                raise ValueError(
                    f"both {found[key]!r} and {name!r} look like the {quantity} {key}; "
                    f"choose with --{quantity} {key}=NAME"
                )
            found[key] = name
    return {key: found[key] for key in COMPONENTS if key in found}
