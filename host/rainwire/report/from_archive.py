"""A run of an archive as a source of the report, verified afresh."""

from dataclasses import replace
from pathlib import Path

from rainwire.archive.events import plain_date
from rainwire.archive.points import Damaged, ignore
from rainwire.archive.reader import Run, Stretch, open_archive
from rainwire.archive.recount import State
from rainwire.archive.track import Track
from rainwire.archive.trip_damage import Breakdown, by_day, by_trip
from rainwire.archive.trips import Piece
from rainwire.archive.verify import verify_run
from rainwire.basics.matching import pick_channels
from rainwire.board.against import verify_against
from rainwire.counting.channels import ChannelCount
from rainwire.files import open_recording
from rainwire.life.miner import DEFAULT_SLOPE
from rainwire.link.description import ChannelSettings
from rainwire.report.subject import Subject, SubjectChannel, Verification
from rainwire.report.trace import Mark, Thinner, Trace
from rainwire.sources.loading import load_counts
from rainwire.sources.selection import Kind, Selection


def read_archive(
    path: Path, selection: Selection, against: Path | None, slope: float = DEFAULT_SLOPE
) -> Subject:
    """Read a run. Damage is a finding, not an error: what can still be read is reported."""
    with open_archive(path) as archive:
        try:
            run = archive.run(selection.run, selection.period)
        except Damaged:
            damage = Stretch("", 0, 0, State.MISMATCH, 0, "the run's description has been changed")
            number = selection.run or archive.numbers[-1]
            return Subject(path, Kind.ARCHIVE, [], run=number, verification=Verification([damage]))
        places = pick_channels(selection.channels, run.names, f"run {run.number} of {path}")
        stretches = verify_run(run)
        compared = (
            verify_against(run, open_recording(against, selection.reading)) if against else []
        )
        verification = Verification(stretches, run.events(), against, compared, run.groups)
        rate, channels = selection.reading.sample_rate or run.rate, []
        for place in places:
            own = run.settings.channels[place]
            try:
                count = replace(_count(path, run, own, selection), rate=rate)
                trace = _trace(run, own.name, verification)
            except Damaged:
                detail = "too damaged to count, and left out of this report"
                stretches.insert(0, Stretch(own.name, 0, run.samples, State.MISMATCH, 0, detail))
                continue
            if any(
                s.state is State.MISMATCH and s.channel == own.name for s in stretches + compared
            ):
                count = replace(count, notes=("FAILED verification", *count.notes))
            channels.append(SubjectChannel(count, trace, (own.scale, own.offset)))
        facts = _settings(run), run.number, rate, verification
        trips = _trips(run, [channel.count.name for channel in channels], slope)
        return Subject(path, Kind.ARCHIVE, channels, *facts, trips=trips)


def _trips(run: Run, names: list[str], slope: float) -> Breakdown | None:
    try:
        trips = by_trip(run, names, slope)
        return replace(trips, days=by_day(run, trips))
    except Damaged:
        return None


def _settings(run: Run) -> dict[str, str]:
    return {
        "Run": f"{run.number}, {'ended' if run.ended else 'still open'}",
        "Started": plain_date(run.started) + " UTC" * (run.started != "unknown"),
        **({"Picked": str(run.period)} if run.period else {}),
        "Board": run.board,
        "Platform": run.platform,
        "Firmware": run.firmware,
        "Input": str(run.settings.source.get("kind", "")),
        "Snapshots": f"every {run.settings.snapshot_ms / 1000:g} s",
        **{
            f"Multiaxial group {group.name!r}": ", ".join(
                run.names[place] for place in group.channels
            )
            for group in run.settings.groups
        },
    }


def _count(path: Path, run: Run, channel: ChannelSettings, selection: Selection) -> ChannelCount:
    name = channel.name
    if (selection.classes, selection.limits, selection.gate) == (None, None, None):
        return ChannelCount(name, channel.unit, run.count(name), run.rate, run.notes(name))
    (count,) = load_counts(path, replace(selection, channels=(name,), run=run.number))
    return count


def _trace(run: Run, name: str, verification: Verification) -> Trace:
    thinner = Thinner(run.samples)
    for piece, (_, track) in zip(run.pieces, run.tracks(name), strict=True):
        _add_piece(thinner, piece, track)
    for mark, state in ((Mark.MISMATCH, State.MISMATCH), (Mark.UNCONFIRMED, State.UNCONFIRMED)):
        found = [s for s in verification.findings if (s.channel, s.state) == (name, state)]
        thinner.mark(mark, [(stretch.start, stretch.stop) for stretch in found])
    for mark in (Mark.OVERRUN, Mark.RESTART):
        thinner.mark(mark, [(e.sample, e.sample) for e in verification.events if e.kind == mark])
    # An overrun that only a snapshot tells of stands at that snapshot's end: its place is unknown.
    ends = {stretch.stop - 1 for stretch in verification.stretches}
    placed = [e for e in verification.events if e.kind == Mark.OVERRUN and e.sample not in ends]
    thinner.mark(Mark.GAP, [(event.sample, event.sample + event.amount) for event in placed])
    return thinner.result()


def _add_piece(thinner: Thinner, piece: Piece, track: Track) -> None:
    """Add a piece's points. Where their numbers jump, the time between them is a gap."""
    expected, reached = None if piece.begin else 0, piece.start
    for block in track.during(piece.begin, piece.end, ignore):
        samples = block.samples + piece.start - piece.begin
        if expected is not None and block.first > expected:
            resumed = samples[0] if len(samples) else piece.placed(track.samples())
            thinner.mark(Mark.GAP, [(reached, resumed)])
            thinner.missing += block.first - expected
        if len(samples):
            thinner.add(samples, track.settings.physical(block.codes))
            expected, reached = block.stop, int(samples[-1])
