from collections import Counter as Multiset
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
from rainwire.life import level_crossings, peak_counts, range_counts, range_mean, range_pairs
from support.reference import four_point, reversals
from support.shared import shared_cases

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]
ISO = [4, 7, 2, 10, 5, 9, 3, 4, 2, 12, 5, 11, 1, 4, 3, 10, 6, 12, 4, 8, 1, 9, 4, 6]
signals = st.lists(st.integers(-4, 4), max_size=60)


def counted(series):
    """Count in classes whose centres are the whole numbers from -4 to 12."""
    return rainwire.count(series, 17, (-4.5, 12.5), gate=0)


def by_range(result):
    return {size: n for size, n in zip(result.ranges, result.counts, strict=True) if n}


def by_ends(result):
    ends = {}
    for row, column in np.argwhere(result.counts):
        mean, amplitude = result.means[column], result.ranges[row] / 2
        ends[mean - amplitude, mean + amplitude] = result.counts[row, column]
    return ends


def unordered(cycles):
    return Multiset((min(cycle), max(cycle)) for cycle in cycles)


def test_the_astm_example():
    count = counted(ASTM)
    assert by_range(range_counts(count)) == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    assert by_range(range_counts(count, "repeated")) == {3: 1, 4: 1, 7: 1, 9: 1}
    assert by_range(range_counts(count, "none")) == {4: 1}
    assert by_range(range_pairs(count)) == {3: 1, 4: 1, 6: 1, 8: 1}
    assert range_counts(count).cumulative[[0, 4, 5, 9, 10]].tolist() == [4, 3.5, 2, 0.5, 0]


def test_the_iso_example():
    closed = [(1, 12), (3, 4), (4, 3), (4, 8), (5, 9), (5, 11), (10, 2), (10, 6)]
    extra = [(4, 6), (4, 7), (9, 2), (1, 12)]
    halves = unordered(closed)
    for ends, n in unordered(pairwise([4, 7, 2, 12, 1, 9, 4, 6])).items():
        halves[ends] += n / 2
    assert by_ends(range_mean(counted(ISO), "none")) == unordered(closed)
    assert by_ends(range_mean(counted(ISO), "repeated")) == unordered(closed + extra)
    assert by_ends(range_mean(counted(ISO), "half")) == halves


def test_the_shared_cases():
    astm, iso = shared_cases("counting")[:2]
    count = counted(astm["series"])
    assert by_range(range_counts(count)) == dict(astm["with_half_cycles_range_count"])
    assert by_range(range_counts(count, "repeated")) == Multiset(astm["repeated_ranges"])
    repeated = unordered(iso["cycles"] + iso["extra_cycles_when_repeated"])
    assert by_ends(range_mean(counted(iso["series"]), "repeated")) == repeated


@given(signals)
def test_a_repeated_residue_gives_what_one_more_pass_adds(series):
    added = unordered(four_point(series * 3)[0]) - unordered(four_point(series * 2)[0])
    assert by_ends(range_mean(counted(series), "repeated")) == added


@given(signals, st.booleans())
def test_crossings_and_peaks_equal_direct_counts(series, symmetric):
    count = counted(series).symmetrized() if symmetric else counted(series)
    crossings, steps = level_crossings(count), list(pairwise(series))
    assert crossings.levels.tolist() == [k + 0.5 for k in range(-4, 12)]
    for level, rising, falling in zip(*vars(crossings).values(), strict=True):
        assert rising == sum(a < level < b for a, b in steps)
        assert falling == sum(a > level > b for a, b in steps)
    turns = list(pairwise(reversals(series)[1:]))
    for level, peaks, valleys in zip(*vars(peak_counts(count)).values(), strict=True):
        assert peaks == sum(level == a > b for a, b in turns)
        assert valleys == sum(level == a < b for a, b in turns)


@given(signals)
def test_range_pairs_equal_a_direct_count(series):
    points, direct = reversals(series), Multiset()
    for _ in range(2):
        at = 0
        while at + 2 < len(points):
            first, second = np.abs(np.diff(points[at : at + 3]))
            if second >= first:
                direct[first] += 1
                del points[at : at + 2]
                at = 0
            else:
                at += 1
        points.reverse()
    for a, b in pairwise(points):
        direct[abs(a - b)] += 0.5
    assert by_range(range_pairs(counted(series))) == direct


def test_sums_that_would_wrap_are_refused():
    count = rainwire.Rainflow([[0, 2**62], [2**62, 0]], [0, 1, 0], (0, 1))
    with pytest.raises(ValueError, match="too many"):
        level_crossings(count)
    assert range_counts(count, "none").counts[1] == 2.0**63


@pytest.mark.parametrize(
    "name", ["range_mean", "range_counts", "range_pairs", "level_crossings", "peak_counts"]
)
def test_a_signal_in_place_of_its_count_is_named(name):
    with pytest.raises(ValueError, match="expected a Rainflow, not list"):
        getattr(rainwire.life, name)([0, 2, 1])
