"""When the fit of a merger is asked for, and what its answers make of an event."""

from dataclasses import replace

import pytest

from lisa_alerts.core.merger import Merger, Ringing
from lisa_alerts.core.search import Doubt
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.events.ledger import Ledger
from lisa_schemas import Interval
from tests.service.events.test_ledger import advance, candidate

TIME = Interval(value=10 * DAY + 5, lower=10 * DAY - 20, upper=10 * DAY + 60)
GOOD, POOR = (Merger({"coalescence_time": TIME}, {}, 500.0, poor, None) for poor in (False, True))


def run(answers, minutes, lag=0.0, **options):
    """The minutes after the merger at which a fit was asked for, and the last alert with its minute."""
    ledger, asked, answers = Ledger(), [], iter(answers)
    advance(ledger, 9, [candidate(**options)])
    for minute in minutes:
        day = 10 + minute * 60 / DAY

        def fit_merger(_, minute=minute):
            asked.append(minute)
            return next(answers)

        doubt = Doubt(9.5 * DAY, lag) if lag else None
        (alert,) = advance(ledger, day, [candidate(**options)], doubt=doubt, fit_merger=fit_merger)
        if alert.alert_type == "MERGED":
            break
    return asked, minute, alert


def test_a_fitted_merger_closes_its_event_before_the_inspirals_interval_has_passed():
    asked, minute, alert = run([GOOD], range(-20, 200, 10))
    assert (asked, minute) == ([20], 20)
    assert (alert.coalescence_time, alert.total_snr, alert.poor_fit) == (TIME, 500, False)
    assert alert.protected_period.end == TIME.upper + 6 * HOUR


@pytest.mark.parametrize("end", [45, 145])
def test_merged_waits_for_the_ringdown(end):
    asked, minute, _ = run([Ringing(until=10 * DAY + end * 60), GOOD], range(0, 200, 10))
    assert (asked, minute) == ([20, end + 5], end + 5)


def test_a_poor_fit_is_no_proof_that_the_merger_is_over():
    asked, minute, alert = run([POOR, POOR], range(0, 200, 10))
    assert (asked, minute, alert.total_snr, alert.poor_fit) == ([20, 110], 110, 500, True)


def test_without_a_fit_it_waits_until_even_a_late_merger_is_over():
    asked, minute, alert = run([None, None], range(0, 200, 10))
    assert (asked, minute) == ([20, 110], 110)
    assert (alert.alert_type, alert.poor_fit, alert.total_snr) == ("MERGED", True, None)


@pytest.mark.parametrize(("answer", "expected"), [(GOOD, 20), (POOR, 170)])
def test_only_a_good_fit_settles_a_doubt_about_the_clock(answer, expected):
    assert run([answer] * 2, range(0, 200, 10), lag=HOUR)[1] == expected


def test_a_weak_event_is_not_fitted():
    asked, _, alert = run([], range(0, 200, 10), per_year=5.0)
    assert (asked, alert.alert_type) == ([], "UPDATE")


def test_a_merger_is_also_sought_where_the_inspiral_was_before_its_last_fit_went_astray():
    def seen(mass, snr):
        return [replace(candidate(mass=mass), snr=snr)]

    def fit_merger(alert):
        asked.append(alert.chirp_mass.value)
        return GOOD if alert.chirp_mass.value == 1e6 else None

    ledger, asked = Ledger(), []
    for day, mass, snr in [(9, 1.1e6, 15.0), (9.8, 1e6, 29.0), (9.9, 0.9e6, 9.0)]:
        advance(ledger, day, seen(mass, snr))
    (alert,) = advance(ledger, 10.05, seen(2.8e6, 76.0), fit_merger=fit_merger)
    assert asked == [2.8e6, 1e6]
    assert (alert.alert_type, alert.total_snr, alert.poor_fit) == ("MERGED", 500, False)


def two_events(second_fit):
    """The alerts that follow a merger which two events expect, whose tracks both stay in sight."""

    def fit_merger(alert):
        return GOOD if alert.chirp_mass.value == 1e6 else second_fit

    ledger, both = Ledger(), [candidate(), candidate(track=2, mass=2e5)]
    first, second = advance(ledger, 9, both)
    alerts = []
    for day in (10.1, 10.3, 10.5):
        ledger = Ledger.model_validate(ledger.model_dump())
        alerts += advance(ledger, day, both, fit_merger=fit_merger)
    assert [alert.event_id for alert in alerts] == [first.event_id, second.event_id]
    return alerts


@pytest.mark.parametrize("fit", [GOOD, replace(POOR, total_snr=497.0)])
def test_one_merger_closes_one_event_and_a_second_that_leads_to_it_is_retracted_for_good(fit):
    merged, duplicate = two_events(fit)
    assert (merged.alert_type, duplicate.alert_type) == ("MERGED", "RETRACTION")
    assert merged.event_id in duplicate.reason


@pytest.mark.parametrize(("later", "snr"), [(120, 500.0), (0, 200.0)])
def test_a_merger_at_another_time_or_of_another_loudness_closes_its_own_event(later, snr):
    time = Interval(value=TIME.value + later, lower=TIME.lower + later, upper=TIME.upper + later)
    alerts = two_events(Merger({"coalescence_time": time}, {}, snr, False, None))
    assert [(alert.alert_type, alert.total_snr) for alert in alerts] == [("MERGED", 500), ("MERGED", snr)]


def test_a_duplicate_that_a_person_brings_back_is_not_retracted_again():
    ledger, both = Ledger(), [candidate(), candidate(track=2, mass=2e5)]
    advance(ledger, 9, both)
    _, duplicate = advance(ledger, 10.1, both, fit_merger=lambda _: GOOD)
    ledger.events[1].reopen()
    (alert,) = advance(ledger, 10.3, both, fit_merger=lambda _: GOOD)
    assert (alert.event_id, alert.alert_type) == (duplicate.event_id, "MERGED")
