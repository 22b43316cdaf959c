"""The `[card]` and `[clock]` tables."""

import pytest

from rainwire.board.config import load_config
from rainwire.board.memory import heap_needed

CHANNEL = '[[channel]]\nname = "a"\npin = 26\n'


@pytest.fixture
def load(tmp_path):
    def read(text):
        (tmp_path / "logger.toml").write_text(f"rate = 1000\n{text}\n{CHANNEL}")
        return load_config(tmp_path / "logger.toml")[0]

    return read


def test_the_pins_choose_the_bus_and_a_board_with_neither_is_told_of_neither(load):
    assert (load("[card]").card["spi"], load("[card]").card["cs"]) == (1, 13)
    assert load("[card]\nsck = 18\nmosi = 19\nmiso = 16\ncs = 17").card["spi"] == 0
    assert load('[clock]\nchip = "DS3231"').clock == {"chip": "ds3231", "sda": 20, "scl": 21}
    assert not {"card", "clock"} & set(load("").for_board())
    assert heap_needed(load("[card]")) > heap_needed(load("")) + 20000


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("[card]\nsck = 11", "sck must be one of 2, 6, 10, 14, 18, 22, 26, not 11"),
        ("[card]\nsck = 18", "mosi must be one of 3, 7, 19, 23 with sck = 18, not 11"),
        ("[card]\ncs = 26", "taken by"),
        ("[card]\nclk = 10", "clk"),
        ("[card]\nbaud = 50_000_000", "baud"),
        ("[clock]", "chip"),
        ('[clock]\nchip = "ds1307"', "must be 'pcf8523' or 'ds3231', not 'ds1307'"),
        ('[card]\n[clock]\nchip = "ds3231"\nsda = 13', "taken by"),
    ],
)
def test_a_wrong_setting_is_named(load, text, complaint):
    with pytest.raises(ValueError, match=complaint):
        load(text)
