"""What subscribers can rely on, whatever the searches hand in."""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lisa_alerts.core.units import DAY, HOUR, SOLAR_MASS
from lisa_alerts.events.ledger import Ledger
from lisa_schemas import Interval
from tests.service.events.test_ledger import advance, candidate, excess, kinds


def stale(**options):
    return replace(candidate(**options), renewed=False)


def sharp(**options):
    made = candidate(**options)
    time = made.coalescence_time.value
    return replace(made, coalescence_time=Interval(value=time, lower=time - 300, upper=time + 300))


def found_by(make):
    """Few values, so that equal estimates, jumps and returns are common."""
    one = st.builds(
        lambda renewed, **options: replace(make(**options), renewed=renewed),
        renewed=st.sampled_from([True, True, False]),
        track=st.integers(1, 4),
        day=st.sampled_from([8.0, 10.0, 10.0, 10.1, 10.6, 11.2, 14.0]),
        mass=st.sampled_from([1e5, 4e5, 1e6, 1e6, 2.5e6, 6e6]),
        per_year=st.sampled_from([1e-9, 1e-3, 5.0, 50.0]),
    )
    return st.none() | st.lists(one, max_size=4, unique_by=lambda found: found.track)


SEARCHES = st.lists(
    st.tuples(st.sampled_from([0, 0, 0.14, 0.5, 2.5]), found_by(candidate), found_by(excess)), max_size=14
)


def published(searches):
    ledger, day = Ledger(), 6.0
    for step, coherent, excess_power in searches:
        day += step
        yield advance(ledger, day, coherent, excess_power), (coherent or []) + (excess_power or [])


def events_of(searches):
    events = defaultdict(list)
    for alerts, _ in published(searches):
        for alert in alerts:
            events[alert.event_id].append(alert)
    return events.values()


@settings(max_examples=150, derandomize=True, deadline=None)
@given(SEARCHES)
def test_an_id_stands_for_one_event_with_one_life(searches):
    for event in events_of(searches):
        assert [a.alert_id for a in event] == [f"{event[0].event_id}-{n + 1}" for n in range(len(event))]
        assert [a.alert_type == "INITIAL" for a in event] == [True] + [False] * (len(event) - 1)
        assert {a.alert_type for a in event[1:-1]} <= {"UPDATE"}
        assert event[-1].significant or event[-1].alert_type != "MERGED"


@settings(max_examples=100, derandomize=True, deadline=None)
@given(SEARCHES)
def test_only_renewed_estimates_are_news(searches):
    for alerts, candidates in published(searches):
        renewed = [(c.chirp_mass, c.coalescence_time) for c in candidates if c.renewed]
        for alert in alerts:
            if alert.alert_type in ("INITIAL", "UPDATE"):
                assert (alert.chirp_mass, alert.coalescence_time) in renewed


@settings(max_examples=150, derandomize=True, deadline=None)
@given(SEARCHES)
def test_a_significant_event_stays_near_all_that_it_has_said(searches):
    for event in events_of(searches):
        for early, late in combinations([alert for alert in event if alert.significant], 2):
            assert 1 / 4 < late.chirp_mass.value / early.chirp_mass.value < 4
            left = max(0, early.coalescence_time.upper - early.data_end)
            share = 0.6 if early.interval_kind == "CREDIBLE_90" else 2
            slack = 3 * HOUR if early.interval_kind == late.interval_kind == "CREDIBLE_90" else 14 * HOUR
            slack += 450 * SOLAR_MASS * early.chirp_mass.value
            assert abs(late.coalescence_time.value - early.coalescence_time.value) <= share * left + slack


@settings(max_examples=60, derandomize=True, deadline=None)
@given(factor=st.floats(1 / 3, 3), share=st.floats(-0.2, 0.2), track=st.integers(1, 2), weak=st.booleans())
def test_an_early_estimate_on_a_side_peak_stays_the_same_event(factor, share, track, weak):
    ledger = Ledger()
    alerts = advance(ledger, 0.5, [sharp(mass=1e6 * factor, day=10 + 9.5 * share, per_year=5 * weak)])
    alerts += [alert for day in (1, 5, 9.9, 10.1) for alert in advance(ledger, day, [sharp(track=track)])]
    assert [alert.record_number for alert in alerts] == [1, 2, 3, 4, 5]
    assert alerts[-1].alert_type == "MERGED"


@pytest.mark.parametrize(("mass", "snr"), [(1e6, 9), (5e6, 20)])
def test_one_stray_weak_fit_does_not_shut_out_the_true_source(mass, snr):
    ledger = Ledger()
    steps = [(7, 10), (8, 8.4), (8.2, 10), (10.1, 10)]
    alerts = [
        a for now, day in steps for a in advance(ledger, now, [replace(sharp(mass=mass, day=day), snr=snr)])
    ]
    assert [alert.record_number for alert in alerts] == [1, 2, 3, 4]
    assert advance(ledger, 10.2, [replace(sharp(track=2, mass=mass, day=14), snr=snr)])[0].record_number == 1


def test_a_heavy_binary_can_be_off_by_its_last_orbits_and_a_side_peak_at_once():
    ledger = Ledger()
    steps = [(8.7, 9.4), (9.3, 10), (10.1, 10)]
    alerts = [a for now, day in steps for a in advance(ledger, now, [sharp(mass=8e6, day=day)])]
    assert [alert.record_number for alert in alerts] == [1, 2, 3]


