# ruff: noqa: F821
# mypy: ignore-errors
"""The twin of `find_turning_points`: about 10 cycles a sample, and 17 more for a point."""

from rainwire_core.compat import const, micropython, ptr16, ptr32
from rainwire_core.racetrack import (
    FALLING,
    FIRST,
    HIGH,
    HIGH_AT,
    LAST,
    LOW,
    LOW_AT,
    OPENING,
    PHASE,
    RISING,
    UNSTARTED,
)

# Further slots of `state`, good for one call. All but the last three are addresses or bytes.
_SAMPLES = const(3)
_STOP = const(4)
_STEP = const(5)
_VALUES = const(6)
_POSITIONS = const(7)
_GATE = const(8)
_EXTREME = const(9)
_EXTREME_AT = const(10)
STATE_SLOTS = const(11)


@micropython.asm_thumb
def _open(r0, r1, r2) -> int:
    """(sample's address, state, levels): track the lowest and the highest sample, until they
    span more than the gate. Return the address of the sample that made them do so, or _STOP.
    """
    ldrh(r4, [r2, 2 * LOW])
    ldrh(r5, [r2, 2 * HIGH])
    ldr(r6, [r1, 4 * _STEP])
    label(sample)
    ldrh(r3, [r0, 0])
    cmp(r3, r5)
    bgt(widen)
    cmp(r3, r4)
    blt(widen)
    label(onward)
    add(r0, r0, r6)
    ldr(r7, [r1, 4 * _STOP])
    cmp(r0, r7)
    bcc(sample)
    b(done)

    label(widen)
    ldr(r7, [r1, 4 * _SAMPLES])
    sub(r7, r0, r7)
    lsr(r7, r7, 1)
    cmp(r3, r5)
    bgt(higher)
    mov(r4, r3)
    str(r7, [r1, 4 * LOW_AT])
    b(span)
    label(higher)
    mov(r5, r3)
    str(r7, [r1, 4 * HIGH_AT])
    label(span)
    sub(r3, r5, r4)
    ldr(r7, [r1, 4 * _GATE])
    cmp(r3, r7)
    ble(onward)

    label(done)
    strh(r4, [r2, 2 * LOW])
    strh(r5, [r2, 2 * HIGH])


