"""The manual's examples run, and its links lead somewhere.

Examples for a board run on the emulated Pico, in tests/firmware.
"""

import re
import shlex
import shutil
from contextlib import ExitStack, chdir

import numpy as np
import pytest

import rainwire
import signals
from rainwire.board.config import load_config
from rainwire.cli import run
from support.processes import simulated
from support.shared import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
ON_A_BOARD = re.compile(r"from machine |Generator\(")


def blocks(page, language):
    text = page.read_text(encoding="utf-8")
    return re.findall(rf"^```{language}\n(.*?)^```", text, re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", " ").splitlines()
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("rainwire ")]


def start(page):
    """The folder that a page changes to, before its examples."""
    return "".join(re.findall(r"^cd (.*)", "".join(blocks(page, "sh")), re.MULTILINE))


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """A folder with every input that the examples name."""
    from asammdf import MDF, Signal

    folder, time = tmp_path_factory.mktemp("manual"), np.arange(600) / 100
    first, second = (signals.road(600, seed) / 50 for seed in range(2))

    def table(name, **columns):
        rows, header = np.column_stack([time, *columns.values()]), ",".join(["time", *columns])
        np.savetxt(folder / name, rows, "%.5g", ",", header=header, comments="")

    for name in ("drive.csv", "run.csv"):
        table(name, force=first, travel=second)
    for name in ("monday.csv", "tuesday.csv"):
        table(name, axle=first)
    table("notch.csv", strain=10 * first)
    table("tube.csv", axial=first, shear=second / 2)
    (folder / "matrix.csv").write_text("0,0,0,0\n0,0,2,0\n0,5,0,0\n1,0,0,0\n")
    shutil.copy(ROOT / "docs/examples/steel.toml", folder)
    with MDF(version="4.10") as mdf:
        mdf.append([Signal(first, time, name="force")])
        mdf.save(folder / "run.mf4")
    with chdir(folder):
        assert run(["demo"]) == 0
        assert run(["replay", "drive.csv", "--archive", "drive.db"]) == 0
        for _ in range(7):
            assert run(["replay", "monday.csv", "--archive", "runs.db"]) == 0
        for name in ("run.db", "tuesday.db"):
            shutil.copy("runs.db", name)
        for name in ("track.json", "cobbles.json", "target.json"):
            assert run(["count", "monday.csv", "-o", name]) == 0
        assert run(["count", "monday.csv", "--limits", "-50", "50", "-o", "field.json"]) == 0
    return folder


@pytest.mark.parametrize("page", [page for page in PAGES if commands(page)], ids=lambda p: p.name)
def test_the_commands_run(page, files, tmp_path, cli, monkeypatch):
    monkeypatch.chdir(shutil.copytree(files, tmp_path / "copy") / start(page))
    for arguments in commands(page):
        with ExitStack() as stack:
            if arguments[0] == "deploy":
                (tmp_path / "logger.toml").write_text(blocks(page, "toml")[0])
                assert load_config(tmp_path / "logger.toml")[0].channels
                continue
            if "/dev/ttyACM0" in arguments:
                port, _ = stack.enter_context(simulated("monday.csv"))
                arguments[arguments.index("/dev/ttyACM0")] = port
                arguments += ["--once"] * (arguments[0] == "record")
            outcome = cli(*arguments)
        assert outcome.status == 0, (arguments, outcome.err)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_python_examples_run_and_the_links_hold(page, files, monkeypatch):
    monkeypatch.chdir(files / start(page))
    load = signals.road(600) / 50
    known = {"rainwire": rainwire, "stress": load, "signal": load, "strain": load / 1e5}
    known |= {"axial": load, "shear": load[::-1] / 2, "path": np.column_stack([load, load[::-1]])}
    for code in blocks(page, "python"):
        if not ON_A_BOARD.search(code):
            exec(compile(code, page.name, "exec"), known)

    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            slugs = [re.sub(r"[^\w -]", "", text).lower().replace(" ", "-") for text in headings]
            assert anchor in slugs, f"{target}#{anchor}"


def test_every_command_is_listed(cli):
    offered = re.findall(r"^  ([a-z]+)  ", cli("--help").out, re.MULTILINE)
    table = re.findall(
        r"^\| (`.*?) \|", (ROOT / "docs/commands.md").read_text("utf-8"), re.MULTILINE
    )
    assert "count" in offered
    assert set(offered) <= set(re.findall(r"`(\w+)`", " ".join(table)))


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name}" not in readme] == []
