"""Whole mergers as templates, and their matched filter in one window."""

import itertools
import math
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.merger_only.shapes import HIGHEST, Shape, shapes
from lisa_alerts.merger_only.window import Window

LEAD = 0.22
"""The share of a window that a template may take up before its coalescence."""

_BANK_SHAPES = {(1.2, 0.85), (2.5, -0.2), (5.0, 0.99), (22.0, 0.85)}  # mass ratio and spin
_BANK_SPACING = 0.12  # in log mass


class Template(NamedTuple):
    """One shape at one mass."""

    shape: Shape
    period: float
    """Of the ringdown, in seconds."""

    @property
    def chirp_mass(self) -> float:
        """Detector-frame solar masses."""
        return self.period / self.shape.period

    @property
    def ringing(self) -> float:
        """Seconds from the coalescence until it has rung down."""
        return self.shape.rung_down * self.period


class Templates:
    """Some that share the length of their transforms, for windows of `size` samples at this step."""

    def __init__(self, grid: Iterable[tuple[Shape, Array]], size: int, step: float) -> None:
        grid = [(shape, periods) for shape, periods in grid if len(periods)]
        self.members = [Template(shape, period) for shape, periods in grid for period in periods.tolist()]
        shortest = min(member.period for member in self.members)
        bins = min(size // 2, math.ceil(HIGHEST / shortest * size * step))
        frequency = np.arange(bins) / (size * step)
        self._spectra = np.vstack(
            [shape.spectra(each, frequency, LEAD * size * step) for shape, each in grid]
        )
        self._power = np.square(np.abs(self._spectra))
        self._conjugates = self._spectra.conj()[:, None]
        self.lags = min(size, 1 << (2 * bins - 1).bit_length())
        """Times of coalescence in a window."""

    def times(self, window: Window) -> Array:
        """Those of the lags, in mission seconds."""
        return np.asarray((window.first + np.arange(self.lags) * (window.size / self.lags)) * window.step)

    def filter(self, window: Window, lags: slice) -> Array:
        """The squared SNR of A and E together, shape (members, lags).

        For a channel's whitened spectrum D of n samples, and a template's H, that at the time t is

            2 |sum of D conj(H) exp(2 pi i f t)|^2 / (n sum of |H|^2).

        The norm is that of the whole template, so a hole can only lower it.
        """
        bins = self._spectra.shape[1]
        gain = window.gain[:, :bins]
        norms = self._power @ np.square(np.abs(gain)).T * np.float32(window.size / 2) + np.float32(1e-20)
        products = self._conjugates * (window.spectrum[:, :bins] * gain.conj())
        overlaps = fft.ifft(products, self.lags, norm="forward", overwrite_x=True)
        return _squared_snrs(overlaps.view(np.float32), norms, *lags.indices(self.lags)[:2])

    def signal(self, member: int, time: float, window: Window) -> Array:
        """That template at this mission time, whitened, with the best amplitudes: shape (2, size)."""
        bins = self._spectra.shape[1]
        shift = np.exp(-2j * np.pi * window.frequency[:bins] * (time - window.first * window.step))
        wave = self._spectra[member] * window.gain[:, :bins] * shift
        norms = np.square(np.abs(wave)).sum(axis=1, keepdims=True) + 1e-30
        amplitudes = (window.spectrum[:, :bins] * wave.conj()).sum(axis=1, keepdims=True) / norms
        return np.asarray(fft.irfft(amplitudes * wave, window.size))


@compiled
def _squared_snrs(overlaps: Array, norms: Array, start: int, stop: int) -> Array:
    """The channels' sum of |overlap|^2 / norm at these lags. Real and imaginary parts come in turn."""
    squared = np.zeros((len(norms), stop - start), np.float32)
    for member, channel in np.ndindex(norms.shape):
        parts, total, norm = overlaps[member, channel, 2 * start :], squared[member], norms[member, channel]
        for lag in range(len(total)):
            total[lag] += (parts[2 * lag] ** 2 + parts[2 * lag + 1] ** 2) / norm
    return squared


def periods_of(
    shape: Shape, masses: tuple[float, float], periods: tuple[float, float], spacing: float
) -> Array:
    """Those of a grid in their logarithm that lie in both ranges: of chirp mass, and of seconds."""
    low, high = max(masses[0] * shape.period, periods[0]), min(masses[1] * shape.period, periods[1])
    return np.exp(spacing * np.arange(math.ceil(math.log(low) / spacing), math.log(high) / spacing))


@cache
def bank(
    masses: tuple[float, float], periods: tuple[float, float], size: int, step: float
) -> tuple[Templates, ...]:
    """For these chirp masses and periods of the ringdown. Each octave is filtered at a rate of its own."""
    chosen = [shape for shape in shapes() if (shape.ratio, shape.spin) in _BANK_SHAPES]
    octaves = 2 * HIGHEST * step * 2.0 ** np.arange(1, 12)
    edges = [periods[0], *octaves[(periods[0] < octaves) & (octaves < periods[1])], periods[1]]
    grids = (
        [(shape, periods_of(shape, masses, octave, _BANK_SPACING)) for shape in chosen]
        for octave in itertools.pairwise(edges)
    )
    return tuple(Templates(grid, size, step) for grid in grids if any(len(each) for _, each in grid))
