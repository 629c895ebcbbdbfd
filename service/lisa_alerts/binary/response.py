"""How the size of a wave in A and E depends on its frequency."""

import numpy as np

from lisa_alerts.binary.antenna import NOMINAL_ARM
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import decimation_gain

_MILLIHERTZ = 1e-3


def response(frequency: Array, tdi_generation: float, step: float) -> Array:
    """The TDI response that all directions share, through the decimation to this step.

    It is `antenna.common_transfer` without its delay, and up to a constant factor: with x = pi f L,

        f^2 (sin 2x / 2x) / sqrt(1 + 2.4 x^2),    and for TDI 2 that times f sin 4x / 4x.

    The antenna pattern is left to free amplitudes.
    """
    scaled, x = frequency / _MILLIHERTZ, np.pi * NOMINAL_ARM * frequency
    size = scaled * scaled * np.sinc(2 / np.pi * x) / np.sqrt(1 + 2.4 * x * x)
    if tdi_generation >= 2:
        size = size * scaled * np.sinc(4 / np.pi * x)
    return np.asarray(size * decimation_gain(frequency, step))


def typical_noise(frequency: Array) -> Array:
    """The shape of LISA's noise with the Galaxy, in strain. It shapes the banks, and weighs no data."""
    squared = np.square(frequency / _MILLIHERTZ)
    shape: Array = (0.05 / squared + 0.6 + 6 * squared) / squared**2 + 0.008 + 3e-5 * squared
    return shape
