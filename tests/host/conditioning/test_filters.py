import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import butter, sosfiltfilt

from rainwire.conditioning import high_pass, low_pass

RATE = 200
TIME = np.arange(60 * RATE) / RATE


def sine(hz, phase=0.0):
    return np.sin(2 * np.pi * hz * TIME + phase)


@pytest.mark.parametrize(("ours", "kind"), [(high_pass, "highpass"), (low_pass, "lowpass")])
@pytest.mark.parametrize("hz", [0.7, 20, 95])
def test_away_from_the_ends_it_is_scipys_butterworth_both_ways(ours, kind, hz):
    noise = np.random.default_rng(0).normal(size=len(TIME))
    peer = sosfiltfilt(butter(4, hz, kind, fs=RATE, output="sos"), noise)
    assert_allclose(ours(noise, hz, RATE)[4000:-4000], peer[4000:-4000], atol=1e-9)


@pytest.mark.parametrize("phase", [0, 0.8, 1.6, 2.4])
def test_no_phase_shifts_and_nothing_rings_at_the_ends(phase):
    load, rest = sine(3.1, phase), -4000 + 0.3 * TIME + sine(0.02, phase)
    assert_allclose(high_pass(load + rest, 0.3, RATE), load, atol=0.01)
    assert_allclose(low_pass(load + rest + sine(50, 1), 12, RATE), load + rest, atol=0.01)


@pytest.mark.parametrize("length", [1, 30, 500, 3000])
def test_nothing_rings_at_a_gap_even_if_the_offset_jumps_in_it(length):
    load = sine(3.1, 1)
    load[4000 : 4000 + length] = np.nan
    offset = 100 + 40 * (TIME > 20) * (length > 1)
    assert_allclose(high_pass(load + offset, 0.3, RATE), load, atol=0.01)
    assert_allclose(low_pass(load + offset, 12, RATE), load + offset, atol=0.02)


@pytest.mark.parametrize("lost", [np.arange(12000) % 2 == 1, np.arange(12000) % 300 > 280])
def test_stretches_too_short_to_filter_alone_keep_their_load(lost):
    load = np.where(lost, np.nan, sine(0.5))
    assert_allclose(high_pass(load + 100 + TIME, 0.1, RATE), load, atol=0.04)


def test_the_lowest_cut_off_keeps_its_digits():
    load = sine(3)
    assert_allclose(high_pass(load + 1e6, RATE / 1e6, RATE), load, atol=1e-3)


@pytest.mark.filterwarnings("error")
def test_odd_signals_and_frequencies():
    assert len(low_pass([], 1, 10)) == 0
    assert low_pass([7], 1, 10).tolist() == [7]
    assert_allclose(high_pass([np.inf, 3, 3], 1, 10), [np.nan, 0, 0])
    with pytest.raises(ValueError, match="too large"):
        low_pass([1e308, -1e308] * 9, 1, 10)
    for hz in (5, 6, 1e-9):
        with pytest.raises(ValueError, match="below 5 Hz"):
            high_pass([1, 2], hz, 10)
