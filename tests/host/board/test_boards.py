"""Which boards a logger's settings are right for, and what stays as it was released."""

import hashlib
import json

import pytest

from rainwire.board.config import load_config
from rainwire.board.memory import PICO_HEAP, heap_to_start
from rainwire.board.settings.boards import for_this_board

PICO, PICO2 = ("Pico with RP2040", "rp2"), ("Raspberry Pi Pico2 with RP2350", "rp2")
ESP32, STM32 = ("Generic ESP32 module with ESP32", "esp32"), ("PYBv1.1 with STM32F405RG", "pyboard")
TEENSY, NRF = (
    ("Teensy 4.0 with MIMXRT1062DVJ6A", "mimxrt"),
    ("PCA10056 with NRF52840", "nrf52840-PDK"),
)
TIMER = "source = 'timer'\n"


def channels(count, more=""):
    return "".join(f'[[channel]]\nname = "c{at}"\npin = {26 + at}\n{more}' for at in range(count))


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "logger.toml").write_text(text)
        return load_config(tmp_path / "logger.toml")[0]

    return read


@pytest.mark.parametrize(
    ("text", "board", "words"),
    [
        ("rate = 100\n" + channels(1), PICO2, None),
        ("rate = 100\n" + channels(1), ESP32, 'no RP2040 or RP2350.*source = "timer"'),
        (
            "rate = 80\nsource = 'hx711'\n[[channel]]\nname = 'a'",
            STM32,
            "'hx711' needs; use a source",
        ),
        (f"rate = 640\n{TIMER}{channels(1)}", PICO, None),
        (f"rate = 100\n{TIMER}{channels(1)}", STM32, "STM32F405RG: its pins have names"),
        (f"rate = 100\n{TIMER}{channels(1)}", NRF, "does not work on PCA10056"),
        (f"rate = 100\n{TIMER}{channels(1)}", TEENSY, None),
        (f"rate = 640\n{TIMER}{channels(1)}", TEENSY, "whole milliseconds.*set rate = 500$"),
        (f"rate = 9\nattenuation = 6\n{TIMER}{channels(1)}", PICO, "for an ESP32"),
        (f"rate = 9\n{TIMER}{channels(1)}[uart]\nbaud = 3000001", PICO, "3,000,000 baud"),
        (f"rate = 9\n{TIMER}{channels(1)}[uart]\nbaud = 5000000", ESP32, None),
        (f"rate = 9\n{TIMER}{channels(1)}[card]", ESP32, "card. needs an RP2040"),
    ],
)
def test_a_board_that_cannot_work_is_refused_by_name(load, text, board, words):
    settings = load(text)
    if words:
        with pytest.raises(ValueError, match=words):
            for_this_board(settings, *board, (1, 25, 0))
    else:
        assert for_this_board(settings, *board, (1, 25, 0)) == settings


def test_a_picos_baud_is_limited_by_its_48_megahertz(load):
    text = f"rate = 9\n{channels(1)}[uart]\nbaud = "
    assert load(text + "3000000").uart["baud"] == 48e6 / 16
    with pytest.raises(ValueError, match="to 3,000,000"):
        load(text + "3000001")


@pytest.mark.parametrize(
    ("given", "version", "atten", "advice"),
    [
        ("", (1, 25, 0), None, "attenuation = 0 "),
        ("", (1, 26, 0), 3, "attenuation = 11 "),
        ("attenuation = 2.5\n", (1, 28, 0), 1, ""),
    ],
)
def test_an_esp32_keeps_the_attenuation_that_it_was_deployed_with(
    load, given, version, atten, advice
):
    told = []
    settings = load(f"rate = 9\n{given}{TIMER}{channels(1)}")
    assert for_this_board(settings, *ESP32, version, told.append).source.get("atten") == atten
    assert [advice in note for note in told] == [True] * bool(advice)


def test_a_pico_2_takes_what_a_pico_has_no_heap_for(load):
    text = "rate = 100000\n" + channels(3, "classes = 128\n")
    with pytest.raises(ValueError, match="bytes of heap"):
        load(text)
    settings = load('board = "pico2"\n' + text)
    assert settings.source["ring"] / 3 / settings.rate == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize(
    ("text", "digest"),
    [
        ("rate = 1000\n" + channels(1), "551dac3e0da5"),
        ("rate = 3\n" + channels(2), "f0ee5751a202"),
        ("rate = 20000\n" + channels(3), "dc2e578be9d8"),
        (f"rate = 2048\n{TIMER}{channels(2)}[uart]\nbaud = 921600\n", "d02eb1c8a563"),
        (
            f"rate = 4000\n{channels(3)}[[group]]\nchannels = ['c0', 'c1', 'c2']\ngate = 100\n",
            "c44502d99a5e",
        ),
    ],
)
def test_released_settings_give_the_released_description_so_that_a_run_goes_on(load, text, digest):
    """Each digest is of what the first release's `deploy` wrote to a board."""
    written = json.dumps(load(text).for_board()).encode()
    assert hashlib.sha256(written).hexdigest().startswith(digest)


@pytest.mark.parametrize(
    "text",
    [
        "rate = 500000\n" + channels(1),
        "rate = 166000\n" + channels(3),
        "rate = 40000\n" + channels(1, "classes = 128\n"),
    ],
)
def test_released_settings_that_filled_the_heap_still_fit(load, text):
    assert heap_to_start(load(text)) <= PICO_HEAP
