# ruff: noqa: F821
# mypy: ignore-errors
"""The twin of `count_cycles`."""

from rainwire_core.compat import const, micropython, ptr8, ptr32
from rainwire_core.fourpoint import DEPTH

# Further slots of `state`, good for one call.
_MATRIX = const(1)
_CLASSES = const(2)
_FULL = const(3)
_CLOSED = const(4)
_LAST_RISE = const(5)
STATE_SLOTS = const(6)


@micropython.asm_thumb
def _count(r0, r1, r2, r3) -> int:
    """(levels, count, stack, state): count, onto a stack that is not empty; return its depth.

    r0 next level, r1 level, r3 rise, r7 state, r12 the stack's start, lr the levels' end.
    r2 is the address of the third point from the top, so the last three are at 0, 1 and 2 from it.
    """
    mov(r7, r3)
    add(r1, r0, r1)
    mov(lr, r1)
    mov(r12, r2)
    ldr(r4, [r7, 4 * DEPTH])
    add(r2, r2, r4)
    sub(r2, 3)
    ldr(r3, [r7, 4 * _LAST_RISE])

    label(point)
    ldrb(r1, [r0, 0])
    ldrb(r4, [r2, 2])
    sub(r4, r1, r4)
    beq(onward)
    mul(r3, r4)
    mov(r3, r4)
    bmi(test)
    beq(keep)  # The stack's only point has no leg to be in line with.
    sub(r2, 1)

    label(test)
    mov(r4, r12)
    cmp(r2, r4)
    bcc(keep)
    ldrb(r4, [r2, 1])
    sub(r5, r1, r4)
    mul(r5, r3)
    bmi(keep)
    ldrb(r5, [r2, 2])
    ldrb(r6, [r2, 0])
    sub(r6, r5, r6)
    mul(r6, r3)
    bmi(keep)

    sub(r2, 2)  # A cycle, from r4 to r5.
    ldr(r6, [r7, 4 * _CLOSED])
    add(r6, 1)
    str(r6, [r7, 4 * _CLOSED])
    ldr(r6, [r7, 4 * _CLASSES])
    mul(r4, r6)
    add(r4, r4, r5)
    lsl(r4, r4, 2)
    ldr(r6, [r7, 4 * _MATRIX])
    add(r4, r4, r6)
    ldr(r5, [r4, 0])
    ldr(r6, [r7, 4 * _FULL])
    cmp(r5, r6)
    beq(test)
    add(r5, 1)
    str(r5, [r4, 0])
    b(test)

    label(keep)
    add(r2, 1)
    strb(r1, [r2, 2])
    label(onward)
    add(r0, 1)
    mov(r4, lr)
    cmp(r0, r4)
    bne(point)

    mov(r4, r12)
    sub(r0, r2, r4)
    add(r0, 3)


@micropython.viper
def count_cycles(
    top: int,
    level: int,
    stack: ptr8,
    count: int,
    levels: ptr8,
    classes: int,
    matrix: ptr32,
    full: int,
    state: ptr32,
) -> int:
    if count == 0:
        return 0
    if state[DEPTH] == 0:
        state[DEPTH] = 1
        stack[0] = levels[0]
    top = state[DEPTH] - 1
    state[_LAST_RISE] = stack[top] - stack[top - 1] if top else 0
    state[_MATRIX] = int(matrix)
    state[_CLASSES] = classes
    state[_FULL] = full
    state[_CLOSED] = 0
    state[DEPTH] = int(_count(levels, count, stack, state))
    return state[_CLOSED]
