import subprocess
from unittest.mock import MagicMock

import numba
import pytest
from numba.core import caching

from lisa_alerts.pipeline import PipelineSettings, rehearsal


def test_the_made_up_merger_gets_a_warning_and_both_kinds_of_map():
    first, *_, last = (alert for alert in rehearsal.rehearse() if alert.significant)
    assert first.coalescence_time.lower > first.data_end
    assert not first.sky.includes_merger
    assert (last.event_id, last.alert_type, last.sky.includes_merger) == (first.event_id, "MERGED", True)


@pytest.fixture
def popen(monkeypatch, tmp_path):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(subprocess, "Popen", mock := MagicMock())
    return mock


def test_a_rehearsal_runs_beside_the_caller_and_ends_with_it(popen):
    process = popen.return_value
    with rehearsal.compiling_ahead(PipelineSettings()):
        assert popen.call_args.args[0][1:] == ["-P", "-m", "lisa_alerts.pipeline.rehearsal"]
        process.terminate.assert_not_called()
    process.terminate.assert_called_once()


def test_the_caller_goes_on_if_no_process_can_be_started(popen):
    popen.side_effect = BlockingIOError
    with rehearsal.compiling_ahead(PipelineSettings()):
        popen.assert_called_once()


@pytest.mark.parametrize("reason", ["done", "no cache", "excess power"])
def test_there_is_none_that_would_gain_nothing(popen, monkeypatch, reason):
    if reason == "done":
        rehearsal._stamp().touch()
    if reason == "no cache":
        monkeypatch.setattr(caching.CacheImpl, "_locator_classes", [])
    with rehearsal.compiling_ahead(
        PipelineSettings(searches=["excess-power" if "power" in reason else "light"])
    ):
        popen.assert_not_called()
