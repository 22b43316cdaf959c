"""A signal's latest stretch, drawn in text."""

from collections.abc import Sequence

# A Braille cell has two columns of four dots. These are their bits, from the top.
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
_BRAILLE = 0x2800

Span = tuple[float, float]


def strip_chart(
    spans: Sequence[Span], width: int, height: int, least: float, braille: bool
) -> tuple[list[str], Span]:
    """Return the lines that show the last spans, newest at the right, and the scale that they fill.

    The scale follows the signal, however little that moves, down to a range of `least`.
    """
    across, up = (2, 4) if braille else (1, 1)
    spans = spans[-width * across :]
    low, high = min(span[0] for span in spans), max(span[1] for span in spans)
    margin = max(least - (high - low), 0) / 2
    low, high = low - margin, high + margin
    cells, levels = [[0] * width for _ in range(height)], height * up

    def level(value: float) -> int:
        return min(int((high - value) / ((high - low) or 1) * levels), levels - 1)

    for column, (bottom, top) in enumerate(spans, width * across - len(spans)):
        for dot in range(level(top), level(bottom) + 1):
            cells[dot // up][column // across] |= _DOTS[column % across][dot % up]
    lines = [
        "".join((chr(_BRAILLE + cell) if braille else "#") if cell else " " for cell in row)
        for row in cells
    ]
    return lines, (low, high)


def range_bar(seen: Span, value: float, limits: Span, width: int) -> str:
    """Return the limits as a bar, with the part that was `seen` and the present value marked."""

    def place(number: float) -> int:
        return min(max(int((number - limits[0]) / (limits[1] - limits[0]) * width), 0), width - 1)

    bar = ["=" if place(seen[0]) <= at <= place(seen[1]) else "." for at in range(width)]
    bar[place(value)] = "<" if value < limits[0] else ">" if value > limits[1] else "|"
    return f"[{''.join(bar)}]"