@micropython.asm_thumb
def _follow(r0, r1) -> int:
    """(address of the sample before the first, state): follow the legs from _EXTREME on, and
    write the end of each. Return the address after the last value written.

    r1 sample, r2 extreme, r3 its address, r4 step, r5 stop, r6 gate,
    r8 the samples' start, r12 next value, lr next position.
    """
    mov(r7, r8)
    push({r1, r7})
    ldr(r7, [r1, 4 * _VALUES])
    mov(r12, r7)
    ldr(r7, [r1, 4 * _POSITIONS])
    mov(lr, r7)
    ldr(r7, [r1, 4 * _SAMPLES])
    mov(r8, r7)
    ldr(r2, [r1, 4 * _EXTREME])
    ldr(r3, [r1, 4 * _EXTREME_AT])
    lsl(r3, r3, 1)
    add(r3, r3, r7)
    ldr(r4, [r1, 4 * _STEP])
    ldr(r5, [r1, 4 * _STOP])
    ldr(r6, [r1, 4 * _GATE])
    ldr(r7, [r1, 4 * PHASE])
    cmp(r7, RISING)
    beq(rising)
    b(falling)

    label(higher)  # While each sample is the new extreme, r3 is left behind.
    mov(r2, r1)
    add(r0, r0, r4)
    cmp(r0, r5)
    bcs(ends_higher)
    ldrh(r1, [r0, 0])
    cmp(r1, r2)
    bhi(higher)
    sub(r3, r0, r4)
    sub(r7, r2, r1)
    cmp(r7, r6)
    bgt(peak)
    label(rising)
    add(r0, r0, r4)
    cmp(r0, r5)
    bcs(ends_rising)
    ldrh(r1, [r0, 0])
    sub(r7, r2, r1)
    bmi(higher)
    cmp(r7, r6)
    ble(rising)

    label(peak)
    mov(r7, r12)
    strh(r2, [r7, 0])
    add(r7, 2)
    mov(r12, r7)
    mov(r7, r8)
    sub(r3, r3, r7)
    lsr(r3, r3, 1)
    mov(r7, lr)
    str(r3, [r7, 0])
    add(r7, 4)
    mov(lr, r7)

    label(lower)
    mov(r2, r1)
    add(r0, r0, r4)
    cmp(r0, r5)
    bcs(ends_lower)
    ldrh(r1, [r0, 0])
    cmp(r1, r2)
    bcc(lower)
    sub(r3, r0, r4)
    sub(r7, r1, r2)
    cmp(r7, r6)
    bgt(valley)
    label(falling)
    add(r0, r0, r4)
    cmp(r0, r5)
    bcs(ends_falling)
    ldrh(r1, [r0, 0])
    sub(r7, r1, r2)
    bmi(lower)
    cmp(r7, r6)
    ble(falling)

    label(valley)
    mov(r7, r12)
    strh(r2, [r7, 0])
    add(r7, 2)
    mov(r12, r7)
    mov(r7, r8)
    sub(r3, r3, r7)
    lsr(r3, r3, 1)
    mov(r7, lr)
    str(r3, [r7, 0])
    add(r7, 4)
    mov(lr, r7)
    b(higher)

    label(ends_higher)
    sub(r3, r0, r4)
    label(ends_rising)
    mov(r4, RISING)
    b(done)
    label(ends_lower)
    sub(r3, r0, r4)
    label(ends_falling)
    mov(r4, FALLING)
    label(done)
    mov(r5, r8)
    pop({r1, r7})
    mov(r8, r7)
    str(r4, [r1, 4 * PHASE])
    str(r2, [r1, 4 * _EXTREME])
    sub(r3, r3, r5)
    lsr(r3, r3, 1)
    str(r3, [r1, 4 * _EXTREME_AT])
    mov(r0, r12)


@micropython.viper
def find_turning_points(
    at: int,
    value: int,
    samples: ptr16,
    stop: int,
    step: int,
    gate: int,
    state: ptr32,
    levels: ptr16,
    values: ptr16,
    positions: ptr32,
) -> int:
    if at >= stop:
        return 0
    found = 0
    if state[PHASE] == UNSTARTED:
        levels[FIRST] = levels[LOW] = levels[HIGH] = values[0] = samples[at]
        state[LOW_AT] = state[HIGH_AT] = positions[0] = at
        state[PHASE] = OPENING
        found = 1
    levels[LAST] = samples[stop - step]
    state[_SAMPLES] = int(samples)
    state[_STOP] = int(samples) + 2 * stop
    state[_STEP] = 2 * step
    state[_GATE] = gate

    # `side` is the slot of the extreme that the signal is moving: LOW is LOW_AT, and so for HIGH.
    side = HIGH if state[PHASE] == RISING else LOW
    if state[PHASE] == OPENING:
        at = (int(_open(int(samples) + 2 * at, state, levels)) - int(samples)) >> 1
        if at == stop:
            return found
        side = HIGH if samples[at] == levels[HIGH] else LOW
        state[PHASE] = RISING if side == HIGH else FALLING
        if levels[LOW + HIGH - side] != levels[FIRST]:
            values[found] = levels[LOW + HIGH - side]
            positions[found] = state[LOW + HIGH - side]
            found += 1
        at += step

    state[_VALUES] = int(values) + 2 * found
    state[_POSITIONS] = int(positions) + 4 * found
    state[_EXTREME] = levels[side]
    state[_EXTREME_AT] = state[side]
    total = (int(_follow(int(samples) + 2 * (at - step), state)) - int(values)) >> 1
    side = HIGH if state[PHASE] == RISING else LOW
    levels[side] = state[_EXTREME]
    state[side] = state[_EXTREME_AT]
    if total > found:
        levels[LOW + HIGH - side] = values[total - 1]
        state[LOW + HIGH - side] = positions[total - 1]
    return total
