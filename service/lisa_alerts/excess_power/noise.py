"""The noise power in each pixel, from the median of the past stream (Eq. 6)."""

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.excess_power.spectrogram import Frames

_SMOOTHING = 4e-5  # Hz
_LINE = 2.5  # standard deviations above its neighbours at which a bin keeps its own median
_FEWEST_FRAMES = 5  # the median of fewer is often off by a factor 2


class NoiseEstimator:
    """Estimates the noise on one configuration's frames."""

    def __init__(self, frames: Frames) -> None:
        self._frames = frames
        f = frames.frequencies
        # Local linear regression across frequency, as a matrix.
        offset = (f - f[:, None]) / _SMOOTHING
        kernel = np.exp(-(offset**2) / 2)
        slope = (kernel * offset).sum(axis=1) / ((kernel * offset**2).sum(axis=1) + 1e-3)
        kernel *= 1 - slope[:, None] * offset
        self._smoother = kernel / kernel.sum(axis=1, keepdims=True)

    def __call__(self, power: Array, weights: Array, sources: Array) -> Array | None:
        """The power of a full frame of noise, shape (bins,), or None with too little data.

        `power` and `weights` are of all frames; `sources` marks pixels of the sparse frames to leave out.
        """
        usable = weights[self._frames.sparse] > 0.5
        if np.count_nonzero(usable) < _FEWEST_FRAMES:
            return None
        pixels, counts = _clean_pixels(power, weights, self._frames.sparse, sources, np.flatnonzero(usable))
        pixels.sort()
        return _smooth_medians(pixels, counts, self._smoother)


@compiled
def _clean_pixels(
    power: Array, weights: Array, sparse: Array, sources: Array, usable: Array
) -> tuple[Array, Array]:
    """A row for each bin with its pixels in these of the sparse frames, infinite for those of sources; and
    how many are left. Where sources would leave too few, all count."""
    pixels, counts = np.empty((power.shape[1], len(usable)), np.float32), np.zeros(power.shape[1], np.int64)
    for row in usable:
        for q in range(len(counts)):
            counts[q] += not sources[row, q]
    all_count = counts < max(_FEWEST_FRAMES, len(usable) / 4)
    counts[all_count] = len(usable)
    for k, row in enumerate(usable):
        own, factor = power[sparse[row]], np.float32(1) / weights[sparse[row]]
        for q in range(len(counts)):
            pixels[q, k] = own[q] * factor if all_count[q] | (not sources[row, q]) else np.float32(np.inf)
    return pixels, counts


@compiled
def _smooth_medians(ordered: Array, counts: Array, smoother: Array) -> Array:
    """The mean power in each bin, from its first `counts` pixels in rising order."""
    log_psd = np.empty(len(counts))
    for q, count in enumerate(counts):
        middle = (ordered[q, (count - 1) // 2] + ordered[q, count // 2]) / 2
        log_psd[q] = np.log(middle / np.log(2) + 1e-12)  # the median of an exponential is ln 2 of its mean
    limit = _LINE * 1.9 / np.sqrt(counts)  # 1 / ln 2 for a median, and more since frames overlap
    smooth = _times(smoother, np.minimum(log_psd, _times(smoother, log_psd) + limit / 2))
    return np.exp(np.where(log_psd > smooth + limit, log_psd, smooth)).astype(np.float32)


@compiled
def _times(matrix: Array, vector: Array) -> Array:
    product = np.zeros(len(matrix))
    for row in range(len(matrix)):
        total = 0.0
        for column in range(len(vector)):
            total += matrix[row, column] * vector[column]
        product[row] = total
    return product
