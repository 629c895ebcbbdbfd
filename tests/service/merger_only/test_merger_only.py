"""Mergers whose inspirals are too faint to see, and the glitches that resemble them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.stage import Conditioner, ConditioningState
from lisa_alerts.merger_only.posterior import log_amplitude_factor
from lisa_alerts.merger_only.shapes import shapes
from lisa_alerts.merger_only.templates import Templates
from lisa_alerts.merger_only.window import View, Window
from lisa_replay.playback.packets import packets
from lisa_replay.scenario import GlitchKind, Scenario
from lisa_replay.simulation import simulate
from tests import signals
from tests.orbits import DAY, orbit_update
from tests.running import feed, pipeline, significant
from tests.service.binaries import holds, simulation, stream
from tests.service.coherent.test_light import segment_of


def test_the_filter_gives_the_snr_of_a_plain_least_squares_fit():
    segment = segment_of(signals.noise(3))
    data = Conditioner(StreamSettings(), ConditioningState()).condition(segment)
    window = Window(View(segment, data, []), segment.samples.shape[1], 4096, [])
    templates = Templates([(shapes()[4], np.array([600.0]))], window.size, window.step)
    lag = 3 * templates.lags // 4
    time = templates.times(window)[lag]
    white = templates.signal(0, time, window)
    quadratures = np.stack([white, np.fft.irfft(1j * np.fft.rfft(white))], axis=-1)
    bases = [np.linalg.qr(own)[0] for own in quadratures]
    plain = sum(np.sum((series @ basis) ** 2) for series, basis in zip(window.white, bases, strict=True))
    squared = templates.filter(window, slice(None))[0]
    assert squared[lag] == pytest.approx(plain, rel=1e-3)
    assert squared[1300 * templates.lags // 4096 :].mean() == pytest.approx(4, rel=0.15)


def test_the_amplitudes_cost_what_a_plain_integral_gives():
    best = np.array([20.0, 0, 0, 0])
    snr = np.linalg.norm(best + np.random.default_rng(0).standard_normal((20_000, 4)), axis=1)
    density = 3 * 8.0**3 / snr**4 / (2 * np.pi**2 * snr**3)
    assert log_amplitude_factor(400) == pytest.approx(math.log((2 * np.pi) ** 2 * density.mean()), abs=0.1)


def test_the_shapes_share_out_the_whole_prior():
    assert sum(math.exp(shape.log_prior) for shape in shapes()) == pytest.approx(1)


@pytest.mark.parametrize(("chirp_mass", "snr"), [(6e5, 16), (4e6, 11), (2.5e7, 12)])
def test_a_faint_merger_opens_and_closes_an_event_once_it_has_rung_down(chirp_mass, snr):
    simulated = simulation(chirp_mass, snr, days=5.0)
    (truth,) = simulated.truths
    (event,) = significant(feed(pipeline("light", "merger-only"), [orbit_update(), *stream(simulated)]))
    first, last = next(alert for alert in event if alert.significant), event[-1]
    assert first.detections[0].search == "merger-only"
    assert 0 < first.data_end - truth.coalescence_time < 12000 + 250 * chirp_mass * signals.SOLAR_MASS
    assert holds(first.coalescence_time, truth.coalescence_time)
    assert first.total_snr == pytest.approx(last.total_snr, rel=0.15)
    assert (event[0].alert_type, last.alert_type, last.merger_observed) == ("INITIAL", "MERGED", True)
    assert last.chirp_mass.value == pytest.approx(chirp_mass, rel=0.5)
    assert holds(last.chirp_mass, chirp_mass)
    assert last.chirp_mass.upper > 1.2 * last.chirp_mass.lower


def test_a_merger_that_is_seen_edge_on_is_no_glitch():
    simulated = simulation(3e5, 45, days=5.0, ratio=2.5, inclination=math.pi / 2)
    (truth,), running = simulated.truths, pipeline("light", "merger-only")
    (event,) = significant(feed(running, stream(simulated)))
    assert "merger-only" in {detection.search for alert in event for detection in alert.detections}
    assert holds(event[-1].coalescence_time, truth.coalescence_time)


def test_an_inspiral_that_runs_into_a_gap_has_not_merged():
    simulated = simulation(1e6, 150)
    observed = simulated.observed.copy()
    observed[:, round((simulated.truths[0].coalescence_time - 500) / 5) :][:, :2000] = np.nan
    running = pipeline("merger-only", "light")
    alerts = feed(running, stream(replace(simulated, observed=observed)))
    assert not [alert for alert in alerts if alert.total_snr]


@pytest.mark.parametrize("generation", [1.5, 2])
def test_glitches_of_all_kinds_are_no_mergers(generation):
    scenario = Scenario(seed=2, days=6, glitches=tuple(GlitchKind), glitch_rate=5, tdi_generation=generation)
    simulated, running = simulate(scenario), pipeline("merger-only", "light")
    assert sum(glitch.time > 3 * DAY for glitch in simulated.glitches) > 8
    assert significant(feed(running, packets(simulated.recording))) == []
