"""The merger fit's closed forms and short cuts, against plain calculations."""

import lal
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from lisa_alerts.binary.imr import DISTANCE, Coalescence, Waveform
from lisa_alerts.core.search import Band
from lisa_alerts.merger.likelihood import _real_rows, _without_changes
from lisa_alerts.merger.orientation import EVEN_MODES, ODD_MODES, Guess, coefficients, distance, integrate
from lisa_alerts.merger.templates import Grid
from lisa_alerts.merger.whitening import WhiteBand

ETA = 0.2
SPLIT = np.sqrt(1 - 4 * ETA)


@given(inclination=st.floats(0.05, 3.1), azimuth=st.floats(0, 6.3))
def test_the_modes_amplitudes_are_the_spin_weighted_harmonics(inclination, azimuth):
    def harmonics(ell, m):
        own, mirrored = (
            lal.SpinWeightedSphericalHarmonic(inclination, -azimuth, -2, ell, k) for k in (m, -m)
        )
        return np.array([np.conj(own), (-1) ** ell * mirrored]) / 2

    quadrupole = harmonics(2, 2)
    first, second = np.angle(quadrupole)
    point = np.array([inclination, SPLIT, np.log(abs(quadrupole).sum()), first, azimuth, second])
    found = coefficients(point, ETA)[2:].view(complex).reshape(-1, 2)
    np.testing.assert_allclose(found, [harmonics(*mode) for mode in EVEN_MODES + ODD_MODES], atol=1e-5)
    assert distance(point) == pytest.approx(DISTANCE)


@pytest.mark.parametrize(("inclination", "harmonics"), [(1.2, 0.5), (0.3, 0.5), (0.8, 0.02)])
def test_the_integral_over_the_orientation_is_that_of_plain_monte_carlo(inclination, harmonics):
    rng = np.random.default_rng(0)
    rows = np.diag(np.r_[0, 20, np.full(4, 8.0), np.full(16, 8 * harmonics)])
    truth = coefficients(np.array([inclination, SPLIT, 0.0, 1.0, 2.0, 0.5]), ETA)
    rows[0] = -truth @ rows

    low, high = (
        np.array([0, 0, -0.7, 0.3, 0, 0]),
        np.array([np.pi / 2 + 0.3, 0.99, 0.5, 1.7, 2 * np.pi, 2 * np.pi]),
    )
    points = rng.uniform(low, high, (400_000, 6))
    log_weights = -np.square(coefficients(points, ETA) @ rows).sum(axis=1) / 2
    log_weights += np.log(np.sin(points[:, 0]) / (1 - points[:, 1] ** 2) * np.prod(high - low) / len(points))

    guess = Guess(np.array([ETA]), np.array([0.05]), truth[2:6].view(complex)[None], np.array([1 / 8]))
    found = integrate((rows @ rows.T)[None], ETA, guess)
    assert found.log_likelihood[0] == pytest.approx(special.logsumexp(log_weights), abs=0.4)
    assert found.distance[0] == pytest.approx(special.softmax(log_weights) @ distance(points), rel=0.08)


@given(log_mass=st.floats(11, 16), eta=st.floats(0.05, 0.249), spin=st.floats(-0.99, 0.998))
def test_interpolated_modes_are_the_waveform(log_mass, eta, spin):
    binary = Coalescence(log_mass, eta, spin, spin, -1000.0)
    frequency = np.geomspace(1e-3, 0.08, 777) / binary.total_mass
    grid = Grid(frequency)
    exact, coarse = Waveform(binary, frequency).tracks[2, 2], Waveform(binary, grid.nodes).tracks[2, 2]
    np.testing.assert_allclose(grid.track(coarse).phase, exact.phase, rtol=0, atol=5e-3)
    np.testing.assert_allclose(grid.track(coarse).amplitude, exact.amplitude, rtol=5e-3)


def test_a_bands_gain_is_what_its_filter_does_to_a_tone():
    frequency, times = 3e-3, 10.0 * np.arange(6000)
    taps, tone = np.array([[2.0, -0.7, 0.2]]), np.exp(2j * np.pi * frequency * times)
    white = WhiteBand.of(Band(tone.real[None], 0, 10.0), taps, np.ones((1, 6000)), [])
    expected = (white.gain(np.array([frequency])) * tone).real
    np.testing.assert_allclose(white.band.samples[:, 5000:], expected[:, 5000:], atol=1e-9)


def test_the_mean_weight_counts_the_holes_and_goes_on_past_the_end():
    band = Band(np.random.default_rng(0).standard_normal((1, 6000)), 0, 10.0)
    white = WhiteBand.of(band, np.ones((1, 1)), np.full((1, 6000), 0.5), [(50_000, 50_990)])
    spans = np.array([[-900, -100], [49_000, 53_000], [59_000, 70_000], [80_000, 90_000]])
    np.testing.assert_allclose(white.mean_weights(*spans.T), [[0, 0.375, 0.5, 0.5]])


@pytest.mark.parametrize("scale", [1e-9, 1, 1e9])
def test_changes_with_normal_priors_are_integrated_out_as_further_noise(scale):
    rng = np.random.default_rng(0)
    changes, rows = rng.standard_normal((2, 6, 20)), scale * rng.standard_normal((2, 5, 20))
    rows[:, 3], rows[:, 4] = 0, rows[:, 0]  # a mode that is absent, and one that looks like another
    covariance = np.eye(20) + changes.mT @ changes

    gram, log_volume = _without_changes([changes[:, :2], changes[:, 2:]], [rows])
    assert gram / scale**2 == pytest.approx(rows @ np.linalg.inv(covariance) @ rows.mT / scale**2, abs=1e-10)
    assert log_volume == pytest.approx(np.log(np.linalg.det(covariance)) / 2)


def test_the_real_rows_give_the_whitened_signal_of_any_two_amplitudes():
    rng = np.random.default_rng(0)
    envelopes, matrix, pair = (
        rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in ((3, 2, 7), (9, 7), (2,))
    )
    assert pair.view(float) @ _real_rows(envelopes, matrix) == pytest.approx(
        (pair @ envelopes @ matrix.T).real
    )
