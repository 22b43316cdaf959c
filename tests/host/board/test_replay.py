"""Recordings through the real firmware, over a pty."""

import os
from contextlib import closing

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.writer import Writer
from rainwire.board import runtime, virtual
from rainwire.board.firmware import python_files
from rainwire.board.recorder import Recorder, Until
from rainwire.link.port import Port
from support.boards import settings_for
from support.processes import simulated
from support.reference import class_of, four_point, matrix_of
from support.shared import data_file


def saved(folder, samples):
    np.save(folder / "signal.npy", samples)
    return folder / "signal.npy"


def replayed(cli, file, folder, *options):
    outcome = cli("replay", file, "--archive", folder / "runs.db", "--json", *options)
    assert outcome.json["runs"][0]["state"] == "verified"
    return rainwire.open_archive(folder / "runs.db")


@pytest.mark.parametrize("name", ["truck-load.mat", "bridge-strain.txt"])
def test_measured_loads_count_as_on_the_host_cell_for_cell(name, cli, tmp_path):
    recording = rainwire.read(data_file(name))
    with replayed(cli, recording.path, tmp_path) as archive:
        run = archive.run()
        assert run.names == recording.names
        for channel in run.settings.channels:
            values = recording[channel.name].astype(float)
            assert (channel.offset, channel.scale) == (values.min(), np.ptp(values) / 65535)
            codes = np.rint((values - channel.offset) / channel.scale).astype(np.uint16)
            own, board = rainwire.count(codes), run.count(channel.name)
            assert own.matrix.sum() > 500
            assert np.array_equal(board.matrix, own.matrix)
            assert np.array_equal(board.residue, own.residue)
            assert board.clipped == 0


@pytest.mark.parametrize("dtype", ["int16", "uint16", "float32"])
def test_16_bit_integers_pass_unscaled(dtype, cli, tmp_path):
    signal = signals.road(5000)
    signal[[5, 9]] = -32768, 32767
    signal = signals.unsigned(signal) if dtype == "uint16" else signal.astype(dtype)
    with replayed(cli, saved(tmp_path, signal), tmp_path) as archive:
        run = archive.run()
        points = run.points(run.names[0])
        assert np.array_equal(points.values, signal[points.index])
        assert run.count(run.names[0]) == rainwire.count(signal)


def test_options_and_missing_samples(cli, tmp_path):
    signal = signals.white(3000).astype(float)
    signal[[0, 1, 700, -1]] = np.nan
    options = "--classes", 10, "--limits", -7000.5, 9000, "--gate", 2500
    with replayed(cli, saved(tmp_path, signal), tmp_path, *options) as archive:
        finite = signal[np.isfinite(signal)]
        levels = [
            class_of(x, 10, -7000.5, 9000) for x in finite[rainwire.turning_points(finite, 2500)]
        ]
        count = archive.run().count(archive.run().names[0])
        assert np.array_equal(count.matrix, matrix_of(four_point(levels)[0], 10))
        assert count.samples == 3000
        assert archive.run().notes("ch1") == ("NaN or infinite samples skipped: 4",)


@pytest.mark.parametrize("signal", [[4.5], [3.0] * 5000, [1e300, -1e300, 1e300], [0, 1e-300, 0]])
def test_odd_recordings(signal, cli, tmp_path):
    with replayed(cli, saved(tmp_path, signal), tmp_path) as archive:
        count = archive.run().count(archive.run().names[0])
        assert count.residue.tolist() == rainwire.count(signal).residue.tolist()


def test_what_a_board_cannot_take_is_refused(cli, tmp_path):
    def replay(samples, *options):
        return cli("replay", saved(tmp_path, samples), "--archive", tmp_path / "a.db", *options)

    replay([0, 1], "--classes", 129).assert_refused("128 classes")
    replay([np.nan] * 3).assert_refused("no finite sample")
    replay([1.7e308, -1.7e308]).assert_refused("16 bits")
    replay([0, 1], "--port", tmp_path / "absent").assert_refused("no port")
    replay([0, 1], "--group-gate", 1).assert_refused("2 to 6 channels")
    assert not (tmp_path / "a.db").exists()


