"""The passes on vectors change no result of the core's kernels."""

import numpy as np
import pytest

import rainwire
import signals
from rainwire.counting import exact, gate, tally
from rainwire.counting.gate import CHUNK, Gate


def loads(dtype):
    """Yield signals that end, stand still or have gaps at every place among the 64 lanes."""
    random = np.random.default_rng(0)
    kind = np.dtype(dtype)
    whole = signals.unsigned if kind.kind == "u" else np.asarray
    long = 3 * CHUNK + 77
    shapes = [
        *(random.integers(-3, 4, size) * 9000 for size in range(200)),
        signals.road(4 * long),
        signals.white(long),
        np.resize([-32768, 32767], long),
        np.repeat(signals.white(2000), random.integers(1, 140, 2000)),
        np.arange(long) // 4,
    ]
    for shape in shapes:
        signal = whole(shape.astype(np.int16)).astype(kind)
        yield signal
        if kind.kind == "f" and len(signal):
            signal = signal.copy()
            signal[random.integers(0, len(signal), 2)] = random.choice([np.nan, np.inf, -np.inf], 2)
            yield signal
            signal = np.where(random.random(len(signal)) < 0.01, np.inf, signal).astype(kind)
            yield np.where(random.random(len(signal)) < 0.5, -signal, signal).astype(kind)


def results(signal):
    for size in (0, 1024):
        counter = rainwire.Counter(64, (-30_000, 40_000), size)
        counter.feed(signal)
        yield counter.result(), counter.points
        yield [
            each.tobytes() for each in map(np.array, vars(rainwire.cycles(signal, size)).values())
        ]
        yield [(at.tobytes(), values.tobytes()) for at, values in Gate(size).feed(signal)]


@pytest.mark.parametrize("dtype", ["f8", "f4", "i2", "u2", "i4", ">f4"])
def test_the_shortcuts_change_no_count_cycle_or_point(dtype, monkeypatch):
    for signal in loads(dtype):
        quick = list(results(signal))
        with monkeypatch.context() as patch:
            patch.setattr(gate, "_thin", lambda *arguments: None)
            patch.setattr(tally, "_count_inner_cycles", lambda *arguments: None)
            patch.setattr(exact, "_pair_extremes", lambda *arguments: None)
            assert quick == list(results(signal))


@pytest.mark.parametrize("room", [1, 2, 64, 65, 66, 129, 130, 500])
def test_thinning_stays_within_its_arrays_and_keeps_the_last_sample_taken(room):
    for signal in (np.resize([0.0, 1.0], 400), np.arange(400.0), signals.white(400) / 1):
        values, places = np.full(room + 70, -1.0), np.full(room + 70, -1)
        taken, kept = gate._thin(signal, values[:room], places[:room])
        assert taken >= min(room, 400)
        assert places[kept - 1] == taken - 1
        assert np.array_equal(values[:kept], signal[places[:kept]])
        assert (places[room:] == -1).all()


def test_the_shortcuts_leave_the_kernels_little_to_do():
    room = np.empty(CHUNK), np.empty(CHUNK, np.int64)
    taken, kept = gate._thin(signals.road(100_000), *room)
    assert kept < taken / 10 == 10_000
    noise = signals.white(10_000)
    levels = noise[rainwire.turning_points(noise, 64)].astype(np.int64) // 64 + 512
    rest, closed = tally._count_inner_cycles(levels, np.zeros((1024, 1024), np.int64))
    assert closed > len(rest)
