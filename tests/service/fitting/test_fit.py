"""The likelihood, the fit and the subtraction, on tracks in white noise."""

import numpy as np
import pytest
from scipy import signal

from lisa_alerts.binary.harmonics import QUADRUPOLE, Harmonic, Orbit
from lisa_alerts.binary.waveform import Binary, Inspirals
from lisa_alerts.core.units import DAY, YEAR
from lisa_alerts.fitting.fit import fit, fit_with_samples
from lisa_alerts.fitting.heterodyne import Heterodyne
from lisa_alerts.fitting.likelihood import Likelihood
from lisa_alerts.fitting.matching import with_track
from lisa_alerts.fitting.prior import eta_and_spin
from lisa_alerts.fitting.signal import Signal
from lisa_alerts.fitting.subtraction import fit_signal
from tests.service.injections import CIRCULAR, COUNT, END, empty, injection, plain_snr, white_noise

ECCENTRIC = (QUADRUPOLE, Harmonic(2, 1), Harmonic(2, 2), Harmonic(2, -1))


def holds(interval, value):
    return interval.lower <= value <= interval.upper


def width(interval):
    return interval.upper - interval.lower


def precessing(residual, binary, depth):
    return CIRCULAR * (1 + depth * np.exp(1j * Orbit(binary, residual.times).modulation))


def test_the_binned_likelihood_matches_the_plain_one_away_from_its_reference():
    residual, reference = empty(), Binary(1e6, END + DAY, 0.22, 0.0)
    other = reference._replace(chirp_mass=1.01e6, coalescence_time=END + DAY + 3000)
    data = injection(residual, other, 30)
    bins = Heterodyne.along(reference, QUADRUPOLE, data, residual)
    mass, time, eta, spin = np.array([other[:4]]).T
    _, squared = Likelihood(bins)(Inspirals(eta, spin), mass, time)
    assert squared.sum() / bins.discount == pytest.approx(900, rel=0.02)
    assert bins.track.squared_snr / bins.discount == pytest.approx(
        plain_snr(residual, reference, data) ** 2, rel=0.03
    )
    assert bins.track.squared_snr / bins.discount < 850


def test_the_snr_of_a_slow_track_is_the_plain_one_among_many_holes():
    holes = np.arange(COUNT) % 300 > 290
    residual, truth = empty(holes), Binary(3e6, END + 4 * DAY, 0.22, 0.0)
    data = injection(residual, truth, 12)

    def white(seed):
        """Noise of the model's spectrum, through the filter with those holes."""
        coloured = signal.lfilter([1], np.convolve(residual.data.taps[0], [1, -1]), white_noise(seed))
        return residual.whiten(coloured)

    bins = Heterodyne.along(truth, QUADRUPOLE, data, residual)
    assert bins.track.squared_snr == pytest.approx(plain_snr(residual, truth, data) ** 2, rel=0.06)
    noise = [
        Heterodyne.along(truth, QUADRUPOLE, white(seed), residual).track.squared_snr for seed in range(150)
    ]
    assert np.mean(noise) == pytest.approx(4, rel=0.15)


def test_intervals_hold_the_truth_nine_times_in_ten():
    rng, held, residual = np.random.default_rng(5), [], empty()
    for seed in range(40):
        eta, spin = map(float, eta_and_spin(*rng.standard_normal(2)))
        truth = Binary(10 ** rng.uniform(5.6, 6.4), END + DAY * 10 ** rng.uniform(-0.5, 0.7), eta, spin)
        found = fit(truth, injection(residual, truth, rng.uniform(8, 25)) + white_noise(seed), residual)
        ratio = (1 + np.sqrt(1 - 4 * eta)) / (1 - np.sqrt(1 - 4 * eta))
        held.append(list(map(holds, found.estimates, (*truth[:2], ratio, spin))))
    assert np.all(np.mean(held, axis=0) >= 0.8)


def test_intervals_widen_as_the_signal_weakens():
    residual, truth = empty(), Binary(2e6, END + DAY, 0.24, 0.0)
    weak, loud = (fit(truth, injection(residual, truth, snr), residual).estimates for snr in (7, 50))
    assert width(weak.coalescence_time) > 2.5 * width(loud.coalescence_time)


def test_intervals_widen_where_a_rigid_waveform_fits_badly():
    residual, truth = empty(), Binary(1.5e6, END + DAY, 0.2, 0.1)
    rigid, modulated = (
        fit(truth, injection(residual, truth, 50, amplitudes=precessing(residual, truth, depth)), residual)
        for depth in (0, 0.6)
    )
    assert width(modulated.estimates.coalescence_time) > 1.5 * width(rigid.estimates.coalescence_time)
    assert holds(modulated.estimates.chirp_mass, truth.chirp_mass)
    assert holds(modulated.estimates.coalescence_time, truth.coalescence_time)
    assert modulated.snr == pytest.approx(50, rel=0.05)


def test_a_very_loud_source_keeps_narrowing_as_its_merger_nears():
    residual = empty()
    truths = [Binary(2e6, END + days * DAY, 0.22, 0.2) for days in (3, 1, 0.2)]
    widths = [
        width(fit(t, injection(residual, t, 5000), residual).estimates.coalescence_time) for t in truths
    ]
    assert widths[0] > 2 * widths[1] > 4 * widths[2]


@pytest.mark.parametrize("snr", [300, 3000])
@pytest.mark.parametrize("seed", range(3))
def test_a_loud_posterior_rests_on_many_samples(snr, seed):
    residual, truth = empty(), Binary(8e5, END + 0.03 * DAY, 0.24, 0.5)
    data = injection(residual, truth, snr) + white_noise(seed)
    found, _, weights = fit_with_samples(truth, data, residual, leading=QUADRUPOLE, floor=0, reread=False)
    assert 1 / (weights @ weights) > 20
    assert width(found.estimates.spin) > 0.01
    assert holds(found.estimates.chirp_mass, truth.chirp_mass)


