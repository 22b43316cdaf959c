"""The S-N curve that a command is given: by its options, by a name, or in a file."""

from pathlib import Path

from rainwire.basics.strict_toml import TomlTable
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.life.piecewise import Curve, PiecewiseCurve
from rainwire.life.sn_curve import BelowKnee, SNCurve
from rainwire.life.standards import FAMILIES, standard_curve


def make_curve(
    slope: float | None = None,
    amplitude: float | None = None,
    range_: float | None = None,
    cycles: float | None = None,
    below_knee: BelowKnee | None = None,
    knee_cycles: float | None = None,
    named: str | None = None,
) -> Curve:
    """Return the curve of these options. Only a pseudo-damage has a default slope."""
    if named is not None:
        if {slope, amplitude, range_, cycles, below_knee, knee_cycles} != {None}:
            raise ValueError(
                "--curve gives the whole curve; leave out --slope, --amplitude, --range, "
                "--cycles, --below-knee and --knee-cycles"
            )
        return _named_curve(named)
    curve = SNCurve(
        DEFAULT_SLOPE if slope is None else slope,
        amplitude=amplitude,
        range=range_,
        cycles=cycles,
        below_knee=below_knee or "same",
        knee_cycles=knee_cycles,
    )
    if slope is None and not curve.pseudo:
        raise ValueError("a life needs the S-N curve's own --slope")
    return curve


def _named_curve(text: str) -> PiecewiseCurve:
    path = Path(text)
    is_name = text.partition(":")[0].lower() in FAMILIES and ":" in text
    if is_name or not (path.suffix.lower() == ".toml" or path.exists()):
        return standard_curve(text)
    return read_curve(path)


def read_curve(path: Path) -> PiecewiseCurve:
    """Read a point, and a `[[piece]]` for each slope. An `until` on the last is the cut-off."""
    table = TomlTable.load(path, ("name", "unit", "amplitude", "range", "cycles", "piece"))
    pieces = table.tables("piece", ("slope", "until"))
    if not pieces:
        table.refuse("[[piece]]", "is missing; each has a slope, and all but the last an `until`")
    slopes = [piece.positive("slope") for piece in pieces]
    knees = [piece.positive("until") for piece in pieces[:-1]]
    cut_off = pieces[-1].positive("until") if "until" in pieces[-1] else None
    amplitude, range_ = (table.positive(k) if k in table else None for k in ("amplitude", "range"))
    cycles = table.positive("cycles")
    name, unit = table.text("name", path.stem), table.text("unit", "")
    try:
        return PiecewiseCurve(
            slopes,
            knees,
            cycles=cycles,
            amplitude=amplitude,
            range=range_,
            cut_off=cut_off,
            name=name,
            unit=unit,
        )
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
