from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from scipy import stats

from lisa_alerts import Pipeline, PipelineSettings
from lisa_alerts.core.rates import Calibration, shipped_calibration
from lisa_alerts.core.units import YEAR
from tests import signals
from tests.running import feed, pipeline, significant


def pareto(count):
    return stats.genpareto(0.5, scale=1.3).rvs(count, random_state=0)


def test_the_fit_and_its_rates_are_those_of_a_generalised_pareto_distribution():
    strengths = pareto(400)
    calibration = Calibration.fit((strengths + 1).tolist(), years=10, threshold=1.0)
    scale = stats.genpareto.fit(strengths, fc=0.5, floc=0)[2]
    assert calibration.slope == pytest.approx(scale, rel=1e-3)
    assert calibration.rate(9.0) * YEAR == pytest.approx(
        40 * stats.genpareto.sf(8, 0.5, scale=scale), rel=1e-3
    )


def test_one_event_far_beyond_the_others_does_not_set_the_slope():
    usual = pareto(40).tolist()
    without, with_it = (Calibration.fit(each, years=5, threshold=0.0) for each in (usual, [*usual, 1200.0]))
    assert with_it.slope == pytest.approx(without.slope, rel=0.1)


def test_a_rate_far_below_what_was_measured_falls_slowly():
    calibration = Calibration(years=5, threshold=0, events=40, slope=1.3)
    assert calibration.rate(100) * YEAR > 1e-5
    assert calibration.rate(1e4) / calibration.rate(1e5) == pytest.approx(100, rel=0.01)


@given(st.floats(-10, 1e8), st.sampled_from([1, 2, 3]))
def test_the_strength_is_the_inverse_of_the_rate(strength, version):
    calibration = Calibration(format=version, years=5, threshold=1, events=40, slope=1.3)
    assert calibration.strength(calibration.rate(strength)) == pytest.approx(strength, abs=1e-6, rel=1e-9)


def test_the_shipped_calibration_rests_on_five_years_or_more():
    assert shipped_calibration().years >= 5


def rates_file(tmp_path, search, **fields):
    path = tmp_path / f"{search}.json"
    path.write_text(Calibration(search=search, years=1, events=10, slope=1, **fields).model_dump_json())
    return {search.replace("-", "_"): {"false_alarm_file": path}}


@pytest.mark.parametrize("search", ["coherent", "excess-power"])
def test_an_operators_calibration_sets_the_rates_and_costs_no_state(tmp_path, search):
    packets = signals.packets(signals.noise(6) + signals.chirp(6, chirp_mass=1e6, merger_day=6.5, snr=25))
    running = pipeline(search)
    assert len(significant(feed(running, packets))) == 1
    strict = rates_file(tmp_path, search, threshold=1e6)
    assert feed(pipeline(search, **strict), packets) == []
    settings = PipelineSettings(searches=(search,), **strict)
    assert settings.digest() != PipelineSettings(searches=(search,)).digest()
    assert settings.analysis_digest() == PipelineSettings(searches=(search,)).analysis_digest()
    assert Pipeline.take_over(settings, snapshot=running.snapshot()).status().live_events


def test_a_bad_calibration_file_is_refused_with_the_cause(tmp_path):
    good = rates_file(tmp_path, "coherent", threshold=0)["coherent"]
    (tmp_path / "bad.json").write_text('{"years": 0}')
    for settings, cause in [
        ({"excess_power": good}, "calibrates the coherent search"),
        ({"coherent": {**good, "false_alarm_sha256": "0"}}, "does not have the digest"),
        ({"coherent": {"false_alarm_file": tmp_path / "bad.json"}}, "is not a file of format 1 to 3"),
        ({"coherent": {"false_alarm_file": tmp_path / "none.json"}}, "cannot read"),
    ]:
        with pytest.raises(ValidationError, match=cause):
            PipelineSettings(**settings)


def test_a_calibration_of_format_1_opens():
    path = Path(__file__).with_name("rates-v1.json")
    rates = PipelineSettings(coherent={"false_alarm_file": path}).coherent.rates
    assert rates.rate(4.2) * YEAR == pytest.approx(0.2, rel=0.05)
