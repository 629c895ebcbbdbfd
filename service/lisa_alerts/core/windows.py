"""The window for frames that overlap."""

import numpy as np
from numpy.typing import DTypeLike

from lisa_alerts.core.models import Array


def centred_hann(length: int, dtype: DTypeLike = np.float64) -> Array:
    """Hann's window at the middle of each sample, so that it is symmetric and no sample gets zero.

    >>> centred_hann(4).round(2)
    array([0.15, 0.85, 0.85, 0.15])
    """
    return np.asarray(np.sin(np.pi * (np.arange(length, dtype=dtype) + 0.5) / length) ** 2)
