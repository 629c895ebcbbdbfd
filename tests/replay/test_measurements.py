"""The commands behind the published figures run and report; their timings are not judged here."""

import re
from contextlib import suppress

import numpy as np
import pytest
from scipy import stats
from typer.testing import CliRunner

from lisa_alerts.config import load_settings
from lisa_alerts.core.rates import Calibration
from lisa_alerts.pipeline import PipelineSettings
from lisa_replay.benchmark.sections import cpu_times
from lisa_replay.benchmark.trial import Stopwatch, Trial
from lisa_replay.cli import app
from lisa_replay.evaluation import workers
from lisa_replay.evaluation.bank_coverage import fitting_factors
from lisa_replay.evaluation.false_alarms import FalseEvent, mixed_scenario
from lisa_replay.evaluation.false_alarms import Trial as FalseAlarmTrial


def run(*arguments):
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0
    return result.stdout


def test_a_trial_times_each_stage_of_each_packet_of_a_stream_played_twice(short_file):
    settings = PipelineSettings(searches=("excess-power",))
    timing = Trial(short_file, settings, end_day=2.5, oversampling=2, repeats=2).measure()
    assert [set(lap) for lap in timing.laps] == [{"conditioning", "excess-power", "events", "packet"}] * 18
    assert 0 < timing.peak_bytes[0] <= timing.peak_bytes[1]


def test_a_trials_peak_memory_never_falls_although_the_kernels_figure_may(short_file, monkeypatch):
    monkeypatch.setattr("lisa_replay.benchmark.trial._peak_bytes", iter([300, 299, 301]).__next__)
    trial = Trial(short_file, PipelineSettings(searches=("excess-power",)), end_day=0.5, repeats=3)
    assert trial._run()[1] == [300, 300, 301]


def test_each_map_has_its_own_cpu_time_even_if_it_fails(monkeypatch):
    monkeypatch.setattr("time.process_time", iter([0, 1, 1.5, 2, 2.25, 3, 7]).__next__)
    watch = Stopwatch()
    watch.next_packet()
    with watch("events"):
        for _ in range(3):
            with suppress(ValueError), watch("sky"):
                raise ValueError
    assert re.fullmatch(
        r"3 sky maps.* 0.50 CPU-seconds .* median, and 4.00 at worst", cpu_times("sky maps", watch.cpu["sky"])
    )


def test_the_latency_is_measured_on_alerts_that_came_through_the_broker(short_file, monkeypatch):
    monkeypatch.setenv("LISA_ALERTS_PIPELINE__SEARCHES", '["excess-power"]')
    output = run("bench", short_file, "--part", "latency")
    assert int(re.search(r"latency, (\d+) alerts", output)[1]) > 5
    total, added = (float(re.search(rf"{row} +(\S+)", output)[1]) for row in ("subscriber", "by Kafka"))
    assert added < total


def test_the_bank_recovers_most_of_a_random_signal():
    one_search, best_of_eight = fitting_factors(6, seed=0)[:, 2:].T
    assert np.all(one_search <= best_of_eight)
    assert 0.85 < np.median(best_of_eight) < 1.05


def test_a_short_stretch_with_a_source_and_glitches_has_no_strong_false_event():
    events = FalseAlarmTrial(PipelineSettings(), "coherent")(mixed_scenario(3, days=8))
    assert max((event.strength for event in events), default=0) < 4


def test_the_calibration_is_fitted_to_the_strongest_events_and_written(tmp_path, monkeypatch):
    events = [FalseEvent(strength / 2, 7, 10.0) for strength in range(20)]
    monkeypatch.setattr(workers.Workers, "run", lambda *_: [events])
    assert "fitted to 8 of 20" in run("false-alarms", tmp_path / "out.json", "--runs", 1)
    calibration = Calibration.model_validate_json((tmp_path / "out.json").read_text())
    assert (calibration.threshold, calibration.events) == (5.5, 8)
    scale = stats.genpareto.fit(np.arange(1, 9) / 2, fc=0.5, floc=0)[2]
    assert calibration.slope == pytest.approx(np.exp(1.28 * np.sqrt(2 / 8)) * scale, rel=1e-3)


def test_an_operator_calibrates_excess_power_on_a_file_and_names_the_result(tmp_path):
    data, output, config = (tmp_path / name for name in ("noise.h5", "rates.json", "settings.toml"))
    run("simulate", data, "--days", 40, "--no-mergers", "--step", 10, "--glitches", "all", "--glitch-rate", 3)
    text = run("false-alarms", output, "--file", data, "--search", "excess-power")
    assert "in 0.11 years" in text
    assert "pipeline.excess_power.false_alarm_file" in text
    config.write_text(f"[pipeline.excess_power]\nfalse_alarm_file = {str(output)!r}\n")
    assert load_settings(config).pipeline.excess_power.rates.search == "excess-power"
