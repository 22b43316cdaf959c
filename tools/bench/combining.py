"""Repeating a count a million times, against ten times."""

from collections.abc import Iterator

import numpy as np

import signals
from bench.figure import Figure, best_times, check
from rainwire.counting.counter import count
from rainwire.counting.joining import combine
from rainwire.counting.rainflow import Rainflow

_LIMITS = (-32768.0, 32768.0)


def measure() -> Iterator[Figure]:
    signal = signals.road(100_000)

    def counted(laps: int) -> Rainflow:
        return count(np.tile(signal, laps), limits=_LIMITS, gate=0).symmetrized()

    lap, ten = count(signal, limits=_LIMITS, gate=0), counted(10)
    check(combine([lap], [10]).symmetrized() == ten, "ten repeats")
    matrix = ten.matrix + (counted(11).matrix - ten.matrix) * (10**6 - 10)
    million = Rainflow(matrix, ten.residue, _LIMITS, symmetric=True)
    check(combine([lap], [10**6]).symmetrized() == million, "a million repeats")

    few, many = best_times(lambda: combine([lap], [10]), lambda: combine([lap], [10**6]))
    yield Figure(
        "combine: time for a million repeats over time for ten",
        many / few,
        "x",
        at_most=1.5,
        detail=f"{many * 1e3:.2f} ms against {few * 1e3:.2f} ms",
    )
