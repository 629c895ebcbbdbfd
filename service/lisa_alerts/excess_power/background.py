"""The Gamma distribution of a slice's power in noise, and its tail."""

import numpy as np
from scipy import special

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.excess_power.slices import Slices
from lisa_alerts.excess_power.spectrogram import Frames

# Separations in bins at which pixels' covariance is summed, and how many each stands for. Whole
# windows reach two bins; only those that the newest sample cuts short reach further.
_SEPARATIONS = {0: 1, 1: 2, 2: 2, 3: 2, 5: 6, 9: 12, 18: 24}


def log10_tail(shape: Array, x: Array) -> Array:
    """log10 of the chance that a Gamma variable of unit scale exceeds x (Eq. 13), finite for any x.

    >>> log10_tail(np.ones(2), np.array([1.0, 1000.0]) * np.log(10)).round(4)
    array([   -1., -1000.])
    """
    log_tail = np.empty(x.shape)
    far = x > shape + 3 * np.sqrt(shape) + 3
    log_tail[~far] = np.log(special.gammaincc(shape[~far], x[~far]))
    a, x = shape[far], x[far]
    log_tail[far] = a * np.log(x) - x - special.gammaln(a) - np.log(_continued_fraction(a, x))
    return np.asarray(log_tail / np.log(10))


@compiled
def _continued_fraction(a: Array, x: Array) -> Array:
    """Legendre's, for the tail. It is good to 1e-6 from three standard deviations on."""
    fractions = np.empty(len(x))
    for i in range(len(x)):
        fraction = x[i] - a[i] + 11
        for k in range(5, 0, -1):
            fraction = x[i] - a[i] + (2 * k - 1) + k * (a[i] - k) / fraction
        fractions[i] = fraction
    return fractions


def log10_chernoff(shape: Array, x: Array) -> Array:
    """A cheap upper bound on `log10_tail`."""
    x = np.maximum(x, shape)
    return np.asarray((shape - x + shape * np.log(x / shape)) / np.log(10))


def slice_variance(frames: Frames, slices: Slices) -> Array:
    """Variance of each slice's summed power in white noise: |covariance|^2 summed over pairs of pixels."""
    bin_count = slices.first.shape[2]
    first, stop = (x.reshape(-1, bin_count) for x in (slices.first, slices.stop))
    owner, q = np.nonzero(stop > first)
    variance = np.zeros(len(first))
    for (separation, count), table in zip(_SEPARATIONS.items(), _cumulative_covariance(frames), strict=True):
        keep = q + separation < bin_count
        if separation > 2:
            keep &= stop[owner, q] > np.count_nonzero(frames.weights[frames.chunk] > 0.99)
        s, low = owner[keep], q[keep]
        a, b, c, d = first[s, low], stop[s, low], first[s, low + separation], stop[s, low + separation]
        variance += count * np.bincount(s, table[b, d] - table[a, d] - table[b, c] + table[a, c], len(first))
    return variance.reshape(slices.exists.shape)


def _cumulative_covariance(frames: Frames) -> Array:
    """|Covariance|^2 of two pixels (Appendix B) at each separation, summed cumulatively over both frames."""
    starts, window = frames.starts[frames.chunk], frames.window
    length, count = len(window), len(starts)
    waves = np.exp(-2j * np.pi * np.outer(np.arange(length), list(_SEPARATIONS)) / length)
    table = np.zeros((len(_SEPARATIONS), count + 1, count + 1))
    for lag in range(np.count_nonzero(starts < starts[0] + length)):
        shift, later = starts[lag] - starts[0], np.arange(lag, count)
        partial = np.cumsum(
            (window[shift:] * window[: length - shift])[:, None] * waves[: length - shift], axis=0
        )
        squared = np.abs(partial[np.minimum(-starts[later], length - shift) - 1]).T ** 2
        table[:, later + 1, later - lag + 1] = table[:, later - lag + 1, later + 1] = squared
    return table.cumsum(axis=1).cumsum(axis=2)


def computed_shape(frames: Frames, slices: Slices, mean: Array) -> Array:
    """The Gamma shape of each slice's power in one channel, given its mean in white noise.

    The variance has a second part, from the scatter of the noise estimate in the slice's bins.
    """
    history = -frames.starts[0] * frames.step
    bandwidth = (slices.stop > slices.first).sum(axis=2) / (len(frames.window) * frames.step)
    with np.errstate(divide="ignore", invalid="ignore"):
        shape = 1 / (slice_variance(frames, slices) / mean**2 + 1 / (history * bandwidth))
    return np.where(slices.exists, shape, 1.0)
