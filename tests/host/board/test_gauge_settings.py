"""Bridges, load cells and converters in logger.toml, and `deploy --dry-run`."""

import json

import numpy as np
import pytest

from rainwire.board.config import load_config
from rainwire.board.settings.transducers import shunt_reading
from rainwire.link.description import LoggerSettings
from support.shared import ROOT

EXAMPLE = ROOT / "docs/examples/gauges.toml"
M04, ADS1220 = 'source = "ads131m04"\nrate = 2000\n', 'source = "ads1220"\nrate = 1000\n'
HX711 = 'source = "hx711"\nrate = 80\n'


def bridge(kind="quarter", excitation=2.5, more=""):
    parts = f'type = "{kind}", gauge_factor = 2, resistance = 350, excitation = {excitation}{more}'
    return f"bridge = {{ {parts} }}\n"


def channel(*lines, name="a"):
    return f'[[channel]]\nname = "{name}"\n' + "".join(f"{line}\n" for line in lines)


def many(count, *lines):
    return "".join(channel(*lines, name=f"c{number}") for number in range(count))


CELL = (
    'unit = "kN"\nload_cell = { mv_per_v = 2, capacity = 50, excitation = 3.3, resistance = 350 }'
)


@pytest.fixture
def config(tmp_path):
    def write(text):
        (tmp_path / "logger.toml").write_text(text)
        return tmp_path / "logger.toml"

    return write


@pytest.fixture
def load(config):
    return lambda text: load_config(config(text))[0]


@pytest.fixture
def dry_run(cli, config):
    return lambda text, *more: cli("deploy", "--dry-run", "--config", config(text), *more)


