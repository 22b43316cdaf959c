"""Passes that spare the plain kernels most of their work on a PC, and change no result.

The plain kernels branch at every sample, and on noise the processor guesses wrong. These passes
compare 64 neighbours at once into the bits of a mask, and visit only the bits that are set. The
comparisons are written as LLVM's vectors, which it fits to whatever the processor has.

This module imports numba, so it is loaded only through `jit.shortcut`.
"""

from typing import Any

import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba import njit, types
from numba.extending import intrinsic

from rainwire.basics.arrays import Floats, Ints, Reals

_LANES = 64
# Unsigned indices spare numba its test for negative ones.
_ONE, _TWO, _THREE, _TOP = map(np.uint64, (1, 2, 3, _LANES - 1))
_ALL = ~np.uint64(0)
# A pass over fewer levels than this costs more than it saves.
_WORTH_A_PASS = 256
_CACHE_LINE, _FETCH_AHEAD = 64, 4096  # Bytes.


def thin(signal: Reals, values: Floats, places: Ints) -> tuple[int, int]:
    """Write the local extremes, and the ends; return the samples taken, and those kept.

    The racetrack gives the same points for these as for all that were taken. It takes as many as
    there is room for, and stops short of a sample that is not finite.
    """
    size = len(signal)
    if not size or not np.isfinite(signal[0]):
        return 0, 0
    values[0], places[0] = signal[0], 0
    kept, at = _ONE, 1
    while at + _LANES < size and np.int64(kept) + _LANES < len(values):
        if _not_finite(signal, at):
            break
        turns = _turns(signal, at)
        while turns:
            place = np.uint64(at) + _lowest_bit(turns)
            values[kept], places[kept] = signal[place], place
            kept += _ONE
            turns &= turns - _ONE
        at += _LANES
    # The last samples are kept as they are. Where there are none, the one before ends the part.
    taken = at
    while taken < min(size, at + _LANES) and kept < len(values) and np.isfinite(signal[taken]):
        values[kept], places[kept] = signal[taken], taken
        kept += _ONE
        taken += 1
    if places[kept - _ONE] != taken - 1:
        values[kept], places[kept] = signal[taken - 1], taken - 1
        kept += _ONE
    return taken, int(np.int64(kept))


def pair_extremes(
    signal: Reals,
    stack: Floats,
    stack_samples: Ints,
    from_value: Floats,
    to_value: Floats,
    from_index: Ints,
    to_index: Ints,
) -> tuple[int, int, int]:
    """Write the cycles of a whole signal with no gate; return depth, cycles and samples skipped.

    Invariant: above three NaNs, which close nothing, the stack is the residue of the samples so
    far. Its top three are also in `a`, `b` and `c`, so that no test waits for a store. A sample
    that goes on in the same direction takes the place of `c`, so it is harmless to visit more than
    the extremes, as this does at the ends and beside a sample that is not finite.
    """
    size, skipped = len(signal), 0
    top, closed = _THREE, np.uint64(0)
    stack[:3] = np.nan
    a = b = c = np.nan
    for at in range(0, size, _LANES):
        inside = 0 < at < size - _LANES and np.isfinite(signal[at - 1]) and np.isfinite(signal[at])
        if inside and not _not_finite(signal, at + 1):
            turns = _turns(signal, at)
        else:
            turns = _ALL >> np.uint64(max(at + _LANES - size, 0))
            for place in range(at, min(at + _LANES, size)):
                if not np.isfinite(signal[place]):
                    turns ^= _ONE << np.uint64(place - at)
                    skipped += 1
        while turns:
            sample = np.uint64(at) + _lowest_bit(turns)
            turns &= turns - _ONE
            d = np.float64(signal[sample])
            if d == c:
                continue
            rising = d > c
            if (c > b) if rising else (c < b):
                top -= _ONE
                a, b, c = stack[top - _THREE], a, b
            while (b <= d and a <= c) if rising else (b >= d and a >= c):
                from_value[closed], from_index[closed] = b, stack_samples[top - _TWO]
                to_value[closed], to_index[closed] = c, stack_samples[top - _ONE]
                closed += _ONE
                top -= _TWO
                a, b, c = stack[top - _THREE], stack[top - _TWO], a
            stack[top], stack_samples[top] = d, sample
            top += _ONE
            a, b, c = b, c, d
    depth = int(np.int64(top)) - 3
    for place in range(depth):
        stack[place], stack_samples[place] = stack[place + 3], stack_samples[place + 3]
    return depth, int(np.int64(closed)), skipped


