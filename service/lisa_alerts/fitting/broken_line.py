"""A complex amplitude that runs straight from knot to knot, and multiplies a wave.

It is a sum of hat functions, each of which is 1 at its own knot and 0 at all others.
"""

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array


class BrokenLine:
    """Lines through knots at the given samples. The first knot is at 0, and the last at the sample count.

    A wave is complex and a series is real. Both have the shape (samples,), and one precision.
    """

    def __init__(self, knots: Array) -> None:
        self._knots = np.array(knots, np.intp)

    def add(self, heights: Array, wave: Array, series: Array) -> None:
        """Add the real part of the wave times the line through these heights to a series, in place."""
        _add(self._knots, np.array(heights, wave.dtype), self._parts(wave, series), series)

    def products(self, wave: Array, series: Array) -> Array:
        """The sum of the series times the wave's conjugate, under each knot's hat function."""
        return _products(self._knots, self._parts(wave, series), series)

    def gram(self, wave: Array) -> Array:
        """The products of the hat functions, weighted by the wave's power, in lower band storage."""
        return _gram(self._knots, self._parts(wave, wave))

    def _parts(self, wave: Array, series: Array) -> Array:
        """Real and imaginary parts in turn, for which the loops can use vector instructions."""
        assert len(wave) == len(series) == self._knots[-1]
        return np.ascontiguousarray(wave).view(wave.real.dtype)


@compiled
def _add(knots: Array, heights: Array, wave: Array, series: Array) -> None:
    for k in range(len(knots) - 1):
        piece, parts = series[knots[k] : knots[k + 1]], wave[2 * knots[k] :]
        start, rise, step = heights[k], heights[k + 1] - heights[k], np.float32(1 / max(len(piece), 1))
        for i in range(len(piece)):
            share = np.float32(np.int32(i)) * step
            real, imaginary = start.real + share * rise.real, start.imag + share * rise.imag
            piece[i] += real * parts[2 * i] - imaginary * parts[2 * i + 1]


@compiled
def _products(knots: Array, wave: Array, series: Array) -> Array:
    sums = np.zeros(len(knots), np.complex128)
    for k in range(len(knots) - 1):
        piece, parts = series[knots[k] : knots[k + 1]], wave[2 * knots[k] :]
        step = np.float32(1 / max(len(piece), 1))
        real = imaginary = rising_real = rising_imaginary = np.float32(0)
        for i in range(len(piece)):
            share, x, y = np.float32(np.int32(i)) * step, piece[i] * parts[2 * i], piece[i] * parts[2 * i + 1]
            real, imaginary = real + x, imaginary - y
            rising_real, rising_imaginary = rising_real + share * x, rising_imaginary - share * y
        sums[k + 1] = complex(rising_real, rising_imaginary)
        sums[k] += complex(real, imaginary) - sums[k + 1]
    return sums


@compiled
def _gram(knots: Array, wave: Array) -> Array:
    bands = np.zeros((3, len(knots)))
    for k in range(len(knots) - 1):
        count, parts = knots[k + 1] - knots[k], wave[2 * knots[k] :]
        step = np.float32(1 / max(count, 1))
        falling = mixed = rising = np.float32(0)
        for i in range(count):
            up, power = np.float32(np.int32(i)) * step, parts[2 * i] ** 2 + parts[2 * i + 1] ** 2
            down = np.float32(1) - up
            falling, mixed, rising = (
                falling + down * down * power,
                mixed + down * up * power,
                rising + up * up * power,
            )
        bands[0, k] += falling
        bands[1, k], bands[0, k + 1] = mixed, rising
    return bands