@pytest.mark.parametrize(
    ("text", "value", "shunt"),
    [
        # Half of full scale is 0.6 V / 128 on 2.5 V, or 1.875 mV/V. At a gauge factor of 2, one
        # active arm gives 0.5 mV/V for 1,000 microstrain.
        (M04 + channel(bridge()), 3750, -1000),
        (M04 + channel(bridge("half")), 1875, -500),
        (M04 + channel(bridge("full")), 937.5, -250),
        (M04 + channel(bridge("half", more=", poisson = 0.25")), 3000, -800),
        (M04 + channel(bridge("full", more=", poisson = 0.25")), 1500, -400),
        (M04 + channel(bridge(), "gain = 32", 'unit = "mm/m"'), 15, -1),
        (M04 + channel(bridge(), "zero = 750", "shunt_factor = 1.02"), 3060, -1000),
        # Ratiometric: 1/256 of the excitation on the ADS1220, and 1/512 on the HX711.
        (ADS1220 + channel(bridge("full", 3.3)), 1953.125, -250),
        (HX711 + channel(CELL), 48.828125, -12.5),
        # 1.024 V / 128 on 3.2 V is 2.5 mV/V.
        (
            ADS1220 + channel(bridge(excitation=3.2)) + "[converter]\nreference = 'internal'",
            5000,
            -1000,
        ),
    ],
)
def test_half_of_full_scale_and_a_shunt_worked_by_hand(load, text, value, shunt):
    settings = load(text)
    (made,), ((_, _, base, step),) = settings.channels, settings.source["lanes"]
    raw = 3 << 22
    assert made.raw_offset + made.raw_scale * raw == pytest.approx(value)
    code = np.array([(raw - base) // step])
    assert made.physical(code)[0] == pytest.approx(value, abs=abs(made.scale) / 2)
    assert made.nominal_of_raw(raw) == pytest.approx(value / made.shunt_factor + made.zero)
    assert shunt_reading(made, 174_650) == pytest.approx(shunt)
    assert LoggerSettings.from_board(json.loads(json.dumps(settings.for_board()))) == settings


def test_a_bridge_behind_an_amplifier_on_the_picos_own_converter(load):
    (made,) = load(
        "rate = 1000\n" + channel("pin = 26", "gain = 500", bridge("full", 3.3))
    ).channels
    # Code 3,072 is a quarter of the supply above the middle: 0.5 mV/V before the amplifier.
    assert made.physical(np.array([2048, 3072])) == pytest.approx([0, 250])


def test_zero_and_shunt_factor_correct_a_plain_calibration(load):
    lines = (
        "pin = 26",
        "calibration = { scale = 2, offset = -100 }",
        "zero = 20",
        "shunt_factor = 1.5",
    )
    (made,) = load("rate = 1000\n" + channel(*lines)).channels
    assert made.physical(np.array([60, 70])).tolist() == [0, 30]
    with pytest.raises(ValueError, match="no bridge or load_cell"):
        shunt_reading(made, 1e5)


@pytest.mark.parametrize("factor", ["2", "-2"])
@pytest.mark.parametrize("limits", [[-2000, 2000], [0, 10], [6000, 7400], [-7500, 7500]])
def test_the_codes_cover_the_limits_and_a_margin_and_the_outer_ones_are_clipped(
    load, limits, factor
):
    settings = load(M04 + channel(bridge().replace("= 2,", f"= {factor},"), f"limits = {limits}"))
    (made,), ((_, _, base, step),) = settings.channels, settings.source["lanes"]
    assert 0 <= base <= base + 65536 * step <= 1 << 24
    low, high = sorted(made.physical(np.array([0, 65535])))
    margin = (limits[1] - limits[0]) / 8
    assert low <= max(limits[0] - margin, -7500) + abs(made.scale)
    assert high >= min(limits[1] + margin, 7500) - abs(made.scale)
    assert step == 1 or high - low < 1.3 * (limits[1] - limits[0])
    assert made.clipped(np.array([0, 65535])) == 2


@pytest.mark.parametrize(
    ("text", "rate"),
    [
        (M04, 125e6 / 15 / 2 / 2048),
        (M04.replace("2000", "1500"), 125e6 / 20 / 2 / 2048),
        (M04.replace("2000", "250") + "converter = { clock_hz = 8192000 }\n", 250),
        (ADS1220, 4.096e6 / 4144),
        (ADS1220.replace("1000", "2000"), 4.096e6 / 2072),
    ],
)
def test_the_run_stores_the_rate_that_the_clock_gives(load, text, rate):
    assert load(text + channel()).rate == pytest.approx(rate, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (
            M04 + channel(bridge(), "limits = [-8000, 8000]"),
            "-7,500 to 7,500 microstrain; a gain of 64",
        ),
        (M04 + channel(bridge(), "limits = [-7000, 7000]", "zero = 900"), "and a zero of 900"),
        (M04 + channel(bridge(excitation=3.3)), "excitation cannot be 3.3 V: at a gain of 128"),
        (M04 + channel(bridge(excitation=3.3), "gain = 8"), "must stay below 1.5 V"),
        (M04 + channel(bridge()) + "[converter]\nsupply = 3", "must stay below 1.2 V"),
        (M04 + channel(bridge(excitation=10), "gain = 1"), "must stay below 3.3 V"),
        (ADS1220 + channel(bridge(excitation=5)), "must not pass the supply"),
        (ADS1220 + channel(bridge(excitation=1.5)), "above 0.825 V"),
        (ADS1220 + channel(bridge(excitation=3.3), "limits = [-15000, 15000]"), "0.2 V inside"),
        (ADS1220 + channel(bridge()) + "[converter]\nreference = 'supply'", "the supply, of 3.3"),
        (HX711 + channel(bridge()), "from 2.6 to 5.5 V"),
        (HX711 + channel("input = 1", "gain = 128"), "gain must be one of 32 on input 1"),
        (HX711.replace("80", "40") + channel(), "HX711's (10 80)"),
        (HX711 + channel(CELL.replace('unit = "kN"', "")), "unit is missing"),
        (ADS1220 + many(2), "must appear once"),
        (M04 + many(5), "1 to 4 times"),
        (M04 + many(2, "input = 1"), "channel 2: input 1 is taken"),
        (M04 + channel("input = 4"), "from 0 to 3"),
        (M04 + channel("gain = 100"), "gain must be one of 1, 2, 4"),
        (M04 + channel("pin = 26"), "give the ADS131M04's input"),
        (M04.replace("2000", "100") + channel(), "rate must be near"),
        (M04.replace("04", "08").replace("2000", "32000") + channel(), "rate must be near"),
        (M04 + channel(bridge("third")), "'quarter', 'half', 'full'"),
        (M04 + channel(bridge(more=", poisson = 0.3")), "half or full"),
        (M04 + channel(bridge().replace("= 2,", "= 0,")), "gauge_factor must be"),
        (M04 + channel(bridge(), 'unit = "kN"'), "unit of a bridge"),
        (M04 + channel(bridge(), "calibration = { scale = 2 }"), "keep one"),
        (M04 + channel(bridge(), "shunt_factor = -1"), "from 0.5 to 2"),
        (M04 + channel(bridge(), "zero = 1e99"), "zero leaves"),
        (
            M04 + channel() + "[converter]\ncs = 2",
            "cs is pin 2, which is taken by [converter] sclk",
        ),
        (M04 + channel() + "[converter]\ncs = 30", "0 to 29"),
        (M04 + channel() + "[uart]\nid = 1\ntx = 4\nrx = 9", "taken by [converter] dout"),
        (M04 + channel() + "[converter]\nclkin = 9\nclock_hz = 8e6", "clkin is for"),
        (M04 + channel() + "[converter]\nclock_hz = 9e6", "8400000"),
        ("rate = 9\n" + channel("pin = 26") + "[converter]\ncs = 2", "needs a source that is one"),
        ("rate = 9\n" + channel("input = 0", bridge()), "name that as the source"),
        ("rate = 9\n" + channel("pin = 26", bridge()), "gain is missing"),
        (
            "rate = 9\n" + channel("pin = 26", "gain = 900", bridge(), "limits = [0, 5000]"),
            "out of reach",
        ),
        ("rate = 9\nsource = 'timer'\n" + channel("pin = 26", bridge()), "give a calibration"),
        (M04.replace("04", "08") + many(8), 'a Pico 2 and board = "pico2"'),
    ],
)
def test_what_cannot_work_is_refused_by_name(dry_run, text, words):
    dry_run(text).assert_refused(words)


def test_a_high_excitation_is_fine_at_a_low_gain(load):
    assert load(M04 + channel(bridge(excitation=3.3), "gain = 4")).source["lanes"][0][1] == 4


def test_the_example_needs_no_port_and_holds_the_slowest_erase(cli):
    outlook = cli("deploy", "--dry-run", "--config", EXAMPLE, "--json").json
    assert (outlook["source"], outlook["notes"]) == ("ads131m04", [])
    assert outlook["heap_needed"] <= outlook["heap"]
    assert outlook["ring_seconds"] > 0.42 and outlook["any_signal_rate"] > outlook["rate"]
    assert len(outlook["channels"]) == 4
    for one in outlook["channels"]:
        # 1.2 V / 128 on 2.5 V is 3.75 mV/V, and a gauge factor of 2.1 gives 0.525 for 1,000.
        assert one["full_scale"] == pytest.approx([-7142.857, 7142.857])
        assert one["range"] == pytest.approx([-2500, 2500], rel=0.01)
        assert one["resolution"] == pytest.approx(5000 / 65536, rel=0.01)
        assert one["unit"] == "microstrain"
    printed = cli("deploy", "--dry-run", "--config", EXAMPLE).out
    for words in ("rear right", "-2511.1 to 2511.1", "0.0766", "2,034.51", "outlasts any"):
        assert words in printed
    assert "PORT" in cli("deploy", "--config", EXAMPLE).err


def test_a_dry_run_says_what_an_oscillator_does_to_hours(dry_run):
    assert (
        "off by 2%, and with it every time and every life in hours"
        in dry_run(ADS1220 + channel()).err
    )


def test_a_dry_run_says_where_the_heap_holds_too_short_a_ring(dry_run):
    fast = M04.replace("2000", "32000") + many(4)
    pico = dry_run(fast, "--json").json
    assert pico["ring_seconds"] < 0.065 and not pico["outlasts_erase"]
    assert "does not outlast a flash erase" in pico["notes"][0]
    assert f"above {pico['any_signal_rate']:,} samples a second" in pico["notes"][1]
    second = dry_run('board = "pico2"\n' + fast, "--json").json
    assert second["outlasts_slowest_erase"] and second["heap_needed"] > pico["heap"]
    slower = dry_run(fast.replace("32000", "8000"), "--json").json
    assert "the slowest flash erase, of 400 ms" in slower["notes"][0]


def test_the_rate_for_any_signal_falls_with_channels_groups_and_checkpoints(dry_run):
    def sure(text):
        return dry_run(text, "--json").json["any_signal_rate"]

    group = "[[group]]\nchannels = ['c0', 'c1']\ngate = 1\n"
    assert sure(M04 + many(1)) > sure(M04 + many(2)) > sure(M04 + many(2) + group) > 1000
    assert sure("checkpoint_seconds = 1\n" + M04 + many(1)) < sure(M04 + many(1))
    assert sure("rate = 9\nsource = 'timer'\n" + channel("pin = 26")) is None
