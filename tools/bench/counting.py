"""`count` and `cycles` on the host, against the fastest peers."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import typhoon
from pylife.stress.rainflow import FourPointDetector, FullRecorder

import rainwire
import signals
from bench.figure import Figure, best_times, check
from rainwire.basics.arrays import Reals

SAMPLES = 10_000_000
LIMITS, GATE = (-32768, 32768), 1024


def measure() -> Iterator[Figure]:
    loads = {"road": signals.road(SAMPLES), "white": signals.white(SAMPLES)}
    if (truck := signals.truck()) is not None:
        loads["truck, repeated"] = np.resize(truck, SAMPLES)
    for name, samples in loads.items():
        has_target = name in ("road", "white")
        floats = samples.astype(np.float64)
        _check(floats)
        check(_count(samples) == _count(floats), "integers count as floats do")
        # typhoon gets the one type that it takes, converted beforehand.
        peer, *own = best_times(
            partial(_typhoon, samples.astype(np.float32)),
            *(partial(_count, signal) for signal in (floats, samples)),
        )
        for kind, seconds in zip(("float64", "int16"), own, strict=True):
            yield _ratio(f"count, {name}, {kind}", seconds, peer, "typhoon", 3 * has_target)
        seconds, peer = best_times(partial(rainwire.cycles, floats), partial(_pylife, floats))
        yield _ratio(f"cycles, {name}", seconds, peer, "pyLife", 2 * has_target)


def _count(signal: Reals) -> rainwire.Rainflow:
    return rainwire.count(signal, 64, LIMITS, GATE)


def _typhoon(signal: Reals) -> None:
    typhoon.RainflowContext(bin_size=GATE, threshold=GATE).process(signal)


def _pylife(signal: Reals) -> Any:
    return FourPointDetector(recorder=FullRecorder()).process(signal).recorder


def _check(signal: Reals) -> None:
    """Hold both functions to pyLife's cycles."""
    peer, own = _pylife(signal), rainwire.cycles(signal)
    check(np.array_equal(own.from_value, peer.values_from), "cycles equal pyLife's")
    check(np.array_equal(own.to_value, peer.values_to), "cycles equal pyLife's")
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


def _ratio(name: str, own: float, peer: float, peer_name: str, target: float) -> Figure:
    detail = f"{own * 1e3:.1f} ms, {SAMPLES / own / 1e6:,.0f} M samples/s; {peer * 1e3:.0f} ms"
    return Figure(name, peer / own, f"times {peer_name}", at_least=target or None, detail=detail)