def test_a_far_better_fit_frees_an_event_from_the_bounds_of_a_side_peak():
    ledger = Ledger()
    steps = [(3, 6, 40), (3.2, 7.8, 100), (3.4, 8, 105), (8.1, 8, 900)]
    alerts = [a for now, day, snr in steps for a in advance(ledger, now, [replace(sharp(day=day), snr=snr)])]
    assert [alert.record_number for alert in alerts] == [1, 2, 3, 4]


def test_a_fit_that_gets_better_step_by_step_frees_an_event_from_the_bounds_of_a_harmonic():
    ledger = Ledger()
    steps = [(1, 2.6e5, 9), (2, 7e5, 15), (4, 7.3e5, 25), (6, 7.3e5, 45), (8, 9.8e5, 60), (10.1, 7.3e5, 100)]
    alerts = [
        a for now, mass, snr in steps for a in advance(ledger, now, [replace(sharp(mass=mass), snr=snr)])
    ]
    assert [alert.record_number for alert in alerts] == [1, 2, 3, 4, 5, 6]


def test_a_faint_event_is_not_drawn_onto_the_merger_of_a_loud_one():
    ledger, loud = Ledger(), replace(sharp(track=2, day=8.5), snr=200)
    steps = [(7, 10, 1e-3), (8.4, 8.5, 5), (8.6, 8.5, 5), (9, 10, 1e-3), (10.1, 10, 1e-3)]
    alerts = [
        alert
        for now, day, rate in steps
        for alert in advance(ledger, now, [loud, replace(sharp(day=day, per_year=rate), snr=10)])
        if alert.significant and alert.snr == 10
    ]
    assert [(a.record_number, a.coalescence_time.value / DAY) for a in alerts] == [(1, 10), (2, 10), (3, 10)]


def test_a_significant_event_takes_its_source_back_from_a_weak_one():
    ledger = Ledger()
    (first,) = advance(ledger, 7, [candidate()])
    (weak,) = advance(ledger, 7.2, [candidate(track=2, day=12.2, per_year=5)])
    (back,) = advance(ledger, 7.4, [candidate(track=2, day=10.1)])
    assert first.event_id == back.event_id != weak.event_id


def test_equal_estimates_get_two_ids_and_so_does_a_retracted_candidate_that_returns():
    ledger = Ledger()
    alerts = advance(ledger, 7, [candidate(per_year=5), candidate(track=2)])
    alerts += advance(ledger, 7, [candidate(per_year=5, day=20), candidate(track=2)])
    alerts += advance(ledger, 7, [candidate(per_year=5), candidate(track=2)])
    ids = [alert.event_id for alert in alerts if alert.alert_type == "INITIAL"]
    assert len(set(ids)) == len(ids) == 4


def test_estimates_that_are_not_renewed_keep_an_event_alive_until_it_merges():
    ledger = Ledger()
    assert advance(ledger, 4, [stale()]) == []
    advance(ledger, 5, [candidate()])
    assert [advance(ledger, day, [stale()], [excess()]) for day in (7.5, 9.9)] == [[], []]
    (alert,) = advance(ledger, 10.1, [stale(mass=2e6)])
    assert (alert.alert_type, alert.merger_observed, alert.chirp_mass.value) == ("MERGED", True, 1e6)


@pytest.mark.parametrize("jump", [{"day": 20}, {"mass": 1e5}])
def test_a_track_that_jumps_leaves_its_event_behind(jump):
    strong, weak = Ledger(), Ledger()
    (first,) = advance(strong, 7, [candidate()])
    (other,) = advance(strong, 7.2, [candidate(**jump)])
    (back,) = advance(strong, 7.4, [candidate()])
    assert first.event_id == back.event_id != other.event_id
    advance(weak, 7, [candidate(per_year=5)])
    assert kinds(advance(weak, 7.2, [candidate(**jump)])) == [("RETRACTION", False), ("INITIAL", True)]


@pytest.mark.parametrize("second_from", [7, 9.9, 10.05])
def test_sources_two_hours_apart_are_two_events(second_from):
    ledger, alerts = Ledger(), []
    for day in (7, 9.9, 10.02, 10.05, 10.2):
        found = [sharp()] * (day < 10.03) + [sharp(track=2, day=10 + 2 / 24)] * (day >= second_from)
        alerts += advance(ledger, day, found)
    merged = [alert.coalescence_time.value for alert in alerts if alert.alert_type == "MERGED"]
    assert merged == pytest.approx([10 * DAY, 10 * DAY + 2 * HOUR])


def test_a_new_track_on_a_merger_that_was_announced_is_no_news():
    ledger = Ledger()
    advance(ledger, 10.1, [sharp()])
    assert advance(ledger, 10.3, [sharp(track=2, day=10.02, mass=5e5)]) == []


def test_mass_ratio_spin_and_eccentricity_are_published():
    fitted = {
        name: Interval(value=value, lower=value - 0.1, upper=value + 0.1)
        for name, value in (("mass_ratio", 3), ("spin", -0.4), ("eccentricity", 0.2))
    }
    (alert,) = advance(Ledger(), 7, [replace(candidate(), **fitted)])
    assert {name: getattr(alert, name) for name in fitted} == fitted
