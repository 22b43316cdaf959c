r"""The two-step racetrack filter on one window of a path, in integers.

            b
           / \            1. Split at the row farthest from the line through the ends, b,
      ____/   \              while it lies more than half the gate from that line.
     /         \          2. Along each piece, drag a slot as wide as the gate, and keep
    a - - - - - c            each row at which the slot ends a move.

Coordinates are whole numbers below 2**16, in at most six lanes, so no distance reaches 2**17.3.
Its square would overflow. So a row is projected on a unit vector of 23 fraction bits, held in
two parts, and only what is left over is squared, scaled down as far as it needs.
"""

from rainwire_core.compat import const, micropython, ptr16, ptr32

MAX_LANES = const(6)
MAX_GATE = const(0x3FFFF)

# `work` has two parts, of a slot for each lane. They hold the piece's unit vector, as
# ((coarse - _BIAS) * 2**11 + fine) / 2**23. Rounding can take a part just past -1.
_COARSE = const(0)
_FINE = const(6)
_BIAS = const(0x2000)
WORK_SLOTS = const(12)

_ONE = const(0x1000)  # Lengths have 12 fraction bits, and stay below 2**29.3.
_SQUARABLE = const(0x2000)  # Six squares of this stay below 2**29.
_CENTRE = const(0x4000000)  # Makes a projection, with 8 fraction bits, positive.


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
    """Write the rows of `points` to keep, from row 0 on, to `kept`, and return their number.

    If the last piece starts at row `carry_from` or later, it is left out: its start is then the
    last row kept. The value of `at` is unused; it is an argument to get it a register.

    `lanes` is 3 or 6: pad a path with zeros. The scan of a piece is written out for lanes a to f,
    since loops over them double its time under viper.

    Invariant: all is settled up to row `first`, and `ends[:depth]` are the ends of the pieces
    after it, nearest on top. Those are distinct rows, as are the kept ones, so `ends`, `kept`
    and `along` need a slot for each row.
    """
    least_shift = 0
    while (gate << 11) >> least_shift >= _SQUARABLE:
        least_shift += 1
    radius = (gate << 11) >> least_shift
    kept[0] = 0
    found = 1
    first = 0
    ends[0] = rows - 1
    depth = 1
    while depth > 0:
        last = ends[depth - 1]
        start = first * lanes
        split = 0
        if last - first > 1:
            # The chord's sides, unsigned, and the shift that gives the longest 16 bits.
            at = last * lanes
            bits = 0
            lane = 0
            while lane < lanes:
                side = points[at + lane] - points[start + lane]
                if side < 0:
                    side = 0 - side
                work[_FINE + lane] = side
                bits |= side
                lane += 1
            shift = 0
            while bits > 0 and bits << shift < 0x8000:
                shift += 1

            # Its square over 2**8, then by Newton's method from above its length times 2**5.
            high = low = length = lane = 0
            while lane < lanes:
                side = work[_FINE + lane] << shift
                high += side * (side >> 8)
                low += side * (side & 0xFF)
                length += side
                lane += 1
            if length > 0:
                square = high + (low >> 8)
                low = length >> 4
                while low < length:
                    length = low
                    low = (length + square // length) >> 1
                length = (length << 9) + ((square - length * length) << 8) // length

            # The unit vector, by long division. It is zero where the ends coincide.
            lane = 0
            while lane < lanes:
                unit = 0
                rest = work[_FINE + lane] << (shift + 14)
                if rest > 0:
                    unit = rest // length
                    rest = (rest - unit * length) << 7
                    digits = rest // length
                    rest = (rest - digits * length) << 7
                    unit = (unit << 14) + (digits << 7) + rest // length
                if points[at + lane] < points[start + lane]:
                    unit = 0 - unit
                work[_COARSE + lane] = (unit >> 11) + _BIAS
                work[_FINE + lane] = unit & 0x7FF
                lane += 1
            coarse_a = work[_COARSE] - _BIAS
            coarse_b = work[_COARSE + 1] - _BIAS
            coarse_c = work[_COARSE + 2] - _BIAS
            coarse_d = work[_COARSE + 3] - _BIAS
            coarse_e = work[_COARSE + 4] - _BIAS
            coarse_f = work[_COARSE + 5] - _BIAS
            fine_a = work[_FINE]
            fine_b = work[_FINE + 1]
            fine_c = work[_FINE + 2]
            fine_d = work[_FINE + 3]
            fine_e = work[_FINE + 4]
            fine_f = work[_FINE + 5]

            # Project each row, and find the first that is farthest aside, beyond the radius.
            shift = least_shift
            farthest = radius * radius
            at = start
            row = first
            d = e = f = 0
            while row < last:
                row += 1
                at += lanes
                a = points[at] - points[start]
                b = points[at + 1] - points[start + 1]
                c = points[at + 2] - points[start + 2]
                high = a * coarse_a + b * coarse_b + c * coarse_c
                low = a * fine_a + b * fine_b + c * fine_c
                if lanes > 3:
                    d = points[at + 3] - points[start + 3]
                    e = points[at + 4] - points[start + 4]
                    f = points[at + 5] - points[start + 5]
                    high += d * coarse_d + e * coarse_e + f * coarse_f
                    low += d * fine_d + e * fine_e + f * fine_f
                high += low >> 11
                along[row] = (high >> 4) + _CENTRE
                if row == last:
                    break

                # Take the projection, high + low / _ONE, away. What is left is the offset.
                low = high & 0xFFF
                high >>= 12
                a = a * _ONE - high * coarse_a - ((high * fine_a * 2 + low * coarse_a) >> 12)
                a >>= shift
                b = b * _ONE - high * coarse_b - ((high * fine_b * 2 + low * coarse_b) >> 12)
                b >>= shift
                c = c * _ONE - high * coarse_c - ((high * fine_c * 2 + low * coarse_c) >> 12)
                c >>= shift
                bits = (a + _SQUARABLE) | (b + _SQUARABLE) | (c + _SQUARABLE)
                if lanes > 3:
                    d = d * _ONE - high * coarse_d - ((high * fine_d * 2 + low * coarse_d) >> 12)
                    d >>= shift
                    e = e * _ONE - high * coarse_e - ((high * fine_e * 2 + low * coarse_e) >> 12)
                    e >>= shift
                    f = f * _ONE - high * coarse_f - ((high * fine_f * 2 + low * coarse_f) >> 12)
                    f >>= shift
                    bits |= (d + _SQUARABLE) | (e + _SQUARABLE) | (f + _SQUARABLE)
                while bits >> 14:
                    shift += 1
                    farthest >>= 2
                    a >>= 1
                    b >>= 1
                    c >>= 1
                    d >>= 1
                    e >>= 1
                    f >>= 1
                    bits = (a + _SQUARABLE) | (b + _SQUARABLE) | (c + _SQUARABLE)
                    bits |= (d + _SQUARABLE) | (e + _SQUARABLE) | (f + _SQUARABLE)
                square = a * a + b * b + c * c + d * d + e * e + f * f
                if square > farthest:
                    farthest = square
                    split = row

        if split > 0:
            ends[depth] = split
            depth += 1
            continue
        depth -= 1
        if depth == 0 and first >= carry_from:
            break

        # The slot spans `low` to `high`. It last moved at row `moved`, the way of `heading`.
        if last - first > 1:
            low = _CENTRE - (gate << 7)
            high = _CENTRE + (gate << 7)
            heading = 0
            moved = last
            row = first
            while row < last:
                row += 1
                side = along[row]
                if side > high:
                    high = side
                    low = side - (gate << 8)
                    way = 1
                elif side < low:
                    low = side
                    high = side + (gate << 8)
                    way = -1
                else:
                    continue
                if heading + way == 0:
                    kept[found] = moved
                    found += 1
                heading = way
                moved = row
            if moved < last:
                kept[found] = moved
                found += 1
        if last > first:
            kept[found] = last
            found += 1
        first = last
    return found
