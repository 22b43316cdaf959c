import random
from fractions import Fraction
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
import signals
from rainwire.counting.consistency import check_consistent, positions
from rainwire.reconstruction.history import history_blocks
from rainwire_core.generator import Generator
from rainwire_core.placement import (
    BAD_RESIDUE,
    NO_POSITION,
    TOO_MANY_CELLS,
    TOO_MANY_CYCLES,
    Placement,
)
from rainwire_core.randomness import Random, seed_key
from support.reference import four_point, matrix_of, reversals
from support.runtimes import RUNTIMES, run_script

FULL = 2**30 - 1


def count_of(cells, residue, classes=4, symmetric=False):
    matrix = np.zeros((classes, classes), int)
    for cell, cycles in cells.items():
        matrix[cell] = cycles
    return rainwire.Rainflow(matrix, residue, (0, 1), symmetric)


def play(runtime, folder, counts, seeds, **settings):
    files = {f"{at}.bin": c.matrix.astype("<u4").tobytes() for at, c in enumerate(counts)}
    jobs = [
        {"matrix": name, "residue": c.residue.tolist(), "symmetric": c.symmetric, "seed": str(seed)}
        for name, c, seed in zip(files, counts, seeds, strict=True)
    ]
    classes = counts[0].classes
    return run_script(
        runtime, "generate_histories", folder, files, classes=classes, jobs=jobs, **settings
    )


def start(generator, count, seed=0):
    matrix, residue = count.matrix.ravel().tolist(), count.residue.tolist()
    return generator.start(matrix, residue, len(residue), count.symmetric, seed_key(seed))


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_every_python_plays_the_hosts_history_with_the_heap_locked(runtime, tmp_path):
    road = rainwire.count(signals.road(2500), 16)
    counts = [road, count_of({}, [], 16), road.symmetrized(), count_of({}, [9], 16), road]
    seeds = [1, 2, 2**30, 4, 10**40]

    results = play(runtime, tmp_path, counts, seeds, blocks=[1, 7, 64, 2], most=1000)

    for count, seed, result in zip(counts, seeds, results, strict=True):
        assert result["history"] == rainwire.reconstruct(count, seed).tolist()
        played = np.reshape(result["matrix"], (16, 16))
        assert rainwire.Rainflow(played, result["residue"], count.limits, count.symmetric) == count
    assert results[0]["history"] != results[-1]["history"]


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_board_plays_up_to_its_limits_and_names_what_passes_them(runtime, tmp_path):
    refused = [
        (count_of({(3, 0): FULL}, [0, 3]), TOO_MANY_CYCLES, "cell [3, 0] reach 2**30"),
        (count_of({(3, 0): FULL - 9, (2, 1): 9}, [0, 3]), TOO_MANY_CYCLES, "cell [2, 1]"),
        (count_of({(0, 3): 2**29, (1, 2): 1}, [0, 3], 4, True), TOO_MANY_CYCLES, "cell [1, 2]"),
        (count_of({(0, 3): 1}, [1, 2]), NO_POSITION, "cell [0, 3]"),
        (count_of({(0, 3): 1}, [1, 2], 4, True), NO_POSITION, "cell [0, 3]"),
        (count_of({(2, 2): 1}, [0, 3]), NO_POSITION, "cell [2, 2]"),
        (count_of({}, [0, 2, 1, 3]), BAD_RESIDUE, "residue point 3"),
        (
            count_of({(3, 0): 1, (3, 1): 1, (3, 2): 1, (2, 1): 1, (1, 2): 1}, [0, 3]),
            TOO_MANY_CELLS,
            "4 cells",
        ),
    ]
    largest = [
        count_of({(3, 0): 2**29, (2, 1): 2**29 - 2}, [0, 3]),
        count_of({(0, 3): 2**28, (1, 2): 2**29 - 2}, [0, 3], 4, True),
    ]
    counts = [count for count, _, _ in refused] + largest

    results = play(runtime, tmp_path, counts, [5] * len(counts), blocks=[50], most=600, cells=4)

    for (_, reason, words), result in zip(refused, results, strict=False):
        assert (result["reason"], result["history"]) == (reason, [])
        assert words in result["refusal"]
    for count, result in zip(largest, results[-2:], strict=True):
        assert result["history"] == next(history_blocks(count, 5, block=600)).tolist()


def test_the_largest_matrix_of_a_board_plays_and_a_larger_is_refused():
    history = reversals(random.Random(1).choices([0, 1, 64, 126, 127], k=60))
    cycles, residue = four_point(history)
    count = rainwire.Rainflow(matrix_of(cycles, 128), residue, (0, 1))
    generator, levels = Generator(Placement(128, 20), Random()), bytearray(99)
    assert start(generator, count) == 0
    assert list(levels[: generator.generate(levels, 99)]) == rainwire.reconstruct(count, 0).tolist()
    with pytest.raises(ValueError, match="128 classes"):
        Placement(129)


@given(
    st.dictionaries(st.tuples(st.integers(0, 5), st.integers(0, 5)), st.integers(1, 3), max_size=3),
    st.lists(st.integers(0, 5), max_size=9),
    st.sampled_from([list, reversals, lambda points: four_point(points)[1]]),
    st.booleans(),
)
def test_the_board_refuses_what_the_host_refuses(cells, points, tidy, symmetric):
    count = count_of(cells, tidy(points), 6, symmetric)
    try:
        check_consistent(count)
    except ValueError:
        assert start(Generator(Placement(6), Random(512)), count)
    else:
        assert not start(Generator(Placement(6), Random(512)), count)


