"""A search that raises costs no packet, no event and no other search's alerts."""

import logging

import pytest

from lisa_alerts.coherent.light import LightSearch
from lisa_alerts.coherent.search import CoherentSearch
from lisa_alerts.conditioning.buffer import MONTH_STEP
from lisa_alerts.excess_power.search import ExcessPowerSearch
from lisa_alerts.merger_only.search import MergerOnlySearch
from lisa_alerts.monitoring.metrics import Metrics
from lisa_alerts.pipeline.snapshot import load
from tests import signals
from tests.running import feed, pipeline, significant

SEARCHES = {
    "coherent": CoherentSearch,
    "light": LightSearch,
    "merger-only": MergerOnlySearch,
    "excess-power": ExcessPowerSearch,
}
PACKETS = signals.packets(signals.noise(7) + signals.chirp(7, chirp_mass=1e6, merger_day=6.6, snr=40))
START = 32  # packets, after which both searches see the source


@pytest.fixture(scope="module")
def snapshot():
    running = pipeline()
    ((*_, last),) = significant(feed(running, PACKETS[:START]))
    assert {detection.search for detection in last.detections} == {"coherent", "excess-power"}
    return running.snapshot()


@pytest.fixture
def spoil(monkeypatch):
    """Makes a search raise at its first tries, once it has changed its state. Gives the list of all tries."""
    monkeypatch.setattr(logging.getLogger("lisa_alerts.pipeline.analysis"), "filters", [])

    def spoil(name, times, *, at_once=False):
        search, tries = SEARCHES[name].search, []

        def failing(self, data, *rest):
            if name == "coherent" and data.step != MONTH_STEP:  # The light search has one of its own.
                return search(self, data, *rest)
            tries.append(data[0].data if name == "merger-only" else data)
            found = None if at_once else search(self, data, *rest)
            if len(tries) <= times:
                raise FloatingPointError("a secret")
            return found

        monkeypatch.setattr(SEARCHES[name], "search", failing)
        return tries

    return spoil


def test_each_search_has_a_state_of_its_own():
    running = pipeline("excess-power")
    off = dict.fromkeys(("coherent", "light", "merger-only"), "OFF")
    assert running.status().searches == off | {"excess-power": "WARMING_UP"}
    running = pipeline(coherent={"warm_up_days": 20})
    feed(running, PACKETS[:24])
    assert running.status().searches == dict.fromkeys(SEARCHES, "SEARCHING") | {"coherent": "WARMING_UP"}


@pytest.mark.parametrize("name", SEARCHES)
def test_one_failure_is_reported_and_undone(snapshot, spoil, caplog, name):
    running, tries, field = pipeline(snapshot=snapshot), spoil(name, 1), name.replace("-", "_")
    (before,) = significant(running.status().live_events)[0]
    alerts = feed(running, PACKETS[START : START + 1])
    assert len(significant(alerts)) == (name != "coherent")
    states = [
        getattr(load(each).analysis, field).model_dump_json() for each in (snapshot, running.snapshot())
    ]
    assert states[0] == states[1]

    status, metrics = running.status(), Metrics()
    assert (status.state, status.data_end) == ("DEGRADED", PACKETS[START].end_time)
    assert status.reason == f"the {name} search has failed with FloatingPointError; see the log"
    assert status.searches == dict.fromkeys(SEARCHES, "SEARCHING") | {name: "FAILED"}
    assert "a secret" in caplog.text
    metrics.show_stream(status, 0)
    labels = {"stream": "test", "search": name, "state": "FAILED"}
    assert metrics.registry.get_sample_value("lisa_alerts_search_state", labels) == 1

    ((after,),) = significant(feed(running, PACKETS[START + 1 : START + 2]))
    assert (after.event_id, after.snr > before.snr) == (before.event_id, True)
    assert tries[1].changed_since == tries[0].changed_since
    assert (running.status().state, running.status().searches[name]) == ("SEARCHING", "SEARCHING")


def test_after_a_lasting_failure_the_event_goes_on_to_its_merger(snapshot, spoil):
    running = pipeline(snapshot=snapshot)
    (before,) = significant(running.status().live_events)[0]
    spoil("coherent", 3)
    (event,) = significant(feed(running, PACKETS[START:]))
    assert event[0].alert_id == f"{before.event_id}-{before.record_number + 1}"
    assert [alert.interval_kind for alert in event[:4]] == ["FAP_CONTOUR"] * 3 + ["CREDIBLE_90"]
    assert (event[-1].alert_type, event[-1].merger_observed) == ("MERGED", True)


def test_a_search_that_always_fails_is_tried_ever_less_often_also_across_restarts(spoil):
    tries = spoil("coherent", len(PACKETS), at_once=True)
    running = pipeline("coherent", "excess-power")
    alerts = feed(running, PACKETS[:START])
    saved = running.snapshot()
    later = feed(running, PACKETS[START:])
    (event,) = significant(alerts + later)
    assert (event[-1].alert_type, event[-1].interval_kind) == ("MERGED", "FAP_CONTOUR")
    numbers = [round((each.end - tries[0].end) / 12000) for each in tries]
    assert numbers == [0, 1, 2, 4, 8, 16, 24, 32, 40]
    assert "has failed 9 times in a row" in running.status().reason

    tries.clear()
    restarted = pipeline("coherent", "excess-power", snapshot=saved)
    assert feed(restarted, PACKETS[START:]) == later
    assert restarted.snapshot() == running.snapshot()


def test_the_only_search_fails_and_the_stream_is_not_called_warming_up(spoil):
    spoil("coherent", len(PACKETS), at_once=True)
    running = pipeline("coherent")
    assert feed(running, PACKETS[:12]) == []
    assert running.status().state == "DEGRADED"
