"""Frames that overlap, and their window."""

import numpy as np
from numpy.typing import DTypeLike

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array


def centred_hann(length: int, dtype: DTypeLike = np.float64) -> Array:
    """Hann's window at the middle of each sample, so that it is symmetric and no sample gets zero.

    >>> centred_hann(4).round(2)
    array([0.15, 0.85, 0.85, 0.15])
    """
    return np.asarray(np.sin(np.pi * (np.arange(length, dtype=dtype) + 0.5) / length) ** 2)


@compiled
def cut_frames(series: Array, starts: Array, window: Array) -> Array:
    """A row for each start: the window times the series from there on, which is zero beyond its ends.

    >>> cut_frames(np.arange(1.0, 5.0), np.array([-1, 3]), np.array([1.0, 10.0]))
    array([[ 0., 10.],
           [ 4.,  0.]])
    """
    frames = np.zeros((len(starts), len(window)), window.dtype)
    for row, start in enumerate(starts):
        skip = max(0, -start)
        frame, values, factors = frames[row, skip:], series[start + skip :], window[skip:]
        for i in range(min(len(frame), len(values))):
            frame[i] = values[i] * factors[i]
    return frames


@compiled
def frame_sums(series: Array, starts: Array, window: Array) -> Array:
    """The sum of each row of `cut_frames`."""
    sums = np.zeros(len(starts), window.dtype)
    for row, start in enumerate(starts):
        skip = max(0, -start)
        total, values, factors = sums[row], series[start + skip :], window[skip:]
        for i in range(min(len(factors), len(values))):
            total += values[i] * factors[i]
        sums[row] = total
    return sums
