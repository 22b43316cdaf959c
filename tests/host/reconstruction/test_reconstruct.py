import hashlib
import itertools
import math
import random
import tracemalloc
from collections import Counter, defaultdict
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import chisquare

import rainwire
from rainwire import Rainflow
from rainwire.counting.consistency import check_consistent, positions
from rainwire.reconstruction.draws import Draws
from rainwire.reconstruction.history import history_blocks
from rainwire.reconstruction.number import log10_reconstructions
from rainwire.reconstruction.residue import with_smallest_residue
from rainwire_core.randomness import seed_key
from support.reference import four_point, matrix_of
from support.shared import shared_cases, truck_load

either_algorithm = pytest.mark.parametrize("online", [True, False], ids=["online", "offline"])
either_count = pytest.mark.parametrize("symmetric", [False, True], ids=["from-to", "symmetric"])


def count_of(cycles, residue, classes, symmetric=False):
    return Rainflow(matrix_of(cycles, classes), residue, (0, 1), symmetric)


def key_of(history, symmetric):
    cycles, residue = four_point(list(history))
    return tuple(sorted(tuple(sorted(c)) if symmetric else c for c in cycles)), tuple(residue)


def recount(history, like):
    cycles, residue = four_point(history.tolist())
    assert len(history) == 2 * len(cycles) + len(residue)
    return Rainflow(matrix_of(cycles, like.classes), residue, like.limits, like.symmetric)


@cache
def histories_by_count(classes, most, symmetric):
    """Every string of turning points up to a length, grouped by its count."""
    groups, strings = defaultdict(set), [()]
    for _ in range(most + 1):
        for string in strings:
            groups[key_of(string, symmetric)].add(string)
        strings = [
            (*s, level)
            for s in strings
            for level in range(classes)
            if not s or (level != s[-1] and (len(s) < 2 or (level > s[-1]) != (s[-1] > s[-2])))
        ]
    return dict(groups)


@either_count
@pytest.mark.parametrize(("classes", "most"), [(2, 9), (3, 11), (4, 8), (5, 6)])
def test_the_number_of_histories_is_the_enumerated_one(classes, most, symmetric):
    for key, histories in histories_by_count(classes, most, symmetric).items():
        assert rainwire.reconstructions(count_of(*key, classes, symmetric)) == len(histories)


@either_algorithm
@either_count
def test_every_short_count_gets_one_of_its_histories(online, symmetric):
    for seed, (key, histories) in enumerate(histories_by_count(4, 7, symmetric).items()):
        history = rainwire.reconstruct(count_of(*key, 4, symmetric), seed, online)
        assert tuple(history.tolist()) in histories


@either_count
def test_exactly_the_counts_that_no_string_has_are_refused(symmetric):
    possible = histories_by_count(3, 11, symmetric)
    cells = [c for c in itertools.product(range(3), repeat=2) if c[0] <= c[1] or not symmetric]
    residues = [r for size in range(6) for r in itertools.product(range(3), repeat=size)]
    for residue in residues:
        for size in range(3 if ((), residue) in possible else 1):
            for cycles in itertools.combinations_with_replacement(cells, size):
                count = count_of(cycles, residue, 3, symmetric)
                if (cycles, residue) in possible:
                    check_consistent(count)
                else:
                    with pytest.raises(ValueError, match=r"cell \[|residue point"):
                        check_consistent(count)


LONG = [(0, 11), (2, 3), (3, 2), (3, 7), (4, 8), (4, 10), (9, 1), (9, 5)]


@pytest.mark.parametrize(
    ("classes", "cycles", "residue", "from_to", "symmetric"),
    [
        (2, [(1, 0)], [0, 1, 0], 1, 1),
        (4, [(2, 1), (2, 1), (2, 1), (3, 0)], [0, 3], 4, 10),
        (12, LONG, [3, 6, 1, 11, 0, 8, 3, 5], 4096, 258048),
    ],
)
def test_worked_numbers_of_histories(classes, cycles, residue, from_to, symmetric):
    count = count_of(cycles, residue, classes)
    assert rainwire.reconstructions(count) == from_to
    assert rainwire.reconstructions(count.symmetrized()) == symmetric


def test_the_shared_cases_hold():
    for case in shared_cases("reconstruction"):
        count = count_of(case["cycles"], case["residue"], case["classes"])
        assert rainwire.reconstructions(count) == case["histories"]
        assert rainwire.reconstructions(count.symmetrized()) == case["histories_if_symmetric"]
    for case in shared_cases("inconsistent_counts"):
        with pytest.raises(ValueError, match="no history has this count"):
            rainwire.reconstruct(count_of(case["cycles"], case["residue"], case["classes"]))


