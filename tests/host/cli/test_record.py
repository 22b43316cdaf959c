"""`record` and `simulate` as real processes, over ptys that fail as cables do."""

import os
import re
import resource
import signal
import threading
from contextlib import closing, suppress

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.writer import Writer
from rainwire.board.recorder import Recorder, Until
from rainwire.board.virtual import start_firmware
from rainwire.cli import run as main
from rainwire.link.port import Port
from support.boards import settings_for
from support.processes import cable, simulated, started, wait_for


@pytest.fixture(scope="module", autouse=True)
def compiled_kernels(tmp_path_factory):
    """Fill numba's cache, so that no recorder here misses its board's run by compiling."""
    folder = tmp_path_factory.mktemp("warm")
    np.save(folder / "load.npy", signals.white(5000))
    assert main(["replay", str(folder / "load.npy"), "--archive", str(folder / "a.db")]) == 0


@pytest.fixture
def load(tmp_path):
    np.save(tmp_path / "load.npy", signals.white(60_000))
    return tmp_path / "load.npy"


def stored(archive):
    with suppress(ValueError, OSError), rainwire.open_archive(archive) as opened:
        return opened.run().stored_points()
    return 0


def assert_exact(cli, archive, load):
    assert cli("verify", archive, "--against", load).status == 0
    with rainwire.open_archive(archive) as opened:
        (run,) = opened.runs
        assert run.count(run.names[0]) == rainwire.count(np.load(load))
        assert (run.state, run.ended) == ("verified", True)


def test_simulate_stays_up_until_its_end_is_acknowledged(load, cli, tmp_path):
    with simulated(load, "--rate", 30_000) as (port, board):
        outcome = cli("record", port, "--archive", tmp_path / "a.db", "--once")
        assert (outcome.status, board.wait(30)) == (0, 0)
    assert_exact(cli, tmp_path / "a.db", load)
    figures = (
        r"60,000 samples \| rate [\d,]+/s \| reduction 1\.\d:1 \| [\d,]+ cycles \| 0 link errors"
    )
    assert re.search(rf"run 1: verified, ended \| {figures}", outcome.err)
    assert "\x1b" not in outcome.err + outcome.out


def test_a_terminal_gets_a_live_status(load, tmp_path):
    screen, terminal = os.openpty()
    arguments = "--archive", tmp_path / "a.db", "--once"
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "120"}
    with (
        simulated(load) as (port, _),
        started("record", port, *arguments, stderr=terminal, env=environment) as record,
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while data := os.read(screen, 4096):
                shown += data
        assert record.wait(30) == 0
    os.close(screen)
    assert b"\x1b[2K" in shown
    assert b"verified, ended" in shown
    assert b"link errors" in shown


def test_a_noisy_link_ends_in_an_exact_count(load, cli, tmp_path):
    with simulated(load) as (port, _), cable(port, tmp_path / "tty", noise=0.04) as faults:
        outcome = cli("record", tmp_path / "tty", "--archive", tmp_path / "a.db", "--once")
    assert outcome.status == 0
    assert set(faults) == {"flip", "lose", "repeat", "insert"}
    assert not outcome.err.endswith(" 0 link errors\n")
    assert_exact(cli, tmp_path / "a.db", load)


def test_record_killed_and_started_again_ends_in_an_exact_count(load, cli, tmp_path):
    archive = tmp_path / "a.db"
    with simulated(load, "--rate", 8000) as (port, _):
        for _ in range(2):
            before = stored(archive)
            with started("record", port, "--archive", archive) as record:
                wait_for(lambda before=before: stored(archive) > before)
                record.send_signal(signal.SIGKILL)
            if stored(archive) > 15_000:
                break
        assert cli("record", port, "--archive", archive, "--once").status == 0
    assert_exact(cli, archive, load)


def test_record_waits_for_an_unplugged_port(load, cli, tmp_path):
    archive, name = tmp_path / "a.db", tmp_path / "tty"
    with started("record", name, "--archive", archive, "--once", "--wait") as record:
        assert "waiting for the port" in record.stderr.readline()
        with simulated(load, "--rate", 15_000) as (port, _):
            with cable(port, name):
                wait_for(lambda: stored(archive))
            while "waiting for the port" not in (line := record.stderr.readline()):
                assert line
            with cable(port, name):
                assert record.wait(120) == 0
    assert_exact(cli, archive, load)


def test_a_full_disk_stops_acknowledgements(load, cli, tmp_path):
    def fill_up():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (120_000, 120_000))

    archive = tmp_path / "a.db"
    with simulated(load) as (port, board):
        with started("record", port, "--archive", archive, "--once", preexec_fn=fill_up) as record:
            last = record.communicate(timeout=120)[1].splitlines()[-1]
        assert record.returncode == 2
        assert "disk is full" in last
        assert board.poll() is None
        assert 0 < stored(archive) < 30_000
        assert cli("record", port, "--archive", archive, "--once").status == 0
    assert_exact(cli, archive, load)


def test_two_boards_record_into_one_archive_at_once(load, cli, tmp_path):
    archive, other = tmp_path / "a.db", tmp_path / "other.npy"
    np.save(other, signals.road(60_000))
    both_stored = threading.Barrier(2, timeout=100)

    def record(port):
        waited = []

        def meet(recorder):
            if recorder.writer.segment and not waited:
                waited.append(both_stored.wait())

        with closing(Writer(archive)) as writer:
            Recorder(writer, Until.RUN_ENDS, watch=meet).record(port, 115200)

    with simulated(load, "--rate", 20_000) as (a, _), simulated(other, "--rate", 20_000) as (b, _):
        thread = threading.Thread(target=record, args=[a])
        thread.start()
        record(b)
        thread.join()
    assert cli("verify", archive).status == 0
    with rainwire.open_archive(archive) as opened:
        counts = [run.count(run.names[0]) for run in opened.runs]
    assert len(counts) == 2
    assert all(rainwire.count(np.load(file)) in counts for file in (load, other))


def test_stop_new_run_and_ctrl_c(cli, tmp_path):
    archive = tmp_path / "a.db"
    signals.unsigned(signals.white(500_000)).tofile(tmp_path / "samples")
    source = {"kind": "file", "path": "samples", "millihertz": 1_000_000}
    with start_firmware(tmp_path, settings_for(1, source=source, outbox=1 << 16)) as board:
        with started("record", board.port, "--archive", archive, "--new-run") as record:
            while "run 2: verified" not in (line := record.stderr.readline()):
                assert line
            record.send_signal(signal.SIGINT)
            assert record.wait(30) == 0
            assert "verified, ended" in record.stdout.read()
        (run,) = cli("record", board.port, "--archive", archive, "--stop", "--json").json["runs"]
        assert (run["run"], run["ended"], run["state"]) == (2, True, "verified")


def test_bad_ports_and_options_are_named(load, cli, tmp_path):
    archive = "--archive", tmp_path / "a.db"
    near, far = os.openpty()
    with Port(os.ttyname(far)):
        cli("record", os.ttyname(far), *archive).assert_refused("busy")
    cli("record", tmp_path / "absent", *archive).assert_refused("no port")
    cli("record", load, *archive).assert_refused("serial port")
    cli("record", "x", *archive, "--stop", "--new-run").assert_refused("exclude")
    cli("record", "x").assert_refused("--archive")
    cli("record", os.ttyname(far), "--archive", tmp_path / "no/a.db").assert_refused("no/a.db")
    cli("simulate", load, "--rate", 0).assert_refused("--rate")
    cli("simulate", tmp_path / "absent.csv").assert_refused("absent.csv")
    assert not archive[1].exists()
    os.close(near)
    os.close(far)
