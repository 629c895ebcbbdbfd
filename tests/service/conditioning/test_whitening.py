import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from lisa_alerts.conditioning.buffer import Buffer
from lisa_alerts.conditioning.filling import fills
from lisa_alerts.conditioning.noise import burg, filter_from_psd, filter_order, fit_filter
from lisa_alerts.conditioning.whitening import Whitener, differences_of
from tests import signals

TAPS = np.array([1, -0.5, 0.3, 0.1])


def differences(samples):
    buffer = Buffer(origin=0.0, step=5.0)
    for start in range(0, samples.shape[1], 50_000):
        buffer.place(start, samples[:, start : start + 50_000])
    return differences_of(buffer.read(5.0 * samples.shape[1])[1][0])


def band_powers(taps, series):
    white = Whitener(taps, np.isnan(series))(series)
    frequency, power = signal.welch(white[400:], fs=0.02, nperseg=1024)
    bands = (1e-4, 3e-4, 7e-4, 2e-3, 4e-3)
    return [power[(low < frequency) & (frequency < 2.2 * low)].mean() / 100 for low in bands]


@given(holes=st.lists(st.tuples(st.integers(1, 79), st.integers(1, 15)), min_size=1, max_size=4))
def test_holes_are_projected_out(holes):
    series, missing = np.random.default_rng(0).standard_normal(80), np.zeros(80, bool)
    for start, length in holes:
        missing[start : start + length] = True
    unknown = missing | (missing[: len(TAPS)].any() & (np.arange(80) < len(TAPS)))
    matrix = linalg.toeplitz(np.pad(TAPS, (0, 80 - len(TAPS))), np.zeros(80))
    expected = (np.eye(80) - matrix[:, unknown] @ np.linalg.pinv(matrix[:, unknown])) @ matrix @ series
    white = Whitener(TAPS, missing)(np.where(missing, np.nan, series))
    np.testing.assert_allclose(white[len(TAPS) :], expected[len(TAPS) :], atol=1e-8)
    assert not white[: len(TAPS)].any()


def test_without_holes_nothing_leaks_backward():
    impulse = np.eye(200)[150]
    white = Whitener(TAPS, np.zeros(200, bool))(impulse)
    np.testing.assert_allclose(white, signal.lfilter(TAPS, 1, impulse), atol=1e-12)


def test_burg_recovers_a_known_process_across_holes():
    series = signal.lfilter([3.0], [1, -0.5, 0.3, 0.1], np.random.default_rng(1).standard_normal(40_000))
    series[::97] = np.nan
    np.testing.assert_allclose(burg(series, 3), TAPS / 3, atol=0.01)


@pytest.mark.parametrize("series", [np.full(5000, np.nan), np.zeros(5000), np.ones(5000), np.ones(3)])
def test_burg_gives_no_filter_without_noise(series):
    assert not burg(series, 16).any()


def test_a_loud_merger_glitch_and_gap_stay_out_of_the_noise_estimate():
    quiet = signals.noise(30)
    loud = (
        quiet + signals.chirp(30, chirp_mass=3e6, merger_day=20, snr=3) + signals.glitch(30, day=9, snr=2000)
    )
    loud[:, 200_000:230_000] = np.nan
    np.testing.assert_allclose(
        band_powers(fit_filter(differences(loud), 128), differences(quiet)), 1, atol=0.15
    )


def test_a_filter_from_the_true_spectrum_whitens():
    frequency = np.geomspace(1e-5, 2e-2, 200)
    taps = filter_from_psd(frequency, signals.psd(frequency), 128, 50.0)
    np.testing.assert_allclose(band_powers(taps, differences(signals.noise(30))), 1, atol=0.12)


def test_tdi_2_is_whitened_without_ripple():
    series = differences(np.diff(signals.noise(30)))
    np.testing.assert_allclose(band_powers(fit_filter(series, filter_order(2)), series), 1, atol=0.1)


def test_a_few_days_give_a_filter_that_whitens_other_days():
    series = differences(signals.noise(33))
    np.testing.assert_allclose(band_powers(fit_filter(series[:5200], 128), series[5200:]), 1, atol=0.3)


def test_a_long_hole_that_grows_with_each_search_takes_bounded_memory():
    taps = np.r_[1.0, np.full(256, 1e-3)]
    tracemalloc.start()
    for length in range(3000, 3030):  # Each has a factor of 6 MB.
        fills(taps, np.arange(length), 5000)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 70e6
