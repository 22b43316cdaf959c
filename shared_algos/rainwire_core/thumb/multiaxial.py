# ruff: noqa: F821
# mypy: ignore-errors
"""The twin of `filter_window`, whose comments explain the arithmetic. Each rounding is the same."""

from rainwire_core.compat import const, micropython, ptr16, ptr32
from rainwire_core.multiaxial import _SQUARABLE

# `work` begins with a record for each lane; these are offsets in bytes. It has the piece's start,
# the unit vector as (_UNIT * 2**12 + _UNIT_REST) / 2**24, and the present row less the start.
_START = const(0)
_UNIT = const(4)
_UNIT_REST = const(8)
_FROM_START = const(12)
_RECORD = const(16)

# The slots after the six records.
_RECORDS_END = const(24)
_LEAST_SHIFT = const(25)
_RADIUS_SQUARED = const(26)
_ALONG = const(27)
_SLOT_WIDTH = const(28)
WORK_SLOTS = const(29)


@micropython.asm_thumb
def _aim(r0, r1, r2) -> int:
    """(work, first row's address, last row's): fill in the piece's start and its unit vector.

    Until then, _UNIT has the chord's side without its sign, and _UNIT_REST with it.
    r6 is the records' end, and r7 the present record.
    """
    ldr(r6, [r0, 4 * _RECORDS_END])
    mov(r7, r0)
    mov(r3, 0)
    label(side)
    ldrh(r4, [r1, 0])
    ldrh(r5, [r2, 0])
    str(r4, [r7, _START])
    sub(r5, r5, r4)
    str(r5, [r7, _UNIT_REST])
    bpl(positive)
    neg(r5, r5)
    label(positive)
    str(r5, [r7, _UNIT])
    orr(r3, r5)
    add(r1, 2)
    add(r2, 2)
    add(r7, _RECORD)
    cmp(r7, r6)
    bne(side)
    lsl(r3, r3, 16)
    beq(done)  # The ends coincide, and the vector is zero.

    mov(r1, 0)  # The shift that gives the longest side 16 bits.
    sub(r1, 1)
    label(scale)
    add(r1, 1)
    lsl(r3, r3, 1)
    bcc(scale)

    mov(r2, 0)  # The chord's square over 2**8, and in r3 what that cuts off.
    mov(r3, 0)
    label(square)
    sub(r7, _RECORD)
    ldr(r4, [r7, _UNIT])
    lsl(r4, r1)
    str(r4, [r7, _UNIT])
    mul(r4, r4)
    lsr(r5, r4, 8)
    add(r2, r2, r5)
    lsl(r5, r5, 8)
    sub(r4, r4, r5)
    add(r3, r3, r4)
    cmp(r7, r0)
    bne(square)
    lsr(r3, r3, 8)
    add(r2, r2, r3)

    mov(r1, 0)  # Its root, a bit at a time. r2 ends as the remainder.
    mov(r4, 1)
    lsl(r4, r4, 26)
    label(root)
    add(r5, r1, r4)
    lsr(r1, r1, 1)
    cmp(r2, r5)
    bcc(root_bit)
    sub(r2, r2, r5)
    add(r1, r1, r4)
    label(root_bit)
    lsr(r4, r4, 2)
    bne(root)
    lsl(r3, r1, 1)
    mov(r4, 10)
    bl(divide)
    lsl(r3, r1, 9)
    add(r3, r3, r5)  # The length times 2**5.

    label(lane)
    ldr(r2, [r7, _UNIT])
    lsl(r2, r2, 5)
    mov(r4, 24)
    bl(divide)
    ldr(r4, [r7, _UNIT_REST])
    cmp(r4, 0)
    bpl(parts)
    neg(r5, r5)
    label(parts)
    asr(r4, r5, 11)
    str(r4, [r7, _UNIT])
    lsl(r5, r5, 21)
    lsr(r5, r5, 20)
    str(r5, [r7, _UNIT_REST])
    add(r7, _RECORD)
    cmp(r7, r6)
    bne(lane)
    b(done)

    label(divide)  # r5 becomes the first r4 bits of r2 / r3, which is less than 2.
    mov(r5, 0)
    label(digit)
    cmp(r2, r3)
    bcc(carried)
    sub(r2, r2, r3)
    label(carried)
    adc(r5, r5)
    lsl(r2, r2, 1)
    sub(r4, 1)
    bne(digit)
    bx(lr)

    label(done)
    mov(r0, 0)


