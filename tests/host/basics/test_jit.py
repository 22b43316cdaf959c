"""Kernels as plain Python and as machine code: the same bits, and each when it is the quicker."""

import copy
import json
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

import rainwire
import signals
from rainwire.basics import jit
from rainwire.board.recorder import Recorder
from rainwire.conditioning.point_spikes import levelled
from rainwire.link.points import Points, read_points
from support.processes import simulated
from support.shared import ROOT


@pytest.fixture
def young(monkeypatch):
    """Make the process one that has done no work yet."""
    monkeypatch.setattr(jit, "_policy", jit._Policy())


def bits(value):
    if isinstance(value, np.ndarray):
        return value.dtype, np.where(value == value, value, 7).tobytes(), np.isnan(value).tobytes()
    return tuple(map(bits, value)) if isinstance(value, tuple) else (type(value), repr(value))


@pytest.fixture
def compared(monkeypatch):
    """Run each adaptive kernel both ways on every call; give the names of those that ran."""
    names, call = set(), jit._Kernel.__call__

    def both_ways(kernel, *arguments):
        if kernel.stand_in is not kernel.function:
            return call(kernel, *arguments)
        twins = tuple(map(copy.copy, arguments))
        with monkeypatch.context() as patch:
            patch.setattr(kernel, "_is_due", lambda arguments: False)
            plain = call(kernel, *twins)
        result = kernel.machine_code(*arguments)
        assert bits((plain, twins)) == bits((result, arguments)), kernel.function
        names.add(f"{kernel.function.__module__}.{kernel.function.__name__}")
        return result

    monkeypatch.setattr(jit._Kernel, "__call__", both_ways)
    return names


def awkward_signals():
    random = np.random.default_rng(4)
    road = signals.road(600) / 50
    faulty = np.clip(road, -120, 130) + np.arange(600) / 7
    faulty[[0, 90, 91, 300, 599]] += 9000
    faulty[[40, 41, 42, 200, 301]], faulty[400], faulty[450:480] = np.nan, np.inf, 3
    yield from (road, faulty, np.clip(road, -60, 60), random.normal(size=600) * 1e-310)
    yield random.choice([0.0, -0.0, 1.0, -1.0, np.nan], 600, p=[0.4, 0.4, 0.05, 0.05, 0.1])
    yield random.choice([1.7e308, -1.7e308, 1e308, 0.0, 5e-324], 600)
    yield np.where(random.random(600) < 0.02, 1.7e308, -1.7e308 + road * 1e300)


@pytest.mark.filterwarnings("error:.*encountered in scalar")
def test_every_adaptive_kernel_gives_the_same_bits_as_plain_python(compared, cli, tmp_path):
    random, file = np.random.default_rng(0), tmp_path / "load.npy"
    for number, signal in enumerate(awkward_signals()):
        np.save(file, signal)
        filters = "--sample-rate 100 --despike --high-pass 2 --low-pass 20"
        for line in ("count --classes 1024", "damage", f"count {filters}"):
            outcome = cli(*line.split(), file)
            assert outcome.status == 0 or (outcome.status == 2 and number > 4), outcome.err
        points = rainwire.cycles(signal)
        index = np.sort(np.r_[points.from_index, points.to_index, points.residue_index])
        levelled(index, signal[index])
    np.save(file, signals.road(600) / 3e6)
    steel = ROOT / "docs/examples/steel.toml"
    assert cli("loops", file, "--material", steel).status == 0

    steps, codes = random.integers(0, 2 ** random.integers(1, 21, 300)), signals.white(900)
    sent = Points(3, 2**40, 2**55 + steps.cumsum(), signals.unsigned(codes).reshape(-1, 3))
    payloads = [payload for _, _, payload in sent.payloads(70)]
    assert np.array_equal(read_points(payloads, 3)[1][0].codes, sent.codes)
    with pytest.raises(ValueError, match="malformed"):
        read_points([payloads[0], b"\xff" * 40], 3)

    declared = {
        "rainwire_core.racetrack.find_turning_points",
        "rainwire_core.fourpoint.count_cycles",
        "rainwire.counting.exact._pair_points",
    }
    for path in (ROOT / "host").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT / "host").with_suffix("").parts)
        for rest in path.read_text(encoding="utf-8").split("@adaptive\ndef ")[1:]:
            declared.add(f"{module}.{rest.partition('(')[0]}")
    assert compared == declared


