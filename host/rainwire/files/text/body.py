"""The usual rows among the first lines of a file, and what each of their columns holds."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from rainwire.files.text.cells import CellKind, Line, kind_of, trimmed

NUMERIC = (CellKind.NUMBER, CellKind.QUANTITY)
VALUES = (*NUMERIC, CellKind.STAMP)

Kinds = list[CellKind]


@dataclass(frozen=True)
class Body:
    """The usual rows among some lines, what each column of them holds, and how many are `used`."""

    rows: list[Line]
    kinds: Kinds
    used: int
    kinds_by_line: dict[int, Kinds]

    def could_be_row(self, line: Line) -> bool:
        """Tell whether a line has a value or a lost sample wherever the rows have a value."""
        found, kinds = self.kinds_by_line[line.number], self.kinds
        if len(found) < self.used or any(k is not CellKind.MISSING for k in found[len(kinds) :]):
            return False
        pairs = zip(found, kinds, strict=False)
        return all(has in (kind, CellKind.MISSING) for has, kind in pairs if kind in VALUES)


def find_body(lines: Sequence[Line], missing: frozenset[str]) -> Body | None:
    """Take the lines of the shape that holds most values, where `Rate,100` weighs little."""
    by_line = {line.number: [kind_of(cell, missing) for cell in line.cells] for line in lines}
    shapes = defaultdict(list)
    weights: dict[tuple[bool, ...], float] = defaultdict(float)
    for line in lines:
        kinds = by_line[line.number]
        numbers, quantities = kinds.count(CellKind.NUMBER), kinds.count(CellKind.QUANTITY)
        if numbers or quantities:
            shape = tuple(kind in (CellKind.TEXT, CellKind.QUANTITY) for kind in kinds)
            values = numbers + kinds.count(CellKind.STAMP) + quantities
            shapes[shape].append(line)
            # Lines like `0 V, 0 V` are common in headers, and rare as rows.
            weight = (values / (values + kinds.count(CellKind.TEXT))) ** 4
            weights[shape] += weight if numbers else weight / 8
    if not weights:
        return None
    rows = shapes[max(weights, key=weights.__getitem__)]
    columns = zip(*(by_line[row.number] for row in rows), strict=True)
    used = max(len(trimmed(row.cells)) for row in rows)
    return Body(rows, list(map(_column_kind, columns)), used, by_line)


def _column_kind(kinds: Sequence[CellKind]) -> CellKind:
    return max(
        set(kinds) - {CellKind.MISSING},
        key=lambda k: (kinds.count(k), k.name),
        default=CellKind.MISSING,
    )
