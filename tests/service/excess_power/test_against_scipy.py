import numpy as np
import pytest
from scipy import signal, special, stats

from lisa_alerts.conditioning.buffer import MONTH_STEP as STEP
from lisa_alerts.excess_power.background import log10_chernoff, log10_tail, slice_variance
from lisa_alerts.excess_power.chunk import Chunk
from lisa_alerts.excess_power.maps import tiling
from lisa_alerts.excess_power.settings import DEFAULT, HIGH_FREQUENCY, Configuration, ExcessPowerSettings
from lisa_alerts.excess_power.slices import Slices
from lisa_replay.benchmark import reference
from tests import signals
from tests.service.excess_power.streams import SERIAL, chirp, conditioned, noise

both = pytest.mark.parametrize("config", [DEFAULT, HIGH_FREQUENCY], ids=lambda config: config.name)


@pytest.fixture(scope="module")
def plain():
    return reference.PlainSearch()


def test_the_spectrogram_is_that_of_the_full_rate_data(plain):
    slow = np.random.default_rng(0).standard_normal(36_000)
    frames = tiling(DEFAULT, None).frames
    power = frames.power(slow.astype(np.float32))[frames.chunk][: len(plain.times)]
    expected = plain.spectrogram(signal.resample(slow, 10 * len(slow)))
    np.testing.assert_allclose(frames.frequencies, plain.frequencies)
    np.testing.assert_allclose(frames.times[frames.chunk][: len(plain.times)], plain.times, atol=0.01)
    np.testing.assert_allclose(power.T * STEP, expected, atol=2e-3 * expected.mean())


@pytest.mark.parametrize(
    "config",
    [DEFAULT, HIGH_FREQUENCY, Configuration(name="no-whole-hops", window=50_350, hop=4100)],
    ids=lambda config: config.name,
)
def test_frames_that_a_gap_or_the_end_cuts_short_are_zero_padded(config):
    frames = tiling(config, None).frames
    gate = np.ones(36_000, np.float32)
    gate[30_000:30_500] = 0
    series = np.random.default_rng(1).standard_normal(len(gate)).astype(np.float32) * gate
    window = signal.get_window("hann", len(frames.window))

    def cut(x):
        x = np.r_[x, np.zeros(len(window))]
        return np.array([x[s : s + len(window)] for s in len(gate) + frames.starts]) * window

    expected = abs(np.fft.rfft(cut(series))[:, frames.bins]) ** 2 / (window @ window)
    np.testing.assert_allclose(frames.power(series), expected, atol=1e-4)
    np.testing.assert_allclose(
        frames.weigh(gate), (cut(gate) ** 2).sum(axis=1) / (window @ window), atol=5e-3
    )


def test_a_loud_transient_leaves_the_later_frames_as_they_were():
    frames = tiling(DEFAULT, None).frames
    series = np.random.default_rng(2).standard_normal(36_000).astype(np.float32)
    quiet = frames.power(series)[frames.chunk]
    series[5000:5100] += 1e4 * np.sin(0.1 * np.arange(100))
    np.testing.assert_allclose(frames.power(series)[frames.chunk], quiet, atol=0.01)


def test_slices_hold_the_pixels_between_their_tracks(plain):
    slices = Slices(DEFAULT, plain.times, plain.frequencies)
    power = np.random.default_rng(2).exponential(size=(len(plain.frequencies), len(plain.times)))
    assert list(map(tuple, np.argwhere(slices.exists))) == list(plain.slices)
    means = slices.sum(power.T)[slices.exists] / slices.sum(np.ones(power.T.shape))[slices.exists]
    np.testing.assert_allclose(means, plain.slice_means(power), rtol=1e-4)


