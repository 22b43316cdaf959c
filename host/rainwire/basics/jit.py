"""Compiling kernels with numba, the core's and the host's own."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numba


@cache
def compiled(kernel: Callable[..., Any]) -> Callable[..., Any]:
    """Return `kernel` as machine code, cached on disk where some folder can be written.

    Use it as a decorator, or call it on a kernel of the core. Give a core kernel signed arrays:
    in numba, unsigned minus unsigned wraps. Indices are not checked.
    """
    machine_code: Callable[..., Any]
    try:
        machine_code = numba.njit(cache=True, nogil=True)(kernel)
    except RuntimeError:
        machine_code = numba.njit(nogil=True)(kernel)
    return machine_code
