"""What counts as a search's background, and what `lisa-replay false-alarms` makes of it."""

import math

import numpy as np
import pytest
from scipy import stats

from lisa_alerts.config import load_settings
from lisa_alerts.core.evidence import Comparison, Evidence
from lisa_alerts.core.rates import Calibration, shipped_calibration
from lisa_alerts.core.search import SHARES, detections
from lisa_alerts.core.units import YEAR
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_alerts.pipeline.calibrations import stale_calibrations
from lisa_replay.evaluation.false_alarms import (
    Check,
    FalseClaim,
    FalseEvent,
    Trial,
    background,
    false_claims,
    fit_tail,
    mixed_scenario,
    mixed_sources,
)
from lisa_replay.evaluation.workers import Workers
from lisa_replay.playback.packets import packets
from lisa_replay.playback.recording import Recording
from lisa_replay.scenario import Population
from lisa_replay.scenario.sources import Truth
from lisa_replay.simulation.population import draw_population
from lisa_schemas import Interval
from tests.replay.helpers import DAY, alert, samples

SETTINGS = PipelineSettings()
TRUTHS = [Truth(1e6, 20 * DAY)]


def weighed(search, day, log_odds, *, merger=None, track=None):
    mass, time = (Interval(value=x, lower=x - 60, upper=x + 60) for x in (1e6, (merger or day - 0.1) * DAY))
    return Comparison(day * DAY, track, mass, time, 7.0, Evidence(log_odds), (), search)


def published(name, search, log_odds, *, day, merger, mass=1e6, leader=None, **fields):
    rate = shipped_calibration(search).rate(log_odds) / SHARES[search]
    seen = [each for by in (leader, search) if by for each in detections(by, (5.0, 5.0))]
    made = alert(name, 1, day=day, mass=mass, merger_day=merger, **fields)
    return made.model_copy(update={"false_alarm_rate": rate, "detections": tuple(seen)})


def counted(alerts=(), comparisons=()):
    events = background(alerts, comparisons, TRUTHS, SETTINGS, 7)
    return sorted((event.search, round(event.strength, 6), round(event.day, 6)) for event in events)


@pytest.mark.parametrize("search", SHARES)
def test_an_events_strength_is_its_log_odds_whatever_the_share(search):
    assert counted([published("a", search, 2.5, day=5, merger=9)]) == [(search, 2.5, 5)]


def test_an_event_belongs_to_the_search_that_gave_its_rate():
    event = published("a", "light", 2.5, day=5, merger=9, leader="coherent")
    fits = [weighed("coherent", 5, -1.0, merger=9, track=1), weighed("light", 5, 2.5, merger=9, track=1)]
    assert counted([event], fits) == [("light", 2.5, 5)]


def test_each_weak_past_merger_counts_once_at_its_strongest():
    fits = [
        weighed("merger-only", 5, -3.0),
        weighed("merger-only", 5.2, -1.0, merger=4.91),
        weighed("merger-only", 8, -4.0),
        weighed("light", 5, -2.0, track=1),
        weighed("light", 5.3, -2.5, track=1),
        weighed("light", 9, 6.0, track=2),
        weighed("light", 9, -5.0, track=2),  # The last word on a track stands.
    ]
    assert counted([], fits) == [
        ("light", -5, 9),
        ("light", -2, 5),
        ("merger-only", -4, 8),
        ("merger-only", -1, 5.2),
    ]


@pytest.mark.parametrize(
    "fit",
    [
        weighed("merger-only", 20.2, 300.0, merger=20.01),
        weighed("merger-only", 5, -math.inf),
        weighed("merger-only", 5, -400.0),
        weighed("light", 5, -1.0, merger=6),
        weighed("coherent", 5, -1.0),
    ],
    ids=["true", "in a gap", "plain glitch", "still ahead", "coherent"],
)
def test_other_comparisons_are_no_background(fit):
    assert counted([], [fit]) == []


