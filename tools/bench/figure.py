"""A measured figure, and the ways to take one."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from timeit import timeit


@dataclass(frozen=True)
class Figure:
    """A value and its target. `detail` gives the times behind a ratio, or the like."""

    name: str
    value: float
    unit: str
    at_least: float | None = None
    at_most: float | None = None
    detail: str = ""

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.value >= self.at_least) and (
            self.at_most is None or self.value <= self.at_most
        )


def best_times(*functions: Callable[[], object], repeats: int = 5) -> list[float]:
    """Return each function's shortest wall-clock time, of at least so many runs and two seconds.

    The functions take turns, so that a slow spell of the machine does not bend their ratio.
    """
    rounds: list[list[float]] = []
    while len(rounds) < repeats or sum(map(sum, rounds)) < 2:
        rounds.append([timeit(function, number=1) for function in functions])
    return [min(times) for times in zip(*rounds, strict=True)]


def best_time(function: Callable[[], object], repeats: int = 5) -> float:
    return best_times(function, repeats=repeats)[0]


def processor_times(*functions: Callable[[], object], rounds: int) -> list[float]:
    """Return each function's shortest time on the processor, of all its threads, taken in turns."""
    times = [
        [timeit(function, number=1, timer=time.process_time) for function in functions]
        for _ in range(rounds)
    ]
    return [min(own) for own in zip(*times, strict=True)]


def fastest(ways: Mapping[str, Callable[[], object]]) -> str:
    """Return the name of the fastest way to do a thing."""
    return min(zip(processor_times(*ways.values(), rounds=2), ways, strict=True))[1]


def three_runs(first: Callable[[], object], second: Callable[[], object]) -> list[list[float]]:
    """Return the two functions' times in three runs, by rising ratio of the second to the first."""
    runs = [processor_times(first, second, rounds=4) for _ in range(3)]
    return sorted(runs, key=lambda times: times[1] / times[0])


def check(condition: object, what: str) -> None:
    """Stop the benchmark where a result is wrong: its speed would mean nothing."""
    if not condition:
        raise AssertionError(f"wrong result: {what}")
