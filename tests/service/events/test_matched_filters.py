"""Three matched filters feed the same events."""

from dataclasses import replace

import pytest

from lisa_alerts.core.merger import Ringing
from lisa_alerts.core.units import DAY, YEAR
from lisa_alerts.events.ledger import Ledger
from lisa_alerts.pipeline import PipelineSettings
from tests.service.events.test_ledger import advance, candidate, kinds


def inspiral(search, snr, **options):
    return replace(candidate(search=search, **options), snr=snr)


def merger(snr, **options):
    return replace(candidate(search="merger-only", **options), total_snr=snr)


def test_the_louder_of_two_gives_the_estimates_and_the_surer_the_rate():
    ledger, month = Ledger(), inspiral("coherent", 7, mass=3e4, per_year=5)
    (first,) = advance(ledger, 8, [month], light=[])
    (second,) = advance(ledger, 9, [month], light=[inspiral("light", 11, mass=3.1e4, per_year=0.01)])
    assert (second.event_id, second.significant) == (first.event_id, True)
    assert (second.chirp_mass.value, second.snr) == (3.1e4, 11)
    assert second.false_alarm_rate * YEAR == pytest.approx(0.01)
    assert [detection.search for detection in second.detections] == ["light", "coherent"]


def test_an_event_passes_from_one_band_to_the_other():
    ledger = Ledger()
    (first,) = advance(ledger, 8, [], light=[inspiral("light", 9, mass=4e4)])
    (second,) = advance(ledger, 9, [inspiral("coherent", 12, mass=4e4, track=7)], light=[])
    assert (second.event_id, second.record_number, second.snr) == (first.event_id, 2, 12)


def test_a_fainter_fit_does_not_speak_while_the_louder_one_waits_for_its_next():
    ledger, loud = Ledger(), inspiral("light", 20, mass=4e4)
    advance(ledger, 8, [], light=[loud])
    assert (
        advance(ledger, 8.1, [inspiral("coherent", 7, mass=4e4)], light=[replace(loud, renewed=False)]) == []
    )


def test_a_merger_without_a_warning_opens_and_closes_in_one_search_and_only_once():
    ledger = Ledger()
    alerts = advance(ledger, 10.1, [], merger_only=[merger(15)])
    assert kinds(alerts) == [("INITIAL", True), ("MERGED", True)]
    assert [(alert.snr, alert.total_snr) for alert in alerts] == [(None, 15)] * 2
    assert (alerts[1].merger_observed, alerts[1].poor_fit) == (True, True)
    assert advance(ledger, 10.2, [], merger_only=[merger(15)]) == []


def test_a_merger_that_still_rings_is_not_fitted_again_before_it_has_rung_down():
    def fit_merger(alert):
        asked.append(round((alert.data_end - 10 * DAY) / 60))
        return Ringing(until=10 * DAY + 65 * 60) if len(asked) == 1 else None

    ledger, asked = Ledger(), []
    for minute in range(30, 80, 10):
        alerts = advance(ledger, 10 + minute * 60 / DAY, [], merger_only=[merger(15)], fit_merger=fit_merger)
    assert asked == [30, 70]
    assert kinds(alerts) == [("MERGED", True)]


def test_what_rings_on_after_a_very_loud_merger_is_no_second_one():
    ledger, loud = Ledger(), merger(1500)
    advance(ledger, 10.1, [], merger_only=[loud])
    assert advance(ledger, 10.2, [], merger_only=[loud, merger(110, track=2)]) == []


def test_a_weak_merger_is_no_news():
    assert advance(Ledger(), 10.1, [], merger_only=[merger(8, per_year=5)]) == []


def test_fits_of_one_merger_are_one_event_whatever_their_masses():
    ledger = Ledger()
    alerts = advance(ledger, 10.1, [], light=[inspiral("light", 12, mass=1e5)], merger_only=[merger(20)])
    assert kinds(alerts) == [("INITIAL", True), ("MERGED", True)]
    assert (alerts[0].chirp_mass.value, alerts[0].snr, alerts[0].total_snr) == (1e6, 12, 20)
    assert advance(ledger, 10.2, [inspiral("coherent", 9, mass=8e6)], light=[], merger_only=[]) == []


def test_the_inspiral_of_a_warning_gives_the_estimates_however_loud_its_merger_is():
    ledger, warning = Ledger(), inspiral("coherent", 12, mass=5e6)
    advance(ledger, 9.9, [warning], merger_only=[])
    (last,) = advance(ledger, 10.1, [warning], merger_only=[merger(60)])
    assert (last.alert_type, last.chirp_mass.value) == ("MERGED", 5e6)


def test_its_merger_makes_a_weak_event_significant():
    ledger, weak = Ledger(), inspiral("coherent", 7, per_year=5)
    (first,) = advance(ledger, 9.9, [weak], merger_only=[])
    (last,) = advance(ledger, 10.1, [weak], merger_only=[merger(40)])
    assert (last.event_id, last.alert_type, last.significant) == (first.event_id, "MERGED", True)


@pytest.mark.parametrize(
    "searches", [("coherent",), ("light", "excess-power"), ("coherent", "light", "merger-only")]
)
def test_the_shares_of_those_that_are_on_add_up_to_one(searches):
    settings = PipelineSettings(searches=searches)
    assert sum(settings.share_of(name) for name in searches if name != "excess-power") == pytest.approx(1)


@pytest.mark.parametrize(("total_snr", "mass"), [(9, 5e6), (80, 1e6)])
def test_any_merger_closes_a_lost_inspiral_but_only_a_louder_one_gives_the_estimates(total_snr, mass):
    ledger = Ledger()
    advance(ledger, 9.9, [inspiral("coherent", 50, mass=5e6)], merger_only=[])
    alerts = advance(ledger, 10.1, [], merger_only=[merger(total_snr)])
    assert [(alert.alert_type, alert.chirp_mass.value) for alert in alerts] == [("MERGED", mass)]


@pytest.mark.parametrize(("snr", "events"), [(200, [0, 1]), (15, [1, 1])])
def test_a_loud_track_that_leaves_its_bounds_opens_an_event_only_if_it_stays_away(snr, events):
    ledger, astray = Ledger(), inspiral("coherent", snr, mass=4e6)
    (first,) = advance(ledger, 8, [inspiral("coherent", snr)])
    alerts = [advance(ledger, day, [astray]) for day in (8.1, 8.2)]
    assert [len({alert.event_id for alert in each} - {first.event_id}) for each in alerts] == events