@pytest.mark.parametrize("function", [rainwire.reconstruct, rainwire.reconstructions])
@pytest.mark.parametrize(
    ("cycles", "residue", "words"),
    [
        ([(0, 3)], [1, 2], r"cell \[0, 3\] has 1 cycle from"),
        ([(2, 1)], [3, 0], r"cell \[2, 1\].*no rising branch"),
        ([(1, 1)], [0, 3], r"cell \[1, 1\].*within one class"),
        ([(1, 0)], [], r"cell \[1, 0\]"),
        ([], [0, 2, 1, 3], r"residue point 1 \(class 2\) and point 2 .* closed cycle"),
        ([], [0, 1, 3], "residue point 1 .* not a turning point"),
        ([], [0, 3, 3], "residue point 2 .* repeats"),
    ],
)
def test_a_refusal_names_the_cell_or_the_residue_point(function, cycles, residue, words):
    with pytest.raises(ValueError, match=words):
        function(count_of(cycles, residue, 4))


# Ties with the residue, a nested cycle, and several cycles in one cell.
MIXED = (1, 3, 1, 2, 1, 2, 1, 3, 0, 3, 0, 2, 1, 2)


def all_histories(history, symmetric):
    """Enumerate by trying every cycle of the count at every place, as long as the count allows."""
    cycles, residue = key_of(history, symmetric)
    strings, placed = {residue}, []
    for cycle in sorted(cycles, key=lambda c: -abs(c[0] - c[1])):
        placed.append(cycle)
        longer = {
            (*s[:at], *pair, *s[at:])
            for s in strings
            for at in range(len(s) + 1)
            for pair in (cycle, cycle[::-1])
        }
        strings = {s for s in longer if key_of(s, symmetric) == (tuple(sorted(placed)), residue)}
    return sorted(strings)


def p_value(draw, histories, each=25):
    seen = Counter(tuple(draw(seed)) for seed in range(each * len(histories)))
    assert set(seen) <= set(histories)
    return chisquare([seen[history] for history in histories]).pvalue


@either_algorithm
@either_count
@pytest.mark.parametrize("history", [MIXED, (0, 2, 1, 2, 1, 2, 1, 3, 0, 3, 0, 3)])
def test_every_history_is_equally_likely(history, online, symmetric):
    count, histories = (
        count_of(*four_point(history), 4, symmetric),
        all_histories(history, symmetric),
    )
    assert len(histories) == rainwire.reconstructions(count) >= 10
    assert p_value(lambda s: rainwire.reconstruct(count, s, online).tolist(), histories) > 0.001


@either_count
def test_the_same_test_fails_when_each_cycle_picks_a_position_for_itself(symmetric, monkeypatch):
    def naive(self, cycles, positions):
        firsts = np.repeat(positions.cumsum() - positions, cycles)
        return np.sort(firsts + self.below(np.repeat(positions, cycles)))

    monkeypatch.setattr(Draws, "spread", naive)
    count, histories = count_of(*four_point(MIXED), 4, symmetric), all_histories(MIXED, symmetric)
    assert p_value(lambda s: rainwire.reconstruct(count, s, False).tolist(), histories) < 1e-4


@either_count
def test_the_same_test_fails_for_a_coin_at_each_position(symmetric):
    """On line, for one cell in P positions: toss a coin, and put what is left in the last."""
    history = (0, 2, 1, 2, 1, 2, 1, 3, 0, 3, 0, 3)
    histories = all_histories(history, symmetric)

    def naive(seed):
        coin, left, points = random.Random(seed), 3, [0]
        for branch, target in enumerate([3, 0, 3, 0, 3]):
            while left and (symmetric or target) and (branch == 4 or coin.random() < 0.5):
                points += [2, 1] if target else [1, 2]
                left -= 1
            points.append(target)
        return points

    assert p_value(naive, histories) < 1e-4


