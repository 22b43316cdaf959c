"""The names that let one kernel source run under viper, as bytecode, and under numba.

MicroPython's compiler knows `const`, `@micropython.viper` and the pointer types by their
spelling, wherever they were imported from. Elsewhere they do nothing, and a kernel is a plain
function over indexable buffers.

A kernel keeps to what all its compilers agree on:

- It calls nothing, returns an int, and has no default arguments.
- What it stores through a `ptr32` or returns lies in 0 .. 2**30 - 1: a larger value is a heap
  object on a 32-bit port, and a negative one reads back differently on a 64-bit port.
- No product passes 2**31, where a 32-bit port would wrap.
- Its first two arguments are its busiest variables, since only they live in registers.
"""

import sys
from array import array

ptr8 = ptr16 = ptr32 = memoryview

if sys.implementation.name == "micropython":
    import micropython
    from micropython import const
else:

    def const(value: int) -> int:
        return value

    class micropython:
        @staticmethod
        def viper(function: object) -> object:
            return function

        asm_thumb = viper


__all__ = ["const", "micropython", "ptr8", "ptr16", "ptr32", "zeros"]


def zeros(typecode: str, length: int) -> "array[int]":
    """Return an "H" or "I" array of zeros, with no temporary to fragment a small heap."""
    values = array(typecode, range(length))
    view = memoryview(values)
    done = 1
    while done < length:
        size = min(done, length - done)
        view[done : done + size] = view[:size]
        done += size
    return values
