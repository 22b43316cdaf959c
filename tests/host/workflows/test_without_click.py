"""A command's work can be called from Python."""

import subprocess
import sys
from contextlib import nullcontext

import pytest

from rainwire.life.rules import DamageRules
from rainwire.sources.selection import Selection
from rainwire.workflows.count import count_sources
from rainwire.workflows.curves import make_curve
from rainwire.workflows.damage import assess_sources
from rainwire.workflows.history_choice import HistoryChoice
from rainwire.workflows.reconstruct import HistoryForm, reconstruct_source
from rainwire.workflows.replay import Route, replay
from rainwire.workflows.runs import list_runs
from rainwire.workflows.sampling import Grouping

ASTM_CLASSES = Selection(classes=10, limits=(-4.5, 5.5), gate=0)


@pytest.fixture
def astm(tmp_path):
    (tmp_path / "astm.csv").write_text("load\n-2\n1\n-3\n5\n-1\n3\n-4\n4\n-2\n")
    return tmp_path / "astm.csv"


def test_no_workflow_loads_click():
    code = (
        "import importlib, pkgutil, sys, rainwire.workflows as w\n"
        "for m in pkgutil.iter_modules(w.__path__, 'rainwire.workflows.'):\n"
        "    importlib.import_module(m.name)\n"
        "print('rainwire.workflows.play' in sys.modules, 'click' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "True False\n"


def test_counting_damage_and_reconstruction_print_nothing(astm, tmp_path, capsys):
    saved, rig = tmp_path / "count.json", tmp_path / "rig.csv"
    (count,) = count_sources([astm], ASTM_CLASSES, saved).counts
    assert count.rainflow.matrix.sum() == count.rainflow.matrix[3, 7] == 1

    (outcome,) = assess_sources([saved], make_curve(slope=1), DamageRules(scale=2), Selection())
    # One cycle of range 4, and half cycles of 3, 4, 8, 9, 8 and 6.
    assert outcome.result[0].damage.total == pytest.approx(4 + 38 / 2)

    written = reconstruct_source(saved, rig, HistoryChoice(seed=1), HistoryForm(), Selection())
    assert written.points == 9
    assert count_sources([rig], ASTM_CLASSES).counts[0].rainflow == count.rainflow
    assert tuple(capsys.readouterr()) == ("", "")


def test_a_replay_and_its_runs(astm, tmp_path):
    route, noted, unwatched = Route(tmp_path / "runs.db"), [], nullcontext(lambda recorder: None)
    replayed = replay(astm, route, Grouping(), ASTM_CLASSES, noted.extend, unwatched)
    assert [run.state for run in replayed.verified.runs] == ["verified"]
    assert noted == [("load", [])]
    assert [(run.samples, run.points) for run in list_runs(route.archive)] == [(9, 9)]