@pytest.mark.parametrize("snr", [150, 600])
def test_a_peak_so_sharp_that_the_weights_around_it_underflow_is_kept(snr):
    residual, truth = empty(), Binary(1.2e6, END + 0.08 * DAY, 0.05, -0.4)
    data = injection(residual, truth, snr, (QUADRUPOLE, Harmonic(3), Harmonic(4))) + white_noise(1)
    mass, time, *_ = fit(truth, data, residual, reread=False).estimates
    assert holds(mass, truth.chirp_mass)
    assert holds(time, truth.coalescence_time)
    assert width(mass) < 0.02 * truth.chirp_mass


@pytest.mark.parametrize("eccentricity", [0.1, 0.3])
@pytest.mark.parametrize("found_as", [QUADRUPOLE, Harmonic(2, 1)])
def test_an_eccentric_binary_is_fitted_from_a_circular_start_on_either_track(eccentricity, found_as):
    residual, truth = empty(), Binary(6e5, END + 6 * DAY, 0.2, 0.1, eccentricity, advance=1.9)
    track = injection(residual, truth, 20, (found_as,))
    circular = [
        truth._replace(
            chirp_mass=mass * (2 / found_as.multiple) ** 1.6,
            coalescence_time=END + days * DAY,
            eccentricity=0,
        )
        for mass in np.linspace(6e5, 7.2e5, 41)
        for days in np.linspace(5.6, 7.2, 17)
    ]
    start = max(circular, key=lambda b: Heterodyne.along(b, QUADRUPOLE, track, residual).track.squared_snr)
    found = fit(start, injection(residual, truth, 30, ECCENTRIC) + white_noise(1), residual)
    assert holds(found.estimates.chirp_mass, truth.chirp_mass)
    assert holds(found.estimates.coalescence_time, truth.coalescence_time)
    assert holds(found.estimates.eccentricity, eccentricity)
    assert width(found.estimates.eccentricity) < eccentricity
    assert found.snr == pytest.approx(30, rel=0.12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("leading", ECCENTRIC[1:3])
def test_a_harmonic_that_the_start_lacks_gives_no_fit(leading):
    start = Binary(1e6, END + DAY, 0.22, 0.0)
    assert fit(start, white_noise(0), empty(), leading=leading) is None


def test_a_track_that_a_fit_holds_as_its_third_harmonic_takes_the_lead():
    truth, residual = Binary(5.4e5, END + 20 * DAY, 0.22, 0.0), empty()
    pivots = END - DAY * np.array([10.0, 5.0, 1.0])
    heavy = with_track(truth._replace(chirp_mass=1e6), Harmonic(3), pivots, Orbit(truth, pivots).phase * 2)
    data = injection(residual, truth, 40) + injection(residual, heavy, 8) + white_noise(0)
    assert fit(heavy, data, residual, reread=False).leading == Harmonic(3)


def test_a_circular_binary_is_found_circular():
    residual, truth = empty(), Binary(6e5, END + 6 * DAY, 0.2, 0.1)
    data = injection(residual, truth, 40, (QUADRUPOLE, Harmonic(3), Harmonic(4))) + white_noise(2)
    eccentricity = fit(truth, data, residual).estimates.eccentricity
    assert eccentricity.lower == 0
    assert eccentricity.upper < 0.03


@pytest.mark.parametrize("seed", range(8))
def test_a_fit_from_a_bad_start_claims_no_more_than_the_exact_waveform_holds(seed):
    rng, residual, truth = np.random.default_rng(seed), empty(), Binary(1.2e5, END + 5 * DAY, 0.22, 0.0)
    data = injection(residual, truth, 14) + white_noise(seed)
    start = truth._replace(
        chirp_mass=1.2e5 * rng.normal(1, 0.01), coalescence_time=END + rng.normal(5, 0.1) * DAY
    )
    found = fit(start, data, residual)
    assert (
        found is None or found.log_evidence < 0 or plain_snr(residual, found.binary, data) > 0.6 * found.snr
    )


@pytest.mark.parametrize("depth", [0, 0.5])
def test_subtraction_leaves_little_of_a_loud_source_and_most_of_a_faint_one(depth):
    loud, faint = Binary(8e5, END + DAY, 0.2, 0.3), Binary(3e6, END + 0.4 * DAY, 0.24, 0.0)
    residual = empty(slice(12000, 12600))
    amplitudes = precessing(residual, loud, depth) * np.exp(4j * np.pi * residual.times / YEAR) * [[1], [0.5]]
    residual = residual.minus(-injection(residual, loud, 300, (QUADRUPOLE, Harmonic(3)), amplitudes))
    found = fit(loud, residual.white, residual)
    assert np.linalg.norm(residual.white - fit_signal(found, residual).white) < 0.02 * 300

    residual = residual.minus(-injection(residual, faint, 10))
    # Of 10: it runs along the loud one's lowest harmonic.
    assert plain_snr(residual, faint, residual.white - fit_signal(found, residual).white) > 7


def test_a_stored_signal_gives_the_same_samples_and_runs_on_past_its_data():
    residual, truth = empty(), Binary(8e5, END + 5 * DAY, 0.2, 0.3)
    residual = residual.minus(-injection(residual, truth, 40))
    stored = fit_signal(fit(truth, residual.white, residual), residual).signal
    np.testing.assert_array_equal(
        Signal.model_validate_json(stored.model_dump_json()).samples, stored.samples
    )
    last_day, next_day = np.hsplit(stored.between(len(residual.times) - 1728, 2 * 1728), 2)
    assert 1 < next_day.std() / last_day.std() < 1.5
