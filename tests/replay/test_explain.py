"""`lisa-replay explain`."""

import math

import pytest

from lisa_alerts.core.evidence import Comparison, Evidence
from lisa_alerts.core.rates import shipped_calibration
from lisa_alerts.core.units import YEAR
from lisa_alerts.pipeline import PipelineSettings
from lisa_replay.explain.account import needed_odds, picture, story
from lisa_replay.explain.history import History, Target
from lisa_replay.playback.alert_file import read_alerts
from lisa_schemas import Interval
from tests.replay.helpers import DAY


def weighed(day, track, snr, *, mass=1e6, merger=10, **evidence):
    mass, time = (Interval(value=x, lower=0.99 * x, upper=1.01 * x) for x in (mass, merger * DAY))
    return Comparison(day * DAY, track, mass, time, snr, Evidence(snr**2 / 2 - 24, **evidence), ())


def test_an_event_is_explained_by_the_odds_that_its_alerts_carry(cli, short_file, short_alerts, tmp_path):
    alerts = [alert for alert in read_alerts(short_alerts) if alert.significant and alert.evidence]
    code, text = cli("explain", short_file, "--event", alerts[0].event_id, "--plot", tmp_path / "why.png")
    assert code == 0
    rows = [row[4:6] for row in map(str.split, text.splitlines())]
    for alert in alerts:
        assert [f"{alert.snr:.1f}", f"{alert.evidence.log_odds:.1f}"] in rows
    assert "it beat every other explanation" in text
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")


def test_a_day_without_a_candidate_and_an_unknown_event_are_named(cli, short_file):
    assert "weighed no such binary" in cli("explain", short_file, "--merger-day", 200, "--end-day", 3.5)[1]
    assert "has no event 'ML1'" in cli("explain", short_file, "--event", "ML1", "--end-day", 3.5)[0]


@pytest.mark.parametrize(
    "options", [(), ("--event", "a", "--merger-day", 3), ("--event", "a", "--chirp-mass", 9)]
)
def test_one_source_must_be_named(cli, short_file, options):
    assert "give either --event, or --merger-day" in cli("explain", short_file, *options)[0]


def test_the_story_names_what_held_a_source_back():
    fits = [
        weighed(1, None, 7),
        weighed(2, 1, 12, other_binaries=47, glitch=3),
        weighed(3, 1, 34, other_binaries=553, noise=400),
        weighed(4, 1, 40, other_binaries=700),
    ]
    assert list(story(fits, 5, lambda time: time / DAY))[1:] == [
        "From day 1.00 to 1.00, at SNR 7.0 to 7.0, it could not be told from noise.",
        "From day 2.00 to 3.00, at SNR 12.0 to 34.0, it could not be told from other binaries.",
        "From day 4.00 to 4.00, at SNR 40.0 to 40.0, it beat every other explanation.",
    ]


def test_each_search_gives_its_last_word_on_the_loudest_fit_near_the_target():
    near = [weighed(1, None, 7), weighed(2, 1, 9), weighed(5, 1, 12)]
    others = [weighed(2, 1, 30), weighed(2, 2, 8), weighed(2, 3, 50, mass=5e6), weighed(3, 4, 50, merger=20)]
    assert History([*others, weighed(4, None, 7), *near]).about(Target(10 * DAY, 1e6)) == {"coherent": near}


def test_the_searches_tracks_of_one_number_are_kept_apart():
    fits = {name: [weighed(2, 1, 9)._replace(search=name)] for name in ("coherent", "light", "merger-only")}
    assert History([fit for own in fits.values() for fit in own]).about(Target(10 * DAY)) == fits


@pytest.mark.parametrize(
    ("searches", "share"), [(("light",), 1), (("coherent", "light", "merger-only"), 0.1)]
)
def test_the_odds_that_a_search_needs_give_its_share_of_one_false_event_a_year(searches, share):
    needed = needed_odds(PipelineSettings(searches=searches), "light")
    assert shipped_calibration("light").rate(needed) * YEAR == pytest.approx(share)


def test_a_merger_has_no_trace_to_draw_and_may_lie_in_a_gap():
    fit = weighed(10, None, 9)._replace(search="merger-only", evidence=Evidence(-math.inf))
    assert "too much of it lay in gaps" in list(story([fit], 5, lambda time: time / DAY))[1]
    assert [axes.get_title() for axes in picture([fit], 5, float).axes] == ["The merger-only search"]
