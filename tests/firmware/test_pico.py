"""Stock MicroPython on an emulated Raspberry Pi Pico. These need RAINWIRE_PICO_UF2."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.verify import verify_run
from rainwire.board import recorder
from rainwire.board.firmware import compile_file
from rainwire.board.memory import heap_needed
from rainwire.link import jobs
from rainwire.multiaxial import group_racetrack
from rainwire_core import wire
from support.runtimes import need_pico
from support.shared import ROOT

EXAMPLE = ROOT / "docs/examples/logger.toml"


@pytest.fixture
def start(tmp_path):
    """Give a function that powers on a Pico with these settings, and one channel unless told."""
    need_pico()
    from pico_logger import LoggingPico

    def power_on(text, pins=(26,), more="", files=None):
        channels = "".join(f'[[channel]]\nname = "p{pin}"\npin = {pin}\n' for pin in pins)
        (tmp_path / "logger.toml").write_text(f"{text}\n{channels}{more}")
        return LoggingPico(tmp_path / "logger.toml", tmp_path / "runs.db", files)

    return power_on


def roads(length, lanes=1):
    from pico_logger import twelve_bits

    return twelve_bits(np.column_stack([signals.road(length, seed) for seed in range(lanes)]))


def reference(codes):
    return rainwire.count(codes, 64, (0, 4095))


def documented(page, heading):
    """Return the first Python example under a heading of the manual."""
    text = (ROOT / "docs" / page).read_text().partition(heading)[2]
    return re.search(r"```python\n(.*?)```", text, re.DOTALL)[1]


def test_deploy_log_deploy_again_and_record(cli, tmp_path):
    pico = need_pico().Pico({"main.py": b"print('mine')\n"})
    from pico_logger import Converter

    converter, patience = Converter(pico, 3), ("--timeout", 600)
    signal, archive = roads(600, 3), tmp_path / "runs.db"
    other = tmp_path / "other.toml"
    other.write_text(EXAMPLE.read_text().replace("limits = [-10, 10]", "classes = 32"))

    def play():
        converter.play(signal)
        pico.run_until(converter.done)
        pico.run(0.05)
        return converter.frames(len(converter.given) // 3)

    with pico.serve() as port:
        first = cli("deploy", port, "--config", EXAMPLE, "--json", *patience).json
    assert (first["architecture"], first["kept_main"]) == ("armv6m", "main.py.bak")
    assert first["heap_free"] > first["heap"] / 4
    assert abs(first["heap"] - first["heap_free"] - first["heap_needed"]) < 5000
    unattended = play()

    with pico.serve() as port:
        assert cli("deploy", port, "--config", other, "--json", *patience).json["kept_main"] is None
    attended = play()
    with pico.serve() as port:
        assert cli("record", port, "--archive", archive, "--stop").status == 0
        assert cli("repl", port, *patience).status == 0
    pico.run(9)  # Past the watchdog's time.
    assert pico.connections == 1
    assert pico.execute("print(open('main.py.bak').read())") == "print('mine')\n\n"

    assert cli("verify", archive).status == 0
    with rainwire.open_archive(archive) as opened:
        assert [run.state for run in opened.runs] == ["counts only", "verified"]
        for run, frames in zip(opened.runs, (unattended, attended), strict=True):
            for channel, codes in zip(run.settings.channels, frames.T, strict=True):
                values = channel.offset + channel.scale * codes
                own = rainwire.count(values, channel.classes, channel.limits, channel.gate)
                assert run.count(channel.name) == own
                assert own.matrix.sum() > 5


def test_three_channels_and_their_group_in_any_order_of_pins(start):
    group = '[[group]]\nname = "g"\nchannels = ["p28", "p26", "p27"]\ngate = 100\n'
    board = start("rate = 4000", (28, 26, 27), group)
    board.attach()
    board.play(roads(1500, 3))
    board.finish()
    assert board.converter.control >> 12 == 0x70  # Inputs 0 to 2 in turn, from 0.
    assert abs(241_424 - board.session.status.heap_free - heap_needed(board.settings)) < 5000
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        frames = board.converter.frames(run.samples)[:, [2, 0, 1]]
        assert {stretch.state for stretch in verify_run(run)} == {"verified"}
        assert [run.count(name) for name in run.names] == list(map(reference, frames.T))
        (own,) = run.settings.groups
        kept = group_racetrack(frames, own.weight_codes, own.gate_codes)
        assert np.array_equal(run.group("g").index, kept)
        assert np.array_equal(run.group("g").values, frames[kept])


def test_sampling_goes_on_through_flash_writes_and_an_overrun_shifts_nothing(start):
    board = start("rate = 20000\ncheckpoint_seconds = 0.2", (26, 27, 28))
    ring = board.settings.source["ring"] // 3
    board.attach()
    # Each lane keeps to a band of its own, so any shift would show.
    board.converter.play(roads(14_000, 3) // 4 + [0, 1500, 3000])
    erases = board.pico.flash.erases
    board.wait(0.35)
    assert board.pico.flash.erases > erases
    board.until(lambda: not board.pico.held)
    board.pico.hold(2.6 * ring / 20000)
    board.until(board.converter.done)
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        (overrun,) = [event for event in run.events() if event.kind == "overrun"]
        assert 2.6 * ring <= overrun.amount < 3 * ring + 0.045 * 20000
        frames = board.converter.frames(run.samples).astype(float)
        frames[overrun.sample : overrun.sample + overrun.amount] = np.nan
        for name, lane in zip(run.names, frames.T, strict=True):
            points = run.points(name)
            assert run.count(name) == reference(lane)
            assert np.array_equal(points.values, lane[points.index])


def test_a_full_fifo_restarts_the_converter_in_step(start):
    board = start("rate = 5000", (26, 27))
    board.attach()
    board.play(np.tile([[100, 3000], [900, 3900]], (100, 1)))
    board.wait(0.02)
    board.converter.given.append(0)  # A conversion goes missing, and the chip says so.
    board.pico.mcu.adc.fcs |= 1 << 11
    board.wait(0.02)
    board.play(np.tile([[100, 3000], [900, 3900]], (100, 1)))
    board.wait(0.02)
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        assert [event.kind for event in run.events()] == ["overrun"]
        assert set(run.points("p26").values) == {2048, 100, 900}
        assert set(run.points("p27").values) == {2048, 3000, 3900}
        assert run.count("p26").matrix.sum() == 199


def test_a_power_cut_and_a_hang_lose_at_most_an_interval(start):
    board, swings = start("rate = 1000\ncheckpoint_seconds = 0.6"), np.tile([500, 3500], 50)
    board.listening = False
    board.pico.run_until(lambda: board.converter.given)
    board.play(swings)
    board.wait(0.6)
    board.pico.cut_power()

    board.attach()
    board.play(swings)
    board.wait(0.6)
    mcu, spin = board.pico.mcu, 0x20041F00
    mcu.write_uint32(spin, 0xE7FDBF30)  # wfi; b .-2
    mcu.core.pc = spin
    board.until(lambda: board.pico.connections == 3, 10)
    board.until(lambda: board.session.logger.identity.segment == 1)

    board.attach()
    board.play(swings)
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        (run,) = archive.runs
        assert sum(event.amount for event in run.events() if event.kind == "restart") == 2
        assert run.count("p26") == reference([2048, *np.tile(swings, 3)])
        assert "mismatch" not in {stretch.state for stretch in verify_run(run)}


def test_a_replay_over_usb_and_the_logger_after_it(start, cli, tmp_path, monkeypatch):
    for module in (jobs, recorder):
        monkeypatch.setattr(module, "PATIENCE_SECONDS", 600)
    board, signal = start("rate = 1000"), signals.white(1500)
    np.save(tmp_path / "load.npy", signal)
    with board.pico.serve() as port:
        outcome = cli(
            "replay", tmp_path / "load.npy", "--archive", tmp_path / "a.db", "--port", port
        )
    assert outcome.status == 0, outcome
    board.until(lambda: board.session.logger and board.session.status.state == wire.LOGGING)
    board.attach()
    board.finish()
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        assert archive.run().count("ch1") == rainwire.count(signal)
    with rainwire.open_archive(board.writer.path) as archive:
        assert {event.kind for event in archive.run().events()} == {"restart", "points dropped"}


def test_a_slow_rate_averages_the_converter(start):
    board = start("rate = 200")
    assert board.settings.source["average"] == 4
    board.attach()
    board.play(roads(400))
    converted = len(board.converter.given)
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        means = (board.converter.frames(4 * run.samples).reshape(-1, 4).sum(axis=1) + 2) // 4
        assert run.count("p26") == reference(means)
        assert run.samples / 200 == pytest.approx(converted / 800, abs=0.05)


def test_a_timer_source_and_a_uart_link(start):
    board = start('rate = 200\nsource = "timer"', more="[uart]\nbaud = 460800\n")
    uart, heard, unsent = board.pico.mcu.uart[0], bytearray(), bytearray()
    uart.on_byte = heard.append

    def take():
        data = bytes(heard)
        heard.clear()
        return data

    def send(data):
        unsent.extend(data)
        while unsent and not uart.rx_fifo.full:
            uart.feed_byte(unsent.pop(0))

    board.take, board.send = take, send
    board.attach()
    board.play(roads(400)[::4])
    board.finish()
    assert jobs.Decoder().feed(board.pico.take()), "deploy hears no status on the console"
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        codes = np.array(board.converter.given)
        count = rainwire.count(codes << 4 | codes >> 8, 64, (0, 65535))
        assert (run.state, run.count("p26")) == ("verified", count)
    board.pico.send(b"\x03")
    board.pico.run_until(lambda: board.pico.received.endswith(b">>> "))


def test_a_host_that_stops_reading_does_not_hold_up_the_board(start):
    board = start("rate = 20000")
    board.attach()
    usb, signal = board.pico.usb, signals.white(9000).astype(int) // 16 + 2048
    usb.reading = False
    board.play(signal)
    usb.reading = True
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        run = archive.run()
        assert [event.kind for event in run.events()] == ["points dropped"]
        assert run.count("p26") == reference(board.converter.frames(run.samples))


def test_the_documented_source_of_ones_own(start, tmp_path):
    code = documented("board.md", "## A source of your own").encode()
    (tmp_path / "mine.py").write_bytes(code)
    files = {"lib/rainwire_source.mpy": compile_file("mine.py", code, "armv6m")[1]}
    board = start('rate = 80\nsource = "mine.py"', files=files)
    data, clock = board.pico.mcu.gpio[14], board.pico.mcu.gpio[15]
    readings, bits = [-5000, 9000, -300, 700, -20000, 0], []

    def next_reading():
        reading = readings.pop(0) << 8
        bits[:] = [reading >> place & 1 for place in range(23, -1, -1)] + [1]
        data.set_input_value(False)

    data.set_input_value(True)
    clock.add_listener(lambda state, _: state == 1 and data.set_input_value(bool(bits.pop(0))))
    board.attach()
    while readings:
        next_reading()
        board.wait(0.0125)
    board.finish()
    with rainwire.open_archive(board.writer.path) as archive:
        values = archive.run().points("p26").values - 32768
        assert values.tolist() == [-5000, 9000, -20000, 0]


def test_the_core_installs_with_mip_and_runs_the_documented_example():
    pico = need_pico().Pico()
    package = ROOT / "shared_algos/package.json"
    with pico.serve() as port:
        command = [sys.executable, "-m", "mpremote", "connect", port, "mip", "install", package]
        subprocess.run(command, check=True, capture_output=True, timeout=600)
    swings = iter(np.tile([500, 3500], 2000).tolist())

    def convert(channel):
        pico.mcu.adc.channel_values[0] = next(swings)
        pico.mcu.adc.sample_alarm.schedule(2000)

    pico.mcu.adc.on_adc_read = convert
    printed = pico.execute(documented("board.md", "## The core in your own firmware"))
    assert json.loads(printed) == [499, [3, 27]]
