import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import rainwire
import signals
from rainwire.conditioning import between, despike, despike_points, inspect, zero
from rainwire.conditioning.inspection import Inspector
from rainwire.conditioning.point_tops import Tops
from support.shared import data_file, truck_load

AT = np.arange(20_000)
SINE = 50 * np.sin(AT / 16)
NOISE = np.random.default_rng(0).normal(size=len(AT))


def put(start, stop, value, signal=SINE):
    changed = signal.astype(float)
    changed[start:stop] = value
    return changed


def pothole(period, ringing):
    """A shock twenty times the load's size, which rings down or is one half of a sine."""
    after = np.maximum(AT - 5000, 0) / period
    shape = np.sin(2 * np.pi * after) * (np.exp(-after) if ringing else after < 0.5)
    return SINE + NOISE + 1000 * shape


CLEAN = {
    "sine": SINE,
    "white noise": NOISE,
    "heavy tails": np.random.default_rng(1).laplace(size=len(AT)),
    "road": signals.road(100_000).astype(float),
    "slow, in whole codes": np.round(2000 * np.sin(AT / 900)),
    "four digits": np.array([float(f"{value:.4g}") for value in 200 * np.sin(AT / 900)]),
    "square": np.sign(SINE),
    "a flickering last bit": np.round(NOISE / 5),
    "resting at 0": np.maximum(SINE, 0),
    "a step": SINE + 900 * (AT > 777),
    "turning points with an overload": put(500, 501, 90, 10.0 * (-1) ** AT + NOISE),
    "from and to no load": np.r_[0, 300 + SINE / 20, 0],
    "short": np.array([0, 1, 0, 900, 0, 1]),
    "pothole": pothole(40, ringing=True),
    "pothole of 8 samples a period": pothole(8, ringing=True),
    "a knock on a quiet part": NOISE + 500 * np.sin(1.2 * AT) * np.exp(-abs(AT - 900) / 10),
    "a crest of few codes": np.round(300 * np.sin(AT / 60)),
    "bump": pothole(30, ringing=False),
    "bump of 5 samples": pothole(12, ringing=False),
}


@pytest.mark.parametrize("name", CLEAN)
def test_a_clean_signal_is_neither_suspect_nor_touched(name):
    assert inspect(CLEAN[name]) == []
    assert_array_equal(despike(CLEAN[name]), CLEAN[name])


@pytest.mark.parametrize(
    ("signal", "expected"),
    [
        (put(500, 501, 9999), [("spike", 1, 1, 500, 9999)]),
        (put(500, 503, -200), [("spike", 1, 3, 500, -200)]),
        (put(500, 501, 9999, 0 * SINE), [("spike", 1, 1, 500, 9999)]),
        (put(0, 1, 700, put(-1, None, 900)), [("spike", 2, 2, 19_999, 900)]),
        (put(500, 501, 9999, put(502, 503, 9000)), [("jump", 1, 1, 500, 9999)]),
        (put(500, 504, [9999, 3000, 900, 270]), [("jump", 1, 1, 500, 9999)]),
        (put(500, 520, 9999), [("dropout", 1, 20, 500, 9999)]),
        (put(500, 900, 0), [("dropout", 1, 400, 500, 0)]),
        (put(500, 505, 0, SINE + 300), [("dropout", 1, 5, 500, 0)]),
        (put(5000, None, SINE[5000]), [("dropout", 1, 15_000, 5000, SINE[5000])]),
        (np.minimum(SINE[:100], 45), [("flat top", 1, 15, 18, 45)]),
        (SINE + AT / 200, [("drift", 1, 20_000, 0, pytest.approx(100, rel=0.05))]),
        (SINE - 200 * np.exp(-AT / 3000), [("drift", 1, 20_000, 0, pytest.approx(200, rel=0.2))]),
    ],
)
def test_what_is_suspect_is_found_and_placed(signal, expected):
    found = inspect(signal)
    assert [(s.kind, s.places, s.samples, s.sample, s.value) for s in found] == expected


