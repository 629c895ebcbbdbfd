"""The table of the decay against a plain integration of Peters' equations."""

import numpy as np
import pytest
from scipy import integrate

from lisa_alerts.binary.eccentricity import decay
from lisa_alerts.binary.harmonics import SIZES, Harmonic, Orbit, SampledOrbit, strain
from lisa_alerts.binary.waveform import Binary, Inspirals
from lisa_alerts.core.units import DAY


def peters(eccentricity):
    """Time, eccentricity, orbital phase and advance until the merger, for unit chirp mass."""

    def rates(log_w, state):
        w, e = np.exp(log_w), state[1]
        dw = 96 / 5 * w ** (11 / 3) * (1 + 73 / 24 * e**2 + 37 / 96 * e**4) / (1 - e**2) ** 3.5
        de = -304 / 15 * e * w ** (8 / 3) * (1 + 121 / 304 * e**2) / (1 - e**2) ** 2.5
        return np.array([1, de, w, 3 * w ** (5 / 3) / (1 - e**2)]) * w / dw

    steps = np.linspace(0, 12, 600)
    return integrate.solve_ivp(
        rates, (0, 12), [0, eccentricity, 0, 0], t_eval=steps, rtol=1e-10, atol=1e-16
    ).y


@pytest.mark.parametrize("eccentricity", [0.02, 0.15, 0.35])
def test_the_decay_is_that_of_peters(eccentricity):
    time, e, phase, advance = peters(eccentricity)
    left = time[-1] - time[:90]
    state = decay(np.array([eccentricity]), 30 * DAY * left[None] / left[0])
    w = (5 / 256 / left) ** (3 / 8)
    np.testing.assert_allclose(state.eccentricity[0], e[:90], rtol=2e-3)
    np.testing.assert_allclose(state.phase[0], (phase[-1] - phase[:90]) / (8 / 5 * w * left), rtol=1e-4)
    np.testing.assert_allclose(
        state.advance[0], (advance[-1] - advance[:90]) / (8 * w ** (5 / 3) * left), rtol=1e-3
    )


@pytest.mark.parametrize("harmonic", [h for h in SIZES if abs(h.j) < 3])
def test_each_frequency_is_the_rate_of_its_phase(harmonic):
    times = np.linspace(-30 * DAY, -3 * DAY, 2000)
    orbit = Orbit(Binary(4e5, 0.0, 0.2, 0.3, 0.25, advance=1.9), times)
    rate = np.gradient(orbit.phase_of(harmonic), times, edge_order=2) / (2 * np.pi)
    np.testing.assert_allclose(orbit.frequency_of(harmonic), rate, rtol=0.03)


@pytest.mark.parametrize("j", [1, 2, 6, 12])
def test_a_sidebands_size_is_that_of_a_kepler_orbit(j):
    # Face-on, the strain of a Kepler orbit is the second derivative of (x + i y)^2.
    e, anomaly = 0.1, np.linspace(0, 2 * np.pi, 256, endpoint=False)
    place = np.cos(anomaly) - e + 1j * np.sqrt(1 - e * e) * np.sin(anomaly)

    def size(n):
        phases = np.exp(-1j * n * (anomaly - e * np.sin(anomaly)))
        return n**2 * abs(np.mean(place**2 * phases * (1 - e * np.cos(anomaly))))

    ours = strain(Harmonic(2, j), np.array(0.1), np.array(e)) / strain(
        Harmonic(2), np.array(0.1), np.array(e)
    )
    assert ours == pytest.approx(size(2 + j) / size(2), rel=0.05)


def test_the_derivative_in_the_chirp_mass_is_exact():
    inspirals, left = Inspirals(*np.array([[0.2], [0.3], [0.3]])), np.array([[20 * DAY, DAY]])
    heavier, lighter = (inspirals(np.array([5e5 * np.exp(step)]), left)[0] for step in (0.01, -0.01))
    np.testing.assert_allclose(
        inspirals.with_derivative(np.array([5e5]), left)[2], (heavier - lighter) / 0.02, rtol=2e-3
    )


def test_an_interpolated_orbit_keeps_the_phase_of_the_lightest_binary():
    binary, times = Binary(5e4, 100.0, 0.25, 0.0), np.arange(-30 * DAY, 0, 50)
    sampled = SampledOrbit(binary, times)
    exact = Orbit(binary, times).phase_of(Harmonic(2))
    np.testing.assert_allclose(sampled.spread(sampled.orbit.phase_of(Harmonic(2))), exact, atol=0.05, rtol=0)
