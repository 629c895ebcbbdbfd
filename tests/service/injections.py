"""Noise-free tracks through a known filter, and a plain least-squares SNR to hold the fast code against."""

import numpy as np

from lisa_alerts.binary.harmonics import QUADRUPOLE
from lisa_alerts.core.evidence import Evidence
from lisa_alerts.fitting.fit import fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.moves import birth
from lisa_alerts.model.sources import Source
from lisa_replay.evaluation.bank_coverage import silence, whitened_track
from tests import signals

COUNT = 12 * 1728
END = COUNT * 50.0
FREQUENCY = np.geomspace(1e-5, 2e-2, 200)
CIRCULAR = np.exp(0.7j) * np.array([[1], [1j]])
"""Amplitudes in A and E of a binary that is seen face-on."""


def empty(gap=slice(0)):
    missing = np.zeros((2, COUNT), bool)
    missing[:, gap] = True
    return Residual(silence(FREQUENCY, signals.psd(FREQUENCY), missing))


def holding(white, gap=slice(0)):
    return empty(gap).minus(-white.astype(np.float32))


def with_source(model, start, **options):
    """The model with one more binary, fitted from this start, that counts as sure."""
    found = fit(start, model.residual.even, model.residual, **options)
    return birth(model, Source(found, END, Evidence(found.log_evidence)))


def with_candidate(model, start, **options):
    """The same with one that has not been judged. None if the fit finds nothing."""
    found = fit(start, model.residual.even, model.residual, **options)
    return found and birth(model, Source(found, END))


def scaled(wave, snr):
    return (wave * snr / np.linalg.norm(wave)).astype(np.float32)


def tone(frequency, snr):
    return scaled(np.cos(2 * np.pi * frequency * 50.0 * np.arange(COUNT) + np.array([[0], [1]])), snr)


def sine_gaussian(centre, width, frequency, snr):
    """A glitch. Its centre and width are in seconds."""
    t = 50.0 * np.arange(COUNT) - centre
    return scaled(np.outer([0.6, -0.8], np.exp(-((t / width) ** 2)) * np.sin(2 * np.pi * frequency * t)), snr)


def injection(residual, binary, snr, harmonics=(QUADRUPOLE,), amplitudes=CIRCULAR):
    white = sum(whitened_track(binary, amplitudes, residual, harmonic) for harmonic in harmonics)
    return (white * snr / np.linalg.norm(white)).astype(np.float32)


def white_noise(seed):
    return np.random.default_rng(seed).standard_normal((2, COUNT)).astype(np.float32)


def plain_snr(residual, binary, data):
    """Least squares on the two quadratures of the quadrupole, in each channel."""
    quadratures = np.array([whitened_track(binary, np.full((2, 1), a), residual) for a in (1, 1j)], float)
    bases = [np.linalg.qr(quadratures[:, channel].T)[0] for channel in range(2)]
    return np.sqrt(sum(np.sum((series @ basis) ** 2) for series, basis in zip(data, bases, strict=True)))