@given(st.lists(st.integers(0, 7), min_size=20, max_size=80), st.booleans())
def test_the_board_finds_the_positions_that_the_host_finds(signal, symmetric):
    cycles, residue = four_point(signal)
    count = rainwire.Rainflow(matrix_of(cycles, 8), residue, (0, 1), symmetric)
    placement, room = Placement(8), positions(count)
    assert not placement.load(count.matrix.ravel().tolist(), residue, len(residue), symmetric)
    found = {}
    for level in range(8):
        for above in (0,) if symmetric else (0, 1):
            entry = placement.starts[2 * level + above]
            while (span := placement.spans[entry]) < 8:
                cell = (level, level + span if above else level - span)
                cycles = placement.cycles[entry]
                found[cell[::-1] if symmetric else cell] = placement.totals[entry] + 1 - cycles
                entry += 1
    assert found == {(i, j): room[i, j] for i, j in np.argwhere(count.matrix).tolist()}


class Digits(Random):
    """Gives the chosen bytes, and then zeros."""

    digits = b""

    def refill(self, unread):
        self.pool[:] = self.digits.ljust(len(self.pool), b"\0")[::-1]
        return len(self.pool)


def inserts_on_branch(cycles, total, digits, branch):
    """Whether cell [2, 1] has a cycle on this rising branch, with S and S + P - 1 as given."""
    source, levels = Digits(512), bytearray(2 * branch + 2)
    source.digits = digits
    generator = Generator(Placement(4), source)
    assert not start(generator, count_of({(2, 1): cycles, (3, 0): total - cycles}, [0, 3]))
    generator.generate(levels, len(levels))
    return 2 in levels


def fractions_around(chance, total):
    """Yield the digits of fractions close to chance / total, and whether each is below it."""
    edge = chance * 256**7 // total
    near = {edge + sign * 256**place for sign in (-1, 0, 1) for place in range(7)}
    for fraction in filter(lambda x: 0 <= x < 256**7, near | {0, 256**7 - 1}):
        digits = fraction.to_bytes(7, "big")
        # As many digits as settle the matter: what follows them belongs to the next draw.
        for size in range(1, 8):
            low = Fraction(int.from_bytes(digits[:size], "big"), 256**size)
            if not low < Fraction(chance, total) < low + Fraction(1, 256**size):
                yield digits[:size], low < Fraction(chance, total)
                break


@pytest.mark.parametrize("total", [2, 3, 7, 255, 256, 257, 1000, 65537, 10**9 + 7, FULL - 1])
def test_a_draw_inserts_for_exactly_the_fractions_below_its_probability(total):
    for cycles in {total // 7 + 1, total // 3 + 1, total // 2, total - 1}:
        for digits, below in fractions_around(cycles, total):
            assert inserts_on_branch(cycles, total, digits, 0) == below


@pytest.mark.parametrize(("cycles", "total", "stretch"), [(3, 29, 4), (5, 999, 16), (9, 10**8, 64)])
def test_a_look_ahead_proposes_and_checks_with_exactly_its_probabilities(cycles, total, stretch):
    for digits, proposed in fractions_around(stretch * cycles, total):
        assert inserts_on_branch(cycles, total, digits, 0) == proposed
    proposal = next(d for d, proposed in fractions_around(stretch * cycles, total) if proposed)
    for digits, taken in fractions_around(cycles - 1, total - 1):
        assert inserts_on_branch(cycles, total, proposal + b"\1" + digits, 1) != taken


def sfc32(seed):
    """The generator on whole words."""
    a, b, c = (seed >> shift & 0xFFFFFFFF for shift in (0, 32, 64))
    counter = 1
    while True:
        out = (a + b + counter) & 0xFFFFFFFF
        a, b, c = b ^ b >> 9, (c + (c << 3)) & 0xFFFFFFFF, ((c << 21 | c >> 11) + out) & 0xFFFFFFFF
        counter += 1
        yield from out.to_bytes(4, "little")


@pytest.mark.parametrize(("seed", "size"), [(0, 512), (2**95 + 12345, 4 * 66000)])
def test_the_random_bytes_are_those_of_sfc32(seed, size):
    source, words = Random(size), sfc32(seed)
    source.seed(seed_key(seed))
    source.fill(size)
    assert list(source.pool)[::-1] == [next(words) for _ in range(128 + size)][128:]


def test_a_refill_goes_on_with_the_stream():
    source, stream, unread = Random(515), [], 0
    source.seed(seed_key(9))
    for left in (0, 1, 254, 3, 0):
        unread = source.refill(unread)
        stream += source.pool[left:unread][::-1]
        unread = left
    assert stream == list(islice(sfc32(9), 128, 128 + len(stream)))


def test_seeds_of_any_size_have_keys_of_their_own():
    seeds = [0, 1, 2**30, 2**32, 2**64, 2**96, 2**97, 2**128, 10**100]
    assert len({seed_key(seed) for seed in seeds}) == len(seeds)
    with pytest.raises(ValueError, match="negative"):
        seed_key(-1)
