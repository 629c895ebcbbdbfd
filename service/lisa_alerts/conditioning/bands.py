"""Rescales the Galaxy's band of A and E, and the band below it, by factors that change with time.

The bands are made from two low-pass filters, each a Butterworth filter of the second order that runs forwards
and then backwards. So they shift no phase, and have the gain

    1 / (1 + (tan(pi f) / tan(pi edge))^4),

for frequencies in cycles a sample.
"""

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array

# In cycles a sample. It is where the Galaxy outweighs the instrument's noise and a bank gathers SNR: 0.35 to
# 3 mHz in the month's band, and 1.2 to 10 mHz in the light one.
_WARPED_EDGES = np.tan(np.pi * np.array([0.0175, 0.15]))

RINGING = 256
"""Samples in which the slower filter's response falls by a factor 1e8."""

_LEAD = 2  # samples by which the sums of inputs reach ahead

_Coefficients = tuple[float, float, float]


def band_gains(frequency: Array) -> Array:
    """The filters for the band below the Galaxy's and for the Galaxy's, shape (2, frequencies).

    >>> band_gains(np.array([0.0015, 0.05, 0.45])).round(1)
    array([[1., 0., 0.],
           [0., 1., 0.]])
    """
    low, high = 1 / (1 + (np.tan(np.pi * frequency) / _WARPED_EDGES[:, None]) ** 4)
    return np.array([low, high - low])


def rescale(white: Array, low: Array, mixing: Array, start: int, block: int) -> Array:
    """A and E, shape (2, n), with a factor on the low band and a matrix on the Galaxy's.

    `low` has shape (blocks,) and `mixing` (2, 2, blocks). The data begins `start` samples after the first
    block does, and beyond the last block that one holds.
    """
    white = np.ascontiguousarray(white, np.float32)
    # Fresh copies have one type for the compiler, whether or not they come from a snapshot.
    low, mixing = np.array(low, np.float32), np.array(mixing, np.float32, order="C")
    return _mix(white, _low_passes(white, *map(_coefficients, _WARPED_EDGES)), low, mixing, start, block)


def _coefficients(warped: float) -> _Coefficients:
    """b, a1 and a2 of y[i] = b (x[i] + 2 x[i-1] + x[i-2]) - a1 y[i-1] - a2 y[i-2]: the bilinear transform."""
    square, damping = warped**2, np.sqrt(2) * warped
    b, a1, a2 = np.array([square, 2 * (square - 1), 1 - damping + square]) / (1 + damping + square)
    return float(b), float(a1), float(a2)


@compiled
def _step(value: float, last: tuple[float, float], coefficients: _Coefficients) -> tuple[float, float]:
    """The next output of a filter's recursive part and the one before it, from the last two."""
    b, a1, a2 = coefficients
    return b * value - a2 * last[1] - a1 * last[0], last[0]


@compiled
def _low_passes(white: Array, low: _Coefficients, high: _Coefficients) -> Array:
    """A row each for A and E through the lower filter, then through the higher one. They are `_LEAD` late."""
    passed = np.empty((4, white.shape[1] + RINGING), np.float32)
    x = np.zeros(passed.shape[1] + 2 * _LEAD, np.float32)
    for channel in range(2):  # The sums of inputs commute with the rest, so both directions' are taken first.
        for i in range(white.shape[1]):
            x[2 * _LEAD + i] = white[channel, i]
        for i in range(passed.shape[1]):
            total = x[i] + np.float32(4) * (x[i + 1] + x[i + 3]) + np.float32(6) * x[i + 2] + x[i + 4]
            passed[channel, i] = passed[channel + 2, i] = total
    for direction in (1, -1):
        rows = passed[:, ::direction]
        low_a = low_e = high_a = high_e = (0.0, 0.0)
        for i in range(rows.shape[1]):  # side by side, since each must wait for its own last output
            low_a, low_e = _step(rows[0, i], low_a, low), _step(rows[1, i], low_e, low)
            high_a, high_e = _step(rows[2, i], high_a, high), _step(rows[3, i], high_e, high)
            rows[0, i], rows[1, i], rows[2, i], rows[3, i] = low_a[0], low_e[0], high_a[0], high_e[0]
    return passed


@compiled
def _mix(white: Array, passed: Array, low: Array, mixing: Array, start: int, block: int) -> Array:
    mixed, count, one = np.empty_like(white), white.shape[1], np.float32(1)
    low_a, low_e, high_a, high_e = passed[0, _LEAD:], passed[1, _LEAD:], passed[2, _LEAD:], passed[3, _LEAD:]
    for begin in range(-(start % block), count, block):
        k = min(max((start + begin) // block, 0), len(low) - 1)
        gain, aa, ee = low[k] - one, mixing[0, 0, k] - one, mixing[1, 1, k] - one
        ae, ea = mixing[0, 1, k], mixing[1, 0, k]
        for i in range(np.uint64(max(0, begin)), np.uint64(min(count, begin + block))):
            galaxy_a, galaxy_e = high_a[i] - low_a[i], high_e[i] - low_e[i]
            mixed[0, i] = white[0, i] + gain * low_a[i] + aa * galaxy_a + ae * galaxy_e
            mixed[1, i] = white[1, i] + gain * low_e[i] + ea * galaxy_a + ee * galaxy_e
    return mixed
