"""What a SOURCE offers the methods for rigs: all of its turning points, or only counts."""

from pathlib import Path

from rainwire.counting.channels import ChannelCount
from rainwire.life.piecewise import Curve
from rainwire.life.rules import DamageRules
from rainwire.sources.assessed import Assessor
from rainwire.sources.loading import load_counts
from rainwire.sources.losses import with_losses
from rainwire.sources.one_count import load_count, matrix_table
from rainwire.sources.selection import Kind, Selection, kind_of


def is_count(source: Path, selection: Selection) -> bool:
    """Tell whether a SOURCE is a saved count or a bare matrix."""
    return kind_of(source, selection) is Kind.SAVED_COUNT or _is_matrix(source, selection)


def counts_of(
    source: Path, selection: Selection, curve: Curve, rules: DamageRules
) -> list[ChannelCount]:
    """Return the counts, each with a note if its classes or its gate lose damage on this curve."""
    if _is_matrix(source, selection):
        return [load_count(source, selection)]
    return with_losses(load_counts(source, selection), source, selection, [Assessor(curve, rules)])


def has_every_point(source: Path, selection: Selection) -> bool:
    """Tell whether a SOURCE's turning points do all of its damage, and not only its count."""
    if kind_of(source, selection) is not Kind.ARCHIVE:
        return not is_count(source, selection)
    from rainwire.sources.archived import whole_channels

    return all(whole_channels(source, selection).values())


def _is_matrix(source: Path, selection: Selection) -> bool:
    return matrix_table(source, selection, None) is not None
