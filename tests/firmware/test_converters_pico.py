"""The converters' drivers on the emulated Pico, against pin-level models of the chips."""

import numpy as np
import pytest

import rainwire
import signals
from rainwire.board import deploy
from rainwire.board.config import load_config
from rainwire.board.memory import PICO_HEAP, heap_needed
from rainwire.board.throughput import sure_rate
from support.runtimes import need_pico
from support.shared import ROOT

M04 = 'source = "ads131m04"\nrate = 1000\n'
ADS1220, HX711 = 'source = "ads1220"\nrate = 1000\n', 'source = "hx711"\nrate = 80\n'
LIMITS = (-2000, 2000)
# What the emulated Pico has free before the firmware is loaded.
HEAP = 241_424


def gauge(name, kind="quarter", more="", excitation=2.5):
    parts = f'type = "{kind}", gauge_factor = 2.1, resistance = 350, excitation = {excitation}'
    return (
        f'[[channel]]\nname = "{name}"\nbridge = {{ {parts} }}\nlimits = {list(LIMITS)}\n{more}\n'
    )


def volts(microstrain):
    """A quarter bridge's output."""
    return 2.5 * 2.1 * np.asarray(microstrain) / 4e6


def mid_class(length, lanes, classes):
    """Road loads in microstrain, on a grid that no class edge or gate is near."""
    loads = np.column_stack([signals.road(length, seed) for seed in range(lanes)]) / 10
    step = 4000 / classes / 2.5
    loads = np.clip(np.round(loads / step), -1900 // step, 1900 // step) * step + step / 4
    return np.vstack([loads, loads[:1]])


@pytest.fixture
def start(tmp_path):
    need_pico()
    from converters.wiring import GaugePico

    def power_on(text):
        (tmp_path / "logger.toml").write_text(text)
        return GaugePico(tmp_path / "logger.toml", tmp_path / "runs.db")

    return power_on


def finished(board):
    board.finish()
    return rainwire.open_archive(board.writer.path)


def told(run):
    return [
        event
        for event in run.events()
        if event.kind not in ("trip", "time", "card absent", "without card", "clipping")
    ]


def assert_counted(run, loads, classes):
    assert (run.state, told(run)) == ("verified", [])
    for name, load in zip(run.names, loads.T, strict=True):
        own = rainwire.count(load, classes, LIMITS)
        assert run.count(name) == own and own.matrix.sum() > 5
        points = run.points(name)
        peaks = rainwire.turning_points(load, own.gate)
        assert points.values == pytest.approx(load[peaks], abs=0.05)
        assert np.array_equal(np.diff(points.index[1:-1]), np.diff(peaks[1:-1]))


def test_the_example_counts_microstrain_through_the_slowest_erase(start):
    example = (ROOT / "docs/examples/gauges.toml").read_text()
    zeros, factors = [812.3456, -1403.211, 55.50123, 2210.987], [1.01234, 0.98765, 1.04321, 1.00321]
    for number, (zero, factor) in enumerate(zip(zeros, factors, strict=True)):
        line = f"input = {number}\n"
        example = example.replace(line, f"{line}zero = {zero}\nshunt_factor = {factor}\n")
    board, loads = start("checkpoint_seconds = 0.5\n" + example), mid_class(2600, 4, 64)
    flash, outputs = board.pico.flash, volts(loads / factors + zeros)
    board.converter.volts = outputs[0].tolist()
    board.attach()
    assert abs(HEAP - board.session.status.heap_free - heap_needed(board.settings)) < 5000
    board.converter.play(outputs)
    flash.erase_seconds, erases = 0.4, flash.erases
    board.until(lambda: flash.erases > erases)
    flash.erase_seconds = 0.045
    assert not board.converter.done()
    board.until(board.converter.done)
    board.wait(0.1)
    with finished(board) as archive:
        run = archive.run()
        assert run.settings.rate == pytest.approx(1 / np.diff(board.converter.times[-2:])[0])
        stored = [(c.unit, c.zero, c.shunt_factor) for c in run.settings.channels]
        assert stored == list(zip(["microstrain"] * 4, zeros, factors, strict=True))
        assert_counted(run, loads, 64)


def test_eight_channels_fit_and_keep_their_inputs_and_gains(start):
    order = [5, 0, 7, 2, 1, 6, 3, 4]
    text = M04.replace("04", "08") + "".join(
        gauge(f"g{at}", more=f"classes = 32\ninput = {at}\ngain = {128 >> at % 3}") for at in order
    )
    board, loads = start(text), mid_class(600, 8, 32)
    board.converter.volts = volts(loads[0]).tolist()
    board.attach()
    assert abs(HEAP - board.session.status.heap_free - heap_needed(board.settings)) < 5000
    board.play(volts(loads))
    with finished(board) as archive:
        assert_counted(archive.run(), loads[:, order], 32)


def wheatstone(excitation, *arms):
    """The output of four resistors: two in series on each side."""
    return excitation * (arms[0] / (arms[0] + arms[1]) - arms[2] / (arms[2] + arms[3]))


def test_a_known_strain_and_a_known_shunt_on_each_bridge_and_beyond_the_margin(start):
    kinds = ("quarter", "half", "full")
    board = start(
        M04 + "".join(gauge(kind, kind, "gain = 64") for kind in kinds) + gauge("overloaded")
    )
    # 500 microstrain makes 350 ohms 0.3675 more. 166,317 ohms across them is -1,000 microstrain.
    more, less, shunted = 350.3675, 349.6325, 1 / (1 / 350 + 1 / 166_317)
    strained = [(more, 350, 350, 350), (more, less, 350, 350), (more, less, less, more)]
    rows = [
        [*(wheatstone(2.5, *arms) for arms in strained), volts(2600)],
        [*[wheatstone(2.5, shunted, 350, 350, 350)] * 3, volts(-7000)],
        [0, 0, 0, 1.0],
        [0, 0, 0, 0],
    ]
    board.attach()
    board.play(np.repeat(rows, 10, axis=0))
    with finished(board) as archive:
        run = archive.run()
        for kind, shunt in zip(kinds, (-1000, -500, -250), strict=True):
            assert run.points(kind).values[1:3] == pytest.approx([500, shunt], rel=0.0012)
        assert run.points("overloaded").values[1:4] == pytest.approx([2511, -2511, 2511], abs=1)
        assert run.count("overloaded").clipped == 3


@pytest.mark.parametrize(
    "text",
    [M04.replace("04", "02"), ADS1220, HX711],
    ids=["ads131m02", "ads1220", "hx711"],
)
def test_a_converter_that_resets_or_falls_silent_is_started_again(start, text):
    excitation, hx711 = 2.5 if "131" in text else 3.3, text == HX711
    board = start(text + gauge("a", more="input = 0\ngain = 64", excitation=excitation))
    model, rate, swing = board.converter, board.settings.rate, volts([900, -700]) * excitation / 2.5
    model.volts[0] = swing[0]
    board.attach()

    def mark():
        """Play one valley, and return its time."""
        board.wait(12 / rate)
        board.play(swing[::-1])
        board.wait(3 / rate + 0.01)
        return model.times[np.flatnonzero(np.array(model.given)[:, 0] < 0)[-1]]

    def outage(begin, end=None):
        begin()
        board.wait(0.15)
        if end:
            end()
            board.wait(1.05)
        board.wait(0.15 * hx711)

    marks = [mark()]
    faults = [
        (model.reset, None),
        (lambda: model.power(False), lambda: model.power(True)),
        (lambda: model.cut("dout" if hx711 else "drdy"), model.mend),
    ]
    if "131" in text:
        faults.append((lambda: model.upset(4, 0x0001), None))
    for fault in faults:
        outage(*fault)
        marks.append(mark())
    with finished(board) as archive:
        run = archive.run()
        kinds = [event.kind for event in told(run)]
        assert kinds.count("converter restarted") == len(faults)
        assert set(kinds) <= {"converter restarted", "overrun", "bad frames"}
        points = run.points("a")
        assert set(np.round(points.values)) == {900, -700}
        seconds = np.diff(points.index[points.values < 0]) / rate
        assert seconds == pytest.approx(np.diff(marks), abs=0.007 + 1.5 / rate)


def test_a_bad_crc_is_a_gap_and_a_broken_or_stuck_gauge_an_event(start):
    board = start("stuck_seconds = 0.3\n" + M04 + gauge("sound") + gauge("broken") + gauge("stuck"))
    model, load = (
        board.converter,
        np.tile(np.r_[np.arange(-10, 10), np.arange(10, -10, -1)], 20) * 50.0,
    )
    loads = np.column_stack([load] * 3)
    loads[200:500, 1], loads[300:700, 2] = 1e6, 123
    model.noise = 1e-7
    model.volts[:3] = volts([-450] * 3)
    board.attach()
    model.noise = 0
    # The top bit of the first reading, of the status, and a bit of the CRC itself.
    model.flips.extend([None] * 103 + [24] + [None] * 20 + [0, 130])
    board.play(volts(loads))
    with finished(board) as archive:
        run = archive.run()
        points = run.points("sound")
        assert set(np.round(points.values[1:-1])) == {-500, 500}
        events = [(e.kind, e.channel, e.sample - points.index[1], e.amount) for e in told(run)]
    assert [event[2:] for event in events if event[0] == "bad frames"] == [(103, 1), (124, 2)]
    assert [event[2:] for event in events if event[0] == "overrun"] == [(103, 1), (124, 2)]
    assert [event[:3] for event in events if "gauge" in event[0]] == [
        ("gauge at a rail", "broken", 200),
        ("gauge stuck", "stuck", 300),
        ("gauge recovered", "broken", 500),
        ("gauge recovered", "stuck", 700),
    ]


@pytest.mark.parametrize(
    ("text", "fault", "words"),
    [
        (M04, lambda chip: chip.power(False), "ADS131M04 on pins 2, 3, 4, 5, 6, 7 does not answer"),
        (M04, lambda chip: chip.cut("din"), "does not answer"),
        (M04, lambda chip: chip.cut("clkin"), "never signals that data is ready"),
        (M04, lambda chip: chip.deaf.add(4), "does not keep its register 4"),
        (M04, lambda chip: chip.registers.update({0: 0x2803}), "is an ADS131M08"),
        (
            M04 + "converter = { clock_hz = 8192000 }\n",
            lambda chip: setattr(chip, "clock_hz", 4.096e6),
            r"gives (49\d|50\d) samples a second, not 1000",
        ),
        (ADS1220, lambda chip: chip.cut("dout"), "ADS1220 on pins 2, 3, 4, 5, 6 does not answer"),
        (ADS1220, lambda chip: chip.cut("din"), "does not"),
        (HX711, lambda chip: chip.cut("sclk"), "HX711 on pins 2, 4 "),
        (HX711, lambda chip: setattr(chip, "rate", 10), "gives (9|10) samples a second, not 80"),
    ],
)
def test_a_missing_or_miswired_chip_is_named(start, text, fault, words):
    board = start(text + "[[channel]]\nname = 'a'\n")
    fault(board.converter)
    with pytest.raises(RuntimeError, match=words):
        board.attach()


def test_deploy_names_a_missing_chip_and_it_logs_once_that_is_there(
    start, cli, tmp_path, monkeypatch
):
    board = start('source = "ads1220"\nrate = 45\n' + gauge("a", "full", "input = 1", 3.3))
    pico, model = board.pico, board.converter
    model.volts, model.oscillator = [0.01, 3.3 * 2.1 * 400e-6], 1.02
    model.cut("cs")
    monkeypatch.setattr(deploy, "_copy", lambda *_: None)  # The same files are there already.
    with pico.serve() as port:
        outcome = cli("deploy", port, "--config", tmp_path / "logger.toml", "--timeout", 600)
    assert outcome.status == 2 and "the ADS1220 on pins 2, 3, 4, 5, 6 does not" in outcome.err
    model.mend()
    pico.run(7)
    pico.take()
    with pico.serve() as port:
        assert cli("record", port, "--archive", tmp_path / "a.db", "--stop").status == 0
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        assert archive.run().points("a").values == pytest.approx([400], abs=0.05)
        assert any("off by 2%" in note for note in archive.run().notes("a"))


def test_the_timer_loses_no_sample_at_a_rate_that_a_short_float_rounds_down(tmp_path):
    need_pico()
    from pico_logger import LoggingPico

    config = tmp_path / "logger.toml"
    config.write_text('source = "timer"\nrate = 2048\n[[channel]]\nname = "a"\npin = 26\n')
    board = LoggingPico(config, tmp_path / "runs.db")
    board.attach()
    board.wait(0.2)
    given, began = len(board.converter.given), board.pico.seconds
    board.wait(0.4)
    assert len(board.converter.given) - given == pytest.approx(
        (board.pico.seconds - began) / 488e-6, abs=1
    )
    board.writer.close()


def test_the_worst_signal_loses_nothing_at_the_rate_that_a_dry_run_promises(tmp_path):
    need_pico()
    from pico_logger import LoggingPico

    config = tmp_path / "logger.toml"
    channels = "".join(f'[[channel]]\nname = "p{pin}"\npin = {pin}\n' for pin in (26, 27, 28))
    config.write_text("rate = 1000\n" + channels)
    rate = sure_rate(load_config(config)[0], PICO_HEAP).rate
    config.write_text(f"rate = {rate}\ncheckpoint_seconds = 0.6\n" + channels)
    board, rng = LoggingPico(config, tmp_path / "runs.db"), np.random.default_rng(0)
    board.attach()
    erases = board.pico.flash.erases
    board.play(2048 + rng.integers(100, 2000, (rate, 3)) * np.resize([1, -1], rate)[:, None])
    assert board.pico.flash.erases > erases
    with finished(board) as archive:
        run = archive.run()
        for name, codes in zip(run.names, board.converter.frames(run.samples).T, strict=True):
            assert run.count(name) == rainwire.count(codes, 64, (0, 4095))


@pytest.mark.parametrize(("rate", "channels", "classes"), [(45_000, 1, 128), (8300, 3, 90)])
def test_the_largest_settings_of_the_first_release_still_log(tmp_path, rate, channels, classes):
    need_pico()
    from pico_logger import LoggingPico

    config = tmp_path / "logger.toml"
    tables = (
        f"[[channel]]\nname = 'c{n}'\npin = {26 + n}\nclasses = {classes}\n"
        for n in range(channels)
    )
    config.write_text(f"rate = {rate}\n" + "".join(tables))
    board = LoggingPico(config, tmp_path / "runs.db")
    board.attach()
    board.play(np.repeat(np.tile([500, 3500], 5), 50 * channels))
    board.wait(0.1)
    with finished(board) as archive:
        assert archive.run().count("c0").matrix.sum() == 4
