"""A program that was written against a release keeps working."""

import json

import pytest

import rainwire
from support import surface
from support.shared import ROOT

RELEASES = [json.loads(p.read_text()) for p in (ROOT / "tests/fixtures").glob("surface-*.json")]


@pytest.mark.parametrize("part", surface.PARTS)
def test_all_that_was_released_still_holds(part):
    current = surface.describe(part)
    assert RELEASES
    for release in RELEASES:
        assert release[part]["facts"]
        assert surface.breaks(release[part], current) == []


@pytest.mark.parametrize(
    ("changed", "missed"),
    [
        (lambda signal, gate=0: None, "rainwire.cycles(x)"),
        (lambda x, gate=1: None, "rainwire.cycles(gate=0)"),
        (lambda x, *, gate=0: None, "rainwire.cycles(gate) is argument 1"),
        (lambda x, gate=0, *, unit: None, "rainwire.cycles now requires unit"),
    ],
)
def test_a_changed_signature_is_noticed(changed, missed):
    before, after = surface.Surface(), surface.Surface()
    before._add("rainwire.cycles", rainwire.cycles)
    after._add("rainwire.cycles", changed)
    assert missed in surface.breaks(vars(before), vars(after))
