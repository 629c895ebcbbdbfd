import sys

import pytest

from lisa_replay.cli import app, main
from lisa_replay.playback.alert_file import read_alerts
from lisa_replay.simulation import Scenario, simulate
from lisa_replay.simulation.writer import write_simulation
from tests.replay.helpers import SOURCE


@pytest.fixture(autouse=True)
def own_cache(monkeypatch, tmp_path_factory):
    """No test finds another's kept runs, or leaves any in the user's cache."""
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))


@pytest.fixture
def cli(monkeypatch, capsys):
    """Runs the command in this process. Gives its exit code, or its one line of error, and its output."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["lisa-replay", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return ending.value.code, capsys.readouterr().out

    return run


@pytest.fixture(scope="session")
def short_file(tmp_path_factory):
    """Twelve days, 12 MB of packets, in which Sangria's source 0 merges on day 11."""
    path = tmp_path_factory.mktemp("replay") / "short.h5"
    write_simulation(path, simulate(Scenario(days=12), [SOURCE]))
    return path


@pytest.fixture(scope="session")
def short_alerts(short_file):
    """The file of alerts that `run` writes for it."""
    path = short_file.with_suffix(".jsonl")
    app(["run", str(short_file), "--alerts", str(path)], standalone_mode=False)
    assert any(alert.significant and alert.sky_map for alert in read_alerts(path))
    return path
