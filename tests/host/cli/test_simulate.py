"""`rainwire simulate` with a flash and a card, as real processes."""

import numpy as np
import pytest

import rainwire
import signals
from rainwire.archive.recount import State
from rainwire.board import fittings
from rainwire.link.messages import Snapshot, read_checkpoints
from support.processes import started, wait_for

SIGNAL = signals.road(20000)


@pytest.fixture
def load(tmp_path):
    np.save(tmp_path / "load.npy", SIGNAL)
    return tmp_path / "load.npy"


def saved_samples(flash):
    saved = [c for path in flash.glob("*.rwc") for c in read_checkpoints(path.read_bytes())]
    return max([0] + [Snapshot(checkpoint.snapshots[0]).samples for checkpoint in saved])


@pytest.mark.parametrize("python", ["", "none"])
def test_a_card_needs_no_host(load, tmp_path, python, cli, monkeypatch):
    monkeypatch.setenv("RAINWIRE_MICROPYTHON", python)
    card = tmp_path / "carte mémoire" / "new"
    for _ in range(2):
        with started("simulate", load, "--card", card) as board:
            assert board.wait(120) == 0
    assert cli("collect", card, "--archive", tmp_path / "a.db").status == 0
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        assert [(run.state, run.ended, run.count(run.names[0])) for run in archive.runs] == [
            (State.VERIFIED, True, rainwire.count(SIGNAL))
        ] * 2


def test_killing_it_is_a_power_cycle_of_the_same_run(load, tmp_path, cli):
    flash, card = tmp_path / "flash", tmp_path / "card"
    with started("simulate", load, "--flash", flash, "--rate", 100) as board:
        wait_for(lambda: saved_samples(flash))
        board.kill()
    with started("simulate", load, "--flash", flash, "--rate", 100, "--card", card) as board:
        wait_for(lambda: sum(path.stat().st_size for path in card.glob("*")) > 5000)
        board.kill()
    assert cli("collect", card, "--archive", tmp_path / "a.db").status == 0
    with rainwire.open_archive(tmp_path / "a.db") as archive:
        (run,) = archive.runs
        assert [event.amount for event in run.events() if event.kind == "restart"] == [1]
        assert not run.ended and run.samples > 50


def test_two_boards_cannot_share_a_flash(load, tmp_path, cli, monkeypatch):
    monkeypatch.setattr(fittings, "_FLASH_PATIENCE_SECONDS", 0)
    with fittings.Fittings(flash=tmp_path).fitted():
        refused = cli("simulate", load, "--flash", tmp_path)
    assert refused.status == 2 and "in use by another virtual board" in refused.err


def test_a_card_that_cannot_be_written_is_refused_by_name(load, tmp_path, cli):
    assert "cannot be a folder" in cli("simulate", load, "--card", load / "card").err
    (tmp_path / "card").mkdir()
    (tmp_path / "card" / "RW999999.RWL").touch()
    refused = cli("simulate", load, "--card", tmp_path / "card")
    assert refused.status == 2 and "is full, or cannot be written" in refused.err
