"""The noise power in each pixel, from the median of the past stream (Eq. 6)."""

import numpy as np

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
        if (count := np.count_nonzero(usable)) < _FEWEST_FRAMES:
            return None
        rows = self._frames.sparse[usable]
        pixels = power[rows] / weights[rows, None]
        clean = ~sources[usable]
        clean[:, clean.sum(axis=0) < max(_FEWEST_FRAMES, count / 4)] = True
        counts = clean.sum(axis=0)
        ordered, bins = np.sort(np.where(clean, pixels, np.inf), axis=0), np.arange(len(counts))
        middle = (ordered[(counts - 1) // 2, bins] + ordered[counts // 2, bins]) / 2
        log_psd = np.log(middle / np.log(2) + 1e-12)  # the median of an exponential is ln 2 of its mean
        limit = _LINE * 1.9 / np.sqrt(counts)  # 1 / ln 2 for a median, and more since frames overlap
        smooth = self._smoother @ np.minimum(log_psd, self._smoother @ log_psd + limit / 2)
        return np.asarray(np.exp(np.where(log_psd > smooth + limit, log_psd, smooth)), np.float32)
