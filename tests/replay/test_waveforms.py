"""Precessing and eccentric binaries, and the response in the time domain."""

import sys

import numpy as np
import pytest
from scipy import fft, integrate, signal

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.scenario import Approximant, Scenario
from lisa_replay.scenario.catalogue import sangria_catalogue
from lisa_replay.simulation import simulate
from lisa_replay.simulation.instrument import instrument_psd
from lisa_replay.simulation.mergers import Signal, merger_signal
from lisa_replay.simulation.response import respond
from lisa_replay.simulation.waveforms import precessing
from lisa_replay.simulation.waveforms.circular import circular_modes
from lisa_replay.simulation.waveforms.eccentric import eccentric_waveform, ellipse, evolve_orbit
from lisa_replay.simulation.waveforms.precessing import precessing_waveform
from tests.replay.helpers import DAY

SUN = 4.925490947641267e-6
STEP = 10.0


def binary(**changes):
    plain = {"mass1": 9e5, "mass2": 3e5, "coalescence_time": 200 * DAY, "initial_polar_angle_l": 1.3}
    return sangria_catalogue()[0].model_copy(update=plain | changes)


def seen_from_above(**changes):
    """Face-on, so that h+ - i hx holds only the modes with m = 2."""
    return binary(ecliptic_latitude=-np.pi / 2, initial_polar_angle_l=0.0, **changes)


def whitened(wave, first_day, last_day):
    samples = np.zeros((3, round((last_day - first_day) * DAY / STEP)))
    Signal(wave.first - round(first_day * DAY / STEP), wave.samples).add_to(samples)
    spectrum = fft.rfft(samples * signal.windows.tukey(samples.shape[1], 0.1))[:, 1:]
    return spectrum / np.sqrt(instrument_psd(fft.rfftfreq(samples.shape[1], STEP)[1:])[0])


@pytest.mark.parametrize(("approximant", "generation"), list(zip(Approximant, (1.5, 2), strict=True)))
def test_a_circular_binary_in_the_time_domain_is_lisabetas_with_its_response(approximant, generation):
    ours = respond(eccentric_waveform(binary(), approximant.value), binary(), STEP, generation)
    theirs = merger_signal(binary(), approximant.value, STEP, generation)
    for days in ((130, 160), (170, 199), (198, 201)):
        a, b = whitened(ours, *days), whitened(theirs, *days)
        assert (np.linalg.norm(a - b, axis=1) < [5e-3, 5e-3, 0.1] * np.linalg.norm(b, axis=1)).all()


def test_equal_bodies_have_no_odd_harmonics():
    twins = binary(mass1=5e5, mass2=5e5, spin1=0.0, spin2=0.0)
    assert {m for _, m in circular_modes(twins, "IMRPhenomXHM", 30 * DAY).amplitudes} == {2, 4}


@pytest.mark.parametrize("e", [0.0, 0.3, 0.75])
def test_the_ellipse_radiates_as_an_orbit_integrated_from_newtons_law(e):
    def motion(t, y):
        return [*y[2:], *(-y[:2] / np.hypot(*y[:2]) ** 3)]

    t, start = np.linspace(0, 7, 300), [1 - e, 0, 0, np.sqrt((1 + e) / (1 - e))]
    x, y, vx, vy = integrate.solve_ivp(motion, (0, 7), start, t_eval=t, rtol=1e-11, atol=1e-12).y
    z, v = x - 1j * y, vx - 1j * vy
    ahead, quadrupole, breathing = ellipse(np.full_like(t, e), t)
    np.testing.assert_allclose(t + ahead, np.unwrap(np.arctan2(y, x)), atol=1e-6)
    second_derivative = 2 * v**2 - 2 * z**2 / abs(z) ** 3
    np.testing.assert_allclose(-4 * quadrupole * np.exp(-2j * (t + ahead)), second_derivative, atol=1e-5)
    np.testing.assert_allclose(breathing, abs(v) ** 2 - 1 / abs(z), atol=1e-6)


def test_the_orbit_shrinks_and_rounds_as_peters_equations_say():
    source = binary(mass1=3e4, mass2=3e4, spin1=0.0, spin2=0.0, eccentricity=0.4, mean_anomaly=1.0)
    orbit = evolve_orbit(source, circular_modes(source, "IMRPhenomHM", 2000 * DAY))
    mass, times = 6e4 * SUN, np.array([-30, -20, -10]) * DAY
    e, omega, anomaly = (
        np.interp(times, orbit.times, x)
        for x in (orbit.eccentricity, orbit.angular_frequency, orbit.mean_anomaly)
    )
    assert (e[0], anomaly[0]) == pytest.approx((0.4, 1.0), rel=2e-2, abs=0)
    assert e[0] == pytest.approx(0.4, rel=1e-4)

    def peters(t, y):
        a, e, rate = y[0], y[1], mass**3 / 4
        return [
            -64 / 5 * rate / a**3 * (1 + 73 / 24 * e**2 + 37 / 96 * e**4) / (1 - e**2) ** 3.5,
            -304 / 15 * rate * e / a**4 * (1 + 121 / 304 * e**2) / (1 - e**2) ** 2.5,
        ]

    start = [(mass / omega[0] ** 2) ** (1 / 3), 0.4]
    size, plain_e = integrate.solve_ivp(peters, times[[0, -1]], start, t_eval=times, rtol=1e-9).y
    # The twin's post-Newtonian terms change the pace by a few per cent.
    np.testing.assert_allclose([e, omega], [plain_e, np.sqrt(mass / size**3)], rtol=0.02)


