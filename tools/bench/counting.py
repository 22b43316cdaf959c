"""`count` and `cycles` on the host, against the fastest peers, each in its fastest way."""

import os
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any

import numpy as np
import typhoon
from pylife.stress.rainflow import FourPointDetector, FullRecorder, LoopValueRecorder

import rainwire
import signals
from bench.figure import Figure, check, fastest, three_runs
from rainwire.basics.arrays import Reals

SAMPLES = 10_000_000
LIMITS, GATE = (-32768, 32768), 1024
_COUNT_TARGETS, _CYCLES_TARGETS = {"road": 4.0, "white": 4.0}, {"road": 4.0, "white": 2.5}
_TYPHOON_BLOCKS = (4096, 16_384, 65_536, 262_144, SAMPLES)
_PYLIFE_BLOCKS = (16_384, 65_536, 262_144, 1_048_576, SAMPLES)

Ways = Mapping[str, Callable[[], object]]


def measure() -> Iterator[Figure]:
    os.environ["RAYON_NUM_THREADS"] = "1"  # typhoon's threads, which start at its first call.
    loads = {"road": signals.road(SAMPLES), "white": signals.white(SAMPLES)}
    if (truck := signals.truck()) is not None:
        loads["truck, repeated"] = np.resize(truck, SAMPLES)
    for name, samples in loads.items():
        floats = samples.astype(np.float64)
        _check(floats)
        for signal in (samples.astype(np.float32), samples):
            check(_count(signal) == _count(floats), f"{signal.dtype} counts as float64 does")
            ways = {_blocks(size): partial(_typhoon, signal, size) for size in _TYPHOON_BLOCKS}
            if signal.dtype == np.float32:
                ways["as a function"] = partial(typhoon.rainflow, signal, None, GATE, GATE)
            label, target = f"count, {name}, {signal.dtype}", _COUNT_TARGETS.get(name)
            yield _ratio(label, partial(_count, signal), "typhoon", ways, target)
        ways = {_blocks(size): partial(_pylife_blocks, floats, size) for size in _PYLIFE_BLOCKS}
        ways["whole, without indices"] = partial(_pylife, floats, LoopValueRecorder)
        label, target = f"cycles, {name}, float64", _CYCLES_TARGETS.get(name)
        yield _ratio(label, partial(rainwire.cycles, floats), "pyLife", ways, target)


def _count(signal: Reals) -> rainwire.Rainflow:
    return rainwire.count(signal, 64, LIMITS, GATE)


def _blocks(size: int) -> str:
    return "whole" if size == SAMPLES else f"in blocks of {size:,}"


def _typhoon(signal: Reals, block: int) -> Any:
    """typhoon takes no integers, so it gets each block of them converted while that is cached."""
    context = typhoon.RainflowContext(bin_size=GATE, threshold=GATE)
    for start in range(0, len(signal), block):
        context.process(signal[start : start + block].astype(np.float32, copy=False))
    return context


def _pylife(signal: Reals, recorder: Any = FullRecorder) -> Any:
    return FourPointDetector(recorder=recorder()).process(signal).recorder


class _Pieces:
    """A recorder that joins its blocks at the end. pyLife's own copy all they have at each one."""

    def __init__(self) -> None:
        self.values: list[tuple[Reals, Reals]] = []
        self.indices: list[tuple[Reals, Reals]] = []

    def record_values(self, first: Reals, second: Reals) -> None:
        self.values.append((first, second))

    def record_index(self, first: Reals, second: Reals) -> None:
        self.indices.append((first, second))

    def report_chunk(self, size: int) -> None:
        pass


def _pylife_blocks(signal: Reals, block: int) -> list[Reals]:
    """Return the four arrays that `cycles` gives too."""
    pieces = _Pieces()
    detector = FourPointDetector(recorder=pieces)
    for start in range(0, len(signal), block):
        detector.process(signal[start : start + block])
    columns = (*zip(*pieces.values, strict=True), *zip(*pieces.indices, strict=True))
    return [np.concatenate(own) if len(own) > 1 else own[0] for own in columns]


def _check(signal: Reals) -> None:
    """Hold both functions to pyLife's cycles, and see that the peers do the whole work."""
    peer, own = _pylife(signal), rainwire.cycles(signal)
    check(np.array_equal(own.from_value, peer.values_from), "cycles equal pyLife's")
    check(np.array_equal(own.to_value, peer.values_to), "cycles equal pyLife's")
    check(np.array_equal(_pylife_blocks(signal, 65_536)[0], own.from_value), "pyLife in blocks")
    found = sum(_typhoon(signal, 65_536).to_dict().values())
    check(abs(found / _count(signal).matrix.sum() - 1) < 0.05, "typhoon finds as many cycles")
    levels = (signal[rainwire.turning_points(signal, GATE)] - LIMITS[0]) // GATE
    classed = _pylife(levels)
    cells = (classed.values_from * 64 + classed.values_to).astype(np.int64)
    check(
        np.array_equal(_count(signal).matrix.ravel(), np.bincount(cells, minlength=4096)), "count"
    )
    check(
        len(rainwire.cycles(signal, GATE)) == np.count_nonzero(own.range > GATE),
        "the gate's invariant",
    )


def _ratio(
    name: str, own: Callable[[], object], peer: str, ways: Ways, target: float | None
) -> Figure:
    """Return the lowest ratio of three runs."""
    way = fastest(ways)
    runs = three_runs(own, ways[way])
    ours, theirs = runs[0]
    detail = (
        f"{ours * 1e3:.1f} ms; {theirs * 1e3:.0f} ms {way}; "
        f"runs {', '.join(f'{slow / quick:.1f}' for quick, slow in runs)}"
    )
    return Figure(name, theirs / ours, f"times {peer}", at_least=target, detail=detail)
