"""A run's damage by day and by trip, so that the one bad road stands out."""

from datetime import date
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, PercentFormatter

from rainwire.archive.trip_damage import Breakdown, TripDamage
from rainwire.basics.arrays import Floats, Ints
from rainwire.report import plotting
from rainwire.report.figures import new_axes

COLOURS = plotting.COLOURS[:4]
_SIZE = 5.0, 2.0
_MOST_BARS = 100


class RankedTrip(NamedTuple):
    """`shares` are of each channel's damage. `severity` is the largest over that of the time."""

    part: TripDamage
    shares: list[float]
    severity: float | None


def ranked(breakdown: Breakdown) -> list[RankedTrip]:
    """Return the trips that have a damage, the worst first."""
    parts = [part for part in breakdown.parts if part.damage]
    samples = sum(part.trip.stop - part.trip.start for part in parts)
    rows = []
    for part, shares in zip(parts, _shares([part.damage for part in parts]), strict=True):
        own = part.trip.stop - part.trip.start
        severity = float(shares.max()) * samples / own if own else None
        rows.append(RankedTrip(part, shares.tolist(), severity))
    return sorted(rows, key=lambda row: -max(row.shares))


def trip_figure(breakdown: Breakdown) -> Figure:
    rows = sorted(ranked(breakdown), key=lambda row: row.part.trip.number)
    trips = [row.part.trip for row in rows]
    shares, labels = np.array([row.shares for row in rows]), [f"trip {t.label}" for t in trips]
    starts, widths = np.array([(trip.number, trip.trips) for trip in trips]).T
    figure, axes = _bars(breakdown, starts, widths, shares, labels)
    axes.set_xlabel("trip")
    return figure


def undated_share(breakdown: Breakdown) -> float:
    """Return the largest share of a channel's damage that no day has."""
    if None not in breakdown.days:
        return 0.0
    return float(_shares(list(breakdown.days.values()))[-1].max())


def day_figure(breakdown: Breakdown) -> Figure:
    days = [day for day in breakdown.days if day]
    shares = _shares(list(breakdown.days.values()))[: len(days)]
    starts = np.array([day.toordinal() for day in days])
    figure, axes = _bars(breakdown, starts, np.ones_like(starts), shares, list(map(str, days)))
    axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, min_n_ticks=1))
    axes.xaxis.set_major_formatter(FuncFormatter(_day))
    axes.set_xlabel("day (UTC)")
    return figure


def _day(number: float, place: int | None) -> str:
    return str(date.fromordinal(round(number))) if 1 <= number <= date.max.toordinal() else ""


def _shares(damages: list[list[float]] | list[tuple[float, ...] | None]) -> Floats:
    table = np.array(damages, np.float64, ndmin=2) if damages else np.zeros((0, 1))
    totals = table.sum(axis=0)
    shares: Floats = table / np.where(totals > 0, totals, 1)
    return shares


def has_each_channel(breakdown: Breakdown) -> bool:
    """Tell whether there is room for a bar of each channel, and not only for the highest."""
    bars = len(breakdown.names) * max(len(breakdown.trips), len(breakdown.days))
    return len(breakdown.names) <= len(COLOURS) and bars <= _MOST_BARS


def _bars(
    breakdown: Breakdown, starts: Ints, widths: Ints, shares: Floats, labels: list[str]
) -> tuple[Figure, Axes]:
    figure, axes = new_axes(*_SIZE)
    middles, heights = starts + (widths - 1) / 2, shares.max(axis=1)
    at = int(heights.argmax())
    if has_each_channel(breakdown):
        each = (widths - 0.25) / shares.shape[1]
        for place, own in enumerate(shares.T):
            beside = (place - (shares.shape[1] - 1) / 2) * each
            axes.bar(middles + beside, own, each, color=COLOURS[place])
    else:
        edges = np.column_stack([starts, starts + widths]).ravel() - 0.5
        levels = np.column_stack([heights, 0 * heights]).ravel()[:-1]
        axes.stairs(levels, edges, fill=True, color=COLOURS[0], edgecolor=COLOURS[0], linewidth=0.4)
    top = middles[at], heights[at]
    across = (middles[at] - starts[0] + 0.5) / (starts[-1] + widths[-1] - starts[0])
    side = "left" if across < 0.06 else "right" if across > 0.94 else "center"
    axes.annotate(labels[at], top, (0, 3), textcoords="offset points", ha=side)
    axes.set(
        xlim=(starts[0] - 0.7, starts[-1] + widths[-1] - 0.3), ylim=(0, 1.18 * heights[at] or 1)
    )
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.xaxis.grid(False)
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure, axes
