"""Compiling kernels with numba, the core's and the host's own, and no sooner than it pays.

Starting numba takes most of a second, and a kernel's first compilation as long again. Use
`compiled` or `adaptive` as a decorator, or call it on a kernel of the core. Give a core kernel
signed arrays: in numba, unsigned minus unsigned wraps. Indices are not checked.

Machine code is cached on disk where some folder can be written, until its kernel's file changes.
A kernel may call another, but the cache does not notice a change to that one's file.
"""

import pkgutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from concurrent.futures import Executor, Future

Function = Callable[..., Any]

# Plain Python would take a good part of its allowance for one array as long as this.
_LONG = 50_000
# While a thread compiles, another waits this long for the interpreter after each read or write.
_SWITCH_SECONDS = 1e-4


@dataclass
class _Policy:
    """The processor time that plain Python may still take, and the thread that compiles, if any."""

    seconds: float = 0.5
    worker: "Executor | None" = None


_policy = _Policy()


class _Kernel:
    """A function that runs as machine code; or as its `stand_in`, while that is the quicker."""

    def __init__(self, function: Function | str, stand_in: Function | None) -> None:
        self.function, self.stand_in = function, stand_in
        self._orders: dict[tuple[Any, ...], Future[Any]] = {}

    @cached_property
    def machine_code(self) -> Any:
        import numba

        if self.stand_in and vars(numba.config)["DISABLE_JIT"]:
            return self.stand_in
        function = self.function
        if isinstance(function, str):
            function = pkgutil.resolve_name(function)
        try:
            return numba.njit(cache=True, nogil=True)(function)
        except RuntimeError:
            return numba.njit(nogil=True)(function)

    @property
    def _numba_type_(self) -> Any:
        """What numba looks for when another kernel calls this one."""
        return self.machine_code._numba_type_

    def __call__(self, *arguments: Any) -> Any:
        if self.stand_in is None or self._is_due(arguments):
            return self.machine_code(*arguments)
        start = time.thread_time()
        with np.errstate(all="ignore"):
            result = self.stand_in(*arguments)
        _policy.seconds -= time.thread_time() - start
        return tuple(map(_unboxed, result)) if isinstance(result, tuple) else _unboxed(result)

    def _is_due(self, arguments: tuple[Any, ...]) -> bool:
        if _policy.seconds > 0:
            if next(each for each in arguments if isinstance(each, np.ndarray)).size < _LONG:
                return False
            _policy.seconds = 0
        if _policy.worker is None:
            return True
        kinds = tuple(map(_kind, arguments))
        if kinds not in self._orders or self._orders[kinds].cancelled():
            self._orders[kinds] = _policy.worker.submit(self._compile, arguments)
        return self._orders[kinds].done()

    def _compile(self, arguments: tuple[Any, ...]) -> None:
        usual = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            self.machine_code.compile(tuple(map(self.machine_code.typeof_pyval, arguments)))
        finally:
            sys.setswitchinterval(usual)


@cache
def compiled(kernel: Function) -> Function:
    """Return `kernel` as machine code, which is made at its first call."""
    return _Kernel(kernel, None)


@cache
def adaptive(kernel: Function) -> Function:
    """As `compiled`, but run `kernel` as plain Python while the process has had little to do.

    That ends for all kernels once they have taken half a second together, or one gets a long
    array as its first. The kernel must give the same bits either way, which tests/host/basics
    holds it to. So it does no arithmetic in types narrower than 64 bits, which numba widens and
    numpy does not, and uses neither `**` nor numpy's functions such as `sin`, which round apart.
    """
    return _Kernel(kernel, kernel)


@cache
def shortcut(name: str) -> Function:
    """As `adaptive`, for a pass that only saves time: until it is compiled, it returns None.

    It is given as "module:function", since that module may import numba.
    """
    return _Kernel(name, lambda *arguments: None)


def end_plain_python() -> None:
    """Run every kernel as machine code from now on, however little it has to do."""
    _policy.seconds = 0


@contextmanager
def in_background() -> Iterator[None]:
    """Meanwhile, let no `adaptive` kernel or `shortcut` wait for numba: a thread compiles them."""
    from concurrent.futures import ThreadPoolExecutor

    outer, worker = _policy.worker, ThreadPoolExecutor(1)
    _policy.worker = worker
    try:
        yield
    finally:
        _policy.worker = outer
        worker.shutdown(wait=False, cancel_futures=True)


def _kind(argument: Any) -> Any:
    """Return what numba tells arguments apart by, without importing it."""
    if isinstance(argument, np.ndarray):
        return argument.dtype, argument.ndim, argument.flags.c_contiguous, argument.flags.writeable
    return type(argument)


def _unboxed(value: Any) -> Any:
    """Return a numpy scalar as Python's own, as machine code does."""
    return value.item() if isinstance(value, np.generic) else value
