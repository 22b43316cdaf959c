"""The rates and the clocks that a file of named arrays holds beside its loads."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from rainwire.basics.arrays import Reals
from rainwire.files import clock
from rainwire.files.timebase import HEAD_ROWS, block_rows
from rainwire.files.timing_labels import TimingLabel, timing_of
from rainwire.files.variables import Variable, in_memory

# A script leaves all manner of scalars behind, such as `interval` or `x_step`. Without a unit,
# only these are taken at their word.
_USUAL = re.compile(r"(?i)fs|sr|dt|delta_?t|time_?step|sampl.*")
_PLAIN_RATE = re.compile(r"(?i)rate(?:_hz)?")


def _timings(variable: Variable) -> dict[str, TimingLabel]:
    """Return what a name says of timing, by the array that it is for, or by "" if it is for all.

    `fs` and `dt` time all arrays beside them, but `x_fs` and `fs_x` only `x`.
    """
    words = variable.field.split("_")
    cuts = [("_".join(words[:at]), "_".join(words[at:])) for at in range(1, min(len(words), 20))]
    pairs = [("", variable.field), *cuts, *((owner, label) for label, owner in cuts)]
    timings = {}
    for owner, label in pairs:
        if timing := timing_of(label, variable.unit) or timing_of(label):
            clear = timing.clear and (timing.has_unit or bool(_USUAL.fullmatch(label)))
            timings[owner] = timing._replace(clear=clear or bool(_PLAIN_RATE.fullmatch(label)))
    return timings


def without_listed_rates(
    arrays: list[Variable], notes: list[str]
) -> tuple[list[Variable], list[Variable]]:
    """Return the arrays that are loads, and as scalars the rates that the others list.

    A list has one value throughout, or one for each channel. A load may be named `Fs` as well.
    """
    lists, scalars = [], []
    longest, width = max((v.rows for v in arrays), default=0), sum(v.columns for v in arrays)
    for v in arrays:
        if v.columns > 1 or len(arrays) == 1 or not (timing := _timings(v).get("")):
            continue
        if v.rows < min(longest, width):
            lists.append((v, v.read(0, v.rows).ravel()))
        elif timing.clear and _is_constant(v):
            lists.append((v, v.read(0, 1).ravel()))
            notes.append(f"{v.name!r} never changes, so it is taken for the timing, and no channel")
    names = {v.name for v, _ in lists}
    loads = [v for v in arrays if v.name not in names]
    for v, values in lists:
        own = [load for load in loads if load.name.startswith(v.struct)]
        parts = [part for load in own for part in _columns_of(load)]
        numbered = [f"{part.name[:-1]}{at + 1}" for part in parts[:1] for at in range(v.rows)]
        if (values == values[0]).all():
            scalars.append(v)
        elif parts and [part.name for part in parts] == numbered:
            loads = [load for load in loads if load not in own] + parts
            for part, value in zip(parts, values, strict=True):
                scalars.append(replace(in_memory(f"{part.name}_{v.field}", value), unit=v.unit))
        else:
            notes.append(f"{v.name!r} lists rates, but not whose they are; give --sample-rate")
    return loads, scalars


def _is_constant(variable: Variable) -> bool:
    first, step = variable.read(0, 1)[0, 0], block_rows(1)
    blocks = (variable.read(at, at + step) for at in range(0, variable.rows, step))
    return first > 0 and all((block == first).all() for block in blocks)


def _columns_of(matrix: Variable) -> list[Variable]:
    def column(at: int) -> Variable:
        def read(start: int, stop: int) -> Reals:
            return matrix.read(start, stop)[:, at : at + 1]

        return replace(matrix, name=f"{matrix.name}_{at + 1}", columns=1, read=read)

    return list(map(column, range(matrix.columns))) if matrix.columns > 1 else [matrix]


def stated_rates(
    scalars: Sequence[Variable], arrays: Sequence[Variable], notes: list[str]
) -> dict[str, float | None]:
    """Return the rates by the lower-case name of the struct or the array that each is for."""
    holders = {struct for v in arrays for struct in v.structs}
    names = {v.name.casefold() for v in arrays}
    found: dict[str, dict[str, float | None]] = defaultdict(dict)
    unclear: dict[str, tuple[str, float]] = {}
    for scalar in scalars:
        # A struct of nothing but settings speaks for the arrays beside it.
        struct = next((s for s in scalar.structs if s in holders), "").casefold()
        timings = {struct + owner.casefold(): t for owner, t in _timings(scalar).items()}
        if (scope := next((s for s in timings if s in names), struct)) not in timings:
            continue
        rate = timings[scope].hertz(float(scalar.read(0, 1)[0, 0]), notes)
        if timings[scope].clear:
            found[scope][scalar.name] = rate
        elif rate:
            unclear.setdefault(scope, (scalar.name, rate))
    rates: dict[str, float | None] = {}
    for scope, stated in found.items():
        values = [rate for rate in stated.values() if rate]
        agree = bool(values) and max(values) < 1.001 * min(values)
        rates[scope] = values[0] if agree else None
        if values and not agree:
            notes.append(f"{' and '.join(list(stated)[:5])} disagree; give --sample-rate")
    for scope, (name, rate) in unclear.items():
        if scope not in rates:
            rates[scope] = rate
            notes.append(f"{name!r} is taken to give {rate:g} Hz; --sample-rate overrules that")
    return rates


def own_times(arrays: Sequence[Variable]) -> dict[str, bytes]:
    """Pair `x` with its `x_t` or `time_x`, and return the first times under the name of each.

    Where arrays of one length have only one such clock, it is left to time them all.
    """
    lengths = {v.name: v.rows for v in arrays}
    by_length: dict[int, dict[str, bytes]] = defaultdict(dict)
    for v in arrays:
        words = v.field.split("_")
        owner = v.struct + "_".join(word for word in words if not clock.is_time_name(word))
        if owner != v.name and lengths.get(owner) == v.rows and v.columns == 1:
            head = v.read(0, HEAD_ROWS).astype(float).ravel()
            if clock.rises(head):
                by_length[v.rows] |= dict.fromkeys((owner, v.name), head.tobytes())
    differing = (times for times in by_length.values() if len(set(times.values())) > 1)
    return {name: time for times in differing for name, time in times.items()}
