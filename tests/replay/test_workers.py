"""Runs are kept, and do not depend on who makes them."""

import json
import math
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

import distributed
import pytest

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.evaluation import workers
from lisa_replay.evaluation.kept import KeptRuns, code_digest, library_versions
from lisa_replay.evaluation.score import Score, SourceScore
from lisa_replay.evaluation.workers import Workers
from lisa_replay.scenario import Scenario

BIN = Path(sys.executable).parent
SCENARIOS = [Scenario(seed=seed) for seed in range(4)]


@dataclass(frozen=True)
class Scale:
    factor: int

    def __call__(self, scenario):
        return self.factor * scenario.seed


def test_an_interrupted_command_makes_only_the_runs_that_are_missing(tmp_path, monkeypatch):
    made = []

    def until_the_third(work, scenarios, _):
        for scenario in scenarios:
            if len(made) == 2 and len(scenarios) == 4:
                raise KeyboardInterrupt
            made.append(scenario.seed)
            yield scenario, work(scenario)

    monkeypatch.setattr(workers, "_in_processes", until_the_third)
    with pytest.raises(KeyboardInterrupt):
        Workers(folder=tmp_path).run(Scale(10), SCENARIOS, int)
    assert Workers(folder=tmp_path).run(Scale(10), SCENARIOS, int) == [0, 10, 20, 30]
    assert made == [0, 1, 2, 3]


def test_a_scheduler_without_dask_names_the_extra(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(LisaAlertsError, match="the extra `cluster`; see Install in the README"):
        Workers(scheduler="unused", folder=tmp_path).run(Scale(1), SCENARIOS, int)


def test_a_kept_run_serves_only_the_same_work_scenario_and_code(tmp_path, monkeypatch):
    score = Score(60.0, (SourceScore(0, 1e6, 40.0, math.nan),), ("false",), 2)
    kept = KeptRuns(tmp_path, Scale(1), Score)
    kept.write(SCENARIOS[0], score)
    assert repr(kept.read(SCENARIOS[0])) == repr(score)
    assert kept.read(Scenario(seed=0, days=60)) is None
    assert KeptRuns(tmp_path, Scale(2), Score).read(SCENARIOS[0]) is None
    monkeypatch.setattr("lisa_replay.evaluation.kept.code_digest", lambda: "another release")
    assert kept.read(SCENARIOS[0]) is None


def test_a_damaged_run_counts_as_missing(tmp_path):
    kept = KeptRuns(tmp_path, Scale(1), int)
    kept.write(SCENARIOS[0], 123)
    next(tmp_path.glob("*.json")).write_text("[12")
    assert kept.read(SCENARIOS[0]) is None


@pytest.mark.parametrize("library", ["lalsuite", "lisabeta-lalsuite", "astropy", "pyerfa", "llvmlite"])
def test_an_upgrade_of_any_library_that_computes_makes_the_runs_anew(tmp_path, monkeypatch, library):
    def forget():
        code_digest.cache_clear()
        library_versions.cache_clear()

    kept, version = KeptRuns(tmp_path, Scale(1), int), metadata.version
    kept.write(SCENARIOS[0], 123)
    with monkeypatch.context() as patch:
        patch.setattr(metadata, "version", lambda name: "99" if name == library else version(name))
        forget()
        after_upgrade = kept.read(SCENARIOS[0])
    forget()
    assert (after_upgrade, kept.read(SCENARIOS[0])) == (None, 123)


@pytest.mark.parametrize(("changes", "culprit"), [({}, "lisa-alerts"), ({"lalsuite": "7.0"}, "lalsuite")])
def test_a_worker_with_other_code_refuses(changes, culprit):
    with pytest.raises(LisaAlertsError, match=f"other code than this command, in {culprit};"):
        workers._run_one(Scale(1), SCENARIOS[0], "another release", library_versions() | changes)


def started(stack, *command, **options):
    process = stack.enter_context(subprocess.Popen([BIN / command[0], *map(str, command[1:])], **options))
    stack.callback(process.kill)
    return process


def test_a_cluster_that_loses_a_worker_gives_what_local_processes_give(cli, tmp_path):
    campaign = [
        "campaign",
        "--runs",
        "3",
        "--sources",
        "1",
        "--days",
        "6",
        "--step",
        "10",
        "--searches",
        "excess-power",
        "--json",
    ]
    with ExitStack() as stack:
        cluster = stack.enter_context(
            distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        )
        client, address = stack.enter_context(distributed.Client(cluster)), cluster.scheduler_address
        local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
        options = ["--no-nanny", "--nthreads", 1, "--local-directory", tmp_path, *local]
        doomed, _ = (started(stack, "dask", "worker", address, "--name", name, *options) for name in "ab")
        client.wait_for_workers(2, timeout=120)
        command = started(
            stack,
            "lisa-replay",
            *campaign,
            "--scheduler",
            address,
            "--keep",
            tmp_path / "runs",
            stdout=subprocess.PIPE,
        )
        while not all(client.processing().values()):
            assert command.poll() is None
            time.sleep(0.05)
        doomed.kill()
        on_cluster = json.loads(command.communicate(timeout=300)[0])
        assert len(client.nthreads()) == 1
    assert len(list((tmp_path / "runs").iterdir())) == 3
    assert on_cluster == json.loads(cli(*campaign)[1])
    assert on_cluster["figures"]["sources"] == 3


def test_a_cluster_without_the_package_is_named_in_one_line(cli, tmp_path):
    # Without its site module, Python finds the libraries but not the editable install of this project.
    bare = ["python", "-S", "-m", "dask"]
    place = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(Path(distributed.__file__).parents[1])}}
    local = ["--host", "127.0.0.1", "--dashboard-address", "127.0.0.1:0", "--no-dashboard"]
    local += ["--scheduler-file", tmp_path / "scheduler.json"]
    with ExitStack() as stack:
        started(stack, *bare, "scheduler", "--port", 0, *local, **place)
        started(stack, *bare, "worker", "--no-nanny", "--local-directory", tmp_path, *local, **place)
        with distributed.Client(scheduler_file=tmp_path / "scheduler.json", timeout=120) as client:
            client.wait_for_workers(1, timeout=120)
            error, _ = cli("campaign", "--runs", 1, "--scheduler", client.scheduler.address)
    assert "a Dask worker cannot load this command's code (No module named 'lisa_replay')" in error
