"""What a hundredth of a simulated run predicts for the whole, and what a longer run costs."""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import signal

import signals
from bench.figure import Figure, best_times
from rainwire.basics.arrays import Floats
from rainwire.counting.counter import count
from rainwire.counting.exact import cycles
from rainwire.life.miner import pseudo_damage
from rainwire.reconstruction.extrapolation import Extension, extrapolate

_STRETCH = 1000
_PARTS_TRIED = 7

# Each makes its load of a Gaussian road with a deviation of about 1, in rows of one stretch each.
LOADS: dict[str, Callable[[Floats, np.random.Generator], Floats]] = {
    "Gaussian": lambda x, random: x,
    "gamma roughness": lambda x, random: x * np.sqrt(random.gamma(2, size=(len(x), 1))),
    "log-normal roughness": lambda x, random: x * random.lognormal(0, 0.3, (len(x), 1)),
    "skewed": lambda x, random: x + 0.15 * x * x,
    "switching mean": lambda x, random: x + random.choice([0, 4], (len(x), 1)),
}


def predicted_over_true(samples: int, runs: int) -> dict[str, Floats]:
    """Return each load's medians: its largest range as measured, as extrapolated, and damage."""
    low_pass, random = signal.butter(8, 0.062, output="sos"), np.random.default_rng(1)
    ratios: dict[str, list[list[float]]] = {kind: [] for kind in LOADS}
    for _ in range(runs):
        road = signal.sosfilt(low_pass, random.normal(0, 4, samples)).reshape(-1, _STRETCH)
        for kind, make in LOADS.items():
            load = make(road, random).ravel()
            span, damage = np.ptp(load), pseudo_damage(cycles(load))
            for part in np.split(load, 100)[:_PARTS_TRIED]:
                longer = Extension.fit(count(part), 100).draw(len(ratios[kind]))
                ranges = np.ptp(part), np.ptp(longer.centres[longer.residue])
                ratios[kind].append([*np.divide(ranges, span), pseudo_damage(longer) / damage])
    return {kind: np.median(own, axis=0) for kind, own in ratios.items()}


def measure() -> Iterator[Figure]:
    for kind, (_, largest, damage) in predicted_over_true(10**7, 30).items():
        yield Figure(f"extrapolate, {kind}: largest range", largest, "x the truth", 0.9, 1.2)
        yield Figure(f"extrapolate, {kind}: damage", damage, "x the truth", 0.8, 1.2)
    lap = count(signals.road(100_000))
    few, many = best_times(lambda: extrapolate(lap, 100, 0), lambda: extrapolate(lap, 10**6, 0))
    yield Figure(
        "extrapolate: time for a million times over time for a hundred",
        many / few,
        "x",
        at_most=1.5,
        detail=f"{many * 1e3:.2f} ms against {few * 1e3:.2f} ms",
    )
