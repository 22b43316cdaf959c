"""A channel's figures. Each is drawn on axes that suit all the sources that are compared."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rainwire.basics.arrays import Reals
from rainwire.counting.rainflow import Rainflow
from rainwire.life.derived import level_crossings, range_mean, range_pairs
from rainwire.report.comparison import Comparison, Entry
from rainwire.report.plotting import (
    COLOURS,
    cycle_ticks,
    draw_cells,
    label,
    merge_cells,
    new_figure,
)
from rainwire.report.subject import PathView
from rainwire.report.trace import COLUMNS, Mark

_DASHES = ("solid", "dashed", "dotted")
MARK_COLOURS = {
    Mark.MISMATCH: "#d1242f",
    Mark.UNCONFIRMED: "#8c959f",
    Mark.GAP: "#e3a008",
    Mark.OVERRUN: "#c2410c",
    Mark.RESTART: "#8250df",
}

# In inches. Figures are scaled to the page, so these set only how large their text looks.
_WIDE, _NARROW = 11.6, 3.7
_TILE, DOUBLE_TILE = (3.3, 2.65), (5.0, 2.8)
# A figure has too few pixels for more classes than this, so neighbours are added up.
_MOST_CELLS = 128


class _Cells(NamedTuple):
    cells: Reals
    extent: tuple[float, float, float, float]


def line_style(place: int) -> tuple[str, str]:
    """Return the colour and the dashes of a source, in words that matplotlib and CSS share."""
    lap, at = divmod(place, len(COLOURS))
    return COLOURS[at], _DASHES[lap % len(_DASHES)]


class TimeAxis:
    """Time, or else samples, for the traces that are compared with an entry's.

    One source keeps its own clock. Several each start at 0, unless they start together.
    """

    def __init__(self, comparison: Comparison, entry: Entry) -> None:
        self._timed = bool(entry.channel.count.rate)
        alike = [
            (other.channel.trace, other.channel.count.rate or 1)
            for other in comparison.entries
            if other.channel.trace and bool(other.channel.count.rate) == self._timed
        ]
        self._length = max(trace.samples / rate for trace, rate in alike) or 1
        starts = {trace.start for trace, _ in alike}
        self._start = starts.pop() if len(starts) == 1 else 0.0
        self._unit, self._seconds = "s", 1
        if self._timed and self._length > 900:
            self._unit, self._seconds = ("h", 3600) if self._length > 18_000 else ("min", 60)

    def places(self, entry: Entry, samples: Reals) -> Reals:
        return (self._start + samples / (entry.channel.count.rate or 1)) / self._seconds

    def set_on(self, axes: Axes) -> None:
        axes.set_xlim(self._start / self._seconds, (self._start + self._length) / self._seconds)
        axes.set_xlabel(f"time [{self._unit}]" if self._timed else "sample")


def trace_figure(comparison: Comparison, entry: Entry, *, narrow: bool = False) -> Figure:
    """Draw an entry's envelope or turning points over time, with its gaps and events."""
    trace, time = entry.channel.trace, TimeAxis(comparison, entry)
    assert trace is not None
    figure, axes = new_axes(_NARROW if narrow else _WIDE, 1.9)
    index, values = trace.line(COLUMNS // 4 if narrow else COLUMNS)
    colour, _ = line_style(entry.place)
    # Over the frame, which would hide a peak at either end.
    style = {"color": colour, "clip_on": False, "zorder": 2.6}
    (line,) = axes.plot(time.places(entry, index), values, linewidth=0.9)
    line.set(**style)
    if len(trace.values):
        peaks = [trace.values.argmin(), trace.values.argmax()]
        (dots,) = axes.plot(
            time.places(entry, trace.index[peaks]), trace.values[peaks], "o", markersize=3
        )
        dots.set(**style)
    for kind, spans in trace.marks.items():
        _draw_mark(axes, kind, time.places(entry, spans))
    low, high = _covering(
        other.extremes or other.channel.count.rainflow.limits
        for other in comparison.entries
        if other.channel.trace
    )
    time.set_on(axes)
    axes.set_ylabel(label("value", comparison.unit))
    if low < high:
        axes.set_ylim(low - (high - low) / 16, high + (high - low) / 16)
    return figure


def _draw_mark(axes: Axes, kind: Mark, spans: Reals) -> None:
    """Shade spans over the full height. Their outline keeps the shortest of them visible."""
    starts, stops = spans.T
    nothing = np.full(len(spans), np.nan)
    across = np.column_stack([starts, starts, stops, stops, nothing]).ravel()
    up = np.tile([0, 1, 1, 0, np.nan], len(spans))
    is_event = kind in (Mark.OVERRUN, Mark.RESTART)
    axes.fill(
        across,
        up,
        color=MARK_COLOURS[kind],
        alpha=0.9 if is_event else 0.25,
        linewidth=1.3,
        transform=axes.get_xaxis_transform(),
        zorder=3 if is_event else 1,
        gid=kind.value,
    )


def path_figure(view: PathView, place: int) -> Figure:
    """Draw where a group's path went, darker where it went often, and its widest stretch."""
    figure, axes = new_axes(*_TILE)
    axes.imshow(
        np.where(view.cells > 0, view.cells, np.nan),
        extent=view.extent,
        origin="lower",
        interpolation="none",
        aspect="auto",
        cmap="Greys",
        norm=LogNorm(0.2, 60 * view.cells.max()),
        zorder=1,
    )
    axes.plot(*view.line.T, color=line_style(place)[0], linewidth=0.7, clip_on=False)
    axes.set(xlabel=label(*view.channels[0]), ylabel=label(*view.channels[1]))
    axes.locator_params(nbins=5)
    return figure


def from_to_figures(comparison: Comparison) -> list[Figure]:
    """Draw each entry's closed cycles."""
    counts = _rainflows(comparison)
    figures = _matrix_figures([_from_to(rainflow) for rainflow in counts])
    for figure, rainflow in zip(figures, counts, strict=True):
        across, up = ("high", "low") if rainflow.symmetric else ("to", "from")
        figure.axes[0].set(xlabel=label(across, comparison.unit), ylabel=label(up, comparison.unit))
    return figures


def range_mean_figures(comparison: Comparison) -> list[Figure]:
    """Draw each entry's cycles, the residue's half cycles among them."""
    figures = _matrix_figures([_range_mean(rainflow) for rainflow in _rainflows(comparison)])
    for figure in figures:
        unit = comparison.unit
        figure.axes[0].set(xlabel=label("mean", unit), ylabel=label("range", unit))
        figure.axes[0].set_ylim(bottom=0)
    return figures


def range_pair_figure(comparison: Comparison) -> Figure:
    spectra = []
    for rainflow in _rainflows(comparison):
        pairs = range_pairs(rainflow)
        occurs = pairs.counts > 0
        cycles, ranges = pairs.cumulative[occurs][::-1], pairs.ranges[occurs][::-1]
        # A stair for each range, from the cycles that are larger to those at least as large.
        corners = np.r_[0, np.repeat(cycles, 2)], np.r_[np.repeat(ranges, 2), 0]
        spectra.append(corners)
    figure = _spectrum_figure(comparison, spectra, "cycles of at least this range", "range")
    # Pairing can give a lone peak no partner, and so leave out the largest range of all.
    for entry in comparison.entries:
        figure.axes[0].scatter(0.5, entry.largest_range, 12, line_style(entry.place)[0])
    figure.axes[0].set_ylim(bottom=0)
    return figure


def level_crossing_figure(comparison: Comparison) -> Figure:
    spectra = []
    for rainflow in _rainflows(comparison):
        # The count of an edge holds from the class centre below it to the one above.
        rising = level_crossings(rainflow).rising
        spectra.append((np.r_[0, np.repeat(rising, 2), 0], np.repeat(rainflow.centres, 2)))
    return _spectrum_figure(comparison, spectra, "rising crossings", "level")


def _spectrum_figure(
    comparison: Comparison, spectra: list[tuple[Reals, Reals]], across: str, up: str
) -> Figure:
    figure, axes = new_axes(*(DOUBLE_TILE if len(spectra) > 1 else _TILE))
    least = 0.4
    axes.set(xscale="log", xlim=(least, 2 * max(5, *(cycles.max() for cycles, _ in spectra))))
    for entry, (cycles, loads) in zip(comparison.entries, spectra, strict=True):
        colour, dashes = line_style(entry.place)
        shown = np.maximum(cycles, least / 2)
        axes.plot(shown, loads, color=colour, linestyle=dashes, linewidth=1.3)
    axes.set(xlabel=across, ylabel=label(up, comparison.unit))
    axes.xaxis.set(major_formatter=cycle_ticks(), minor_locator=NullLocator())
    return figure


def _from_to(rainflow: Rainflow) -> _Cells:
    merged = -(-rainflow.classes // _MOST_CELLS)
    cells = merge_cells(rainflow.matrix, merged, merged)
    low = rainflow.limits[0]
    high = low + len(cells) * merged * rainflow.width
    return _Cells(cells, (low, high, low, high))


def _range_mean(rainflow: Rainflow) -> _Cells:
    counts, width = range_mean(rainflow).counts, rainflow.width
    merged = -(-rainflow.classes // _MOST_CELLS)
    low, high = rainflow.limits
    if merged == 1:
        # Means go in half classes and every other one is empty, so cells are laid like bricks.
        cells = np.pad(counts, ((0, 0), (0, 1))) + np.pad(counts, ((0, 0), (1, 0)))
    else:
        cells = merge_cells(counts, merged, 2 * merged)
        low += width / 4
        high = low + cells.shape[1] * merged * width
    return _Cells(cells, (low, high, -width / 2, (len(cells) * merged - 0.5) * width))


def _matrix_figures(matrices: list[_Cells]) -> list[Figure]:
    most = max(matrix.cells.max() for matrix in matrices)
    across = _covering(matrix.extent[:2] for matrix in matrices)
    up = _covering(matrix.extent[2:] for matrix in matrices)
    figures = []
    for cells, extent in matrices:
        figure, axes = new_axes(*_TILE)
        draw_cells(axes, cells, extent, most)
        axes.set(xlim=across, ylim=up)
        axes.locator_params(nbins=5)
        figures.append(figure)
    return figures


def new_axes(width: float, height: float) -> tuple[Figure, Axes]:
    figure = new_figure(width, height)
    axes = figure.add_subplot()
    axes.grid(color="#e6e9ee", linewidth=0.6)
    axes.set_axisbelow(True)
    return figure, axes


def _rainflows(comparison: Comparison) -> list[Rainflow]:
    return [entry.channel.count.rainflow for entry in comparison.entries]


def _covering(spans: Iterable[tuple[float, float]]) -> tuple[float, float]:
    lows, highs = zip(*spans, strict=True)
    return min(lows), max(highs)
