"""Fault schedules. `--schedules N` runs more of them."""

import shutil
from collections import Counter

import pytest

from rainwire.archive import schema
from support.schedule import Schedule

BATCHES = 8
EVERY_FAULT = {
    *("flip", "lose", "repeat", "insert", "stalled_until", "away_until", "overrun"),
    *("host killed", "killed in a transaction", "power cut", "torn write", "cut while starting"),
    *("suspend", "other host", "card stalled", "card full", "card pulled", "torn sector"),
    *("collected", "missing", "whole alone", "verified", "counts only", "unconfirmed"),
}


@pytest.mark.parametrize("batch", range(BATCHES))
def test_no_schedule_of_faults_loses_or_invents_a_cycle(batch, request, tmp_path, monkeypatch):
    # Only the host process dies here, never its machine, so waiting for the disk proves nothing.
    monkeypatch.setattr(schema, "SYNCHRONOUS", "OFF")
    seen = Counter()
    for seed in range(batch, request.config.getoption("--schedules"), BATCHES):
        folder = tmp_path / str(seed)
        folder.mkdir()
        try:
            seen += Schedule(seed, folder).run()
        except BaseException as error:
            error.add_note(f"in the schedule of seed {seed}")
            raise
        shutil.rmtree(folder)
    assert set(seen) == EVERY_FAULT
