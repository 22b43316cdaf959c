"""Files of absurd sizes and values are read, or refused in one line, in little time and memory."""

import pytest

from rainwire.basics import matching
from rainwire.basics.strict_toml import TomlTable
from rainwire.files.names import distinct


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = " + "[" * 3000 + "]" * 3000, "more than 16 deep"),
        ("x = " + "{a = " * 3000 + "1" + "}" * 3000, "more than 16 deep"),
        ("x" + ".a" * 300_000 + " = 1", "more than 16 deep"),
        ("[x" + ' . "a"' * 3000 + "]", "more than 16 deep"),
        ("x = " + "[" * 20 + "]" * 20, "more than 16 deep"),
        ("x = " + "9" * 400, r"x must be 0, or of a size from 1e-100 to 1e\+100"),
        ("x = 0x" + "f" * 9000, "x must be 0"),
        ("x = " + "9" * 9000, "thousands of digits"),
        ("x = [-1.7e308, 1.7e308]", "x must be 0"),
        ("[[x]]\ny = 1e-320", "y must be 0"),
        ("#" * 2_000_000, "over 1 MB"),
        ("x = 1\n# in µm/m".encode("cp1252"), "line 2 .*'µ'; save it as UTF-8"),
        ("x = 1".encode("utf-16"), "UTF-16.*save it as UTF-8"),
        ("x = 1".encode("utf-16-be"), "UTF-16.*save it as UTF-8"),
        ("x = \u201ca\u201d\n", "straight quotes"),
        ("x = 1,5\n", "decimal point"),
        ("x = \u22121\n", r"U\+2212"),
    ],
    ids=lambda value: ascii(value[:12]),
)
def test_settings_that_are_refused_by_their_cause(tmp_path, text, words):
    (path := tmp_path / "x.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
    with pytest.raises(ValueError, match=words):
        TomlTable.load(path, ["x"]).number("x")


def test_settings_with_a_mark_and_any_line_end(tmp_path):
    (path := tmp_path / "x.toml").write_bytes(b"\xef\xbb\xbf# " + b"a." * 40 + b"\rx = 1e100\r\n")
    assert TomlTable.load(path, ["x"]).number("x") == 1e100


def test_repeated_names_are_numbered_in_one_pass():
    assert distinct(["a", "a_3", "a", "a"]) == ["a", "a_3", "a_2", "a_4"]
    assert distinct(["a"] * 100_000)[-1] == "a_100000"


def test_a_list_of_channels_in_a_message_is_short():
    with pytest.raises(ValueError, match=r"'c39' and 19,960 more$"):
        matching.match_names(("x",), [f"c{at}" for at in range(20_000)], "it")