@pytest.mark.parametrize("line", ["count", "damage --curve ec3:71 --despike --low-pass 20"])
def test_a_small_file_needs_no_numba_and_gets_the_same_answer(line, cli, tmp_path):
    rows = np.column_stack([np.arange(1000) / 100, signals.road(1000) / 50])
    np.savetxt(tmp_path / "small.csv", rows, "%g", ",", header="time,load", comments="")
    arguments = [*line.split(), str(tmp_path / "small.csv"), "--json"]
    code = (
        "import sys; from rainwire.basics import jit; from rainwire.cli import run;"
        "jit._policy.seconds *= 100; sys.modules['numba'] = None; sys.exit(run(sys.argv[1:]))"
    )
    printed = subprocess.check_output([sys.executable, "-W", "error", "-c", code, *arguments])
    assert json.loads(printed) == cli(*arguments).json


def probe():
    """Return a kernel that says which way it ran."""
    kernel = jit._Kernel(lambda array: "never", lambda array: "plain")
    kernel.machine_code = lambda array: "machine code"
    return kernel


def test_a_long_array_ends_plain_python_for_all_kernels(young):
    first, second = probe(), probe()
    assert first(np.zeros(1000)) == second(np.zeros(1000)) == "plain"
    assert first(np.zeros(100_000)) == second(np.zeros(1)) == "machine code"


def test_so_do_small_calls_that_add_up(young, monkeypatch):
    ticks = iter(range(1000))
    monkeypatch.setattr(time, "thread_time", lambda: next(ticks) / 16)
    kernel = probe()
    assert [kernel(np.zeros(1)) for _ in range(10)] == ["plain"] * 8 + ["machine code"] * 2


def test_in_the_background_a_kernel_goes_on_plainly_until_it_is_compiled():
    kernel, may_end, compiled = probe(), threading.Event(), []
    usual = sys.getswitchinterval()
    kernel.machine_code.typeof_pyval = lambda array: array.dtype
    kernel.machine_code.compile = lambda kinds: may_end.wait(60) and compiled.append(kinds)
    with jit.in_background():
        assert kernel(np.zeros(100_000)) == kernel(np.zeros(5)) == "plain"
        may_end.set()
        jit._policy.worker.submit(int).result()
        assert kernel(np.zeros(5)) == "machine code"
        assert compiled == [(np.float64,)]
        may_end.clear()
        assert kernel(np.zeros(5, np.int16)) == "plain"
        may_end.set()
        jit._policy.worker.submit(int).result()
    assert kernel(np.zeros(5, np.int8)) == "machine code"
    assert sys.getswitchinterval() == usual


def test_what_the_background_compiles_is_what_the_call_needs():
    def total(values, start):
        return start + values.sum()

    kernel, values = jit._Kernel(total, lambda *arguments: None), np.frombuffer(b"\1\2", np.uint8)
    with jit.in_background():
        assert kernel(values, 4) is None
        jit._policy.worker.submit(int).result()
        kernel.machine_code.disable_compile()
        assert kernel(values, 4) == 7


def test_record_takes_a_whole_run_while_the_compiler_is_still_busy(monkeypatch, cli, tmp_path):
    recorded, record = threading.Event(), Recorder.record

    def without_machine_code(*arguments):
        with monkeypatch.context() as patch:
            patch.setattr(jit._Kernel, "machine_code", property(lambda _: pytest.fail("it waits")))
            patch.setattr(jit._Kernel, "_compile", lambda *_: recorded.wait(120))
            patch.setattr(jit, "_kind", lambda _: "never compiled before")
            try:
                record(*arguments)
            finally:
                recorded.set()

    monkeypatch.setattr(Recorder, "record", without_machine_code)
    np.save(tmp_path / "load.npy", signals.white(20_000))
    with simulated(tmp_path / "load.npy") as (port, _):
        assert cli("record", port, "--archive", tmp_path / "a.db", "--once").status == 0
    with rainwire.open_archive(tmp_path / "a.db") as opened:
        assert opened.run().state == "verified"
        assert opened.run().count("ch1") == rainwire.count(signals.white(20_000))
