"""Noise as the explanation of a candidate, when the noise's level is uncertain or locally raised.

The noise model is a month's average. A faint glitch, a loud source's subtraction or a source not yet found
raises the noise in one place, and false candidates gather there. A true source stands alone.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.core.windows import centred_hann
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.model import Term

_BANDWIDTH = 0.7  # of the frequency: the band over which the noise model is averaged
_RESOLUTION = 8e-5  # Hz: the narrowest band that the whitening filter follows
_MOST_FREEDOM = 1000.0  # the Galaxy's drifting power is never known to better than 4.5%

_CYCLES = 3  # of the candidate in one frame, so that a bin is a third of its frequency wide
_FRAME_RANGE = (32, 1024)  # samples
_REACH = (1.5, 1.0)  # frames and bins around the track, as the standard deviations of a Gaussian
_CORRELATED = 2.05  # pixels for each independent one, with Hann windows that overlap by half
_BY_CHANCE = 1.25  # standard deviations of the level that are not held against a candidate


def log_evidence_of_noise(found: Fit, term: Term, data: Residual) -> float:
    """The log evidence that noise of an uncertain level made a fit, against noise of the nominal level.

    A fit of few cycles can claim more SNR than the signal that is subtracted takes out of `data`. The
    difference counts as a raised level too.
    """
    left, signal = data.minus(term.white), term.white * data.window
    claimed = found.snr**2 / max(float(term.gain(data).sum()), 1.0)
    level = max(claimed, raised_level(left.even, left.usable, signal, found.frequency * data.step))
    return log_tail_ratio(found.snr**2, level, freedom_at(found.frequency, data.data.noise_days))


def freedom_at(frequency: float, days: float) -> float:
    """The degrees of freedom with which so many days of data give the noise around a frequency in Hz."""
    measured = 4 * max(_BANDWIDTH * frequency, _RESOLUTION) * days * DAY  # two channels, two quadratures
    return 1 / (1 / measured + 1 / _MOST_FREEDOM)


def log_tail_ratio(squared_snr: float, level: float, freedom: float) -> float:
    """How much likelier a squared SNR s is under Student's tail than under Gauss's, as a logarithm:

        (s - n log(1 + s / (l n))) / 2.

    The noise's power has been measured as l times the nominal one, with n degrees of freedom. That matters
    after a cold start, and for heavy binaries.
    """
    return (squared_snr - freedom * math.log1p(squared_snr / level / freedom)) / 2


def measure_level(white: Array, usable: Array, signal: Array, frequency: float) -> tuple[float, float]:
    """The mean power around a signal, which is 1 in white noise, and its standard deviation there.

    `white` is the data less the signal, and all arrays have shape (2, n). `frequency` is the signal's, in
    cycles per sample.
    """
    hop = int(np.clip(_CYCLES / frequency, *_FRAME_RANGE)) // 2
    window = centred_hann(2 * hop, np.float32)

    def frames(series: Array) -> Array:
        padded = np.pad(series.astype(np.float32), ((0, 0), (hop, 2 * hop)))
        return np.asarray(sliding_window_view(padded, 2 * hop, axis=1)[:, ::hop] * window)

    power, track = (np.square(np.abs(fft.rfft(frames(x)))).sum(axis=0) for x in (white * usable, signal))
    near = ndimage.gaussian_filter(track, _REACH, mode="constant").astype(float)
    expected = near * np.square(frames(usable)).sum(axis=(0, 2))[:, None] + 1e-100
    # A pixel has four degrees of freedom: two channels, and two quadratures.
    freedom = 4 * expected.sum() ** 2 / np.square(expected).sum() / _CORRELATED
    return float((near * power).sum() / expected.sum()), math.sqrt(2 / freedom)


def raised_level(white: Array, usable: Array, signal: Array, frequency: float) -> float:
    """That level as far as chance does not explain it, and 1 at least."""
    level, deviation = measure_level(white, usable, signal, frequency)
    return max(1.0, level - _BY_CHANCE * deviation)