def test_a_comparison_that_became_an_event_counts_once():
    event = published("a", "merger-only", 6.0, day=5, merger=4.9)
    assert counted([event], [weighed("merger-only", 5, 6.0, track=1)]) == [("merger-only", 6, 5)]
    early = published("a", "light", -1.0, day=4, merger=4.9, significant=False)
    assert counted([early], [weighed("light", 5, 1.5)]) == [("light", 1.5, 5)]


def test_a_true_merger_with_a_wrong_mass_is_no_background_but_a_second_event_is():
    first = published("a", "merger-only", 30.0, day=20.1, merger=20, mass=4e6)
    assert counted([first]) == []
    second = published("b", "merger-only", 8.0, day=20.2, merger=20)
    assert counted([first, second]) == [("merger-only", 8, 20.2)]


def test_a_trial_reads_the_comparisons_of_every_packet(monkeypatch):
    days = iter(range(1, 99))
    monkeypatch.setattr(Pipeline, "comparisons", lambda _: [weighed("merger-only", next(days), -1.0)])
    stream = list(packets(Recording.from_array(samples(), step=5.0, tdi_generation=1.5)))
    events = Trial(SETTINGS, "matched-filters").run(stream, [], 7)
    assert events == [FalseEvent(-1.0, 7, day, "merger-only") for day in (1, 2, 3)]
    assert Trial(SETTINGS, "light").run(stream, []) == []


def test_the_matched_filters_run_together():
    alone, three = PipelineSettings(searches=("coherent",)), ("coherent", "light", "merger-only")
    for search in ("light", "merger-only", "matched-filters"):
        assert Trial(alone, search).running == three
    assert Trial(SETTINGS, "coherent").running == three
    assert Trial(alone, "coherent").running == ("coherent",)
    assert Trial(SETTINGS, "excess-power").running == ("excess-power",)


def test_a_year_of_the_mix_has_its_seven_kinds_then_light_binaries_and_faint_mergers():
    sources = mixed_sources(mixed_scenario(5100, 365))
    nearby, light, faint = sources[:14], sources[14:18], sources[18:]
    assert nearby == draw_population(Population(count=14, mixed=True, redshift=(1, 4)), days=365, seed=5100)
    assert all(5e3 <= s.chirp_mass <= 5e4 and max(s.spin1, s.spin2) <= 0.98 for s in light)
    assert [s.distance > 20 * 6700 for s in faint] == [True] * 4
    assert len({s.coalescence_time for s in sources}) == 22


def ladder(search, count, spacing):
    return [FalseEvent(spacing * k, 7, 10.0 + k, search) for k in range(count)]


def plain_slope(excess):
    excess = list(excess)
    return np.exp(1.28 * np.sqrt(2 / len(excess))) * stats.genpareto.fit(excess, fc=0.5, floc=0)[2]


def test_one_set_of_runs_calibrates_three_searches(cli, tmp_path, monkeypatch):
    spacings = {"coherent": 0.5, "light": 0.25, "merger-only": 0.625}
    events = [event for search, spacing in spacings.items() for event in ladder(search, 20, spacing)]
    monkeypatch.setattr(Workers, "run", lambda *_: [events])
    code, text = cli("false-alarms", tmp_path / "new", "--search", "matched-filters", "--runs", 1)
    assert code == 0
    config = ""
    for search, spacing in spacings.items():
        rates = Calibration.model_validate_json((path := tmp_path / "new" / f"{search}.json").read_text())
        assert (rates.search, rates.threshold) == (search, 11 * spacing)
        assert rates.slope == pytest.approx(spacing * plain_slope(range(1, 9)), rel=1e-3)
        assert ["1", "7", "29.0", f"{19 * spacing:.2f}"] in [row.split()[:4] for row in text.splitlines()]
        config += f"[pipeline.{search.replace('-', '_')}]\nfalse_alarm_file = {str(path)!r}\n"
    (tmp_path / "settings.toml").write_text(config)
    assert list(stale_calibrations(load_settings(tmp_path / "settings.toml").pipeline)) == []


