"""Figures, drawn without a display or any of pyplot's global state."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from rainwire.channels import ChannelCount
from rainwire.files.atomic import whole_file


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of that size in inches."""
    return Figure(figsize=(width, height), dpi=110, layout="constrained")


def save_figure(figure: Figure, path: Path, inputs: Iterable[Path] = ()) -> None:
    """Write a figure in the format that the extension names."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise ValueError(f"cannot tell a picture format from {path}; use .png, .svg, .pdf or .jpg")
    with whole_file(path, inputs) as partial:
        figure.savefig(partial)


def label(name: str, unit: str = "") -> str:
    """Return an axis label in which a `$` stays a `$`."""
    return (f"{name} [{unit}]" if unit else name).replace("$", r"\$")


def draw_matrix(axes: Axes, count: ChannelCount) -> None:
    """Draw the from-to matrix in physical units, with a logarithmic colour scale."""
    rainflow = count.rainflow
    image = axes.imshow(
        np.where(rainflow.matrix > 0, rainflow.matrix, np.nan),
        extent=(*rainflow.limits, *rainflow.limits),
        origin="lower",
        interpolation="nearest",
        norm=LogNorm(1, max(10, int(rainflow.matrix.max()))),
    )
    axes.set(
        title=label(count.name), xlabel=label("to", count.unit), ylabel=label("from", count.unit)
    )
    axes.figure.colorbar(image, ax=axes, label="cycles", shrink=0.8)
