# ruff: noqa: F821
# mypy: ignore-errors
"""The twin of `classify`. It has no state, so it makes three passes of four arguments each."""

from rainwire_core.classing import _BUCKET_BITS, _MIXED
from rainwire_core.compat import micropython, ptr8, ptr16, ptr32


@micropython.asm_thumb
def _look_up(r0, r1, r2, r3) -> int:
    """(count, values, levels, buckets): write each value's bucket; return all their bits."""
    add(r4, r2, r0)
    mov(r0, 0)
    label(value)
    ldrh(r5, [r1, 0])
    lsr(r5, r5, _BUCKET_BITS)
    add(r5, r5, r3)
    ldrb(r5, [r5, 0])
    strb(r5, [r2, 0])
    orr(r0, r5)
    add(r1, 2)
    add(r2, 1)
    cmp(r2, r4)
    bne(value)


@micropython.asm_thumb
def _search(r0, r1, r2, r3) -> int:
    """(count, values, levels, ends): go up from each mixed bucket to the value's own class."""
    add(r0, r2, r0)
    sub(r3, 4)
    label(value)
    ldrb(r4, [r2, 0])
    sub(r4, _MIXED)
    bmi(onward)
    ldrh(r5, [r1, 0])
    lsl(r4, r4, 2)
    add(r4, r4, r3)
    label(climb)
    add(r4, 4)
    ldr(r6, [r4, 0])
    cmp(r5, r6)
    bge(climb)
    sub(r4, r4, r3)
    lsr(r4, r4, 2)
    sub(r4, 1)
    strb(r4, [r2, 0])
    label(onward)
    add(r1, 2)
    add(r2, 1)
    cmp(r2, r0)
    bne(value)


@micropython.asm_thumb
def _count_within(r0, r1, r2, r3) -> int:
    """(count, values, low, high): return how many of the values lie from low to high."""
    mov(r4, r0)
    mov(r0, 0)
    mov(r6, 0)
    label(value)
    ldrh(r5, [r1, 0])
    cmp(r5, r2)
    blt(onward)
    cmp(r3, r5)  # The carry is set unless the value is higher.
    adc(r0, r6)
    label(onward)
    add(r1, 2)
    sub(r4, 1)
    bne(value)


@micropython.viper
def classify(
    at: int,
    level: int,
    values: ptr16,
    buckets: ptr8,
    ends: ptr32,
    low: int,
    high: int,
    levels: ptr8,
) -> int:
    if at == 0 or int(_look_up(at, values, levels, buckets)) < _MIXED:
        return 0
    _search(at, values, levels, ends)
    return at - int(_count_within(at, values, low, high))
