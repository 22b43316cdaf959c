"""What the firmware asks of each chip, against the SDK's register headers. No image is needed."""

import importlib
import sys
import time
from collections import defaultdict
from unittest.mock import MagicMock

import pytest

# From addressmap.h and dreq.h.
CHIPS = {
    "RP2040": {"watchdog": 0x40058000, "pwm": 0x40050000, "io": 0x40014000, "wrap": 24},
    "RP2350": {"watchdog": 0x400D8000, "pwm": 0x400A8000, "io": 0x40028000, "wrap": 32},
}


@pytest.fixture(params=CHIPS)
def chip(request, monkeypatch):
    """Give a chip's numbers and its modules. The firmware's own are imported afresh."""
    machine, rp2, uctypes = MagicMock(mem32=defaultdict(int)), MagicMock(), MagicMock()
    machine.freq.return_value, uctypes.addressof.return_value = 150_000_000, 0x20000000
    rp2.DMA.side_effect = [MagicMock(channel=3), MagicMock(channel=5)]
    for name, module in {"machine": machine, "rp2": rp2, "uctypes": uctypes}.items():
        monkeypatch.setitem(sys.modules, name, module)
    monkeypatch.setattr(sys.implementation, "_machine", f"Pico with {request.param}", raising=False)
    before = set(sys.modules)
    yield CHIPS[request.param], machine
    for name in set(sys.modules) - before:
        del sys.modules[name]


def test_the_watchdog_is_stopped_for_the_repl_and_not_fed_by_a_timer(chip):
    numbers, machine = chip
    machine.mem32[numbers["watchdog"]] = 0x47000000
    importlib.import_module("rainwire_board.boot")._Minder(True, None).release()
    assert machine.mem32 == {numbers["watchdog"]: 0x07000000}
    machine.Timer.assert_not_called()


def test_pwm_takes_the_chips_own_registers_and_request(chip):
    numbers, machine = chip
    module = importlib.import_module("rainwire_board.outputs.rp2040")
    output = module.PwmOutput(15, 250_000)
    output.open(100)
    # Pin 15 is channel B of slice 7, and slice 0 is the first free to pace: 9 times 4,167 cycles.
    assert machine.mem32[numbers["pwm"] + 0x98] == 100 << 16 | 100
    assert [machine.mem32[numbers["pwm"] + at] for at in (0, 4, 16)] == [1, 9 << 4, 4166]
    assert output._player.pack_ctrl.call_args.kwargs["treq_sel"] == numbers["wrap"]
    assert output._feeder.pack_ctrl.call_args.kwargs["chain_to"] == 5

    machine.mem32[numbers["io"] + 0x74] = 4  # GPIO14_CTRL: PWM
    with pytest.raises(ValueError, match="shares its PWM slice with pin 14"):
        module.PwmOutput(15, 250_000)


def test_a_dacs_timer_is_given_whole_microseconds(chip, monkeypatch):
    monkeypatch.setattr(time, "ticks_us", lambda: 0, raising=False)
    monkeypatch.setattr(time, "ticks_diff", lambda late, early: late - early, raising=False)
    output = importlib.import_module("rainwire_board.outputs.timer").TimerOutput
    output(MagicMock(top=4095), 1_562_000).open(0)
    given = chip[1].Timer().init.call_args.kwargs
    assert (given["period"], given["tick_hz"]) == (1562, 1_000_000)
