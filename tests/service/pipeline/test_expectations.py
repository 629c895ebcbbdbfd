"""What to expect, and the samples, in the alerts of one simulated source."""

import numpy as np
import pytest
from astropy.cosmology import Planck18
from pydantic import ValidationError

from lisa_alerts import Pipeline, PipelineSettings
from lisa_alerts.events.settings import EventSettings
from lisa_alerts.sky import samples as sampling
from lisa_alerts.sky.skymap import SkyMap
from lisa_replay.playback.messages import messages
from lisa_replay.simulation import Scenario, simulate
from lisa_schemas import Alert, decode, encode
from tests.running import NOW, feed, significant
from tests.service.sky.test_in_pipeline import SOURCE

SETTINGS = PipelineSettings(
    searches=("coherent",), events=EventSettings(public_url="https://example.org/lisa/")
)
REDSHIFT = 0.9043  # of the source's 6 Gpc
BREAK = -7  # messages from the end, in the last day before the merger


@pytest.fixture(scope="module")
def stream():
    return list(messages(simulate(Scenario(seed=3, days=5.8, step=10.0), [SOURCE]).recording))


@pytest.fixture(scope="module")
def unbroken(stream):
    """The event's alerts, the snapshot at the break, and the alerts that follow it."""
    running = Pipeline(SETTINGS, now=lambda: NOW)
    early, snapshot = feed(running, stream[:BREAK]), running.snapshot()
    late = feed(running, stream[BREAK:])
    (event,) = significant(early + late)
    return event, snapshot, late


def test_every_alert_gives_masses_and_a_redshift_near_the_truth_and_its_page(unbroken):
    assert Planck18.luminosity_distance(REDSHIFT).value == pytest.approx(SOURCE.distance, rel=1e-3)
    total = SOURCE.mass1 + SOURCE.mass2
    truths = {"total_mass": total, "redshift": REDSHIFT, "source_total_mass": total / (1 + REDSHIFT)}
    for alert in unbroken[0]:
        for name, truth in truths.items():
            assert 0.8 * getattr(alert, name).lower < truth < 1.25 * getattr(alert, name).upper
        assert alert.url == f"https://example.org/lisa/events/{alert.event_id}"


def test_the_first_map_bounds_the_mergers_and_the_last_forecasts_nothing(unbroken):
    first, *_, last = unbroken[0]
    *_, after = first.sky.forecast
    assert after.time > SOURCE.arrival_time
    assert after.lower < last.sky.area_90 < after.upper
    assert last.sky.forecast == ()
    assert last.sky.sun_fraction == pytest.approx(0, abs=0.3)


def test_milestones_alone_carry_samples_and_those_agree_with_the_alert(unbroken):
    event = unbroken[0]
    assert [bool(alert.samples) for alert in event] == [bool(alert.milestones) for alert in event]
    assert event[-1].total_snr
    for alert in filter(lambda alert: alert.samples, event):
        drawn = {name: np.array(values) for name, values in alert.samples.items()}
        for values, interval in [
            (drawn["chirp_mass"], alert.chirp_mass),
            (drawn["LISA_time"], alert.coalescence_time),
            (1 / drawn["mass_ratio"], alert.mass_ratio),
            (drawn["luminosity_distance"], alert.sky.luminosity_distance),
        ]:
            assert len(values) == 500
            assert 0.8 < np.mean((interval.lower <= values) & (values <= interval.upper)) < 0.98
        levels = SkyMap.from_fits(alert.sky_map).level_at(*np.degrees([drawn["ra"], drawn["dec"]]))
        assert np.mean(levels < 0.9) == pytest.approx(0.9, abs=0.04)
        assert decode(encode(alert), Alert) == alert


def test_a_restart_gives_the_same_samples(stream, unbroken):
    _, snapshot, late = unbroken
    assert sum(bool(alert.samples) for alert in late) >= 2
    assert feed(Pipeline(SETTINGS, snapshot=snapshot, now=lambda: NOW), stream[BREAK:]) == late


def test_samples_that_fail_cost_nothing_else(stream, unbroken, monkeypatch, caplog):
    _, snapshot, late = unbroken
    monkeypatch.setattr(sampling, "positions", lambda *_: {"ra": np.full(500, np.nan)})
    alerts = feed(Pipeline(SETTINGS, snapshot=snapshot, now=lambda: NOW), stream[BREAK:])
    assert alerts == [alert.model_copy(update={"samples": None}) for alert in late]
    assert "the posterior samples of" in caplog.text


def test_the_address_does_not_touch_what_the_searches_remember():
    assert SETTINGS.analysis_digest() == PipelineSettings(searches=("coherent",)).analysis_digest()


@pytest.mark.parametrize(
    "url",
    ["example.org", "javascript:alert(1)", "https://me:pw@example.org", "https://a.org/?x", "http://a\n"],
)
def test_an_address_that_no_link_can_be_made_of_is_refused(url):
    with pytest.raises(ValidationError, match="must be an http or https address"):
        EventSettings(public_url=url)
