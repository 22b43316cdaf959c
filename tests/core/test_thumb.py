"""The Thumb twins against the plain kernels: each result, and all the state that they leave."""

import numpy as np
import pytest

import signals
from rainwire.board.firmware import compiled_files, python_files
from rainwire.board.thumb import runs_thumb
from rainwire_core import classing, fourpoint, multiaxial, racetrack
from support.paths import road_codes
from support.thumb_core import Core, machine_code

KERNELS = {
    "racetrack": "find_turning_points",
    "classing": "classify",
    "fourpoint": "count_cycles",
    "multiaxial": "filter_window",
}


@pytest.fixture
def core():
    return Core()


def codes(random, length):
    """Return a signal of one of several kinds, most of them full of ties."""
    top = random.choice([2, 4, 9, 300, 65536])
    steps = random.integers(-2, 3, length)
    kinds = [
        random.integers(0, top, length),
        65535 - random.integers(0, top, length),
        random.choice([0, 1, 32767, 32768, 65534, 65535], length),
        np.cumsum(steps) + 1000,
        np.repeat(random.integers(0, top, length), 5)[:length],
        signals.unsigned(signals.road(400, random.integers(99)))[-length:],
    ]
    return kinds[random.integers(len(kinds))].tolist()


def test_the_racetrack(core):
    twin, random, phases = core.load("racetrack"), np.random.default_rng(0), set()
    for _ in range(400):
        core.free_buffers()
        gate, lanes = int(random.choice([0, 1, 2, 5, 1024, 65534, 65535])), random.integers(1, 4)
        lane, lanes, block = int(random.integers(lanes)), int(lanes), int(random.choice([1, 3, 40]))
        fast, plain = twin.Racetrack(gate, block), racetrack.Racetrack(gate, block)
        left = codes(random, 240)
        for _ in range(12):
            length = min(int(random.integers(block + 1)), len(left) // lanes)
            samples, left = left[: length * lanes], left[length * lanes :]
            found = plain.feed(samples, length, lane, lanes)
            assert fast.feed(core.buffer("H", samples), length, lane, lanes) == found
            for name, size in ("values", found), ("positions", found), ("state", 3), ("levels", 4):
                assert list(getattr(fast, name)[:size]) == list(getattr(plain, name)[:size])
            phases.add(plain.state[racetrack.PHASE])
    assert len(phases) == 4


@pytest.mark.parametrize(
    ("classes", "low", "high"),
    [(64, 0, 65535), (128, 0, 65535), (128, 100, 120), (2, 7, 999), (50, 64, 4031), (3, 1, 65534)],
)
def test_the_classes(core, classes, low, high):
    edges, random = classing.even_edges(classes, low, high), np.random.default_rng(1)
    fast, plain = core.load("classing").Classes(edges), classing.Classes(edges)
    near = np.clip(np.add.outer(edges, [-1, 0, 1]).ravel(), 0, 65535).tolist()
    for values in [], [low], [0, 65535], near, *(codes(random, 60) for _ in range(20)):
        levels, expected = core.zeros("B", len(values)), bytearray(len(values))
        clipped = plain.sort(values, len(values), expected)
        assert fast.sort(core.buffer("H", values), len(values), levels) == clipped
        assert list(levels[:]) == list(expected)


def test_the_count(core):
    twin, random, full_cells = core.load("fourpoint"), np.random.default_rng(2), 0
    for trial in range(200):
        core.free_buffers()
        classes = int(random.choice([2, 3, 5, 12])) if trial % 50 else 128
        fast, plain = twin.FourPoint(classes), fourpoint.FourPoint(classes)
        for cell in random.integers(0, classes**2, 3):
            fast.matrix[cell] = plain.matrix[cell] = fourpoint.CELL_FULL - 2
        # Swings that grow and then shrink fill the stack, and what follows empties it.
        growing = [
            classes // 2 + (-1) ** (at + 1) * (at // 2) - (at + 1) % 2 for at in range(classes)
        ]
        left = (growing + growing[-2::-1]) * (trial % 5 == 0)
        left = np.clip(left + random.integers(0, classes, 90).tolist(), 0, classes - 1).tolist()
        while left:
            size = int(random.choice([0, 1, 2, 30]))
            levels, left = left[:size], left[size:]
            closed = plain.feed(levels, len(levels))
            assert fast.feed(core.buffer("B", levels), len(levels)) == closed
            assert fast.residue() == plain.residue()
        assert list(fast.matrix[:]) == list(plain.matrix)
        full_cells += list(plain.matrix).count(fourpoint.CELL_FULL)
    assert full_cells > 20


def paths(random, rows, lanes):
    angle = np.arange(rows) * 2 * np.pi / random.choice([4, 8, 13.7])
    circle = np.zeros((rows, lanes))
    circle[:, :2] = np.column_stack([np.cos(angle), np.sin(angle)])
    line = np.outer(random.integers(0, 65000, rows), random.integers(0, 2, lanes))
    yield np.rint(32768 + random.choice([3, 900, 32767]) * circle).astype(int)
    yield line + random.integers(0, random.choice([1, 2, 500]), (rows, lanes))
    yield random.choice([0, 1, 65534, 65535], (rows, lanes))
    yield random.integers(0, random.choice([2, 5, 300, 65536]), (rows, lanes))
    yield road_codes(400, lanes)[random.integers(300) :][:rows]


@pytest.mark.parametrize("lanes", [3, 6])
def test_the_group_filter(core, lanes):
    twin, random = core.load("multiaxial"), np.random.default_rng(lanes)
    for _ in range(60):
        rows = int(random.choice([1, 2, 3, 3, 8, 30]))
        for path in paths(random, rows, lanes):
            core.free_buffers()
            gate = int(random.choice([0, 1, 2, 5, 300, 1024, 40_000, multiaxial.MAX_GATE]))
            settings = lanes, rows, gate, int(random.integers(1, rows + 1))
            points = path.ravel().tolist()
            plain = [[0] * size for size in (multiaxial.WORK_SLOTS, rows, rows, rows)]
            fast = [core.zeros("I", twin.WORK_SLOTS), *(core.zeros(kind, rows) for kind in "IHH")]
            found = multiaxial.filter_window(0, points, *settings, *plain)
            assert twin.filter_window(0, core.buffer("H", points), *settings, *fast) == found
            assert list(fast[3][:found]) == plain[3][:found]
            # A projection that differs in its last bit seldom moves a row, so compare those too.
            projected = [row for row in range(rows) if plain[1][row]]
            assert [(fast[1][row] + multiaxial._CENTRE) % 2**32 for row in projected] == [
                plain[1][row] for row in projected
            ]


@pytest.mark.parametrize("architecture", ["armv6m", "armv7emsp"])
def test_both_picos_get_the_tested_instructions_and_no_second_kernel(architecture):
    sources, files = python_files(thumb=True), compiled_files(architecture, thumb=True)
    assert sources.keys() == python_files().keys()
    assert not any("thumb" in name for name in files)
    for module, kernel in KERNELS.items():
        assert sources[f"rainwire_core/{module}.py"].count(f"def {kernel}(".encode()) == 1
        assert machine_code(module)
        for code in machine_code(module).values():
            assert code in files[f"rainwire_core/{module}.mpy"]


def test_other_boards_get_the_plain_kernels():
    assert runs_thumb("rp2", "armv6m") and runs_thumb("rp2", "armv7emsp")
    others = ("rp2", "rv32imc"), ("rp2", None), ("samd", "armv6m"), ("esp32", "xtensawin")
    assert not any(runs_thumb(*board) for board in others)
    assert not any(b"@micropython.asm_thumb" in code for code in python_files().values())
