"""Each evidence against a plain integral."""

import itertools

import numpy as np
import pytest
from scipy import linalg, special

from lisa_alerts.binary.harmonics import QUADRUPOLE
from lisa_alerts.binary.waveform import Binary, Inspirals
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting import posterior, prior
from lisa_alerts.fitting.broken_line import BrokenLine
from lisa_alerts.fitting.envelope import LOG_CHANCES, Envelope, priors
from lisa_alerts.fitting.heterodyne import Heterodyne
from lisa_alerts.fitting.likelihood import Likelihood
from lisa_alerts.model.identity import _log_gaussian
from tests.service.injections import END, empty, injection, white_noise

TIMES = np.arange(4000)
KNOTS = np.linspace(0, len(TIMES), 6).astype(int)


def chirp(start, slope, snr):
    return np.exp(1j * (start * TIMES + slope * TIMES**2 / 2)) * snr * np.sqrt(2 / len(TIMES))


def dense(wave, step):
    """The real design matrix of an envelope, its prior's precision, and the log chance of that prior."""
    hats = np.array([np.interp(TIMES, KNOTS, unit) for unit in np.eye(len(KNOTS))])
    bands = priors(len(KNOTS))[0][step]
    lower = sum(np.diag(band[: len(band) - k], -k) for k, band in enumerate(bands))
    precision = lower + np.tril(lower, -1).T
    design = np.vstack([(hats * wave).real, (1j * hats * wave).real]).T
    return design, linalg.block_diag(precision, precision), LOG_CHANCES[step] - special.logsumexp(LOG_CHANCES)


def gaussian_integral(data, parts):
    """The log of the mean likelihood ratio over all amplitudes together."""
    design, precision = np.hstack([p[0] for p in parts]), linalg.block_diag(*(p[1] for p in parts))
    total, products = precision + design.T @ design, design.T @ data
    volume = np.linalg.slogdet(total)[1] - np.linalg.slogdet(precision)[1]
    return products @ np.linalg.solve(total, products) / 2 - volume / 2 + sum(p[2] for p in parts)


def plain_evidence(data, waves):
    choices = itertools.product(*([dense(wave, step) for step in range(len(LOG_CHANCES))] for wave in waves))
    return special.logsumexp([gaussian_integral(data, parts) for parts in choices])


def fitted_in_turn(data, waves):
    left, envelopes = data.copy(), [Envelope(wave, BrokenLine(KNOTS)) for wave in waves]
    for _ in range(8):
        steps = [envelope.improve(left) for envelope in envelopes]
    return (data @ data - left @ left) / 2 + sum(envelope.log_occam for envelope in envelopes), steps


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("depth", [0, 0.6])
def test_the_evidence_of_one_track_is_the_integral_over_its_amplitudes(seed, depth):
    wave = chirp(0.3, 1e-4, 20)
    data = (wave * (1 + depth * np.sin(TIMES / 500))).real + np.random.default_rng(seed).normal(size=4000)
    log_evidence, (step,) = fitted_in_turn(data, [wave])
    assert log_evidence == pytest.approx(plain_evidence(data, [wave]), abs=0.1)
    assert (step > 5) == bool(depth)


@pytest.mark.parametrize(
    ("start", "slope", "most"), [(1.0, 1e-4, 0.2), (0.34, 0.8e-4, 1), (0.31, 0.95e-4, 3)]
)
def test_tracks_that_are_fitted_in_turn_reach_the_joint_integral_from_below(start, slope, most):
    waves = [chirp(0.3, 1e-4, 40), chirp(start, slope, 12)]
    data = sum(waves).real + np.random.default_rng(1).normal(size=4000)
    assert -0.2 < plain_evidence(data, waves) - fitted_in_turn(data, waves)[0] < most


def test_a_matrix_that_is_not_positive_is_an_error():
    wave = chirp(0.3, 1e-4, 20)
    envelope = Envelope(wave, BrokenLine(KNOTS))
    envelope._gram *= -1e12
    with pytest.raises(linalg.LinAlgError, match="not positive"):
        envelope.improve(wave.real.copy())


def sampled(snr):
    truth, residual = Binary(5e6, END + DAY, 0.22, 0.0), empty()
    data = injection(residual, truth, snr) + white_noise(1)
    likelihood = Likelihood(bins := Heterodyne.along(truth, QUADRUPOLE, data, residual))
    return likelihood, posterior.sample(bins, likelihood, prior.ECCENTRICITY_PRIOR, END, -np.inf)


def test_the_evidence_of_a_binary_is_the_mean_of_its_likelihood_over_the_prior():
    likelihood, found = sampled(9)
    rng, count, each = np.random.default_rng(0), 20_000, []
    mass, time = np.log(found.samples[:, 0]), found.samples[:, 1]
    box = [(x[keep].min(), x[keep].max()) for x in (mass, time) for keep in [found.weights > 1e-5]]
    for _ in range(10):
        normal = rng.normal(size=(3, count))
        eccentricity = prior.eccentricity_from(normal[2], prior.ECCENTRICITY_PRIOR)
        inspirals = Inspirals(*prior.eta_and_spin(normal[0], normal[1]), eccentricity)
        masses, times = np.exp(rng.uniform(*box[0], count)), rng.uniform(*box[1], count)
        each.append(likelihood(inspirals, masses, times)[0] + np.log(prior.number_density(times - END)))
    plain = special.logsumexp(each) + np.log(np.ptp(box[0]) * np.ptp(box[1]) / (10 * count))
    assert found.converged
    assert found.log_evidence == pytest.approx(plain, abs=0.4)


def test_an_evidence_from_too_few_samples_says_so(monkeypatch):
    monkeypatch.setattr(posterior, "_MOST_ROUNDS", 1)
    assert not sampled(60)[1].converged


def test_the_chance_of_a_phase_is_the_mean_over_its_sidebands():
    rng = np.random.default_rng(0)
    basis, values = rng.normal(size=(2, 6)), rng.normal(size=6)
    left = values - rng.normal(size=(400_000, 2)) @ basis
    plain = np.log(np.exp(-np.square(left).sum(axis=1) / (2 * 0.7)).mean())
    assert _log_gaussian(values, basis, 0.7) == pytest.approx(plain, abs=0.02)
