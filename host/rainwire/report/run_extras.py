"""What the report adds to a run as it was logged: its conditioning, and its groups' paths."""

import math
from dataclasses import replace
from itertools import combinations

import numpy as np

from rainwire.archive.points import Damaged
from rainwire.archive.reader import GroupPath
from rainwire.report.subject import PathView, Subject, SubjectChannel
from rainwire.report.trace import Thinner
from rainwire.sources.archived import opened_run
from rainwire.sources.loading import load_counts, stream_points
from rainwire.sources.selection import Selection

_MOST_AXES, _CELLS, _DRAWN_ROWS = 4, 96, 120
# Each step of a path marks the cells at so many places along it: fewer, if the path is long.
_ALONG, _MOST_MARKS = (2, _CELLS), 20_000_000
_ROWS_AT_ONCE = 1 << 13


def with_extras(subject: Subject, selection: Selection) -> Subject:
    if not subject.channels:
        return subject
    selection = replace(selection, run=subject.run)
    if selection.conditioning.flags:
        channels = [_conditioned(subject, channel, selection) for channel in subject.channels]
        subject = replace(subject, channels=channels)
    paths: dict[str, list[PathView]] = {}
    with opened_run(subject.path, selection) as run:
        for name in run.groups:
            try:
                paths[name] = _views(run.group(name))
            except Damaged:
                paths[name] = []
    return replace(subject, paths=paths)


def _conditioned(subject: Subject, channel: SubjectChannel, selection: Selection) -> SubjectChannel:
    logged, alone = channel.trace, replace(selection, channels=(channel.count.name,))
    assert logged is not None
    (count,) = load_counts(subject.path, alone)
    samples, between = count.rainflow.samples or 0, selection.conditioning.between
    first = math.ceil(round(max(between[0], 0) * (count.rate or 0), 6)) if between else 0
    (streamed,) = stream_points(
        subject.path, replace(alone, gate=None), lambda *_: Thinner(samples)
    )
    thinner = streamed.sink
    for kind, spans in logged.marks.items():
        within = spans[(spans[:, 1] >= first) & (spans[:, 0] < first + samples)]
        thinner.mark(kind, np.clip(within - first, 0, samples))
    trace = thinner.result()
    start = first / count.rate if count.rate else 0.0
    missing = 0 if between else logged.missing
    trace = replace(trace, index=trace.index - first, start=start, missing=missing)
    failed = [note for note in channel.count.notes if note == "FAILED verification"]
    return replace(channel, count=replace(count, notes=(*failed, *count.notes)), trace=trace)


def _views(path: GroupPath) -> list[PathView]:
    """Return the path as seen along each pair of its first channels."""
    values, views = path.values, []
    if len(values) < 2:
        return []
    places = int(np.clip(_MOST_MARKS // len(values), *_ALONG))
    low, spread = values.min(axis=0), np.ptp(values, axis=0)
    spread[spread == 0] = 1
    for pair in map(list, combinations(range(min(values.shape[1], _MOST_AXES)), 2)):
        unit = (values[:, pair] - low[pair]) / spread[pair]
        cells = np.zeros(_CELLS**2)
        for start in range(0, len(unit) - 1, _ROWS_AT_ONCE):
            part = unit[start : start + _ROWS_AT_ONCE + 1]
            along = np.linspace(part[:-1], part[1:], places).reshape(-1, 2)
            across, up = np.minimum(along * _CELLS, _CELLS - 1).astype(np.int64).T
            cells += np.bincount(up * _CELLS + across, minlength=_CELLS**2)
        farthest = int(((unit - unit.mean(axis=0)) ** 2).sum(axis=1).argmax())
        first = max(min(farthest - _DRAWN_ROWS // 2, len(unit) - _DRAWN_ROWS), 0)
        x, y = pair
        views.append(
            PathView(
                [(path.names[at], path.units[at]) for at in pair],
                cells.reshape(_CELLS, _CELLS),
                (low[x], low[x] + spread[x], low[y], low[y] + spread[y]),
                values[first : first + _DRAWN_ROWS, pair],
                len(values),
            )
        )
    return views
