"""Alerts are a function of the settings and the past packets, and a snapshot holds all that they need."""

import zlib
from pathlib import Path

import pytest

from lisa_alerts import SnapshotError
from lisa_alerts.core.search import SEARCHES
from tests import signals
from tests.running import feed, pipeline, significant

SAMPLE = Path(__file__).with_name("snapshot-v1.bin")
SAMPLE_SEED = 5  # its noise holds a chance trigger of the light search on day 2


def stream(seed=7):
    samples = signals.noise(9, seed=seed) + signals.glitch(9, day=5.2, snr=80)
    samples += signals.chirp(9, chirp_mass=2e6, merger_day=6.5, snr=12)
    return samples + signals.chirp(9, chirp_mass=7e5, merger_day=8.5, snr=30)


@pytest.fixture(scope="module")
def unbroken():
    alerts = feed(pipeline(), signals.packets(stream()))
    assert [event[-1].alert_type for event in significant(alerts)] == ["MERGED", "MERGED"]
    return alerts


def test_threads_do_not_matter(unbroken):
    assert feed(pipeline(concurrent=False), signals.packets(stream())) == unbroken


def test_later_data_never_changes_an_earlier_alert(unbroken):
    samples = stream()
    samples[:, 50 * 2400 :] = 30 * signals.noise(9, seed=6)[:, 50 * 2400 :]
    alerts = feed(pipeline(), signals.packets(samples))
    early = [alert for alert in unbroken if alert.data_end <= 50 * 12000]
    assert len(early) > 10
    assert alerts[: len(early)] == early
    assert alerts != unbroken


def test_a_restart_at_any_packet_changes_nothing(unbroken):
    snapshot, alerts, packets = None, [], signals.packets(stream())
    for start in range(0, len(packets), 2):
        running = pipeline(snapshot=snapshot)
        alerts += feed(running, packets[start : start + 2])
        snapshot = running.snapshot()
    assert alerts == unbroken


def test_a_snapshot_of_format_1_opens_and_goes_on():
    running = pipeline(snapshot=SAMPLE.read_bytes())
    (live,) = running.status().live_events
    (closed,) = running.status().closed_events
    (event,) = significant(feed(running, signals.packets(stream(SAMPLE_SEED))[52:]))
    assert closed.alert_type == event[-1].alert_type == "MERGED"
    assert (event[0].event_id, event[0].record_number) == (live.event_id, live.record_number + 1)
    assert (event[0].milestones[0], event[-1].milestones) == ("SIGNIFICANT", ("MERGED",))


@pytest.mark.parametrize(
    ("spoil", "text"),
    [
        (lambda good: b"", "not a lisa-alerts snapshot"),
        (lambda good: good[:-20], "cut short"),
        (lambda good: good[:-1] + b"?", "corrupt"),
        (lambda good: good.replace(b"snapshot 3", b"snapshot 9"), "has format"),
        (lambda good: good[:23] + zlib.compress(b'{"configuration": 5}'), "corrupt"),
    ],
)
def test_a_bad_snapshot_is_refused_with_the_cause(spoil, text):
    with pytest.raises(SnapshotError, match=text):
        pipeline(snapshot=spoil(pipeline().snapshot()))


def test_only_settings_that_decide_alerts_bind_a_snapshot():
    snapshot = pipeline().snapshot()
    assert pipeline(*SEARCHES, snapshot=snapshot, concurrent=False).snapshot() == snapshot
    with pytest.raises(SnapshotError, match="other search settings"):
        pipeline("coherent", snapshot=snapshot)