@micropython.asm_thumb
def _scan(r0, r1, r2, r3) -> int:
    """(work, address of the row after the first, that row, the last row): project each on the
    unit vector. Return the first row that is farthest aside, beyond the radius, or else 0.

    r6 work, r7 record, r8 shift, r9 farthest, r10 next row's address, r11 split,
    r12 the row's address in `along`, lr that of the last row.
    """
    mov(r4, r8)
    mov(r5, r9)
    mov(r6, r10)
    mov(r7, r11)
    push({r4, r5, r6, r7})
    mov(r6, r0)
    mov(r7, r0)
    mov(r10, r1)
    ldr(r4, [r6, 4 * _ALONG])
    mov(r11, r4)
    lsl(r2, r2, 2)
    add(r2, r2, r4)
    mov(r12, r2)
    lsl(r3, r3, 2)
    add(r3, r3, r4)
    mov(lr, r3)
    ldr(r4, [r6, 4 * _LEAST_SHIFT])
    mov(r8, r4)
    ldr(r4, [r6, 4 * _RADIUS_SQUARED])
    mov(r9, r4)

    label(row)
    mov(r0, r10)
    mov(r1, 0)
    mov(r2, 0)
    ldr(r3, [r6, 4 * _RECORDS_END])
    label(project)
    ldrh(r4, [r0, 0])
    add(r0, 2)
    ldr(r5, [r7, _START])
    sub(r4, r4, r5)
    str(r4, [r7, _FROM_START])
    ldr(r5, [r7, _UNIT])
    mul(r5, r4)
    add(r1, r1, r5)
    ldr(r5, [r7, _UNIT_REST])
    mul(r5, r4)
    add(r2, r2, r5)
    add(r7, _RECORD)
    cmp(r7, r3)
    bne(project)
    mov(r10, r0)
    asr(r2, r2, 12)
    add(r1, r1, r2)
    asr(r2, r1, 4)
    mov(r0, r12)
    str(r2, [r0, 0])
    mov(r2, lr)
    cmp(r0, r2)
    beq(done)
    add(r0, 4)
    mov(r12, r0)

    lsl(r2, r1, 20)  # The projection is r1 + r2 / 2**12. r3 sums the offset's square.
    lsr(r2, r2, 20)
    asr(r1, r1, 12)
    label(offsets)
    mov(r3, 0)
    label(offset)
    sub(r7, _RECORD)
    ldr(r4, [r7, _UNIT])
    ldr(r5, [r7, _UNIT_REST])
    mul(r5, r1)
    mov(r0, r2)
    mul(r0, r4)
    add(r5, r5, r0)
    asr(r5, r5, 12)
    mul(r4, r1)
    ldr(r0, [r7, _FROM_START])
    lsl(r0, r0, 12)
    sub(r0, r0, r4)
    sub(r0, r0, r5)
    mov(r4, r8)
    asr(r0, r4)
    asr(r5, r0, 13)  # 0 or -1 if it is within _SQUARABLE.
    add(r5, 1)
    cmp(r5, 1)
    bhi(halve)
    mul(r0, r0)
    add(r3, r3, r0)
    cmp(r7, r6)
    bne(offset)
    mov(r4, r9)
    cmp(r3, r4)
    ble(row)
    mov(r9, r3)
    mov(r4, r12)
    sub(r4, 4)
    mov(r11, r4)
    b(row)

    label(halve)
    add(r4, 1)
    mov(r8, r4)
    mov(r4, r9)
    lsr(r4, r4, 2)
    mov(r9, r4)
    ldr(r7, [r6, 4 * _RECORDS_END])
    b(offsets)

    label(done)
    mov(r0, r11)
    ldr(r4, [r6, 4 * _ALONG])
    sub(r0, r0, r4)
    lsr(r0, r0, 2)
    pop({r4, r5, r6, r7})
    mov(r8, r4)
    mov(r9, r5)
    mov(r10, r6)
    mov(r11, r7)


@micropython.asm_thumb
def _drag(r0, r1, r2, r3) -> int:
    """(work, first row, last row, address in `kept`): drag the slot along the piece, and write
    each row before the last at which it ends a move. Return the address after them.

    r0 the row's address in `along`, r1 row, r2 heading, r4 the slot's low end, r5 its width,
    r6 the row at which it last moved, r12 the last row.
    """
    mov(r12, r2)
    mov(r6, r2)
    mov(r2, 0)
    ldr(r5, [r0, 4 * _SLOT_WIDTH])
    lsr(r4, r5, 1)
    neg(r4, r4)
    ldr(r0, [r0, 4 * _ALONG])
    lsl(r7, r1, 2)
    add(r0, r0, r7)

    label(row)
    mov(r7, r12)
    cmp(r1, r7)
    beq(end)
    add(r1, 1)
    add(r0, 4)
    ldr(r7, [r0, 0])
    sub(r7, r7, r4)
    bmi(move)
    sub(r7, r7, r5)
    ble(row)
    label(move)
    add(r4, r4, r7)
    asr(r7, r7, 31)  # The way: 1 or -1.
    add(r7, r7, r7)
    add(r7, 1)
    cmn(r2, r7)
    bne(moved)
    strh(r6, [r3, 0])
    add(r3, 2)
    label(moved)
    mov(r2, r7)
    mov(r6, r1)
    b(row)

    label(end)
    mov(r0, r3)
    cmp(r6, r1)
    beq(done)
    strh(r6, [r0, 0])
    add(r0, 2)
    label(done)


@micropython.viper
def filter_window(
    at: int,
    points: ptr16,
    lanes: int,
    rows: int,
    gate: int,
    carry_from: int,
    work: ptr32,
    along: ptr32,
    ends: ptr16,
    kept: ptr16,
) -> int:
    shift = 0
    while (gate << 11) >> shift >= _SQUARABLE:
        shift += 1
    radius = (gate << 11) >> shift
    work[_RECORDS_END] = int(work) + _RECORD * lanes
    work[_LEAST_SHIFT] = shift
    work[_RADIUS_SQUARED] = radius * radius
    work[_ALONG] = int(along)
    work[_SLOT_WIDTH] = gate << 8
    first = kept[0] = 0
    found = depth = 1
    ends[0] = rows - 1
    while depth:
        last = ends[depth - 1]
        if last - first > 1:
            at = int(points) + 2 * lanes * first
            _aim(work, at, int(points) + 2 * lanes * last)
            split = int(_scan(work, at + 2 * lanes, first + 1, last))
            if split:
                ends[depth] = split
                depth += 1
                continue
        depth -= 1
        if depth == 0 and first >= carry_from:
            break
        if last - first > 1:
            found = (int(_drag(work, first, last, int(kept) + 2 * found)) - int(kept)) >> 1
        if last > first:
            kept[found] = last
            found += 1
        first = last
    return found