@either_algorithm
@pytest.mark.parametrize("rarity", [9, 70, 1100])
def test_rare_cycles_lie_at_the_distances_that_chance_gives(rarity, online):
    """With many cycles, the branches from one to the next follow a geometric distribution."""
    small = 2_000_000 // rarity
    history = rainwire.reconstruct(huge_count((rarity - 1) * small, small), 1, online)
    gaps = np.diff(np.cumsum(history == 3)[history == 2])
    edges = np.append(np.unique(np.arange(40) * rarity // 16), 10**9)
    expected = -np.diff((1 - 1 / rarity) ** edges) * len(gaps)
    assert chisquare(np.histogram(gaps, edges)[0], expected).pvalue > 0.001


@pytest.mark.parametrize("bound", [3, 3 * 2**30, 3 * 2**60])
def test_draws_are_even_where_a_remainder_would_not_be(bound):
    numbers = Draws(seed_key(1)).below(np.full(30000, bound))
    assert chisquare(np.bincount(numbers // (bound // 3), minlength=3)).pvalue > 0.001
    assert numbers.min() >= 0 and numbers.max() < bound


@either_algorithm
@either_count
def test_the_truck_load_comes_back_exactly(online, symmetric):
    count = rainwire.count(truck_load())
    count = count.symmetrized() if symmetric else count
    assert count.matrix.sum() > 500
    assert recount(rainwire.reconstruct(count, 1, online), count) == count


@given(
    st.sampled_from([2, 3, 7, 40, 300]).flatmap(
        lambda n: st.tuples(st.just(n), st.lists(st.integers(0, n - 1), max_size=150))
    ),
    st.booleans(),
    st.integers(0, 2**130),
    st.integers(1, 20),
)
def test_random_counts_come_back_exactly_in_blocks_of_any_size(case, symmetric, seed, block):
    classes, signal = case
    count = count_of(*four_point(signal), classes, symmetric)
    for online in (True, False):
        history = rainwire.reconstruct(count, seed, online)
        assert recount(history, count) == count
        blocks = history_blocks(count, seed, online, block)
        assert [level for part in blocks for level in part] == history.tolist()


@either_algorithm
def test_the_most_classes_and_the_longest_residue(online):
    growing = [level for at in range(512) for level in (511 - at, 512 + at)]
    signal = [*growing, *random.Random(1).choices(range(1024), k=200), *growing[::-1]]
    count = count_of(*four_point(signal), 1024)
    assert len(count.residue) > 2040
    assert recount(rainwire.reconstruct(count, 3, online), count) == count


@either_algorithm
@pytest.mark.parametrize("residue", [[], [2], [3, 0]])
def test_a_count_without_cycles_is_its_residue(residue, online):
    count = count_of([], residue, 4)
    history = rainwire.reconstruct(count, online=online)
    assert (history.tolist(), history.dtype) == (residue, np.int64)
    assert rainwire.reconstructions(count) == 1


def busy_count():
    return count_of(*four_point([at * at * 7919 % 1009 % 16 for at in range(900)]), 16)


@pytest.mark.parametrize(
    ("online", "digest"), [(True, "5a2dd6a8e5bc5cd6"), (False, "e2699651ab090ac8")]
)
def test_a_seed_keeps_its_history_in_every_release(online, digest):
    history = rainwire.reconstruct(busy_count(), 2024, online)
    assert hashlib.sha256(bytes(history.tolist())).hexdigest()[:16] == digest


def test_seeds():
    count = busy_count()
    assert rainwire.reconstruct(count).tolist() != rainwire.reconstruct(count).tolist()
    assert (rainwire.reconstruct(count, np.uint8(7)) == rainwire.reconstruct(count, 7)).all()
    assert count == busy_count()
    for seed in (-1, 1.5, "1", True):
        with pytest.raises(ValueError, match="seed"):
            rainwire.reconstruct(count, seed)
    with pytest.raises(ValueError, match="expected a Rainflow"):
        rainwire.reconstruct(count.matrix)


def huge_count(large, small):
    matrix = np.zeros((4, 4), int)
    matrix[3, 0], matrix[2, 1] = large, small
    return Rainflow(matrix, [0, 3], (0, 1))


def test_the_host_streams_counts_beyond_a_boards_limit_in_little_memory():
    count = huge_count(2**57, 3 * 2**57)
    next(history_blocks(count, 1))
    tracemalloc.start()
    levels = next(history_blocks(count, 1))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e6
    assert (levels == 2).sum() / (levels == 3).sum() == pytest.approx(3, rel=0.05)


def test_what_passes_the_hosts_limits_is_refused():
    with pytest.raises(ValueError, match="streams"):
        rainwire.reconstruct(huge_count(2**40, 1))
    with pytest.raises(ValueError, match="digits"):
        rainwire.reconstructions(huge_count(2**40, 2**40))
    for function in (history_blocks, positions):
        with pytest.raises(ValueError, match=r"2\*\*60"):
            function(huge_count(2**62, 2**62))
    check_consistent(huge_count(2**62, 2**62))


@pytest.mark.parametrize(
    "count", [busy_count(), huge_count(2**59, 3), huge_count(10**6, 2000), huge_count(0, 9)]
)
def test_the_order_of_magnitude_is_that_of_the_exact_number(count):
    exact = math.log10(rainwire.reconstructions(count))
    assert log10_reconstructions(count) == pytest.approx(exact, abs=1e-6)


@either_count
def test_no_residue_that_fits_is_smaller_than_the_one_supplied(symmetric):
    def size(residue):
        return len(residue), np.ptp(residue), np.abs(np.diff(residue)).sum()

    fitting = defaultdict(list)
    for cycles, residue in histories_by_count(4, 9, symmetric):
        fitting[cycles].append(residue)
    cells = sorted((itertools.combinations if symmetric else itertools.permutations)(range(4), 2))
    for cycles in [*itertools.combinations(cells, 1), *itertools.combinations(cells, 2)]:
        bare = count_of(cycles, [], 4, symmetric)
        if fitting[cycles]:
            residue = tuple(with_smallest_residue(bare).residue.tolist())
            assert residue in fitting[cycles]
            assert size(residue) == min(map(size, fitting[cycles]))
        else:
            with pytest.raises(
                ValueError, match=r"no residue fits.*cell \[\d, 3\].*cell \[\d, 0\]"
            ):
                with_smallest_residue(bare)


@given(st.lists(st.integers(0, 8), max_size=60))
def test_any_counted_matrix_gets_a_residue(signal):
    cycles, residue = four_point(signal)
    fitted = with_smallest_residue(count_of(cycles, [], 9))
    assert len(fitted.residue) <= min(3, len(residue))
    assert recount(rainwire.reconstruct(fitted, 1), fitted) == fitted
