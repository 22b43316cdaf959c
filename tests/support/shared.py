"""Reference material that is kept beside the checkout, in ../shared."""

import json
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
SHARED = ROOT.parent / "shared"


def data_file(name):
    """Return the path of an instrument's file, or skip the test."""
    path = SHARED / "data" / name
    if not path.exists():
        pytest.skip(f"../shared/data/{name} is absent")
    return path


def shared_cases(section):
    path = SHARED / "cases.json"
    if not path.exists():
        pytest.skip("../shared/cases.json is absent")
    return json.loads(path.read_text())[section]


def truck_load():
    """The measured truck load of the WAFO toolbox: 43,300 samples at 100 Hz."""
    from scipy.io import loadmat

    return loadmat(data_file("truck-load.mat"))["x0"][:, 1].astype(float)
