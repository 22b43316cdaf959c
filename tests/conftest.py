import json
from dataclasses import dataclass

import pytest
from hypothesis import HealthCheck, settings

from rainwire.basics.jit import end_plain_python
from rainwire.cli import run

# Tests are small, and would never reach the machine code. tests/host/basics holds the two equal.
end_plain_python()

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--schedules", type=int, default=1000, help="fault schedules to simulate")


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def assert_refused(self, *words):
        """Bad input: exit 2, and one line that has these words."""
        assert self.status == 2, self
        assert len(self.err.splitlines()) == 1, self.err
        for word in words:
            assert word in self.err


@pytest.fixture
def cli(capsys):
    """Run a rainwire command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        status = run([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return call
