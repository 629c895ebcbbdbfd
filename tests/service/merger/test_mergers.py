"""Mergers that `lisabeta` sent through its own response of LISA, from the packets to the last alert."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from lisabeta.lisa import lisa

from lisa_alerts import Pipeline, PipelineSettings
from lisa_alerts.binary.imr import Coalescence
from lisa_alerts.conditioning.channels import read_channels
from lisa_alerts.conditioning.fine import FineBuffer
from lisa_alerts.core.search import Band
from lisa_alerts.merger import fit, locate
from lisa_alerts.merger.scene import Scene
from lisa_alerts.pipeline.snapshot import load
from lisa_alerts.sky.skymap import SkyMap
from lisa_replay.playback.packets import packets
from lisa_replay.scenario.settings import Approximant
from lisa_replay.simulation import Scenario, simulate
from lisa_schemas import Packet
from tests.orbits import DAY, orbit_update
from tests.running import NOW, feed, pipeline, significant
from tests.service.sky.test_in_pipeline import SOURCE as BINARY

FAST_SPINS = {"spin1": 0.998, "spin2": 0.998, "polar_angle_of_spin1": 0.0, "polar_angle_of_spin2": 0.0}
SOURCE = BINARY.model_copy(
    update={"mass1": 8e5, "coalescence_time": 4.2 * DAY, "distance": 15000.0, **FAST_SPINS}
)
SCENARIO = Scenario(seed=3, days=4.5, approximant=Approximant.PHENOM_XHM)
MERGER = SOURCE.arrival_time
BREAK = 28  # packets before the snapshot: the merger is seven hours away


@cache
def simulation(source=SOURCE, scenario=SCENARIO):
    return simulate(scenario, [source])


def stream(simulated=None, **options):
    return list(packets((simulated or simulation()).recording, stream_id="lisa", **options))


def last_alert(messages, snapshot=None):
    (event,) = significant(feed(pipeline("coherent", snapshot=snapshot), messages))
    assert [alert.alert_type == "MERGED" for alert in event] == [False] * (len(event) - 1) + [True]
    return event[-1]


def holds(interval, value):
    return interval.lower <= value <= interval.upper


def level(alert, truth):
    return SkyMap.from_fits(alert.sky_map).level_at(*truth.direction)


@pytest.fixture(scope="module")
def snapshot():
    running = pipeline("coherent")
    feed(running, [orbit_update(), *stream()[:BREAK]])
    return running.snapshot()


@pytest.fixture(scope="module")
def unbroken(snapshot):
    """The last alert before the merger, MERGED, and the snapshot after it."""
    running = pipeline("coherent", snapshot=snapshot)
    (event,) = significant(feed(running, stream()[BREAK:]))
    return *event[-2:], running.snapshot()


def test_merged_carries_the_masses_spin_and_time_of_the_whole_signal(unbroken):
    before, merged, _ = unbroken
    assert before.data_end < MERGER < merged.data_end
    assert (merged.alert_type, merged.merger_observed, merged.poor_fit) == ("MERGED", True, False)
    truth = {"chirp_mass": SOURCE.chirp_mass, "total_mass": 1.1e6, "mass_ratio": 8 / 3, "spin": 0.998}
    assert all(holds(getattr(merged, name), value) for name, value in truth.items())
    assert holds(merged.coalescence_time, MERGER)
    assert merged.coalescence_time.value == pytest.approx(MERGER, abs=10)
    assert merged.mass_ratio.upper / merged.mass_ratio.lower < 1.3
    assert before.total_snr is None
    assert merged.total_snr > 5 * merged.snr


def test_the_mergers_map_is_small_and_true(unbroken):
    before, merged, _ = unbroken
    assert (before.sky.includes_merger, merged.sky.includes_merger) == (False, True)
    assert merged.sky.area_90 < before.sky.area_90 / 30
    assert level(merged, *simulation().truths) < 0.95
    assert holds(merged.sky.luminosity_distance, SOURCE.distance)


def test_the_fitted_signal_is_the_injected_one(unbroken):
    (signal,) = load(unbroken[2]).analysis.mergers
    channels = dict(zip("XYZ", simulation().mergers[:, -20_000:], strict=True))
    start = SCENARIO.days * DAY - 100_000
    packet = Packet.from_arrays(channels, stream_id="a", start_time=start, step=5.0, tdi_generation=1.5)
    buffer, samples = FineBuffer(origin=start, step=5.0), read_channels(packet)[0]
    buffer.place(0, samples, ~np.isnan(samples))
    band = buffer.read(SCENARIO.days * DAY)
    near = np.abs(band.times - MERGER) < 3000
    frequency, window = np.fft.rfftfreq(near.sum(), band.step), np.hanning(near.sum())
    used = (frequency > 3e-3) & (frequency < 0.027)
    true, left = (
        np.linalg.norm(np.fft.rfft(samples[:, near] * window)[:, used], axis=1)
        for samples in (band.samples, band.samples - signal.in_band(band))
    )
    assert np.all(left < [0.03, 0.03, 0.2] * true)


@pytest.mark.parametrize("chirp_mass", [1.5e7, 2e7, 5e7])
def test_a_merger_below_the_fine_band_leaves_nothing_to_subtract_from_it(unbroken, chirp_mass):
    (signal,) = load(unbroken[2]).analysis.mergers
    heavy = signal.model_copy(update={"binary": Coalescence(np.log(chirp_mass), *signal.binary[1:])})
    band = Band(np.zeros((3, 5000)), round(MERGER / 10) - 4000, 10.0)
    assert np.abs(heavy.in_band(band)).max() < 0.01 * np.abs(signal.in_band(band)).max()


@pytest.mark.parametrize(
    "scenario",
    [replace(SCENARIO, tdi_generation=2), replace(SCENARIO, approximant=Approximant.PHENOM_HM, step=10.0)],
    ids=["TDI 2", "another family, at 10 s"],
)
def test_other_data_gives_a_true_map_too(scenario):
    source = SOURCE.model_copy(update={"spin1": 0.6, "spin2": 0.2})
    simulated = simulation(source, scenario)
    merged = last_alert([orbit_update(), *stream(simulated)])
    assert merged.sky.includes_merger
    assert level(merged, *simulated.truths) < 0.95
    assert holds(merged.sky.luminosity_distance, source.distance)
    assert holds(merged.chirp_mass, source.chirp_mass)
    assert holds(merged.coalescence_time, MERGER)


def test_a_stream_without_t_or_an_orbit_gets_the_fit_and_no_map():
    def without_t(packet):
        channels = dict(zip("AE", read_channels(packet)[0], strict=False))
        return Packet.from_arrays(
            channels, stream_id="lisa", start_time=packet.start_time, step=5.0, tdi_generation=1.5
        )

    merged = last_alert(map(without_t, stream()))
    assert (merged.sky, merged.poor_fit) == (None, False)
    assert merged.coalescence_time.value == pytest.approx(MERGER, abs=15)
    assert holds(merged.chirp_mass, SOURCE.chirp_mass)


def test_live_data_is_searched_every_ten_minutes_and_mapped_minutes_after_the_merger(snapshot):
    live = stream(start_day=BREAK * 12000 / DAY, delivery="live")
    (event,) = significant(feed(pipeline("coherent", snapshot=snapshot), live))
    assert set(np.diff([alert.data_end for alert in event])) == {600}
    assert event[0].data_end < MERGER - 5.5 * 3600
    assert event[-1].sky.includes_merger
    assert 5 * 60 < event[-1].data_end - MERGER < 25 * 60


def test_a_signal_of_the_quadrupole_alone_gets_its_true_distance_before_and_after_the_merger(monkeypatch):
    whole = lisa.GenerateLISATDI_SMBH
    monkeypatch.setattr(lisa, "GenerateLISATDI_SMBH", lambda *a, **k: whole(*a, **k) | {"modes": [(2, 2)]})
    source = SOURCE.model_copy(update={"initial_polar_angle_l": 1.6, "mass1": 1.2e6})
    simulated = simulate(replace(SCENARIO, step=10.0), [source])
    (event,) = significant(feed(pipeline("coherent"), [orbit_update(), *stream(simulated)]))
    assert [alert.sky.includes_merger for alert in event[-2:]] == [False, True]
    assert all(holds(alert.sky.luminosity_distance, source.distance) for alert in event[-2:])
    assert level(event[-1], *simulated.truths) < 0.9


def test_strong_precession_is_called_a_poor_fit():
    tilts = {"precessing": True, "spin1": 0.8, "spin2": 0.5, "polar_angle_of_spin1": 1.3}
    simulated = simulation(SOURCE.model_copy(update=tilts), replace(SCENARIO, step=10.0))
    merged = last_alert([orbit_update(), *stream(simulated)])
    assert merged.poor_fit
    assert level(merged, *simulated.truths) < 0.99
    assert holds(merged.chirp_mass, SOURCE.chirp_mass)


@pytest.mark.parametrize(("before", "after"), [(40, 20), (60, 1000)])
def test_a_gap_at_the_merger_leaves_a_poor_fit(snapshot, before, after):
    observed = simulation().observed.copy()
    observed[:, round(MERGER / 5) - before : round(MERGER / 5) + after] = np.nan
    merged = last_alert(stream(replace(simulation(), observed=observed))[BREAK:], snapshot)
    assert merged.poor_fit
    assert level(merged, *simulation().truths) < 0.99
    assert holds(merged.coalescence_time, MERGER)


def test_a_fit_that_fails_costs_no_alert(snapshot, unbroken, monkeypatch):
    monkeypatch.setattr(fit, "measure_merger", lambda *_: 1 / 0)
    merged = last_alert(stream()[BREAK:], snapshot)
    assert (merged.data_end, merged.poor_fit, merged.total_snr) == (unbroken[1].data_end, True, None)
    assert not merged.sky.includes_merger
    assert holds(merged.coalescence_time, MERGER)


def test_the_inspiral_alone_holds_the_time_though_fast_spins_delay_the_ringdown(monkeypatch):
    """The search's waveform counts time to the ringdown, which here begins 40 total masses late."""
    monkeypatch.setattr(fit, "measure_merger", lambda *_: 1 / 0)
    heavy = SOURCE.model_copy(update={"mass1": 3e6, "mass2": 1.2e6})
    merged = last_alert(stream(simulation(heavy, replace(SCENARIO, seed=4))))
    assert merged.total_snr is None
    assert holds(merged.coalescence_time, MERGER)


