"""The whole player under a locked heap, on both MicroPythons."""

import json

import numpy as np
import pytest

import rainwire
from rainwire.board.playback.check import check_played
from rainwire.board.playback.follower import Follower
from rainwire.board.playback.job import Drive, make_job
from rainwire.link.frames import Decoder
from rainwire.link.messages import Status
from rainwire_core import wire
from support.playing import assert_ends_smoothly, assert_plays, random_count, waveform
from support.runtimes import MICROPYTHONS, run_script

SEED = 11


def play(runtime, folder, count, drive, **script):
    job = make_job(count, SEED, drive)
    files = {"job.bin": json.dumps(job.settings).encode() + b"\n" + job.data}
    result = run_script(runtime, "run_player", folder, files, **script)
    sent = bytes.fromhex(result["sent"])
    follower = Follower(Status.read(Decoder().feed(sent)[0]), count.classes)
    follower.receive(sent)
    assert follower.collected
    return check_played(count, follower.status, follower.cells), np.array(result["codes"])


@pytest.mark.parametrize("runtime", MICROPYTHONS)
@pytest.mark.parametrize("symmetric", [False, True])
def test_it_plays_the_seeds_history_in_half_cosines(runtime, symmetric, tmp_path):
    count = random_count(300).symmetrized() if symmetric else random_count(300)

    played, codes = play(runtime, tmp_path, count, Drive(30, 800, rest=2.5, ramp=0.1))

    assert (played.complete, played.mismatch, played.status.underruns) == (True, None, 0)
    assert_plays(codes, waveform(count, SEED, 13, 78, rest=2.5))
    history = count.centres[rainwire.reconstruct(count, SEED)]
    assert np.array_equal(played.matrix, rainwire.count(history, 16, count.limits, 0).matrix)


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_the_sample_count_passes_2_to_the_30(runtime, tmp_path):
    count = random_count()
    played, _ = play(runtime, tmp_path, count, Drive(40, 800, ramp=0.1), samples=2**30 - 50)
    own = (len(rainwire.reconstruct(count, SEED)) - 1) * 10 + 1
    assert played.status.samples == 2**30 - 50 + own
    assert "samples" in played.mismatch


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_a_stop_waits_for_a_turning_point_that_is_near(runtime, tmp_path):
    count = random_count(300)
    played, codes = play(runtime, tmp_path, count, Drive(10, 800, ramp=0.1), stop_at=100)

    assert (played.status.ending, played.mismatch) == (wire.END_ON_COMMAND, None)
    assert 20 <= played.status.points <= 26
    assert played.status.samples % 40 == 1
    until = 79 + played.status.samples
    assert_plays(codes[:until], waveform(count, SEED, 40, 80)[:until])
    assert_ends_smoothly(codes, 40)


@pytest.mark.parametrize("stop_at", [5, 130, 260, 333, 410])
def test_a_stop_within_a_slow_ramp_fades_at_once_without_a_kink(stop_at, tmp_path):
    drive = Drive(0.25, 100, ramp=1)
    played, codes = play("viper", tmp_path, random_count(), drive, stop_at=stop_at)

    assert (played.status.ending, played.mismatch) == (wire.END_ON_COMMAND, None)
    assert len(codes) <= stop_at + 20 + 100
    assert_ends_smoothly(codes, 100)


def test_a_stop_before_the_start_plays_nothing(tmp_path):
    played, codes = play("viper", tmp_path, random_count(), Drive(), stop_at=1)
    assert (played.status.points, played.mismatch, len(codes)) == (0, None, 0)


@pytest.mark.parametrize(
    ("unattended", "ending"), [(False, wire.END_IN_SILENCE), (True, wire.END_OF_HISTORY)]
)
def test_a_silent_host_stops_it_unless_it_is_unattended(unattended, ending, tmp_path):
    drive = Drive(10, 800, ramp=0.1, silence=1, unattended=unattended)
    played, codes = play("viper", tmp_path, random_count(100), drive, silent_from=10)
    assert (played.status.ending, played.mismatch) == (ending, None)
    assert_ends_smoothly(codes, 40)


def test_a_stall_is_an_underrun_that_loses_no_sample(tmp_path):
    count = random_count()
    played, codes = play("viper", tmp_path, count, Drive(10, 800, ramp=0.1), stall_at=50)
    assert (played.status.underruns, played.mismatch) == (1, None)
    assert_plays(codes, waveform(count, SEED, 40, 80))
