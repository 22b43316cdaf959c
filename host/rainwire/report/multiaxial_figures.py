"""Pictures of a filtered path and of a search over planes."""

from itertools import combinations

import numpy as np
from matplotlib.figure import Figure

from rainwire.multiaxial.planes import MODEL_NAMES, TILTED, PlaneSearch
from rainwire.multiaxial.two_step import join_rows
from rainwire.report.plotting import label, new_figure
from rainwire.sources.channel_space import ChannelSpace
from rainwire.sources.filtering import Reduction

_MOST_AXES = 4


def path_figure(reduction: Reduction, space: ChannelSpace) -> Figure:
    """Draw the path and its kept points, for each pair of its widest coordinates."""
    index, points = join_rows(rows for rows, _ in reduction.preview)
    kept = np.concatenate([chosen for _, chosen in reduction.preview])
    widest = np.sort(np.argsort(-np.ptp(points, axis=0), kind="stable")[:_MOST_AXES])
    curves = [(label(space.axes[at], space.unit), points[:, at]) for at in widest]
    alone = len(curves) == 1
    pairs = [(("sample", index), curves[0])] if alone else list(combinations(curves, 2))
    rows, columns = -(-len(pairs) // 3), min(len(pairs), 3)
    figure = new_figure(*((8, 6) if len(pairs) == 1 else (13, 0.5 + 4 * rows)))
    size = 4 if kept.sum() < 300 else 2
    for number, ((x_label, x), (y_label, y)) in enumerate(pairs, 1):
        axes = figure.add_subplot(rows, columns, number)
        axes.plot(x, y, color="0.72", linewidth=1.4, label="path")
        axes.plot(x[kept], y[kept], "o-", markersize=size, linewidth=0.5, label="kept")
        axes.set(xlabel=x_label, ylabel=y_label)
        if not alone:
            axes.set_aspect("equal", adjustable="datalim")
    figure.legend(*figure.axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    title = f"{reduction.kept:,} of {reduction.samples:,} samples kept"
    if len(index) < reduction.samples - reduction.skipped:
        title += f"; the first {len(index):,} are drawn"
    if len(curves) < len(space.axes):
        title += f"; the {len(curves)} widest of {len(space.axes)} coordinates"
    figure.suptitle(title)
    return figure


def planes_figure(search: PlaneSearch) -> Figure:
    """Draw damage against angle, in a panel for each model."""
    models = list(dict.fromkeys(scan.model for scan in search.scans))
    figure = new_figure(max(6.0, 4.4 * len(models)), 4.2)
    for number, model in enumerate(models, 1):
        axes = figure.add_subplot(1, len(models), number)
        for scan in search.scans:
            if scan.model == model:
                closed = np.append(scan.angles, 180), np.append(scan.damages, scan.damages[0])
                axes.plot(
                    *closed,
                    label=f"{scan.family}, {scan.tilt:g}\N{DEGREE SIGN}"
                    if scan.family == TILTED
                    else scan.family,
                )
        worst = search.critical(model)
        if worst.damage:
            text = f"critical, {worst.angle:g}\N{DEGREE SIGN}"
            axes.plot(worst.angle, worst.damage, "ko", label=text, clip_on=False)
        axes.set(
            title=MODEL_NAMES[model],
            xlabel="angle of the plane's normal [degrees]",
            ylabel="damage of one pass",
            xticks=range(0, 181, 45),
            xlim=(0, 180),
            ylim=(0, 1.3 * worst.damage or 1),
        )
        axes.legend(loc="upper center", ncols=2, fontsize="small", columnspacing=0.8)
    return figure
