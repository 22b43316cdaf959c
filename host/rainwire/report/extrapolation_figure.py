"""A run's measured, repeated and extrapolated spectra, and the fit to its tails."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from rainwire.counting.channels import ChannelCount
from rainwire.reconstruction.extrapolation import Extension
from rainwire.report.plotting import BLUE, GREY, ORANGE, check_drawable, label, new_figure
from rainwire.report.spectrum_lines import draw_spectra


def extrapolation_figure(channels: Sequence[tuple[ChannelCount, Extension]]) -> Figure:
    """Draw a row for each longer run, and the extension that it was drawn from."""
    figure = new_figure(11.5, 3.8 * len(channels))
    rows = figure.subplots(len(channels), 2, squeeze=False)
    for (spectra, tails), (longer, extension) in zip(rows, channels, strict=True):
        check_drawable(longer.rainflow.limits)
        counts = [
            ("measured", GREY, extension.measured),
            ("repeated", BLUE, extension.repeated()),
            ("extrapolated", ORANGE, longer.rainflow),
        ]
        draw_spectra(spectra, counts, longer.unit)
        spectra.set_title(f"{label(longer.name)}, {extension.times:,.10g} times", loc="left")
        _draw_tails(tails, extension, longer.unit)
    return figure


def _draw_tails(axes: Axes, extension: Extension, unit: str) -> None:
    """Draw how many excursions of one run pass each level, down to one in the longer run."""
    count, least = extension.measured, 1 / extension.times
    for tail, sign in zip(extension.tails, (1, -1), strict=False):
        # A peak enters its class at the lower edge, and a valley at the upper.
        start = count.edges[tail.first if sign > 0 else 1 - tail.first]
        levels = start + sign * count.width * np.arange(len(tail.reaching))
        axes.plot(levels, tail.reaching, "o", color=BLUE, markersize=4, label="measured")
        if tail.onward:
            reach = tail.mean_excess * np.log(tail.reaching[0] / least) * count.width
            ends = [start, start + sign * reach], [tail.reaching[0], least]
            axes.plot(*ends, color=ORANGE, label="fit")
    for bound in filter(np.isfinite, extension.bounds):
        axes.axvline(bound, color=GREY, linestyle="dashed", label="bound")
    if extension.tails:
        axes.set_yscale("log")
        axes.yaxis.set_minor_locator(NullLocator())
        named = dict(zip(*reversed(axes.get_legend_handles_labels()), strict=True))
        axes.legend(named.values(), named, frameon=False, loc="lower center")
    axes.set(xlabel=label("level", unit), ylabel="valleys and peaks beyond it, in one run")
