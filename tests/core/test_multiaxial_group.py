import math
import zlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainwire.multiaxial import group_racetrack, group_settings, racetrack
from rainwire.multiaxial.group import group_rows
from rainwire_core.group import FULL_WEIGHT, GroupFilter
from rainwire_core.multiaxial import MAX_GATE
from support.paths import CASES, code_paths, deviation, road_codes, two_step
from support.runtimes import RUNTIMES, run_script

FULL = [FULL_WEIGHT] * 6


@pytest.mark.parametrize(("path", "gate", "kept"), CASES)
def test_worked_cases(path, gate, kept):
    assert group_racetrack(np.array(path) + 1, FULL[:2], gate).tolist() == kept


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_every_python_keeps_what_numba_keeps_with_the_heap_locked(runtime, tmp_path):
    random = np.random.default_rng(2)
    corners = random.choice([0, 1, 65534, 65535], (50, 7))
    diagonal = random.choice([0, 65535, 65535, 40000], 40)[:, None] ^ random.integers(0, 2, (40, 7))
    samples = np.vstack([road_codes(120, 7), corners, corners[-1:].repeat(20, 0), diagonal])
    groups = [
        ([0, 1, 2], FULL[:3], 1024, 64),
        ([6, 2], [FULL_WEIGHT, 3000], 300, 16),
        ([4, 3, 2, 1], [1, 9000, FULL_WEIGHT, 77], 40, 3),
        ([1, 2, 3, 4, 5, 6], FULL, 0, 24),
        ([1, 2, 3, 4, 5, 6], FULL, 5, 256),
        ([0, 1, 2, 3, 4, 5], FULL, 150_000, 32),
        ([0, 1, 2, 3, 4, 5], FULL, MAX_GATE, 32),
    ]
    first = 2**32 - 100

    results = run_script(
        runtime,
        "filter_group",
        tmp_path,
        {"samples.bin": samples.astype("<u2").tobytes()},
        stride=7,
        groups=groups,
        blocks=[70, 1, 7, 2, 30],
        first_sample=first,
    )

    for (lanes, *settings), result in zip(groups, results, strict=True):
        kept = group_racetrack(samples[:, lanes], *settings)
        assert result["index"] == kept.tolist()
        assert result["codes_crc"] == zlib.crc32(samples[kept][:, lanes].astype("<u2").tobytes())


@given(
    code_paths(),
    st.lists(st.sampled_from([1, 1, 1, -0.7, 0.31, 0.002]), min_size=6, max_size=6),
    st.sampled_from([0, 1, 2.5, 9, 1000, 40_000, 200_000]),
    st.sampled_from([3, 4, 9, 256]),
)
def test_no_dropped_sample_strays_past_the_bound_and_its_margin(path, weights, gate, window):
    weights = weights[: path.shape[1]]
    settings = group_settings(weights, gate)
    kept = group_racetrack(path, settings.weights, settings.gate, window)
    assert deviation(path * weights, kept) <= math.sqrt(2) * gate + settings.margin
    assert settings.margin <= 2.74 + gate / 2048


@pytest.mark.parametrize("lanes", range(2, 7))
def test_it_follows_the_definition(lanes):
    path = road_codes(600, lanes)
    kept, expected = group_racetrack(path, FULL[:lanes], 1024, 64), two_step(path, 1024, 64)
    # Two rows that are equally far within 13 bits may swap.
    assert len(set(kept) ^ set(expected)) <= 0.06 * len(expected)


def test_a_chord_along_a_negative_axis_stores_nothing_negative():
    # Its unit vector can round to just past -1, which a 64-bit viper would read back wrongly.
    for length in range(30000, 65536, 101):
        path = [length, 0, length // 2, 900, 0, 0]
        group = GroupFilter([0, 1], [FULL_WEIGHT] * 2, 1000, 8, 8)
        assert group.feed(path, 3, 2) + group.finish() == 3


def test_one_code_is_resolved_beside_a_full_scale_chord():
    path = np.arange(0, 65536, 257)[:, None].repeat(6, axis=1)
    assert group_racetrack(path, FULL, 1).tolist() == [0, 255]
    path[200, 3] += 1
    assert 200 in group_racetrack(path, FULL, 1)


def test_a_window_of_256_keeps_about_as_few_as_the_whole_history():
    path = road_codes(30_000)
    whole = len(racetrack(path, 1024, window=None))
    assert whole < len(path) / 4
    assert len(group_racetrack(path, FULL[:3], 1024, 256)) <= 1.05 * whole
    assert len(racetrack(path, 1024, window=256)) <= 1.05 * whole


def test_a_stream_of_blocks_gives_the_same_samples_and_their_codes():
    path = road_codes(40_000)
    index, codes = zip(*group_rows(np.split(path, [1, 1, 300]), FULL[:3], 900), strict=True)
    assert np.array_equal(np.concatenate(index), group_racetrack(path, FULL[:3], 900))
    assert np.array_equal(np.concatenate(codes), path[np.concatenate(index)])


def test_feeding_goes_on_after_a_flush_and_repeats_no_sample():
    group = GroupFilter([0, 1], FULL[:2], 4, 8, 4)

    def given_out(found):
        return [group.origin.value() + group.offsets[at] for at in range(found)]

    assert given_out(group.finish()) == []
    assert given_out(group.feed([0, 0, 10, 10, 20, 20], 3, 2)) == []
    assert given_out(group.finish()) == [0, 2]
    assert given_out(group.finish()) == []
    group.feed([30, 30, 30, 0], 2, 2)
    assert given_out(group.finish()) == [3, 4]
    assert list(group.codes[:4]) == [30, 30, 30, 0]


def test_settings_in_physical_units():
    settings = group_settings([1, 3], gate=10, scales=[0.1, -0.01])
    assert (settings.weights, settings.gate) == ((16384, 4916), 100)
    assert settings.margin == pytest.approx(0.1 * (1 + 0.5 + 100 / 2048))


@pytest.mark.parametrize(
    ("job", "words"),
    [
        (lambda: GroupFilter([0], [1], 0, 8, 4), "2 to 6 channels"),
        (lambda: GroupFilter([0, 0], [1, 1], 0, 8, 4), "different"),
        (lambda: GroupFilter([0, 1], [1, 0], 0, 8, 4), "weight"),
        (lambda: GroupFilter([0, 1], [1, 1], -1, 8, 4), "gate"),
        (lambda: GroupFilter([0, 1], [1, 1], 0, 2, 4), "window"),
        (lambda: GroupFilter([0, 1], [1, 1], 0, 8, 1).feed([0] * 4, 2, 2), "block size"),
        (lambda: GroupFilter([0, 2], [1, 1], 0, 8, 4).feed([0] * 4, 2, 2), "fewer lanes"),
        (lambda: group_settings([1] * 7, 1), "2 to 6 channels"),
        (lambda: group_settings([1, 0], 1), "other than 0"),
        (lambda: group_racetrack([[0, 65536]], [1, 1], 0), "65536"),
        (lambda: group_racetrack([[0, 0.5]], [1, 1], 0), "whole numbers"),
    ],
)
def test_what_passes_the_limits_is_refused(job, words):
    with pytest.raises(ValueError, match=words):
        job()
