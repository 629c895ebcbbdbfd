from datetime import UTC, datetime

import numpy as np
import pytest

from lisa_alerts.core.search import Candidate, Doubt, Segment
from lisa_alerts.core.units import DAY, HOUR, YEAR
from lisa_alerts.events.compose import Occasion
from lisa_alerts.events.ledger import Ledger
from lisa_alerts.events.settings import EventSettings
from lisa_schemas import DataQuality, Detection, Interval, IntervalKind, Versions, to_json


def candidate(*, track=1, day=10.0, mass=1e6, per_year=1e-6, search="coherent"):
    coherent = search != "excess-power"
    return Candidate(
        track=track,
        chirp_mass=Interval(value=mass, lower=0.9 * mass, upper=1.1 * mass),
        coalescence_time=Interval(value=day * DAY, lower=day * DAY - HOUR, upper=day * DAY + HOUR),
        interval_kind=IntervalKind.CREDIBLE_90 if coherent else IntervalKind.FAP_CONTOUR,
        false_alarm_rate=per_year / YEAR,
        detections=(Detection(search=search, configuration="default", channel="A"),),
        coincident=not coherent,
    )


def excess(**options):
    return candidate(search="excess-power", **options)


def advance(
    ledger,
    day,
    coherent=None,
    excess_power=None,
    *,
    gap=(0, 0),
    stream_id="test",
    doubt=None,
    fit_merger=None,
    failed=(),
    light=None,
    merger_only=None,
):
    first = max(0, int((day - 12) * DAY / 50))
    times = 50.0 * np.arange(first, day * DAY / 50)
    samples = np.where((gap[0] * DAY < times) & (times < gap[1] * DAY), np.nan, np.ones((2, 1)))
    occasion = Occasion(
        settings=EventSettings(),
        stream_id=stream_id,
        mock=True,
        data_end=day * DAY,
        doubt=doubt or Doubt(day * DAY),
        quality=DataQuality(usable_fraction=1),
        versions=Versions(schema_version=2, software="test", configuration="test"),
        now=datetime.now(UTC),
        fit_merger=fit_merger,
        failed=failed,
    )
    results = {"coherent": coherent, "light": light, "merger-only": merger_only, "excess-power": excess_power}
    ran = {name: found for name, found in results.items() if found is not None}
    return ledger.advance(ran, Segment(samples, first, 50.0, day * DAY, 1.5), occasion)


def kinds(alerts):
    return [(alert.alert_type, alert.significant) for alert in alerts]


def test_a_source_is_announced_updated_and_closed_once():
    ledger = Ledger()
    steps = [(7, 5.0), (8, 1e-3), (9, 5.0), (10.1, 1e-9), (10.3, 1e-9)]
    alerts = [a for day, rate in steps for a in advance(ledger, day, [candidate(per_year=rate)])]
    assert kinds(alerts) == [("INITIAL", False), ("UPDATE", True), ("UPDATE", True), ("MERGED", True)]
    assert [alert.alert_id for alert in alerts] == [f"{alerts[0].event_id}-{n}" for n in (1, 2, 3, 4)]
    assert [past.record_number for past in alerts[-1].history] == [1, 2, 3]
    assert alerts[-1].merger_observed
    assert alerts[0].event_id.startswith("ML350107-")
    assert (alerts[0].protected_period.start, alerts[0].protected_period.end) == (215 * HOUR, 247 * HOUR)


def test_both_searches_feed_one_event_and_the_coherent_one_gives_the_estimates():
    ledger = Ledger()
    (first,) = advance(ledger, 7, [], [excess(day=10.2, mass=2e6)])
    (second,) = advance(ledger, 8, [candidate()], [excess(day=10.2, mass=2e6)])
    assert kinds([first, second]) == [("INITIAL", False), ("UPDATE", True)]
    assert (second.event_id, second.chirp_mass.value, second.coincident) == (first.event_id, 1e6, True)
    assert [detection.search for detection in second.detections] == ["coherent", "excess-power"]
    assert advance(ledger, 9, [], [excess()]) == []


