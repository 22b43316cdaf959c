"""What `shorten` took out: over time, by range and mean, and in the spectrum."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainwire.basics.arrays import Floats, Reals
from rainwire.counting.channels import ChannelCount
from rainwire.counting.rainflow import Rainflow
from rainwire.reconstruction.shortening.meter import StoredRows
from rainwire.report.plotting import BLUE, GREY, check_drawable, label, new_figure
from rainwire.report.spectrum_lines import draw_spectra

_COLUMNS = 1200


@dataclass(frozen=True, eq=False)
class Outline:
    """The least and the greatest load of each column of a picture, of all rows and of the kept.

    `across` is in seconds if it is `timed`. The kept rows are `stretches`, or else single points.
    """

    across: Floats
    timed: bool
    whole: Floats
    kept: Floats
    stretches: bool

    @classmethod
    def of(
        cls,
        loads: StoredRows,
        mask: Callable[[int, int], Reals],
        times: Callable[[int, int], Floats] | None,
        stretches: bool,
    ) -> "Outline":
        edges = np.linspace(0, loads.rows, min(loads.rows, _COLUMNS) + 1).astype(int).tolist()
        whole, kept = list[Floats](), list[Floats]()
        for start, stop in pairwise(edges):
            block = loads.read(start, stop)
            for ends, rows in ((whole, block), (kept, block[mask(start, stop)])):
                ends += [extreme.reduce(rows, initial=np.nan) for extreme in (np.fmin, np.fmax)]
        across = [times(at, at + 1).item() if times else at for at in edges[:-1]]
        return cls(np.repeat(across, 2), bool(times), np.array(whole), np.array(kept), stretches)


def shortening_figure(
    channels: Sequence[tuple[ChannelCount, Rainflow, float | None]], outline: Outline | None
) -> Figure:
    """Draw a row for each channel: its count, the shorter one, and the share of damage kept."""
    widths = [2.2, 1, 1] if outline else [1, 1]
    figure = new_figure(14 if outline else 10, 3.3 * len(channels))
    rows = figure.subplots(len(channels), len(widths), squeeze=False, width_ratios=widths)
    for at, (axes, (count, after, share)) in enumerate(zip(rows, channels, strict=True)):
        check_drawable(count.rainflow.limits)
        kept = "no damage" if share is None else f"{share:.1%} of the damage kept"
        axes[0].set_title(f"{label(count.name)}: {kept}", loc="left", pad=6 if outline else 20)
        if outline:
            _draw_outline(axes[0], outline, at, count.unit)
        _draw_cells(axes[-2], count, after)
        draw_spectra(
            axes[-1], [("source", GREY, count.rainflow), ("kept", BLUE, after)], count.unit
        )
    return figure


def _draw_outline(axes: Axes, outline: Outline, channel: int, unit: str) -> None:
    axes.plot(outline.across, outline.whole[:, channel], color=GREY, linewidth=0.7)
    style = "-" if outline.stretches else "."
    axes.plot(outline.across, outline.kept[:, channel], style, color=BLUE, lw=0.7, markersize=3)
    axes.set(xlabel="time [s]" if outline.timed else "row", ylabel=label("load", unit))
    axes.margins(x=0)


def _draw_cells(axes: Axes, count: ChannelCount, after: Rainflow) -> None:
    before = count.rainflow
    old, new, centres = before.symmetrized().matrix, after.symmetrized().matrix, before.centres
    for name, colour, cells in (
        ("mostly gone", GREY, 2 * new < old),
        ("kept", BLUE, (2 * new >= old) & (new > 0)),
    ):
        low, high = (centres[classes] for classes in np.nonzero(cells))
        axes.plot(low / 2 + high / 2, high - low, ".", color=colour, markersize=3, label=name)
    axes.set(xlabel=label("mean", count.unit), ylabel=label("range", count.unit), ylim=(0, None))
    tight = {"borderpad": 0, "handletextpad": 0, "columnspacing": 0.5}
    axes.legend(loc=(0, 1.01), frameon=False, ncols=2, markerscale=3, **tight)
