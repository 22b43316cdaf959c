"""Two known loads as rows of text, and the check that a recording has them."""

import pytest

FORCE = [1.5, -2.25, 3.5, -0.75, 2.0, 0.25, 1.25, -3.5]
STRAIN = [10.5, -20.0, 35.5, -5.0, 12.0, 3.0, -7.5, 8.25]


def rows(form, count=8):
    """Rows at 100 Hz: `i` counts them, and `t` and `ms` time them."""
    return "".join(
        form.format(i=i, t=i / 100, ms=10 * i, f=FORCE[i % 8], s=STRAIN[i % 8]) + "\n"
        for i in range(count)
    )


TIMED, BARE = rows("{t},{f},{s}"), rows("{f},{s}")
TABLE = "time,force,strain\n" + TIMED


def check(recording, names=("force", "strain"), rate=100, note=None, times=1):
    assert recording.names == list(names)
    assert [recording[name].tolist() for name in names] == [FORCE * times, STRAIN * times][
        : len(names)
    ]
    assert recording.rate == (rate and pytest.approx(rate))
    assert any(note in text for text in recording.notes) if note else recording.notes == []
