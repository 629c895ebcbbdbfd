"""What becomes of events while the search that follows them fails."""

import pytest

from lisa_alerts.core.units import DAY
from lisa_alerts.events.ledger import Ledger
from tests.service.events.test_ledger import advance, candidate, excess, kinds


def without_coherent(ledger, day, *excess_power):
    return advance(ledger, day, None, list(excess_power), failed=("coherent",))


def test_one_failure_changes_no_event_and_makes_nothing_significant():
    ledger = Ledger()
    advance(ledger, 5, [candidate()])
    advance(ledger, 6.9, [])
    alerts = advance(ledger, 7.1, [], [excess(), excess(track=2, day=20, mass=1e5)], failed=("coherent",))
    assert kinds(alerts) == [("INITIAL", False)]
    assert alerts[0].coalescence_time.value == 20 * DAY


def test_excess_power_stands_in_but_does_not_let_the_event_expire():
    ledger = Ledger()
    (first,) = advance(ledger, 2, [candidate()])
    (second,) = without_coherent(ledger, 3, excess())
    assert without_coherent(ledger, 8) == []
    (third,) = advance(ledger, 8.1, [candidate(track=7)], [])
    assert [a.alert_id for a in (second, third)] == [f"{first.event_id}-{n}" for n in (2, 3)]
    assert [a.interval_kind for a in (second, third)] == ["FAP_CONTOUR", "CREDIBLE_90"]


def test_the_coherent_search_takes_over_for_good_from_a_failed_excess_power():
    ledger, failed = Ledger(), ("excess-power",)
    advance(ledger, 2, [], [excess()])
    assert kinds(advance(ledger, 3, [candidate()], failed=failed)) == [("UPDATE", True)]
    assert kinds(advance(ledger, 5.1, [], failed=failed)) == [("RETRACTION", True)]


@pytest.mark.parametrize(
    ("per_year", "searched_until", "ending", "observed"),
    [(1e-6, 9.5, "MERGED", False), (5, 9.5, "RETRACTION", None), (1e-6, 10.5, "RETRACTION", None)],
    ids=["significant", "weak", "missed before the failure"],
)
def test_an_event_that_nothing_watches_closes_a_day_after_its_time(
    per_year, searched_until, ending, observed
):
    ledger = Ledger()
    advance(ledger, 9, [candidate(per_year=per_year)])
    assert advance(ledger, searched_until, []) + without_coherent(ledger, 11) == []
    (alert,) = without_coherent(ledger, 11.1)
    assert (alert.alert_type, alert.merger_observed) == (ending, observed)


@pytest.mark.parametrize(("found", "kind"), [([candidate()], "UPDATE"), ([], "RETRACTION")])
def test_a_veto_is_answered_only_when_the_search_is_back(found, kind):
    ledger = Ledger()
    advance(ledger, 5, [candidate()])
    ledger.reconsider(4 * DAY, 5 * DAY, "it rested on data that was vetoed")
    assert advance(ledger, 5, [], [], failed=("coherent",)) + without_coherent(ledger, 5.1) == []
    assert kinds(advance(ledger, 5.2, found)) == [(kind, True)]
