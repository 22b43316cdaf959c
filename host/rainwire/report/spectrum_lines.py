"""Range spectra on one pair of axes, with the residue as half cycles."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from rainwire.counting.rainflow import Rainflow
from rainwire.life.spectrum import class_spectrum
from rainwire.report.plotting import cycle_ticks, label

_LEAST = 0.4


def draw_spectra(axes: Axes, counts: Sequence[tuple[str, str, Rainflow]], unit: str) -> None:
    """Draw counts, each after its label and its colour."""
    for name, colour, rainflow in counts:
        rows = class_spectrum(rainflow, "half")
        by_range = np.bincount(rows.high - rows.low, rows.count)
        steps = np.flatnonzero(by_range)[::-1]
        cycles, ranges = by_range[steps].cumsum(), steps * rainflow.width
        across = np.maximum(np.r_[0, np.repeat(cycles, 2)], _LEAST)
        axes.plot(across, np.r_[np.repeat(ranges, 2), 0], color=colour, label=name)
    axes.set(xscale="log", xlabel="cycles of at least this range", ylabel=label("range", unit))
    axes.set(xlim=(_LEAST, None), ylim=(0, None))
    axes.xaxis.set(major_formatter=cycle_ticks(), minor_locator=NullLocator())
    axes.legend(frameon=False, loc="upper right")
