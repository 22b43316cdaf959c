"""Figures, drawn without a display or any of pyplot's global state."""

import math
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator
from numpy.typing import ArrayLike

from rainwire.basics.arrays import Floats, Reals
from rainwire.counting.channels import ChannelCount
from rainwire.files.atomic import check_target, whole_file
from rainwire.report.lettering import fit_letters

COLOUR_MAP = "viridis"
COLOURS = ("#1f5fa8", "#d9730d", "#1b8a6b", "#a23b8f", "#6b5b3e", "#4aa3d6", "#8a9a1b", "#30343b")
BLUE, ORANGE, GREY = *COLOURS[:2], "#a9b0ba"
# Beyond this, matplotlib's own sums for margins and ticks overflow.
LARGEST_DRAWN = 1e300


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of that size in inches."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def check_picture(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise now what `save_figure` would raise about its path after a long computation."""
    check_target(path, inputs)
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise ValueError(f"cannot tell a picture format from {path}; use .png, .svg, .pdf or .jpg")


def check_drawable(values: ArrayLike) -> None:
    if np.abs(values).max(initial=0) > LARGEST_DRAWN:
        raise ValueError(f"values beyond {LARGEST_DRAWN:g} are too large to draw; scale them down")


def save_figure(figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Write a figure in the format that the extension names."""
    check_picture(path)
    for axes in figure.axes:
        extremes = axes.dataLim.get_points()
        check_drawable(extremes[np.isfinite(extremes)])
    fit_letters(figure)
    with whole_file(path, inputs) as partial, warnings.catch_warnings():
        # These tell of scripts that are set imperfectly, and of names that crowd the axes.
        warnings.filterwarnings("ignore", "Glyph .* missing|.* does not support|constrained_layout")
        figure.savefig(partial)


def label(name: str, unit: str = "") -> str:
    """Return an axis label in which a `$` stays a `$`, and a control character is a space."""
    text = f"{name} [{unit}]" if unit else name
    return "".join(c if c.isprintable() or c == "\n" else " " for c in text).replace("$", r"\$")


def cycle_ticks() -> FuncFormatter:
    """Return a formatter that writes numbers of cycles short: 1, 100, 10k, 1M."""

    def short(cycles: float, position: int | None) -> str:
        thousands = min(max(int(math.log10(max(cycles, 1))) // 3, 0), 4)
        return f"{cycles / 1000**thousands:g}{' kMGT'[thousands]}".strip()

    return FuncFormatter(short)


def merge_cells(cells: Reals, down: int, across: int) -> Floats:
    """Add up each block of `down` by `across` cells. The last blocks are filled out with zeros."""
    padded = np.pad(cells, ((0, -cells.shape[0] % down), (0, -cells.shape[1] % across)))
    blocks = padded.reshape(len(padded) // down, down, -1, across)
    merged: Floats = blocks.sum(axis=(1, 3), dtype=np.float64)
    return merged


def draw_cells(
    axes: Axes, cells: Reals, extent: tuple[float, float, float, float], most: float
) -> None:
    """Draw numbers of cycles on a logarithmic colour scale up to `most`; empty cells stay clear."""
    image = axes.imshow(
        np.where(cells > 0, cells, np.nan),
        extent=extent,
        origin="lower",
        interpolation="none",
        aspect="auto",
        cmap=COLOUR_MAP,
        zorder=1,
        norm=LogNorm(1, max(10, most)),
    )
    axes.set_box_aspect(1)
    bar = axes.figure.colorbar(image, ax=axes, label="cycles", shrink=0.8, format=cycle_ticks())
    bar.ax.yaxis.set_minor_locator(NullLocator())


def draw_matrix(axes: Axes, count: ChannelCount) -> None:
    """Draw the from-to matrix in physical units, with a logarithmic colour scale."""
    rainflow = count.rainflow
    draw_cells(axes, rainflow.matrix, (*rainflow.limits, *rainflow.limits), rainflow.matrix.max())
    axes.set(
        title=label(count.name), xlabel=label("to", count.unit), ylabel=label("from", count.unit)
    )


def matrices_figure(counts: Sequence[ChannelCount]) -> Figure:
    """Return the from-to matrices side by side, in rows if there are more than three."""
    across = max(min(len(counts), 3), math.ceil(math.sqrt(len(counts))))
    down = math.ceil(len(counts) / across)
    figure = new_figure(5 * across, 4.2 * down)
    for at, count in enumerate(counts, 1):
        draw_matrix(figure.add_subplot(down, across, at), count)
    return figure