def test_an_excess_power_track_may_move_between_overlapping_sources():
    ledger, both = Ledger(), [candidate(), candidate(track=2, day=13)]
    advance(ledger, 5, both, [excess(day=10.1)])
    alerts = advance(ledger, 6, both, [excess(day=13.1), excess(track=2, day=10.1)])
    assert [(alert.record_number, len(alert.detections)) for alert in alerts] == [(2, 2), (2, 2)]


def test_excess_power_alone_can_be_significant():
    assert kinds(advance(Ledger(), 7, None, [excess()])) == [("INITIAL", True)]


def test_two_tracks_of_one_search_are_two_events_and_a_new_track_continues_a_lost_one():
    ledger = Ledger()
    a, b = advance(ledger, 7, [candidate(), candidate(track=2, day=10.3)])
    (again,) = advance(ledger, 8, [candidate(track=3, day=10.28)])
    assert a.event_id != b.event_id == again.event_id


def test_the_weakest_candidates_are_not_published():
    assert advance(Ledger(), 7, [candidate(per_year=50)]) == []


def test_a_source_found_after_its_merger_gets_both_alerts():
    assert kinds(advance(Ledger(), 10.2, [candidate()])) == [("INITIAL", True), ("MERGED", True)]


def test_a_retraction_stands_alone():
    ledger = Ledger()
    advance(ledger, 5, [candidate()])
    assert advance(ledger, 6.9, []) == []
    (alert,) = advance(ledger, 7.1, [])
    assert kinds([alert]) == [("RETRACTION", True)]
    assert (alert.chirp_mass.value, len(alert.history)) == (1e6, 1)
    assert "did not show it again" in alert.reason


@pytest.mark.parametrize(("per_year", "retracted"), [(0.01, 15.1), (5, 7.1)], ids=["significant", "weak"])
def test_a_significant_source_months_ahead_may_stay_out_of_sight_for_longer(per_year, retracted):
    ledger = Ledger()
    advance(ledger, 5, [candidate(day=70, per_year=per_year)])
    assert advance(ledger, retracted - 0.2, []) == []
    assert [alert.alert_type for alert in advance(ledger, retracted, [])] == ["RETRACTION"]


@pytest.mark.parametrize(("first", "then", "is_same"), [(52, 96, True), (10, 14.7, False)])
def test_a_track_keeps_its_event_at_twice_the_time_left_only_months_ahead(first, then, is_same):
    ledger = Ledger()
    (initial,) = advance(ledger, 5, [candidate(day=first)])
    (later,) = advance(ledger, 5.2, [candidate(day=then)])
    assert (later.event_id == initial.event_id) == is_same


def test_a_weak_candidate_is_retracted_when_its_time_has_passed():
    ledger = Ledger()
    alerts = [a for day in (9.5, 11.2) for a in advance(ledger, day, [candidate(per_year=5)])]
    assert kinds(alerts) == [("INITIAL", False), ("RETRACTION", False)]


def test_nothing_is_retracted_for_lack_of_data_or_of_a_search():
    ledger = Ledger()
    advance(ledger, 2, [candidate()])
    assert advance(ledger, 5, [], gap=(2, 5)) + advance(ledger, 9) == []


def test_a_merger_in_a_gap_is_closed_as_unobserved_once_no_backlog_can_come():
    ledger = Ledger()
    advance(ledger, 9, [candidate()])
    assert advance(ledger, 10.5, [], gap=(9, 12)) == []
    (alert,) = advance(ledger, 11.5, [], gap=(9, 12))
    assert (alert.alert_type, alert.merger_observed) == ("MERGED", False)


@pytest.mark.parametrize("seen", [True, False])
def test_a_weak_candidate_whose_time_falls_in_a_gap_is_retracted_and_not_called_merged(seen):
    ledger, weak = Ledger(), [candidate(per_year=5)]
    advance(ledger, 9, weak)
    alerts = [a for day in (10.5, 11.5) for a in advance(ledger, day, weak * seen, gap=(9, 12))]
    assert kinds(alerts) == [("UPDATE", False)] * seen + [("RETRACTION", False)]
    assert (alerts[-1].merger_observed, "never became significant" in alerts[-1].reason) == (None, True)


