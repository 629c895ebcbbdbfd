import numpy as np
import pytest

from lisa_alerts.conditioning.bands import band_gains, rescale
from lisa_alerts.conditioning.level import Drift, jump_weights


def test_drifting_and_correlated_noise_is_evened_out():
    white = np.random.default_rng(0).standard_normal((2, 51840)).astype(np.float32)
    spectrum, frequency = np.fft.rfft(white), np.fft.rfftfreq(51840, 50)
    band = (frequency > 3.5e-4) & (frequency < 3e-3)
    galaxy = np.fft.irfft(spectrum * band)
    white[1] += np.linspace(-0.4, 0.4, 51840) * galaxy[0]
    white[0] += np.linspace(-0.2, 0.2, 51840) * galaxy[0]
    white[:, -480:] *= 2
    usable = np.ones(white.shape, bool)
    white *= jump_weights(white, usable)
    even = Drift.measure(white, usable, 7, clean=True).undo(white, 7)
    core = (frequency > 6e-4) & (frequency < 2e-3)
    late = [np.fft.irfft(np.fft.rfft(x) * core)[:, -12000:] / np.sqrt(core.mean()) for x in (white, even)]
    assert abs(np.cov(late[0]) - np.eye(2)).max() > 0.3
    np.testing.assert_allclose(np.cov(late[1]), np.eye(2), atol=0.12)
    assert even[:, -240:].std() == pytest.approx(1, abs=0.2)


def test_steady_noise_with_a_burst_is_left_alone():
    white = np.random.default_rng(1).standard_normal((2, 20000)).astype(np.float32)
    white[:, 15000:15040] *= 30
    np.testing.assert_allclose(jump_weights(white, np.ones(white.shape, bool)), 1, atol=0.02)


def test_power_that_is_lacking_at_the_lowest_frequencies_does_not_raise_those_above():
    spectrum = np.fft.rfft(np.random.default_rng(2).standard_normal((2, 30000)))
    frequency = np.fft.rfftfreq(30000, 50)
    white = np.fft.irfft(spectrum * (frequency > 1.5e-4)).astype(np.float32)
    even = Drift.measure(white, np.ones(white.shape, bool), 0, clean=True).undo(white, 0)
    above = (frequency > 1.6e-4) & (frequency < 3e-4)
    assert np.abs(np.fft.rfft(even) / spectrum)[:, above].mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("start", [0, 100, 5000])
def test_the_recursive_bands_are_those_of_a_plain_fourier_transform(start):
    rng = np.random.default_rng(start)
    white, low = rng.standard_normal((2, 3000)), rng.uniform(0.5, 1, 30)
    mixing = np.eye(2)[..., None] + rng.uniform(-0.3, 0.3, (2, 2, 30))
    gains = band_gains(np.fft.rfftfreq(8192))
    below, galaxy = np.fft.irfft(np.fft.rfft(white, 8192) * gains[:, None])[..., :3000]
    block = np.minimum((start + np.arange(3000)) // 72, 29)
    plain = white + (low[block] - 1) * below + np.einsum("ijn,jn->in", mixing[..., block], galaxy) - galaxy
    np.testing.assert_allclose(rescale(white, low, mixing, start, 72), plain, atol=1e-5)


def test_drift_that_is_renewed_from_the_newest_days_is_that_of_the_whole():
    white = np.random.default_rng(2).standard_normal((2, 72 * 600)).astype(np.float32)
    white[0] *= np.linspace(0.8, 1.3, white.shape[1])
    usable = np.ones(white.shape, bool)
    old = Drift.measure(white[:, : -72 * 12], usable[:, : -72 * 12], 500, clean=True)
    start = old.renewal_start
    renewed = old.followed_by(
        Drift.measure(white[:, start - 500 :], usable[:, start - 500 :], start, clean=True)
    )
    whole = Drift.measure(white, usable, 500, clean=True)
    assert (renewed.first, renewed.stop) == (whole.first, whole.stop)
    np.testing.assert_allclose(renewed.mixing, whole.mixing, atol=1e-3)
    np.testing.assert_allclose(renewed.low, whole.low, atol=1e-3)
