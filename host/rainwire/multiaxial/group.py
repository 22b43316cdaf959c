"""A board's group filter on the host: its integer settings, and its very result."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Ints, Reals, as_finite, as_gate, as_whole
from rainwire.basics.jit import compiled
from rainwire.multiaxial.paths import as_path
from rainwire_core import group as core
from rainwire_core.multiaxial import MAX_GATE, MAX_LANES

_BLOCK = 1 << 14
# In codes: what the kernel's 23-bit unit vector can add to a deviation, with room to spare.
_ARITHMETIC = 0.5
# As a share of the gate: what it loses by squaring only the top 13 bits of an offset.
_SQUARING = 1 / 2048


@dataclass(frozen=True)
class GroupSettings:
    """The kernel's `weights` and `gate`, and the `margin` in the weighted physical unit.

    A dropped sample lies within `sqrt(2)` physical gates, plus `margin`, of its kept segment.
    """

    weights: tuple[int, ...]
    gate: int
    margin: float


def group_settings(
    weights: Sequence[float], gate: float, scales: Sequence[float] | None = None
) -> GroupSettings:
    """Turn real weights and a gate in weighted physical units into the kernel's integers.

    `scales` are the channels' physical units for each code, by default 1. Weights are rounded up
    and the gate down, which can only tighten the filter, so the margin is that of the kernel's own
    rounding: at most 2.74 codes of the heaviest channel, and 1/2,048 of the gate.
    """
    scales = [1.0] * len(weights) if scales is None else scales
    if not core.MIN_LANES <= len(weights) <= MAX_LANES:
        raise ValueError(
            f"a group has {core.MIN_LANES} to {MAX_LANES} channels, not {len(weights)}"
        )
    if len(scales) != len(weights):
        raise ValueError(f"a group has {len(weights)} weights but {len(scales)} scales")
    steps = [
        abs(as_finite(weight, "a weight") * as_finite(scale, "a scale"))
        for weight, scale in zip(weights, scales, strict=True)
    ]
    if not all(0 < step < math.inf for step in steps):
        raise ValueError("each channel of a group needs a weight and a scale other than 0")
    code = max(steps)
    whole = tuple(max(1, math.ceil(step / code * core.FULL_WEIGHT)) for step in steps)
    rounded = sum(weight != core.FULL_WEIGHT for weight in whole)
    # A gate meant as a whole number of codes must not lose one to the division's rounding.
    codes = math.floor(min(as_gate(gate) / code + 1e-9, MAX_GATE))
    return GroupSettings(
        whole, codes, (math.sqrt(rounded) + _ARITHMETIC + _SQUARING * codes) * code
    )


def group_racetrack(
    codes: ArrayLike, weights: Sequence[int], gate: int, window: int = core.DEFAULT_WINDOW
) -> Ints:
    """Return the indices that a board keeps of (n, m) unsigned 16-bit codes, exactly.

    `weights` and `gate` are the kernel's integers: see `group_settings`.
    """
    return np.concatenate([index for index, _ in group_rows([codes], weights, gate, window)])


def group_rows(
    blocks: Iterable[ArrayLike],
    weights: Sequence[int],
    gate: int,
    window: int = core.DEFAULT_WINDOW,
) -> Iterator[tuple[Ints, Ints]]:
    """As `group_racetrack`, on a stream of blocks: yield kept sample numbers and their codes."""
    width = len(weights)
    group = _CompiledGroup(
        list(range(width)),
        [as_whole(weight, "a group's weight", 1, core.FULL_WEIGHT) for weight in weights],
        as_whole(gate, "a group's gate", 0, MAX_GATE),
        as_whole(window, "a group's window", core.MIN_WINDOW, core.MAX_WINDOW),
    )
    for block in blocks:
        codes = as_path(block, "the codes")
        if codes.shape[1] != width:
            raise ValueError(f"the codes have {codes.shape[1]} channels, for {width} weights")
        for start in range(0, len(codes), _BLOCK):
            part = _as_codes(codes[start : start + _BLOCK])
            yield group.rows(group.feed(part.ravel(), len(part), width))
    yield group.rows(group.finish())


def _as_codes(part: Reals) -> Any:
    good = (part >= 0) & (part <= np.int32(0xFFFF))
    if part.dtype.kind == "f":
        good &= part == np.floor(part)
    if not good.all():
        raise ValueError(f"a board's codes are whole numbers to 65,535, not {part[~good][0]}")
    return part.astype(np.int64, order="C")


class _CompiledGroup(core.GroupFilter):
    """The core's class, with signed buffers and its kernels compiled by numba."""

    def __init__(self, lanes: list[int], weights: list[int], gate: int, window: int) -> None:
        super().__init__(lanes, weights, gate, window, _BLOCK)
        self._load_rows = compiled(self._load_rows)
        self._filter_window = compiled(self._filter_window)
        self._release_rows = compiled(self._release_rows)

    def _buffer(self, typecode: str, length: int) -> Any:
        return np.zeros(length, np.int64)

    def rows(self, found: int) -> tuple[Ints, Ints]:
        index = np.asarray(self.offsets)[:found] + int(self.origin.value())
        return index, np.asarray(self.codes).reshape(-1, self.width)[:found].copy()
