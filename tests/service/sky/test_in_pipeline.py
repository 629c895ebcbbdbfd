"""Which alerts carry a map, and that nothing about a map costs an alert."""

from contextlib import contextmanager
from itertools import pairwise
from pathlib import Path

import erfa
import numpy as np
import pytest

from lisa_alerts import Pipeline, PipelineSettings
from lisa_alerts.sky import locate
from lisa_alerts.sky.skymap import SkyMap
from lisa_replay.playback.packets import packets
from lisa_replay.scenario.sources import Source
from lisa_replay.simulation import Scenario, simulate
from lisa_schemas import Alert, decode, encode, limits, to_json
from tests.orbits import DAY, TO_ECLIPTIC, orbit_update
from tests.running import NOW, feed, pipeline, significant

SOURCE = Source(
    mass1=9e5,
    mass2=3e5,
    spin1=0.5,
    spin2=0.3,
    polar_angle_of_spin1=0.4,
    polar_angle_of_spin2=2.0,
    coalescence_time=5.5 * DAY,
    distance=6000.0,
    ecliptic_latitude=0.5,
    ecliptic_longitude=2.0,
    initial_polar_angle_l=1.0,
    initial_azimuthal_angle_l=4.0,
    phase_at_coalescence=1.0,
)
BREAK = 38  # packets before the snapshot: the merger is five hours away


@pytest.fixture(scope="module")
def stream():
    return list(packets(simulate(Scenario(seed=3, days=5.8), [SOURCE]).recording, stream_id="lisa"))


@pytest.fixture(scope="module")
def unbroken(stream):
    """The event's alerts, the snapshot after BREAK packets, and the alerts that follow it."""
    running = pipeline("coherent")
    early, snapshot = feed(running, [orbit_update(), *stream[:BREAK]]), running.snapshot()
    late = feed(running, stream[BREAK:])
    (event,) = significant(early + late)
    return event, snapshot, late


def is_new(alert):
    return alert.sky.data_end == alert.data_end


def test_maps_are_made_when_they_are_due(unbroken):
    first, *later = event = unbroken[0]
    assert is_new(first)
    mapped = first
    for alert in later:
        is_near = alert.coalescence_time.value - alert.data_end <= DAY
        assert is_new(alert) == (is_near or alert.snr >= 1.2 * mapped.snr)
        mapped = alert if is_new(alert) else mapped
        assert alert.sky == mapped.sky
        assert alert.sky_map == (mapped.sky_map if is_new(alert) or alert.milestones else None)
    assert not all(map(is_new, event))
    assert (event[-1].alert_type, is_new(event[-1])) == ("MERGED", True)


def test_the_maps_shrink_around_the_source(unbroken):
    maps = [alert for alert in unbroken[0] if is_new(alert)]
    ra, dec = np.degrees(
        erfa.c2s(erfa.s2c(SOURCE.ecliptic_longitude, SOURCE.ecliptic_latitude) @ TO_ECLIPTIC)
    )
    for alert in maps:
        skymap, distance = SkyMap.from_fits(alert.sky_map), alert.sky.luminosity_distance
        assert skymap.level_at(ra, dec) < 0.99
        assert (skymap.area(0.9), skymap.probability.sum()) == pytest.approx((alert.sky.area_90, 1))
        assert 0.8 * distance.lower < SOURCE.distance < 1.25 * distance.upper
        assert decode(encode(alert), Alert) == alert
        assert len(to_json(alert)) < 10**6
    assert maps[-1].sky.area_90 < maps[0].sky.area_90 / 10


def test_a_restart_gives_the_same_maps(stream, unbroken):
    _, snapshot, late = unbroken
    running = pipeline("coherent", snapshot=snapshot)
    assert running.snapshot() == snapshot
    assert feed(running, stream[BREAK:]) == late


def test_a_stored_snapshot_of_format_2_goes_on_with_its_event_its_map_and_its_orbit(stream):
    stored = (Path(__file__).parents[1] / "pipeline" / "snapshot-v2.bin").read_bytes()
    running = pipeline("coherent", snapshot=stored)
    (live,) = running.status().live_events
    (event,) = significant(feed(running, stream[BREAK:]))
    assert (event[0].event_id, event[0].record_number) == (live.event_id, live.record_number + 1)
    assert SkyMap.from_fits(live.sky_map).area(0.9) == pytest.approx(live.sky.area_90)
    assert (event[-1].milestones, is_new(event[-1])) == (("MERGED",), True)


def estimates(alerts):
    return [(alert.alert_id, alert.alert_type, alert.chirp_mass, alert.snr) for alert in alerts]


@pytest.mark.parametrize(
    ("target", "name", "value", "cause"),
    [
        (locate, "locate", lambda *_: 1 / 0, "ZeroDivisionError"),
        (limits, "MAX_SKY_MAP_BYTES", 9, "limit is 9"),
    ],
)
def test_a_failing_map_costs_no_alert(stream, unbroken, monkeypatch, target, name, value, cause):
    event, snapshot, late = unbroken
    running = pipeline("coherent", snapshot=snapshot)
    with monkeypatch.context() as patch:
        patch.setattr(target, name, value)
        (alert,) = feed(running, stream[BREAK : BREAK + 1])
    assert estimates([alert]) == estimates(late[:1])
    assert alert.sky == event[-len(late) - 1].sky
    assert running.status().state == "SEARCHING"
    assert cause in running.status().sky.unmapped[alert.event_id]
    assert feed(running, stream[BREAK + 1 : BREAK + 2])[0].sky_map == late[1].sky_map
    assert not running.status().sky.unmapped


def test_turning_maps_off_costs_no_search_state(stream, unbroken):
    _, snapshot, late = unbroken
    running = Pipeline.take_over(PipelineSettings(searches=("coherent",), sky_maps=False), snapshot=snapshot)
    alerts = feed(running, stream[BREAK:])
    assert estimates(alerts) == estimates(late)
    assert not any(map(is_new, alerts))
    assert running.status().sky.reason == "sky maps are turned off"


def test_maps_wait_for_an_orbit_that_covers_the_data(stream):
    running = pipeline("coherent")
    alerts = feed(running, stream[:24])
    assert (running.status().state, running.status().sky.reason) == (
        "SEARCHING",
        "no orbit has been received",
    )
    alerts += feed(running, [orbit_update(first_day=2), *stream[24:26]])
    assert "covers mission days 2.00 to 60.00" in running.status().sky.unmapped[alerts[-1].event_id]
    assert alerts[-1].significant
    assert not any(alert.sky for alert in alerts)
    assert feed(running, [orbit_update(), *stream[26:28]])[0].sky_map
    assert running.status().sky.reason == ""


def test_the_stage_is_timed_by_itself(stream, unbroken):
    log = []

    @contextmanager
    def timer(stage):
        log.append(stage)
        yield
        log.append(None)

    settings = PipelineSettings(searches=("coherent",))
    Pipeline(settings, snapshot=unbroken[1], timer=timer, now=lambda: NOW).process(stream[BREAK])
    assert log.count("sky") == 1
    assert all((a is None) != (b is None) for a, b in pairwise(log))