def test_without_micropython_the_firmware_runs_on_cpython(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(virtual, "find_runtime", lambda: runtime.CPYTHON)
    outcome = cli("replay", saved(tmp_path, signals.road(3000)), "--archive", tmp_path / "a.db")
    assert outcome.status == 0
    assert "CPython" in outcome.err


def test_a_virtual_board_that_crashes_is_not_taken_to_have_ended(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))  # So that the packaged MicroPython is chosen.
    monkeypatch.setattr(virtual, "find_runtime", runtime.find_runtime.__wrapped__)
    crash = {"rainwire_board/virtual.py": b"raise KeyError"}
    with (
        virtual.start_firmware(tmp_path, settings_for(1), crash) as board,
        pytest.raises(ValueError, match="ended with status 1"),
    ):
        board.wait()


def test_without_ptys_the_port_is_a_loopback_socket(cli, tmp_path, monkeypatch):
    monkeypatch.delattr(os, "openpty")
    signal = signals.white(20_000)
    with replayed(cli, saved(tmp_path, signal), tmp_path) as archive:
        assert archive.run().count("ch1") == rainwire.count(signal)


def test_a_group_and_samples_fed_over_the_link(cli, tmp_path):
    samples = np.column_stack([signals.road(6000, seed) for seed in range(3)])
    file, group = saved(tmp_path, samples), ["--group-gate", 900, *["--weight", 1.5] * 3]
    with (
        simulated(file) as (port, _),
        replayed(cli, file, tmp_path, "--port", port, *group) as archive,
    ):
        (run,) = archive.runs
        path = run.group("group")
        assert run.settings.source == {"kind": "link"}
        assert [run.count(name) for name in run.names] == list(map(rainwire.count, samples.T))
        assert np.array_equal(path.values, samples[path.index])
        assert 100 < len(path.index) < 3000
    samples[path.index[50], 2] += 1
    outcome = cli("verify", tmp_path / "runs.db", "--against", saved(tmp_path, samples))
    assert outcome.status == 1
    assert "'group'" in outcome.out


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (b"cell = stack[top - 1] * classes + turn", b"cell = turn * classes + stack[top - 1]"),
        (b"matrix[cell] = cycles + 1", b"matrix[cell] = cycles + 1 + (at & 1)"),
    ],
)
def test_a_board_that_miscounts_fails_verification(right, wrong, cli, tmp_path):
    name = "rainwire_core/fourpoint.py"
    source = python_files(viper=runtime.find_runtime().viper)[name]
    assert right in source
    signals.unsigned(signals.white(2000)).tofile(tmp_path / "samples")
    settings = settings_for(1, source={"kind": "file", "path": "samples"}, once=True)
    with (
        virtual.start_firmware(tmp_path, settings, {name: source.replace(right, wrong)}) as board,
        Port(board.port) as port,
        closing(Writer(tmp_path / "runs.db")) as writer,
    ):
        Recorder(writer, Until.RUN_ENDS).record_from(port)
    outcome = cli("verify", tmp_path / "runs.db")
    assert writer.mismatches
    assert outcome.status == 1
    assert "run 1, channel 'a'" in outcome.out
    assert "FAILED verification" in cli("count", tmp_path / "runs.db").err


def test_a_source_that_allocates_is_stopped_and_named(tmp_path):
    from rainwire.link.jobs import statuses

    if not runtime.find_runtime().micropython:
        pytest.skip("only MicroPython can lock its heap")
    greedy = b"""from rainwire_board.sources import Source
class Greedy(Source):
    def read(self, samples):
        return len([1, 2, 3])
def make(settings):
    return Greedy()
"""
    settings = settings_for(1, source={"kind": "own", "module": "greedy"})
    with (
        virtual.start_firmware(tmp_path, settings, {"greedy.py": greedy}) as board,
        Port(board.port) as port,
    ):
        assert "heap is locked" in next(statuses(port)).failure