def test_a_search_with_too_few_events_is_named_and_the_others_are_written(cli, tmp_path, monkeypatch):
    events = ladder("coherent", 20, 1.0) + ladder("light", 1, 1.0) + ladder("merger-only", 4, 1.0)
    monkeypatch.setattr(Workers, "run", lambda *_: [events])
    message, text = cli("false-alarms", tmp_path, "--search", "matched-filters", "--runs", 1)
    assert "too few false events to fit: 1 of the light search" in message
    assert text.count("the slope is only a guess") == 1
    assert sorted(path.name for path in tmp_path.iterdir()) == ["coherent.json", "merger-only.json"]


def test_only_false_significant_events_are_claims():
    alerts = [
        published("true", "coherent", 30.0, day=15, merger=20),
        published("weak", "coherent", -1.0, day=3, merger=5, significant=False),
        false := published("false", "light", 9.0, day=8, merger=9, mass=2e4),
    ]
    assert false_claims(alerts, TRUTHS, 7) == [(7, 8, "light", 2e4, 9, false.false_alarm_rate * YEAR)]


def test_a_check_counts_on_other_seeds_and_writes_nothing(cli, tmp_path, monkeypatch):
    def run(_, work, scenarios, __):
        assert work == Check(SETTINGS)
        return [[FalseClaim(each.seed, 8.0, "light", 2e4, 9.0, 0.3)] for each in scenarios[1:]]

    monkeypatch.setattr(Workers, "run", run)
    monkeypatch.chdir(tmp_path)
    code, text = cli("false-alarms", "--check", "--runs", 4, "--days", 365.25)
    rows = [row.split() for row in text.splitlines()]
    assert (code, list(tmp_path.iterdir())) == (0, [])
    for row in ("coherent 0 0.00", "light 3 0.75", "all 3 0.75", "20001 8.0 light 2.00e+04 9.00 0.3"):
        assert row.split() in rows


def test_glitches_that_were_told_apart_do_not_set_the_slope_and_none_is_steeper_than_gaussian_noise():
    def slope(*strengths):
        return fit_tail(
            [FalseEvent(each, 0, 0.0, "merger-only") for each in strengths], 5, "merger-only"
        ).slope

    assert slope(4, 2, 0, -9, -15) == slope(4, 2, 0) == pytest.approx(plain_slope([4, 2]), rel=1e-3)
    gaussian = Calibration.fit(stats.expon.rvs(size=5000, random_state=0).tolist(), 1, 0.0).slope
    assert slope(0.2, 0.1, 0) == pytest.approx(gaussian, rel=0.06)


@pytest.mark.parametrize("count", [6, 40, 80])
def test_the_slope_is_an_upper_limit_at_90_percent_however_many_events_there_are(count):
    draws = stats.genpareto.rvs(0.5, scale=5, size=(1000, count), random_state=count)
    slopes = [
        fit_tail([FalseEvent(each, 0, 0.0) for each in (0, *row)], 10, "coherent").slope for row in draws
    ]
    assert np.mean(np.array(slopes) > 5) == pytest.approx(0.9, abs=0.03)


def test_a_stray_inspiral_below_those_that_are_followed_does_not_move_the_cut():
    def tail(*more):
        return fit_tail(
            [FalseEvent(each, 0, 0.0, "light") for each in (2, 0.5, 0, -0.5, -0.9, *more)], 5, "light"
        )

    assert tail(-1.9) == tail()


def test_a_sure_false_event_raises_the_cut_but_not_by_its_strength():
    def cut(*more):
        events = [FalseEvent(each, 0, 0.0) for each in (6, 3, 2, 1, 0.5, 0, *more)]
        return fit_tail(events, 5, "coherent").strength(0.5 / YEAR)

    assert cut() < cut(900) == pytest.approx(cut(90_000), rel=0.02)
