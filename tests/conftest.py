import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings
from sites import DuckDBSite

from sqlcluster.cli import main

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("EXAMPLES", 40)),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture
def duck():
    site = DuckDBSite()
    yield site
    site.close()


@pytest.fixture
def site(duck):
    return duck


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def command(capfd, tmp_path, monkeypatch):
    """Runs `sqlcluster` in this process, in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        with pytest.raises(SystemExit) as stop:
            main([*line.split(), *map(str, more)])
        return Outcome(stop.value.code, *capfd.readouterr())

    return run