def test_eccentricity_gives_sidebands_at_the_radial_frequency_with_the_known_strengths():
    e = 0.05
    source = seen_from_above(mass1=2e5, mass2=2e5, eccentricity=e)
    t = -30 * DAY + np.arange(-0.5 * DAY, 0.5 * DAY, 50.0)
    strain = eccentric_waveform(source, "IMRPhenomHM").strain(t)
    spectrum = abs(fft.ifft(strain * signal.windows.flattop(len(t)), 2**18))
    f = fft.fftfreq(2**18, 50.0)
    main = np.average(f, weights=spectrum**8)
    radial = main / 2 / (1 + 3 * (np.pi * main * 4e5 * SUN) ** (2 / 3))  # slower, as the periastron advances
    assert abs(radial - main / 2) > 0.04 * radial
    advance = main / 2 / radial - 1  # It stretches the azimuth's swing of 2e too.
    for side, strength in ((1, (9 / 4 + 2 * advance) * e), (-1, (3 / 4 + 2 * advance) * e)):
        near = abs(f - main - side * radial) < 0.3 * radial
        assert spectrum[near].max() / spectrum.max() == pytest.approx(strength, rel=0.03)
        assert np.average(f[near], weights=spectrum[near] ** 2) == pytest.approx(
            main + side * radial, rel=3e-3
        )


def test_without_spins_in_the_plane_lals_binary_looks_like_lisabetas():

    source = binary(mass1=6e5, mass2=6e5, spin1=0.0, spin2=0.0, precessing=True)
    ours = respond(precessing_waveform(source), source, STEP, 1.5)
    theirs = merger_signal(source, "IMRPhenomXHM", STEP, 1.5)
    for days in ((150, 152), (190, 192)):
        a, b = whitened(ours, *days)[:2], whitened(theirs, *days)[:2]
        # One phase for A and E together, so a wrong polarisation or handedness shows.
        assert abs(np.vdot(a, b)) > 0.99 * np.linalg.norm(a) * np.linalg.norm(b)
        assert np.linalg.norm(a) == pytest.approx(np.linalg.norm(b), rel=0.02)
    peak = (ours.first + np.hypot(*ours.samples[:2]).argmax()) * STEP
    assert peak == pytest.approx(source.arrival_time, abs=200)


def test_the_joined_stretches_are_lals_single_waveform():

    source = binary(mass1=3e7, mass2=2e7, precessing=True, azimuthal_angle_of_spin1=2.0)
    mass = source.total_mass_seconds
    reference = precessing.REFERENCE_LEAD * mass / source.symmetric_mass_ratio
    single = precessing._stretch(source, 130 * DAY, mass, reference)
    t = np.linspace(-110 * DAY, -100 * mass, 5000)  # At the peak, LAL's own result depends on its grid.
    error = abs(precessing_waveform(source).strain(t) - single(t))
    assert error.max() < 3e-3 * abs(single(t[0]))


def test_the_orbital_plane_precesses_at_the_leading_order_rate():

    source = binary(spin1=0.8, polar_angle_of_spin1=np.pi / 2, spin2=0.0, precessing=True)
    t = np.arange(-100 * DAY, -10 * DAY, 200.0)
    power = signal.oaconvolve(
        abs(precessing_waveform(source).strain(t)) ** 2, signal.windows.hann(1000), "same"
    )
    peaks = t[signal.find_peaks(np.log(power), prominence=0.3)[0]]
    # Apostolatos et al. (1994): (2 + 3 m2 / 2 m1) J / r^3, in units of the total mass.
    mass, eta = 1.2e6 * SUN, 3 / 16
    r = (256 / 5 * eta * -t / mass) ** (1 / 4)
    turns = integrate.cumulative_trapezoid(2.5 * np.hypot(eta * r**0.5, 0.8 * 0.75**2) / r**3, t, initial=0)
    assert len(peaks) >= 5
    assert np.diff(np.interp(peaks, t, turns / mass)).mean() == pytest.approx(2 * np.pi, rel=0.15)


def test_precession_without_lalsuite_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "lalsimulation", None)
    with pytest.raises(LisaAlertsError, match=r"^precessing .* extra `precession`; see Install "):
        simulate(Scenario(days=1), [binary(precessing=True)])
    monkeypatch.setitem(sys.modules, "lal", None)
    assert simulate(Scenario(days=2), [binary(eccentricity=0.2, coalescence_time=DAY)]).mergers.any()
