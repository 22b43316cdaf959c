"""What reaches a terminal, whatever the names and whatever its code page."""

import io
import json
import re
import sys

import numpy as np
import pytest

import rainwire
from rainwire.basics.json_text import json_pieces
from rainwire.basics.spelling import in_code_page
from rainwire.cli import run, terminal
from rainwire.cli.output import print_table
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import write_counts

# A title, a colour, a cleared screen in its 8-bit form, a return, and right-to-left writing.
HOSTILE = "x\x1b]0;title\x07\x1b[31m\x9b2J\r\u202ey"
COUNT = rainwire.count([0, 4, 1, 3, -2, 0])


class Screen(io.TextIOWrapper):
    def __init__(self, encoding="utf-8"):
        super().__init__(io.BytesIO(), encoding, newline="")

    def isatty(self):
        return True

    @property
    def text(self):
        self.flush()
        return self.buffer.getvalue().decode(self.encoding)


def on_screen(monkeypatch, encoding="utf-8"):
    screen = Screen(encoding)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stdout", screen)
    monkeypatch.setattr(sys, "stderr", screen)
    return screen


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["count", "a.json"], 0),
        (["damage", "a.json"], 0),
        (["combine", "a.json"], 0),
        (["export", "a.json", "-o", "b.csv"], 0),
        (["reconstruct", "a.json", "-o", f"{HOSTILE}.csv"], 0),
        (["count", f"{HOSTILE}.txt"], 2),
        (["count", "a.json", HOSTILE], 2),
    ],
)
def test_no_name_gives_the_terminal_orders(tmp_path, monkeypatch, arguments, status):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("rainwire.workflows.fleet.cores", lambda: 1)
    write_counts(tmp_path / "a.json", [ChannelCount(HOSTILE, HOSTILE, COUNT, notes=(HOSTILE,))])
    screen = on_screen(monkeypatch)
    assert run(arguments) == status
    assert r"x\x1b]0;title" in screen.text
    assert not re.search("\x1b]|\x07|\x9b|\u202e|\x1b\\[31m", screen.text)
    assert (sys.stdout, sys.stderr) == (screen, screen)


def test_a_commands_own_colours_pass(monkeypatch):
    screen = on_screen(monkeypatch)
    with terminal.guarded():
        terminal.secho("\x1b[31m", bold=True)
        terminal.console().print("a\x1b]b", style="bold", highlight=False)
    assert screen.text == "\x1b[1m\\x1b[31m\x1b[0m\n\x1b[1ma\\x1b]b\x1b[0m\n"


def test_a_line_feed_in_a_name_forges_no_row(cli, tmp_path):
    write_counts(tmp_path / "a.json", [ChannelCount("a\nb", "", COUNT)])
    assert cli("combine", tmp_path / "a.json").out.splitlines()[1].startswith(r"a\nb ")


@pytest.mark.parametrize(
    ("encoding", "shown"),
    [("cp1252", r"\u8377 [µe]"), ("ascii", r"\u8377 [ue]"), ("cp932", "荷 [με]")],
)
def test_any_code_page_shows_any_unit(tmp_path, monkeypatch, encoding, shown):
    write_counts(tmp_path / "a.json", [ChannelCount("荷", "με", COUNT)])
    screen = on_screen(monkeypatch, encoding)
    assert run(["count", str(tmp_path / "a.json")]) == 0
    assert shown in screen.text


def test_spellings():
    assert in_code_page("kΩ ℃ m/s² Δφ ő ㎫", "latin-1") == "kOhm °C m/s² Deltaphi o MPa"
    assert in_code_page("bad\udcff", "utf-8") == r"bad\udcff"


def test_json_in_pieces_is_the_text_of_the_library():
    matrix = np.random.default_rng(0).choice([0, 0, 1, 9, 10, 35, 2**62], (7, 7))
    document = {"a": [{"m": matrix, "name": "#"}, {"m": matrix[:2, :2] * 0}]}
    assert "".join(json_pieces(document)) == json.dumps(document, default=np.ndarray.tolist)


def test_a_table_lines_up_wide_and_combined_letters(capsys):
    print_table(["name", "n"], [["前輪力", "1"], ["e\N{COMBINING ACUTE ACCENT}", "2"]])
    assert capsys.readouterr().out.splitlines() == ["name    n", "前輪力  1", "e\u0301       2"]
