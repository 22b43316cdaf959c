"""Files of absurd sizes and values are read, or refused in one line, in little time and memory."""

import json
import subprocess
import sys

import numpy as np
import pytest

import rainwire
from rainwire.basics import matching
from rainwire.basics.strict_toml import TomlTable
from rainwire.files.names import distinct
from support.instruments import catman_bytes, dac_bytes, imc_bytes, imc_field, rpc3_bytes, uff_text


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


def test_a_look_up_does_not_go_through_all_names(tmp_path, monkeypatch):
    width, plain_name, calls = 20_000, matching.plain_name, []
    rows = [
        [f"c{at}" for at in range(width)],
        *([str(at * k % 7) for at in range(width)] for k in (1, 3)),
    ]
    (tmp_path / "x.csv").write_text("".join(",".join(row) + "\n" for row in rows))
    recording = rainwire.read(tmp_path / "x.csv")
    monkeypatch.setattr(matching, "plain_name", lambda name: calls.append(0) or plain_name(name))
    names = recording.select([f"C{at}" for at in range(width - 50, width)])
    assert next(recording.blocks(names))[-1].tolist() == [19_999 % 7, 3 * 19_999 % 7]
    assert len(calls) <= 2 * len(names)


def absurd_files(folder):
    """Write files whose headers ask for gigabytes, and return the words for each."""
    import h5py
    from numpy.lib import format as npy_format

    many, one = 10**9, np.ones(4)
    imc = imc_bytes([imc_field(1, "a", "V", type=8, size=32)], one.tobytes())
    binary = f"b{1:6}{2:6}{11:12}{4 * many:12}"
    files = {
        "wide.csv": (b"1," * 70_000 + b"1\n", "the most is 65,536"),
        "channels.rsp": (rpc3_bytes([], CHANNELS=many, FRAMES=0), "the most is 65,536"),
        "no-frames.rsp": (rpc3_bytes([], CHANNELS=60_000, FRAMES=0), "no frames"),
        "frames.rsp": (rpc3_bytes(one, FRAMES=10**30), "cut short"),
        "keys.rsp": (rpc3_bytes(one, NUM_PARAMS=many), "NUM_PARAMS"),
        "scale.rsp": (rpc3_bytes(one, **{"SCALE.CHAN_1": 1.7e308}), "scales 'load' by 1.7e+308"),
        "rows.bin": (catman_bytes([("a", "V", 1, one)], rows=many), "cut short"),
        "rows.dac": (dac_bytes(one, rows=many), "cut short"),
        "rows.raw": (imc_bytes([imc_field(1, "a", "V", type=8, size=8 * many)], b""), "not fit"),
        "key.raw": (imc.replace(b"|CS,1,34", b"|CS,1,%d" % (99 * many)), "cut short"),
        "rows.uff": (uff_text("a", "V", many, "1.0\n").encode(), "gives 1,000,000,000"),
        "rows.ufb": (uff_text("a", "V", many, "", label=binary).encode(), "cut short"),
    }
    for name, (data, _) in files.items():
        (folder / name).write_bytes(data)
    with (folder / "empty.npy").open("wb") as file:
        shape = {"descr": "<f8", "fortran_order": False, "shape": (many, 0)}
        npy_format.write_array_header_1_0(file, shape)
    with h5py.File(folder / "rows.mat", "w", userblock_size=512) as file:
        file.create_dataset("a", (1, many), "f8", chunks=(1, 1024))
    with (folder / "rows.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    words = {name: words for name, (_, words) in files.items()}
    return words | {"empty.npy": "no numeric channel", "rows.mat": "no values"}


@pytest.mark.skipif(sys.platform != "linux", reason="limits memory as Linux does")
def test_headers_that_ask_for_gigabytes_are_refused_within_four(tmp_path):
    words = absurd_files(tmp_path)
    code = (
        "import resource, sys; resource.setrlimit(resource.RLIMIT_AS, (4_000_000 * 1024,) * 2);"
        "from rainwire.cli import run; print([run(['info', name]) for name in sys.argv[1:]])"
    )
    command = [sys.executable, "-c", code, *(tmp_path / name for name in words)]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(done.stdout) == [2] * len(words)
    for line, (name, cause) in zip(done.stderr.splitlines(), words.items(), strict=True):
        assert name in line
        assert cause in line


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("data", "note"),
    [
        (b"time,a\n-1.7e308,1\n1.7e308,2\n1.79e308,1\n", "passed over"),
        (b"time [d],a\n1e307,1\n1.5e307,2\n1.7e307,1\n", "passed over"),
        (b"time,a\n0,1\n1e-320,2\n2e-320,1\n", "no usable rate"),
        (b"-1.7e308,1\n1.7e308,2\n1.75e308,1\n1.79e308,3\n-1e308,1\n", ""),
        (b"Sample rate: 1e308 Hz\na,b\n1.7e308,1\n-1.7e308,2\n", ""),
        (rpc3_bytes([1, 2, 1, 2], DELTA_T=1e-320), "no use"),
        (rpc3_bytes([1, 2, 1, 2], DELTA_T=1.7e308), "no use"),
        (dac_bytes([1, 2, 1], rate=3e37), "no use"),
        (uff_text("a", "V", 1, "1.0\n", step=1.7e308).encode(), "no use"),
    ],
    ids=range(9),
)
def test_clocks_and_rates_near_the_end_of_the_floats(tmp_path, cli, data, note):
    (tmp_path / "x").write_bytes(data)
    facts = cli("info", tmp_path / "x", "--json").json
    assert {channel["rate"] for channel in facts["channels"]} == {None}
    assert note in "".join(facts["notes"])


@pytest.mark.parametrize("rate", [1e-308, 1e308])
def test_an_absurd_sample_rate_is_refused(tmp_path, cli, rate):
    (tmp_path / "x").write_text("1\n2\n")
    cli("count", tmp_path / "x", "--sample-rate", rate).assert_refused("from 1e-12 to 1e+12 Hz")
