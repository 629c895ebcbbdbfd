"""The stage as a whole: what it cuts, what it whitens, and what it keeps out of the noise."""

import numpy as np
import pytest
from scipy import signal

from lisa_alerts.conditioning import stage
from lisa_alerts.conditioning.conditioned import Explained
from lisa_alerts.conditioning.quality import assess
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.stage import Conditioner, ConditioningState
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.conditioning.whitening import differences_of, whiten_channels
from tests import signals
from tests.signals import DAY

SETTINGS = StreamSettings()


def condition(samples, explain=lambda data: [], **options):
    """The state, the last segment and the last data, after all packets."""
    packets, state = signals.packets(samples, **options), ConditioningState()
    stream, conditioner = Stream.starting_at(packets[0]), Conditioner(SETTINGS, state)
    for packet in packets:
        stream.add(packet, SETTINGS)
        if data := conditioner.condition(segment := stream.segment()):
            conditioner.learn(segment, data, explain(data))
    return state, segment, data


def quality(samples, **options):
    state, segment, _ = condition(samples, **options)
    return assess(segment, state.cuts, external_noise=False)


def band_power(white, low, high):
    frequency, power = signal.welch(white, fs=0.02, nperseg=1024)
    return power[:, (low < frequency) & (frequency < high)].mean() / 100


@pytest.mark.parametrize(("snr", "decay"), [(12, 5), (12, 600), (100, 100), (2000, 5), (2000, 600)])
@pytest.mark.parametrize("generation", [1.5, 2])
def test_a_glitch_is_cut_and_little_else(snr, decay, generation):
    samples = signals.noise(4) + signals.glitch(4, day=3.05, snr=snr, decay=decay)
    cuts = quality(samples[:, 7:] - (generation == 2) * samples[:, :-7], tdi_generation=generation).cuts
    assert len(cuts) == 1
    assert 3.05 * DAY - 1000 < cuts[0].start < 3.05 * DAY + 200
    assert 3.05 * DAY + decay < cuts[0].end < 3.05 * DAY + 2000 + 15 * decay


@pytest.mark.parametrize(
    ("frequency", "width", "snr"), [(3e-4, 7000, 15), (3e-4, 2000, 200), (2e-3, 800, 40)]
)
def test_a_sine_gaussian_is_cut_once_it_has_ended(frequency, width, snr):
    samples = signals.noise(4) + signals.sine_gaussian(4, day=3.2, snr=snr, frequency=frequency, width=width)
    cuts = quality(samples).cuts
    assert cuts[0].start < 3.2 * DAY - width / 2 < 3.2 * DAY + width / 2 < cuts[-1].end
    assert cuts[-1].end - cuts[0].start < 6 * width + 1000


@pytest.mark.parametrize(("chirp_mass", "snr"), [(3e5, 30), (1e6, 30), (4e6, 4), (8e6, 1.5)])
@pytest.mark.parametrize("edge_on", [False, True])
def test_a_merger_is_not_cut(chirp_mass, snr, edge_on):
    source = signals.chirp(6, chirp_mass=chirp_mass, merger_day=5.5, snr=snr)
    assert quality(signals.noise(6) + (source[0] if edge_on else source)).cuts == ()


def test_gaps_and_dead_channels_are_reported():
    samples = signals.noise(4)
    samples[:, 20_000:25_000] = np.nan
    samples[1, 40_000:] = 0
    result = quality(samples)
    assert [(gap.start, gap.end) for gap in result.gaps] == [pytest.approx((100_000, 125_000), abs=150)]
    assert result.dead_channels == ("E",)
    assert result.usable_fraction == pytest.approx((64_120 + 35_000) / (2 * 172_800), abs=0.002)


def test_whitening_packet_by_packet_is_whitening_the_whole_and_costs_less(monkeypatch):
    lengths = []
    monkeypatch.setattr(
        stage, "whiten_channels", lambda taps, x, *_: lengths.append(x.shape[1]) or whiten_channels(taps, x)
    )
    samples = signals.noise(12.5) + signals.glitch(12.5, day=12.1, snr=50)
    samples[:, 206_000:208_000] = np.nan
    _, segment, data = condition(samples)
    whole = whiten_channels(data.taps, np.where(data.missing, np.nan, differences_of(segment.samples)))
    np.testing.assert_allclose(data.filtered[:, 300:], whole[:, 300:], atol=0.02)
    assert np.median(lengths) < 2000 < len(whole[0]) / 10


def test_what_a_search_hands_back_stays_out_of_the_noise():
    source = signals.chirp(8, chirp_mass=1e6, merger_day=12, snr=150, lead_days=4)
    slow = condition(source + 1e-40)[1].samples

    def explain(data):
        return [Explained(signal=np.nan_to_num(slow[:, : data.filtered.shape[1]]))]

    noise = differences_of(condition(signals.noise(8))[1].samples)
    ignored, explained = (condition(signals.noise(8) + source, f)[2].taps for f in (lambda data: [], explain))
    assert band_power(whiten_channels(ignored, noise), 1.6e-4, 2.2e-4) < 0.3
    assert band_power(whiten_channels(explained, noise), 1.6e-4, 2.2e-4) == pytest.approx(1, abs=0.2)


def test_a_glitch_that_a_search_hands_back_is_cut():
    span = (2 * DAY, 2.1 * DAY)
    state, _, data = condition(
        signals.noise(4), lambda data: [Explained(glitches=[span] * (data.end > 3 * DAY))]
    )
    assert state.cuts == [span]
    assert not data.usable[:, 3460:3620].any()


def test_the_pulses_of_a_known_loud_source_are_no_glitches_but_a_louder_one_is():
    def cuts(extra, is_known):
        source = signals.sine_gaussian(4, day=3.2, snr=100, frequency=5e-4, width=2000)
        packets, state = signals.packets(signals.noise(4) + source + extra), ConditioningState()
        streams, conditioner = [Stream.starting_at(packets[0]) for _ in "ab"], Conditioner(SETTINGS, state)
        for pair in zip(packets, signals.packets(source + 1e-6 * signals.noise(4)), strict=True):
            for stream, packet in zip(streams, pair, strict=True):
                stream.add(packet, SETTINGS)
            segment, alone = (stream.segment() for stream in streams)
            conditioner.condition(segment, expected=np.nan_to_num(alone.samples) if is_known else None)
        return [(start / DAY, end / DAY) for start, end in state.cuts]

    assert cuts(0, is_known=False)
    assert cuts(0, is_known=True) == []
    assert any(a < 3.201 < b for a, b in cuts(signals.glitch(4, day=3.2, snr=2000), is_known=True))
