import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
import signals
from rainwire_core.channel import Channel
from rainwire_core.classing import Classes, even_edges
from rainwire_core.fourpoint import CELL_FULL
from support.reference import class_of
from support.runtimes import MICROPYTHONS, RUNTIMES, run_script


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_every_python_counts_as_numba_does(runtime, tmp_path):
    extremes = np.random.default_rng(1).choice([0, 1, 900, 65534, 65535], 400)
    lanes = [signals.unsigned(signals.road(400)), signals.unsigned(signals.white(400)), extremes]
    samples = np.column_stack(lanes).astype("<u2")
    first = 2**32 - 200

    results = run_script(
        runtime,
        "count_channels",
        tmp_path,
        {"samples.bin": samples.tobytes()},
        lanes=3,
        classes=24,
        low=20000,
        high=45001,
        gate=900,
        blocks=[1, 7, 64, 2, 30],
        first_sample=first,
    )

    for signal, result in zip(samples.T, results, strict=True):
        index = rainwire.turning_points(signal, 900)
        expected = rainwire.count(signal, 24, (20000, 45001), 900)
        assert result["index"] == (index + first).tolist()
        assert result["values"] == signal[index].tolist()
        assert result["matrix"] == expected.matrix.ravel().tolist()
        assert result["residue"] == expected.residue.tolist()
        assert (result["cycles"], result["clipped"]) == (expected.matrix.sum(), expected.clipped)


@pytest.mark.parametrize("runtime", MICROPYTHONS)
def test_a_full_cell_stays_full_and_the_cycles_are_still_told(runtime, tmp_path):
    samples = np.array([0, 100] * 11, "<u2").tobytes()
    settings = {"lanes": 1, "classes": 2, "low": 0, "high": 100, "gate": 0, "blocks": [5]}
    (result,) = run_script(
        runtime,
        "count_channels",
        tmp_path,
        {"samples.bin": samples},
        preset=CELL_FULL - 3,
        **settings,
    )
    assert result["matrix"] == [CELL_FULL - 3, CELL_FULL - 3, CELL_FULL, CELL_FULL - 3]
    assert result["cycles"] == 10


@given(st.lists(st.integers(0, 9), min_size=1, max_size=40), st.integers(0, 4), st.integers(1, 5))
def test_sample_numbers_survive_any_block_size(signal, gate, block):
    from rainwire_core.wide import Wide

    channel, sample, index = Channel(even_edges(5, 0, 9), gate, block), Wide(), []
    for part in [signal[at : at + block] for at in range(0, len(signal), block)] + [None]:
        for point in range(channel.finish() if part is None else channel.feed(part, len(part))):
            channel.racetrack.locate(point, sample)
            index.append(sample.value())
    assert index == rainwire.turning_points(signal, gate).tolist()


@pytest.mark.parametrize(("classes", "low", "high"), [(128, 0, 65535), (64, 100, 120), (3, 7, 999)])
def test_classes_follow_the_definition(classes, low, high):
    values = [*range(1100), *range(1100, 65535, 97), 65535]
    levels = bytearray(len(values))
    clipped = Classes(even_edges(classes, low, high)).sort(values, len(values), levels)
    assert list(levels) == [class_of(value, classes, low, high) for value in values]
    assert clipped == sum(not low <= value <= high for value in values)


def test_what_passes_the_boards_limits_is_refused():
    with pytest.raises(ValueError, match="128 classes"):
        Classes(even_edges(129, 0, 4095))
    with pytest.raises(ValueError, match="block size"):
        Channel(even_edges(4, 0, 9), 0, 2).feed([1, 2, 3], 3)
