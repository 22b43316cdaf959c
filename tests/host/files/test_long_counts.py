"""A long saved count is read without Python's lists, and just as `json` reads it."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import rainwire
from rainwire.basics import json_text
from rainwire.counting.channels import ChannelCount
from rainwire.files.saved import read_counts, write_counts


@pytest.fixture(autouse=True)
def every_document_is_long(monkeypatch):
    monkeypatch.setattr(json_text, "_LONG", 0)


def test_counts_read_back_whatever_their_names_and_sizes(tmp_path):
    road = rainwire.count(np.random.default_rng(0).normal(size=5000), 9)
    counts = [rainwire.combine([road], repeats=[times]) for times in (1, 77, 10**14)]
    name = '"matrix": [[1]]'
    write_counts(path := tmp_path / "a.json", [ChannelCount(name, "", count) for count in counts])
    assert [(c.name, c.rainflow) for c in read_counts(path)] == [(name, c) for c in counts]
    entry = json_text.read_json(path.read_bytes())["channels"][0]
    assert isinstance(entry["matrix"], json_text.MatrixText)
    path.write_text(json.dumps(json.loads(path.read_text()), indent=1), encoding="utf-16")
    assert [count.rainflow for count in read_counts(path)] == counts


CELLS = st.sampled_from([0, 0, 7, 120, 10**18 - 1, 2**63 - 1, -1, 2.5, None])


@given(st.lists(st.lists(CELLS, min_size=1, max_size=3), min_size=1, max_size=3))
def test_any_other_matrix_is_left_to_json(rows):
    matrix = json_text.read_json(json.dumps({"matrix": rows}).encode())["matrix"]
    if len(set(map(len, rows))) > 1:
        with pytest.raises(ValueError, match="inhomogeneous"):
            np.asarray(matrix)
    else:
        assert np.array_equal(np.asarray(matrix), np.array(rows))
