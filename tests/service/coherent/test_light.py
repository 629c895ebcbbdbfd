"""Binaries that gather their SNR above the month's bank, from the packets to the last alert."""

import numpy as np
import pytest

from lisa_alerts.conditioning.light import LIGHT_STEP, light_band
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.stage import Conditioner, ConditioningState
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.core.search import decimation_gain
from lisa_alerts.pipeline.snapshot import load
from lisa_alerts.sky.skymap import SkyMap
from tests import signals
from tests.orbits import DAY, orbit_update
from tests.running import feed, pipeline, significant
from tests.service.binaries import holds, simulation, stream


def segment_of(samples):
    packets = signals.packets(samples)
    held = Stream.starting_at(packets[0])
    held.buffer.keep_fine_band(True)
    for packet in packets:
        held.add(packet, StreamSettings())
    return held.segment()


@pytest.mark.parametrize("frequency", [2e-3, 12e-3, 24e-3])
def test_the_light_band_holds_a_tone_with_the_gain_that_the_model_assumes(frequency):
    def tone(times):
        return np.sin(2 * np.pi * frequency * times + np.array([[0.3], [1.0]]))

    band = light_band(segment_of(tone(5.0 * np.arange(7200))))
    assert band.step == LIGHT_STEP
    assert band.times[0] < 200 < 36000 - 200 < band.times[-1]
    expected = decimation_gain(np.array(frequency), LIGHT_STEP) * tone(band.times)
    np.testing.assert_allclose(band.samples, expected, atol=0.006)


def test_a_known_source_is_no_rise_of_the_noise():
    times = 5.0 * np.arange(4 * 17280)
    loud = 2e-21 * (times > 3 * DAY) * np.sin(2 * np.pi * 6e-3 * times + np.array([[0], [1]]))
    data, alone = segment_of(signals.noise(4) + loud), segment_of(loud + 1e-40)

    def last_weight(expected):
        weights = Conditioner(StreamSettings(), ConditioningState()).condition(data, None, expected).weights
        return weights[0, -1] / weights[0, 1000]

    assert last_weight(None) < 0.8
    assert last_weight(alone.samples) == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("chirp_mass", "snr", "generation"), [(6e3, 45, 1.5), (2e4, 90, 2)])
def test_a_light_binary_is_one_event_with_a_warning_and_a_true_map(chirp_mass, snr, generation):
    simulated = simulation(chirp_mass, snr, tdi_generation=generation)
    (truth,) = simulated.truths
    (event,) = significant(feed(pipeline(), [orbit_update(), *stream(simulated)]))
    first, last = next(alert for alert in event if alert.significant), event[-1]
    assert first.detections[0].search == "light"
    assert truth.coalescence_time - first.data_end > 0.2 * DAY
    assert (last.alert_type, last.merger_observed) == ("MERGED", True)
    assert 0 < last.data_end - truth.coalescence_time < 12000
    assert holds(last.chirp_mass, chirp_mass)
    assert last.coalescence_time.value == pytest.approx(truth.coalescence_time, abs=60)
    assert last.total_snr == pytest.approx(snr, rel=0.2)
    assert SkyMap.from_fits(last.sky_map).level_at(*truth.direction) < 0.99


def test_a_loud_source_of_the_month_is_a_guest_in_the_light_band_also_across_a_restart():
    packets = stream(simulation(1.2e5, 2500, day=5.2, days=5.6, ratio=4))
    searches = ("coherent", "light", "merger-only")
    running = pipeline(*searches, light={"warm_up_days": 4}, sky_maps=False)
    alerts = feed(running, packets[:34])
    saved = running.snapshot()
    later = feed(running, packets[34:])
    (event,) = significant(alerts + later)
    assert {alert.detections[0].search for alert in event} == {"coherent"}
    analysis = load(saved).analysis
    (number,) = (n for n, source in analysis.coherent.model.sources.items() if source.is_live)
    assert list(analysis.light.inspirals.model.sources) == [-number]

    restarted = pipeline(*searches, snapshot=saved, light={"warm_up_days": 4}, sky_maps=False)
    assert feed(restarted, packets[34:]) == later