def test_a_map_that_fails_costs_neither_the_alert_nor_the_fit(snapshot, unbroken, monkeypatch):
    monkeypatch.setattr(locate, "product", lambda *_, **__: 1 / 0)
    merged = last_alert(stream()[BREAK:], snapshot)
    assert (merged.total_snr, merged.sky) == (unbroken[1].total_snr, unbroken[0].sky)


def test_one_thread_gives_the_same_merger(snapshot, unbroken):
    settings = PipelineSettings(searches=("coherent",), concurrent=False)
    assert feed(Pipeline(settings, snapshot=snapshot, now=lambda: NOW), stream()[BREAK:])[-1] == unbroken[1]


def test_a_stored_snapshot_of_format_3_goes_on_to_the_merger():
    merged = last_alert(
        stream()[BREAK:], (Path(__file__).parents[1] / "pipeline" / "snapshot-v3.bin").read_bytes()
    )
    assert merged.sky.includes_merger
    assert merged.coalescence_time.value == pytest.approx(MERGER, abs=10)


def test_a_merger_that_is_fitted_twice_is_subtracted_once(unbroken):
    (signal,) = load(unbroken[2]).analysis.mergers
    scene = Scene(None, None, (), (), (), [])
    for later in (0, 1, 3600):
        scene.remember(signal.model_copy(update={"end": signal.end + later}))
    assert [each.time - signal.time for each in scene.mergers] == pytest.approx([0, 3600])
