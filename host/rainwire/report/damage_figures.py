"""Where a channel's damage comes from: which ranges, and when."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from rainwire.basics.arrays import Floats
from rainwire.report.comparison import Comparison, Entry
from rainwire.report.figures import DOUBLE_TILE, TimeAxis, line_style, new_axes
from rainwire.report.plotting import label

_RANGES = 32


def by_range_figure(comparison: Comparison) -> Figure:
    """Draw the share of each entry's damage that the cycles of each range do."""
    figure, axes = new_axes(*DOUBLE_TILE)
    entries = [entry for entry in comparison.entries if entry.assessed.summed.sketch]
    spectra = [_ranges_and_damages(entry) for entry in entries]
    largest = max(ranges.max(initial=0.0) for ranges, _ in spectra) or 1.0
    for entry, (ranges, damages) in zip(entries, spectra, strict=True):
        sums, edges = np.histogram(ranges / largest, _RANGES, (0, 1), weights=damages)
        colour, dashes = line_style(entry.place)
        shares = sums / (sums.sum() or 1)
        axes.stairs(shares, edges * largest, color=colour, fill=True, alpha=0.15, linewidth=0)
        axes.stairs(shares, edges * largest, color=colour, linestyle=dashes, linewidth=1.3)
    axes.set(xlim=(0, 1.02 * largest), xlabel=label("range", comparison.unit))
    axes.set(ylim=(0, None), ylabel="share of the damage")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def over_time_figure(comparison: Comparison) -> Figure:
    """Draw the share of each entry's damage that is done by each time."""
    figure, axes = new_axes(*DOUBLE_TILE)
    entries = comparison.timed
    time = TimeAxis(comparison, entries[0])
    for entry in entries:
        by_span, trace = entry.assessed.by_span, entry.channel.trace
        assert by_span is not None and trace is not None
        done = np.r_[0, np.cumsum(by_span)]
        samples = np.linspace(0, trace.samples, len(done))
        colour, dashes = line_style(entry.place)
        places = time.places(entry, samples)
        axes.plot(places, done / (done[-1] or 1), color=colour, linestyle=dashes, linewidth=1.3)
    time.set_on(axes)
    axes.set(ylim=(-0.02, 1.02), ylabel="share of the damage so far")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    return figure


def _ranges_and_damages(entry: Entry) -> tuple[Floats, Floats]:
    assert entry.assessed.summed.sketch is not None
    amplitudes, _, _, damages = entry.assessed.summed.sketch.rows()
    return 2 * amplitudes, damages
