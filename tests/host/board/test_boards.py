"""Which boards a logger's settings are right for, and what stays as it was released."""

import hashlib
import json

import pytest

from rainwire.board.config import load_config
from rainwire.board.memory import PICO_HEAP, heap_to_start
from rainwire.board.supported import Found, for_this_board

PICO, PICO2 = ("Pico with RP2040", "rp2"), ("Raspberry Pi Pico2 with RP2350", "rp2")
ESP32, SAMD = ("Generic ESP32 module with ESP32", "esp32"), ("Feather with SAMD51", "samd")
TIMER = "source = 'timer'\nwatchdog = false\n"


def found(board, version=(1, 25, 0)):
    return Found(board[0], list(version), 6 | 3 << 8, 200_000, 1_000_000, board[1])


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
        ("rate = 80\nsource = 'hx711'\n[[channel]]\nname = 'a'", SAMD, "'hx711' needs"),
        (f"rate = 640\n{TIMER}{channels(1)}", PICO, None),
        (f"rate = 100\n{TIMER}{channels(1)}[uart]", SAMD, None),
        (f"rate = 640\n{TIMER}{channels(1)}[uart]", SAMD, "whole milliseconds.*set rate = 500$"),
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
            for_this_board(settings, found(board), print)
    else:
        assert for_this_board(settings, found(board), print) == settings


def test_the_released_fastest_baud_holds_where_it_worked(load, cli, tmp_path):
    """MicroPython 1.23 left the UARTs on 125 MHz, and later ones have 48."""
    text = f"rate = 9\n{channels(1)}[uart]\nbaud = "
    assert for_this_board(load(text + "3000000"), found(PICO), print).uart["baud"] == 48e6 / 16
    settings = load(text + "7812500")
    assert for_this_board(settings, found(PICO, (1, 23, 0)), print) == settings
    with pytest.raises(ValueError, match="no UART faster than 3,000,000"):
        for_this_board(settings, found(PICO, (1, 24, 0)), print)
    assert (
        "MicroPython 1.23" in cli("deploy", "--dry-run", "--config", tmp_path / "logger.toml").err
    )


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
    settings = load(f"rate = 9\n{given}{TIMER}{channels(1)}[uart]")
    assert for_this_board(settings, found(ESP32, version), told.append).source.get("atten") == atten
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
        (f"rate = 2048\nsource = 'timer'\n{channels(2)}[uart]\nbaud = 921600\n", "d02eb1c8a563"),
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
