"""Counting SOURCEs, and saving or drawing their counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import check_counts_path, qualified, write_counts
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Selection
from rainwire.workflows.fleet import Outcome, results, run_on_sources
from rainwire.workflows.outputs import check_outputs

_MOST_PLOTTED = 36


@dataclass(frozen=True)
class Counted:
    """The outcome of each SOURCE."""

    outcomes: list[Outcome[list[ChannelCount]]]

    @property
    def counts(self) -> list[ChannelCount]:
        return [count for _, own in results(self.outcomes) for count in own]

    @property
    def origins(self) -> list[str] | None:
        """The file of each of `counts`, if there were several."""
        if len(self.outcomes) == 1:
            return None
        return [str(path) for path, own in results(self.outcomes) for _ in own]


def count_sources(
    sources: Sequence[Path],
    selection: Selection,
    output: Path | None = None,
    plot: Path | None = None,
    scheduler: str | None = None,
) -> Counted:
    if output:
        check_counts_path(output, sources)
    check_outputs(sources, plot=plot)
    counted = Counted(run_on_sources(partial(load_counts, selection=selection), sources, scheduler))
    counts, origins = counted.counts, counted.origins
    if output and counts:
        write_counts(output, counts, sources, origins)
    if plot and counts:
        _plot(plot, qualified(counts, origins and _shortened(origins)), sources)
    return counted


def _shortened(paths: list[str]) -> list[str]:
    """Return the files' names alone, if that still tells them apart."""
    names = [Path(path).name for path in paths]
    return names if len(set(names)) == len(set(paths)) else paths


def _plot(path: Path, counts: Sequence[ChannelCount], inputs: Sequence[Path]) -> None:
    from rainwire.report.plotting import matrices_figure, save_figure

    if len(counts) > _MOST_PLOTTED:
        raise ValueError(
            f"--plot draws at most {_MOST_PLOTTED} matrices, not {len(counts)}; use --channel"
        )
    save_figure(matrices_figure(counts), path, inputs)
