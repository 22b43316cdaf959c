import json
from contextlib import closing

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.recount import State
from rainwire.archive.verify import verify_run
from rainwire.archive.writer import Writer
from rainwire.board.firmware import compiled_files, python_files
from rainwire.link.description import Group
from rainwire.link.messages import Snapshot, read_checkpoints
from rainwire.link.session import Session
from rainwire.multiaxial.group import group_racetrack
from support.boards import LIMITS, settings_for
from support.runtimes import MICROPYTHONS, run_script


def run_logger(runtime, folder, settings, samples, jumps):
    """Return the archive of what the script's logger sent, and its checkpoints."""
    files = {
        "samples.bin": samples.astype("<u2").tobytes(),
        "settings.json": json.dumps(settings.for_board()).encode(),
    }
    result = run_script(runtime, "run_logger", folder, files, token=5, jumps=jumps)
    session = Session(token=5)
    with closing(Writer(folder / "runs.db")) as writer:
        for frame in bytes.fromhex(result["sent"]).split(b"\0"):
            writer.store(session.receive(frame + b"\0"))
            session.committed()
    saved = [c for file in result["checkpoints"] for c in read_checkpoints(bytes.fromhex(file))]
    return rainwire.open_archive(folder / "runs.db"), saved


def two_channels(length):
    return signals.unsigned(np.column_stack([signals.road(length), signals.white(length)]))


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_the_loop_allocates_nothing_past_2_to_the_30_and_2_to_the_32(runtime, tmp_path):
    samples, settings = two_channels(4000), settings_for(classes=24, checkpoint_ms=1500)
    # Overruns carry the sample number to just short of each limit, and sampling takes it over.
    jumps = {30: 2**29, 31: 2**29 - 1500, **dict.fromkeys(range(80, 85), 2**29), 85: 2**29 - 1500}

    archive, checkpoints = run_logger(runtime, tmp_path, settings, samples, jumps)

    with archive:
        run = archive.run()
        assert {stretch.state for stretch in verify_run(run)} == {State.VERIFIED}
        assert run.samples == len(samples) + sum(jumps.values())
        number = np.arange(run.samples - sum(jumps.values()))
        for overrun in run.events():
            if overrun.kind == "overrun":
                number[number >= overrun.sample] += overrun.amount
        assert {2**30 - 1, 2**30, 2**32 - 1, 2**32} <= set(number.tolist())
        for name, signal in zip(run.names, samples.T, strict=True):
            assert run.count(name) == rainwire.count(signal, 24, LIMITS, 1500)
            kept = rainwire.turning_points(signal, 1500)
            assert run.points(name).index.tolist() == number[kept].tolist()
        last = max(
            (Snapshot(saved.snapshots[1]) for saved in checkpoints), key=lambda s: s.progress
        )
        assert np.array_equal(last.matrix(24), run.count("b").matrix)


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_a_group_is_filtered_with_the_heap_locked(runtime, tmp_path):
    samples, channels = two_channels(1500), settings_for().channels
    group = Group.design("both", dict(enumerate(channels)), [1, 0.2], 2500, 64)

    archive, _ = run_logger(runtime, tmp_path, settings_for(groups=(group,)), samples, {})

    with archive:
        kept = group_racetrack(samples, group.weight_codes, group.gate_codes, 64)
        path = archive.run().group("both")
        assert 100 < len(kept) < 1200
        assert np.array_equal(path.index, kept)
        assert np.array_equal(path.values, samples[kept])


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp", "xtensawin", "rv32imc", None])
def test_every_board_file_compiles(architecture):
    files = compiled_files(architecture)
    assert len(files) == len(python_files())
    assert all(code.startswith(b"M\x06") for code in files.values())
    assert bool(files["rainwire_core/racetrack.mpy"][2] >> 2) == bool(architecture)
