"""A measured figure, and the ways to take one."""

import time
from collections.abc import Callable
from dataclasses import dataclass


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


def best_time(job: Callable[[], object], repeats: int = 5) -> float:
    """Return the shortest wall-clock time, in seconds, of at least so many runs and a second."""
    times: list[float] = []
    while len(times) < repeats or sum(times) < 1:
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def check(condition: object, what: str) -> None:
    """Stop the benchmark where a result is wrong: its speed would mean nothing."""
    if not condition:
        raise AssertionError(f"wrong result: {what}")