def test_the_plain_search_and_the_fast_one_find_the_same_slice(plain):
    source = {"chirp_mass": 8e5, "merger_day": 22.0, "snr": 30, "lead_days": 2.0}
    theirs = plain.fap_maps(signals.noise(20) + signals.chirp(20, **source))[0]
    chunk = Chunk(conditioned(noise(20) + chirp(20, **source)), ExcessPowerSettings(), SERIAL)
    ours = chunk.spectrograms([tiling(DEFAULT, None)])[0].channel_fap(0)
    peaks = [np.unravel_index(np.nanargmin(fap), fap.shape) for fap in (theirs, ours)]
    assert abs(np.subtract(*peaks)).max() <= 4
    assert np.nanmin(theirs) < 1e-10
    assert np.nanmin(ours) < -10


def test_tail_probabilities_are_scipys():
    shape, sigmas = np.meshgrid(np.geomspace(0.5, 3000, 40), np.linspace(-0.5, 25, 60))
    x = shape + sigmas * np.sqrt(shape)
    np.testing.assert_allclose(log10_tail(shape, x), np.log10(stats.gamma.sf(x, shape)), atol=1e-4)
    assert np.all(log10_chernoff(shape, x) >= log10_tail(shape, x))


@pytest.mark.parametrize("x", [1e3, 1e5, 1e9])
def test_the_far_tail_is_that_of_a_poisson_sum(x):
    k = np.arange(40)
    exact = special.logsumexp(k * np.log(x) - x - special.gammaln(k + 1)) / np.log(10)
    assert log10_tail(np.array([40.0]), np.array([x]))[0] == pytest.approx(exact, rel=1e-9)


@both
def test_a_slices_variance_follows_from_the_covariance_of_its_pixels(config):
    each = tiling(config, None)
    frames, slices = each.frames, each.slices
    variance, starts = slice_variance(frames, slices), frames.starts[frames.chunk]
    k = np.arange(len(frames.window))
    n = config.mass_count - 3
    for m in np.flatnonzero(slices.exists[n])[[0, 7, -4]]:
        pixels = [
            (p, q)
            for q in range(len(config.bins))
            for p in range(slices.first[n, m, q], slices.stop[n, m, q])
        ]
        waves = np.zeros((len(pixels), len(k) - starts[0]), np.complex64)
        for wave, (p, q) in zip(waves, pixels, strict=True):
            wave[starts[p] - starts[0] + k] = frames.window * np.exp(2j * np.pi * config.bins[q] * k / len(k))
        waves = waves[:, starts[min(pixels)[0]] - starts[0] : -starts[0]]
        assert variance[n, m] == pytest.approx(np.sum(abs(waves @ waves.conj().T) ** 2), rel=0.06)


def test_the_lit_map_misses_no_slice_under_its_ceiling():
    for snr in (9, 12, 200):
        data = noise(20) + chirp(20, chirp_mass=1e6, merger_day=21, snr=snr)
        (pair,) = Chunk(conditioned(data), ExcessPowerSettings(), SERIAL).spectrograms(
            [tiling(DEFAULT, None)]
        )
        lit, ceiling = pair.lit_map(-3)
        shape, x = (a[pair.tiling.slices.exists] for a in pair.tiling.gamma(pair.power, pair.weights))
        full = np.where(shape > 0.5, log10_tail(shape, x), 0)
        assert np.any(full <= ceiling)
        np.testing.assert_array_equal(
            np.minimum(lit[pair.tiling.slices.exists], ceiling), np.minimum(full, ceiling)
        )


@both
def test_the_noise_is_the_median_of_the_pixels_without_sources_and_holes(config):
    each, rng = tiling(config, None), np.random.default_rng(3)
    frames = each.frames
    weights = rng.choice([0.2, 0.7, 1.0], len(frames.starts)).astype(np.float32)
    # The same pixels in every bin, so that smoothing across frequency changes nothing.
    column = (rng.exponential(size=len(weights)) * weights).astype(np.float32)
    is_source = rng.random(len(frames.sparse)) < 0.3
    column[frames.sparse[is_source]] *= 100
    power, sources = (np.repeat(x[:, None], len(config.bins), axis=1) for x in (column, is_source))
    clean = frames.sparse[~is_source & (weights[frames.sparse] > 0.5)]
    expected = np.median(column[clean] / weights[clean]) / np.log(2)
    np.testing.assert_allclose(each.noise(power, weights, sources), expected, rtol=1e-4)
