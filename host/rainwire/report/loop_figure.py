"""Drawing a stress-strain path and its loops."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rainwire.basics.arrays import Floats
from rainwire.counting.exact import turning_points
from rainwire.life.channel_loops import ChannelLoops
from rainwire.life.masing import cyclic_stress, masing_stress
from rainwire.life.memory import follow
from rainwire.material import Material
from rainwire.report.plotting import label, new_figure

# More loops than this only fill the picture with ink.
_MOST_LOOPS = 200
_STEPS = 100
_MOST_POINTS = 200_000


def loops_figure(channels: Sequence[ChannelLoops], material: Material) -> Figure:
    figure = new_figure(7.5, 5.5 * len(channels))
    for at, channel in enumerate(channels, 1):
        _draw_loops(figure.add_subplot(len(channels), 1, at), channel, material)
    return figure


def _draw_loops(axes: Axes, channel: ChannelLoops, material: Material) -> None:
    loops, per_metre = channel.loops, channel.strain_unit.per_base
    strain, thinned = _outline(channel.strain)
    title = f"path, with its {_MOST_LOOPS} largest loops" if thinned else "path"
    axes.plot(strain * per_metre, masing_stress(strain, material), linewidth=0.6, label=title)

    reach = np.linspace(strain.min(), strain.max(), 4 * _STEPS)
    stress = cyclic_stress(material, reach)
    axes.plot(reach * per_metre, stress, "--", color="0.3", linewidth=1, label="cyclic curve")

    closed = np.flatnonzero((loops.count == 1) & (loops.damage > 0))
    if len(closed):
        worst = closed[loops.damage[closed].argmax()]
        travel = np.linspace(0, loops.strain_range[worst], _STEPS)
        across = travel - loops.strain_range[worst] / 2
        up = 2 * cyclic_stress(material, travel / 2) - loops.stress_range[worst] / 2
        axes.plot(
            (loops.mean_strain[worst] + np.concatenate([across, -across])) * per_metre,
            loops.mean_stress[worst] + np.concatenate([up, -up]),
            color="tab:red",
            label="most damaging closed loop",
        )
    axes.set(
        title=label(f"{channel.points.name}, {material.name}"),
        xlabel=label("strain", channel.strain_unit.name),
        ylabel=label("stress", "MPa"),
    )
    axes.grid(alpha=0.3)
    axes.legend(loc="upper left")


def _outline(strain: Floats) -> tuple[Floats, bool]:
    """Return a finely stepped history from 0 without its smallest loops, and if any were left out.

    A closed loop leaves no trace in the memory, so the rest of the path stays where it is.
    """
    history = np.concatenate([[0.0], strain])
    points = history[turning_points(history)]
    loops = follow(points).loops
    # Of two equal loops the earlier may lie within the later, so it has to go first.
    by_size = np.argsort(np.ptp(points[loops], axis=1), kind="stable")
    corners = np.delete(points, loops[by_size[:-_MOST_LOOPS]].ravel())
    steps = min(_STEPS, 1 + _MOST_POINTS // len(corners))
    branches = np.linspace(corners[:-1], corners[1:], steps, endpoint=False, axis=1)
    return np.append(branches, corners[-1]), len(loops) > _MOST_LOOPS