def count_inner_cycles(levels: Ints, matrix: Ints) -> tuple[Ints, int]:
    """Count the cycles that their own neighbours close; return the other levels, and how many.

    Of `a, b, c, d` in a row, `b -> c` is taken if `c` stops short of `a` and `d` reaches `b`. The
    core's kernel would close that cycle in that direction whatever came before, and no two such
    pairs overlap. Levels are below 2**15.
    """
    size = len(levels)
    left, spare = np.empty(size, np.int16), np.empty(size, np.int16)
    for at in range(size):
        left[at] = levels[at]
    while size > _WORTH_A_PASS:
        spare[0] = left[0]
        kept, carried, b = _ONE, np.uint64(0), 1
        while b + _LANES + 2 <= size:
            a, c, d = b - 1, b + 1, b + 2
            falls = _greater(left, c, a) & _greater(left, b, c) & ~_greater(left, b, d)
            starts = falls | _greater(left, a, c) & _greater(left, c, b) & ~_greater(left, d, b)
            stays = ~(starts | starts << _ONE | carried)
            carried = starts >> _TOP
            while starts:
                place = np.uint64(b) + _lowest_bit(starts)
                matrix[np.uint16(left[place]), np.uint16(left[place + _ONE])] += 1
                starts &= starts - _ONE
            while stays:
                spare[kept] = left[np.uint64(b) + _lowest_bit(stays)]
                kept += _ONE
                stays &= stays - _ONE
            b += _LANES
        for at in range(b + int(np.int64(carried)), size):
            spare[kept] = left[at]
            kept += _ONE
        left, spare, before, size = spare, left, size, int(np.int64(kept))
        if 8 * size > 7 * before:
            break
    rest = np.empty(size, np.int64)
    for at in range(size):
        rest[at] = left[at]
    return rest, (len(levels) - size) // 2


@njit(inline="always")  # type: ignore[untyped-decorator]
def _turns(signal: Reals, at: int) -> Any:
    """Return the mask of the local extremes from `at` on; of equal samples, the first."""
    _fetch_ahead(signal, at)
    rises, falls = _greater(signal, at + 1, at), _greater(signal, at, at + 1)
    rose = rises << _ONE | np.uint64(signal[at] > signal[at - 1])
    fell = falls << _ONE | np.uint64(signal[at] < signal[at - 1])
    return rose & ~rises | fell & ~falls


@intrinsic  # type: ignore[untyped-decorator]
def _greater(_: Any, array: Any, first: Any, second: Any) -> Any:
    """Return a mask whose bit k tells whether `array[first + k] > array[second + k]`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (_lanes(context, builder, array, arguments[0], at) for at in arguments[1:])
        if isinstance(array.dtype, types.Float):
            compare = builder.fcmp_ordered
        else:
            compare = builder.icmp_signed if array.dtype.signed else builder.icmp_unsigned
        return builder.bitcast(compare(">", left, right), ir.IntType(_LANES))

    return types.uint64(array, types.intp, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def _not_finite(_: Any, array: Any, first: Any) -> Any:
    """Return a mask whose bit k tells whether `array[first + k]` is NaN or infinite."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if not isinstance(array.dtype, types.Float):
            return ir.IntType(_LANES)(0)
        lanes = _lanes(context, builder, array, *arguments)
        zeros = builder.fsub(lanes, lanes)
        return builder.bitcast(builder.fcmp_unordered("uno", zeros, zeros), ir.IntType(_LANES))

    return types.uint64(array, types.intp), emit


@intrinsic  # type: ignore[untyped-decorator]
def _lowest_bit(_: Any, mask: Any) -> Any:
    """Return the number of the lowest bit that is set, of a mask that has one."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], ir.IntType(1)(1))

    return types.uint64(types.uint64), emit


@intrinsic  # type: ignore[untyped-decorator]
def _fetch_ahead(_: Any, array: Any, first: Any) -> Any:
    """Ask memory for lanes that lie further on. It is only a hint, and may pass the array's end."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, pointer = ir.IntType(32), ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [pointer, word, word, word])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        start = builder.bitcast(_address(context, builder, array, *arguments), pointer)
        for offset in range(0, _LANES * array.dtype.bitwidth // 8, _CACHE_LINE):
            line = builder.gep(start, [word(_FETCH_AHEAD + offset)])
            builder.call(prefetch, [line, word(0), word(3), word(1)])  # To read, soon, as data.

    return types.void(array, types.intp), emit


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    if kind.layout != "C":
        raise TypeError("lanes lie side by side, so the array must be contiguous")
    return builder.gep(context.make_array(kind)(context, builder, array).data, [at])


def _lanes(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    vector = ir.VectorType(context.get_data_type(kind.dtype), _LANES)
    address = _address(context, builder, kind, array, at)
    return builder.load(builder.bitcast(address, vector.as_pointer()), align=1)