def test_despiking_changes_the_spikes_alone():
    places = np.random.default_rng(2).choice(np.arange(10, 19_000, 25), 300, replace=False)
    dirty = SINE + NOISE / 10
    dirty[places] += np.where(places % 2, 400, -90)
    dirty[7002:7009] = np.nan
    mended = despike(dirty)
    assert set(np.flatnonzero(np.abs(mended - dirty) > 0)) == set(places)
    assert_allclose(mended[places], SINE[places], atol=0.5)


@pytest.mark.parametrize("held", [100, 1024])
def test_blocks_change_nothing(held):
    dirty = put(1020, 1030, 0, put(2047, 2049, 999, np.minimum(SINE + AT / 200, 140) + 300))
    inspector = Inspector(held)
    for block in np.array_split(dirty, 37):
        inspector.feed(block)
    assert [s.kind for s in inspect(dirty)] == ["spike", "dropout", "flat top", "drift"]
    for ours, whole in zip(inspector.finish(), inspect(dirty), strict=True):
        assert vars(ours) == pytest.approx(vars(whole))


@pytest.mark.parametrize("phase", range(0, 100, 5))
@pytest.mark.parametrize("value", [9999, -9999])
def test_a_spike_among_turning_points_goes_wherever_it_falls(phase, value):
    dirty = put(5000 + phase, 5001 + phase, value)
    index = rainwire.turning_points(dirty, gate=2)
    mended = despike_points(index, dirty[index])
    assert np.count_nonzero(mended != dirty[index]) == 1
    ours, clean = (rainwire.life.pseudo_damage(rainwire.cycles(x)) for x in (mended, SINE))
    assert ours == pytest.approx(clean, rel=0.01)


@pytest.mark.parametrize("name", sorted(CLEAN.keys() - {"turning points with an overload"}))
@pytest.mark.parametrize("share", [0, 1 / 64])
def test_clean_turning_points_are_not_touched(name, share):
    signal = CLEAN[name]
    index = rainwire.turning_points(signal, share * np.ptp(signal))
    assert_array_equal(despike_points(index, signal[index]), signal[index])


def test_zeroing_and_cutting():
    load = [np.nan, 4, 10, 1]
    assert_array_equal(zero(load), [np.nan, 0, 6, -3])
    assert_allclose(zero(load, "mean"), [np.nan, -1, 5, -4])
    assert_array_equal(zero(load, -2), [np.nan, 6, 12, 3])
    assert between(range(10), 0.3, 0.6, rate=10).tolist() == [3, 4, 5]
    with pytest.raises(ValueError, match="'first' or 'mean'"):
        zero(load, "last")


def test_measured_signals():
    waves = rainwire.read(data_file("waves-with-gaps.dat"))["ch2"]
    changed = np.flatnonzero(np.abs(despike(waves) - waves) > 0)
    assert changed.tolist() == np.flatnonzero(waves > 27).tolist()
    bridge = rainwire.read(data_file("bridge-strain.txt"))
    for signal in (truck_load(), *(bridge[name] for name in bridge)):
        assert inspect(signal) == []


def tops_of(signal, gate=0):
    tops = Tops()
    for index in np.array_split(rainwire.turning_points(signal, gate), 7):
        tops.feed(index, signal[index])
    return tops


def flat_tops(signal, gate=0):
    return tops_of(signal, gate).flat()


@pytest.mark.parametrize("name", ["sine", "white noise", "road", "square"])
def test_clean_turning_points_have_no_lone_peak(name):
    assert tops_of(CLEAN[name]).lone() == []


def test_lone_peaks_are_found_on_either_side():
    signal = np.random.default_rng(0).uniform(-1, 1, 5000)
    signal[[1000, 3000, 4000]] = 3.5, 3.6, -4
    assert tops_of(signal).lone() == [(3.6, 3000), (-4, 4000)]


@pytest.mark.parametrize("name", CLEAN)
def test_clean_turning_points_have_no_flat_top(name):
    assert flat_tops(CLEAN[name]) == []


def test_clipped_turning_points_pile_up():
    road = CLEAN["road"]
    crossings = np.count_nonzero(np.diff(1 * (road >= 12_000)) > 0)
    assert flat_tops(road.clip(max=12_000)) == [(12_000, crossings)]
    assert [top for top, _ in flat_tops(road.clip(-11_000, 12_000))] == [12_000, -11_000]
