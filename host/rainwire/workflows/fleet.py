"""Running one function on many files: on every core, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Generic, TypeVar, cast

from rainwire.basics.extras import require
from rainwire.files.progress import bar, watching

T = TypeVar("T")

_CONNECT_SECONDS = 10
_DIED = "the process that read it died, perhaps for lack of memory"


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """What became of one file: the function's `result`, or else an `error` of one line."""

    path: Path
    result: T | None = None
    error: str | None = None


def run_on_sources(
    function: Callable[[Path], T], sources: Sequence[Path], scheduler: str | None
) -> list[Outcome[T]]:
    """As `run_on_files`, under one progress bar. A lone SOURCE that fails raises its error."""
    if len(sources) == 1 and scheduler is None:
        return [Outcome(sources[0], function(sources[0]))]
    with bar(f"{len(sources):,} files", at_once=True) as advance, watching(None):
        outcomes = run_on_files(function, sources, scheduler, advance)
    if len(outcomes) == 1 and outcomes[0].error is not None:
        raise ValueError(outcomes[0].error)
    return outcomes


def results(outcomes: Sequence[Outcome[T]]) -> list[tuple[Path, T]]:
    """Return each file that succeeded, with its result."""
    return [(each.path, cast(T, each.result)) for each in outcomes if each.error is None]


def run_on_files(
    function: Callable[[Path], T],
    paths: Sequence[Path],
    scheduler: str | None = None,
    progress: Callable[[float], None] = lambda fraction: None,
) -> list[Outcome[T]]:
    """Return the outcome of `function` for each path, in order. No failure stops another file.

    It and its result must pickle: use a module's function, or a `functools.partial` of one.
    The workers of a `scheduler` need rainwire, and must see the files under the same paths.
    """
    finishing: Iterator[tuple[int, Outcome[T]]]
    if scheduler is not None:
        finishing = _on_cluster(function, paths, scheduler)
    elif min(len(paths), cores()) > 1:
        finishing = _on_cores(function, paths)
    else:
        finishing = enumerate(_attempt(function, path) for path in paths)
    outcomes: dict[int, Outcome[T]] = {}
    for at, outcome in finishing:
        outcomes[at] = Outcome(paths[at], outcome.result, outcome.error)
        progress(len(outcomes) / len(paths))
    return [outcomes[at] for at in range(len(paths))]


def cores() -> int:
    """Return how many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _attempt(function: Callable[[Path], T], path: Path) -> Outcome[T]:
    try:
        return Outcome(path, function(path))
    except Exception as error:
        return Outcome(path, error=_describe(error))


def _describe(error: BaseException) -> str:
    if isinstance(error, OSError) and error.strerror:
        text = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    elif isinstance(error, ValueError):
        text = str(error)
    elif isinstance(error, MemoryError):
        text = "out of memory; take fewer channels or classes at a time"
    else:
        text = f"{type(error).__name__}: {error}"
    return " ".join(text.splitlines())


def _on_cores(
    function: Callable[[Path], T], paths: Sequence[Path]
) -> Iterator[tuple[int, Outcome[T]]]:
    """Give each core a pool of one process, so that a process that dies fails one file only."""
    from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
    from concurrent.futures.process import BrokenProcessPool
    from multiprocessing import get_context

    def new_pool() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(1, get_context("spawn"))

    waiting = list(enumerate(paths))[::-1]
    idle = [new_pool() for _ in range(min(len(paths), cores()))]
    busy: dict[Future[Outcome[T]], tuple[int, ProcessPoolExecutor]] = {}
    try:
        while waiting or busy:
            while waiting and idle:
                (at, path), pool = waiting.pop(), idle.pop()
                busy[pool.submit(_attempt, function, path)] = at, pool
            for future in wait(busy, return_when=FIRST_COMPLETED).done:
                at, pool = busy.pop(future)
                try:
                    outcome = future.result()
                except BrokenProcessPool:
                    pool.shutdown()
                    outcome, pool = Outcome(paths[at], error=_DIED), new_pool()
                idle.append(pool)
                yield at, outcome
    finally:
        for pool in [*idle, *(pool for _, pool in busy.values())]:
            pool.shutdown(wait=not busy, cancel_futures=True)


def _on_cluster(
    function: Callable[[Path], T], paths: Sequence[Path], scheduler: str
) -> Iterator[tuple[int, Outcome[T]]]:
    distributed = require("distributed", "--scheduler", "fleet")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"cannot reach a Dask scheduler at {scheduler}: {error}") from error
    with client:
        places = {
            client.submit(_attempt, function, path.absolute(), pure=False): at
            for at, path in enumerate(paths)
        }
        for future in distributed.as_completed(places, loop=client.loop):
            at = places[future]
            try:
                outcome = future.result()
            except Exception as error:
                outcome = Outcome(paths[at], error=_describe(error))
            yield at, outcome