def test_a_time_in_doubt_closes_nothing():
    ledger = Ledger()
    advance(ledger, 9, [candidate(), candidate(track=2, mass=1e5, per_year=5)])
    doubt = Doubt(since=9 * DAY, lag=3 * DAY)
    assert [advance(ledger, day, [], gap=(9, 12), doubt=doubt) for day in (12.1, 13, 14.9)] == [[], [], []]


def test_a_merger_seen_after_a_hole_closes_when_its_time_has_passed_even_without_the_hole():
    ledger, doubt = Ledger(), Doubt(since=9 * DAY, lag=0.5 * DAY)
    advance(ledger, 9, [candidate()])
    assert kinds(advance(ledger, 10.2, [candidate()], gap=(9, 9.5), doubt=doubt)) == [("UPDATE", True)]
    (alert,) = advance(ledger, 10.6, [], gap=(9, 9.5), doubt=doubt)
    assert (alert.alert_type, alert.merger_observed) == ("MERGED", True)


def test_a_known_source_is_not_announced_again_at_a_time_in_doubt():
    ledger, doubt = Ledger(), Doubt(since=9 * DAY, lag=2 * DAY)
    advance(ledger, 9, [candidate()])
    (alert,) = advance(ledger, 11.5, [candidate(track=2, day=12), candidate(track=3, day=16)], doubt=doubt)
    assert alert.coalescence_time.value == 16 * DAY


def test_a_fit_that_misdated_data_has_spoilt_does_not_bind_its_event():
    ledger = Ledger()
    (first,) = advance(ledger, 6, [candidate()])
    advance(ledger, 9, [candidate(day=9.1)], doubt=Doubt(since=6 * DAY, lag=2 * DAY))
    ledger.rewind(6 * DAY)
    assert [alert.alert_id for alert in advance(ledger, 7, [candidate()])] == [f"{first.event_id}-3"]


def test_a_neighbour_of_a_source_that_goes_on_after_a_hole_is_announced_at_once():
    ledger, doubt = Ledger(), Doubt(since=6 * DAY, lag=2 * DAY)
    advance(ledger, 6, [candidate()])
    alerts = advance(ledger, 8.5, [candidate(), candidate(track=2, day=10.5)], doubt=doubt)
    assert kinds(alerts) == [("UPDATE", True), ("INITIAL", True)]


def test_a_weak_event_is_not_promoted_while_it_could_be_a_known_source_at_a_false_time():
    ledger, doubt = Ledger(), Doubt(since=6 * DAY, lag=2 * DAY)
    advance(ledger, 6, [candidate(), candidate(track=2, day=12, per_year=5)])
    assert advance(ledger, 8.5, [candidate(track=2, day=12)], doubt=doubt) == []
    assert kinds(advance(ledger, 11.5, [candidate(track=2, day=12)], gap=(6, 11))) == [
        ("MERGED", True),
        ("UPDATE", True),
    ]


def test_a_source_found_at_a_false_time_keeps_its_event():
    ledger = Ledger()
    (first,) = advance(ledger, 11, [candidate(day=12)], doubt=Doubt(since=8 * DAY, lag=2 * DAY))
    ledger.rewind(8 * DAY)
    (second,) = advance(ledger, 9.2, [candidate(track=2)])
    assert (second.alert_id, second.coalescence_time.value) == (f"{first.event_id}-2", 10 * DAY)


def test_streams_do_not_share_ids():
    ids = {advance(Ledger(), 7, [candidate()], stream_id=name)[0].event_id for name in "ab"}
    assert len(ids) == 2


def test_history_is_bounded_and_keeps_its_ends():
    ledger = Ledger()
    for day in np.linspace(1, 9, 80):
        (alert,) = advance(ledger, day, [candidate()])
    numbers = [past.record_number for past in alert.history]
    assert (len(numbers), numbers[0], numbers[-1]) == (32, 1, 79)
    assert max(np.diff(numbers)) <= 5
    assert len(to_json(alert)) < 10_000


def test_a_thousand_events_leave_a_bounded_state_and_distinct_ids():
    ledger, ids = Ledger(), set()
    for day in range(1, 1001):
        ids |= {alert.event_id for alert in advance(ledger, day, [candidate(track=day, day=day - 0.2)])}
    assert len(ids) == 1000
    assert len(ledger.events) == pytest.approx(30, abs=1)
