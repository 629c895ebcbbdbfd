"""The templates of one tile, and their matched filter."""

from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.binary.response import response, typical_noise
from lisa_alerts.binary.waveform import LAST_ORBITS, Inspirals, phasor
from lisa_alerts.coherent.layouts import Layout
from lisa_alerts.coherent.placement import Tile, place
from lisa_alerts.coherent.zoom import Zoom
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import HOUR, SOLAR_MASS

_OVERRUN = 0.15  # templates run on by this share of the least time left, to fade out after the data
_PIECES = 160  # of a template, in each of which the noise is taken as level
_NORMS = 24  # merger times at which the norm is computed
_BATCH_POINTS = 60_000  # of templates that are made at a time, to stay in the processor's cache


def _ramp(x: Array) -> Array:
    x = np.clip(x, 0, 1)
    return np.asarray(x * x * (3 - 2 * x))


def _nodes(times_left: Array, count: int) -> Array:
    """About `count` indices into rising times, the first and last among them, crowding toward the merger."""
    warped = (np.maximum(times_left, 0) + HOUR / 4) ** 0.25
    return np.unique(
        np.r_[0, np.searchsorted(warped, np.linspace(warped[0], warped[-1], count), "right") - 1]
    )


def _interpolation(nodes: Array, points: Array, signs: Array) -> Array:
    """The matrix that takes values at the nodes to signed sums of their linear interpolation.

    `points` has shape (sums, terms) and `signs` (terms,); the result has shape (nodes, sums).
    """
    position = np.minimum(np.interp(points, nodes, np.arange(len(nodes))), len(nodes) - 1.000001)
    below, sums = position.astype(int), len(points)
    cells, upper = (below * sums + np.arange(sums)[:, None]).ravel(), signs * (position - below)
    matrix = np.bincount(cells, (signs - upper).ravel(), len(nodes) * sums)
    matrix += np.bincount(cells + sums, upper.ravel(), len(matrix))
    return matrix.reshape(-1, sums).astype(np.float32)


@cache
def _colour(duration: float, tdi_generation: float, step: float) -> Array:
    """What takes a roughly whitened template to the data's unit, at each bin."""
    frequency = np.arange(round(duration / step) // 2 + 1).clip(1) / duration
    return np.asarray(response(frequency, tdi_generation, step) * np.sqrt(typical_noise(frequency)))


class Weighting(NamedTuple):
    """What the noise of A and E does to a tile's templates. The first axis is the channel's."""

    spectra: Array
    """The conjugate of response times whitening filter, on the tile's band."""
    energy: Array
    """Each template's whitened energy, from its start to each edge between pieces."""


class Templates:
    """A tile's spectra, moved down to zero frequency. They depend on no data, so all streams share them.

    One correlation gives every merger time. The zeros after the data cut each template at the
    newest sample, and the norm of the part before them comes from cumulative sums along its track.
    """

    def __init__(self, tile: Tile, step: float) -> None:
        self.tile, self.step = tile, step
        earliest, latest = tile.time_left
        end = earliest - _OVERRUN * max(earliest, 0)
        spacing = tile.duration / tile.size
        grid = end + spacing * np.arange(tile.size + 1)
        lags = slice(int((earliest - end) / spacing), int((latest - end) / spacing) + 1)
        self._zoom = Zoom(tile.size, tile.stride, tile.bins.stop - tile.bins.start, lags)
        self.times_left = grid[lags]
        self.past = int(np.searchsorted(self.times_left, 0))
        """How many of those merger times have passed."""
        self.history = int(min(tile.duration - (latest - end), tile.layout.history) / self.step)
        """Samples of data that the tile reads."""

        edges = _nodes(grid, _PIECES)
        self._edges = grid[edges] + spacing / 2
        self._norm_lags = _nodes(self.times_left, _NORMS)
        self._norm_times = self.times_left[self._norm_lags]
        batch = max(1, _BATCH_POINTS // tile.size)
        made = [self._make(slice(i, i + batch), grid[1:], edges) for i in range(0, len(tile.eta), batch)]
        self._conjugates, self._power, self._pitch = (
            np.concatenate(part) for part in zip(*made, strict=True)
        )

    def _make(self, chosen: slice, left: Array, edges: Array) -> tuple[Array, Array, Array]:
        """Conjugate spectra, and the energy and frequency bin of each piece."""
        tile = self.tile
        chirp_mass, eta, age = tile.chirp_mass[chosen], tile.eta[chosen], left[-1] - left
        phase, frequency = Inspirals(eta, tile.spin[chosen])(chirp_mass, left[None])
        bins = (frequency * tile.duration).astype(np.float32)
        last = (LAST_ORBITS * SOLAR_MASS * chirp_mass * eta**-0.6)[:, None]
        # Roughly whitened already, and with soft ends, or the steep filter would turn the ends into clicks.
        amplitude = np.cbrt(bins) ** 2 / np.sqrt(typical_noise(bins / tile.duration))
        amplitude *= _ramp(10 - 10 / tile.bins.stop * bins) * _ramp(20 * age / tile.duration)
        if tile.time_left[0] > 0:
            amplitude *= _ramp((left / tile.time_left[0] - 1) / _OVERRUN + 1)
        else:
            amplitude *= _ramp(left / last - 0.5)
        wave = phasor(phase - 2 * np.pi * tile.bins.start / tile.duration * age)
        wave *= amplitude
        width = tile.bins.stop - tile.bins.start
        conjugates, scales = self._zoom.packed(fft.fft(wave[:, ::-1], norm="forward")[:, :width].conj())
        return (
            conjugates,
            np.add.reduceat(np.square(amplitude * scales[:, None]), edges[:-1], axis=1).astype(np.float32),
            np.clip(bins[:, (edges[:-1] + edges[1:]) // 2] - tile.bins.start, 0, width - 1).astype(np.int32),
        )

    def weigh(self, filter_spectra: Array, tdi_generation: float) -> Weighting:
        """The weighting for the whitening filters, given as their transforms over the tile's duration."""
        tile = self.tile
        spectra = filter_spectra[:, tile.bins] * _colour(tile.duration, tdi_generation, self.step)[tile.bins]
        spectra *= 1 / np.maximum(np.abs(spectra).max(axis=1, keepdims=True), 1e-300)
        spectra = spectra.astype(np.complex64)
        gains = np.abs(spectra) ** 2 * np.float32(tile.duration / self.step / (2 * tile.size))
        return Weighting(spectra.conj(), _energies(self._power, self._pitch, gains))

    def exposure(self, stretches: Iterable[tuple[int, int]]) -> Array:
        """The matrix that takes energies to norms, for data in these stretches: shape (edges, norm times).

        A stretch is the number of samples from its start, and from its end, to the end of the data. Let E(x)
        be a template's energy up to x seconds before its merger. If that merger is t seconds after the end
        of the data, a stretch from a to b seconds before that end holds the energy E(t + b) - E(t + a).
        """
        ages = [0, *(age for pair in stretches for age in pair)]
        # The first term is a floor, which keeps the ratio quiet where a gap hides nearly all of a template.
        signs = np.array([1e-2, *(-1, 1) * (len(ages) // 2)])
        return _interpolation(self._edges, np.add.outer(self._norm_times, self.step * np.array(ages)), signs)

    def chosen(self, turn: int) -> slice:
        """The templates whose turn it is."""
        return slice(turn // self.tile.period % self.tile.turns, None, self.tile.turns)

    def correlate(self, data_spectra: Array, weighting: Weighting, exposures: Array, turn: int) -> Array:
        """The squared SNR of A and E together, shape (chosen templates, merger times).

        For a channel's whitened data d, and a whitened complex template h that merges at t, that is
        |sum of d conj(h)|^2 over half the sum of |h|^2, where both sums run over the usable samples.
        """
        # Three long steps: between steps a thread needs Python's lock, and may have to wait for it.
        chosen, zoom = np.arange(len(self._conjugates))[self.chosen(turn)], self._zoom
        weighted = data_spectra[:, self.tile.bins] * weighting.spectra
        overlaps = zoom.overlaps(self._conjugates, chosen, weighted).view(np.float32)
        energy = weighting.energy
        squared = _normalised(overlaps, zoom.first, energy, chosen, exposures, self._norm_lags, self.past)
        squared *= zoom.correction
        return squared


@compiled
def _energies(power: Array, pitch: Array, gains: Array) -> Array:
    """Sums of power times the gain at its pitch, from each piece on: (channels, templates, pieces + 1)."""
    energy = np.zeros((len(gains), len(power), power.shape[1] + 1), np.float32)
    for channel, gain in enumerate(gains):
        for row in range(len(power)):
            total = np.float32(0)
            for piece in range(power.shape[1] - 1, -1, -1):
                total += power[row, piece] * gain[pitch[row, piece]]
                energy[channel, row, piece] = total
    return energy


@compiled
def _normalised(
    overlaps: Array, first: int, energy: Array, chosen: Array, exposures: Array, nodes: Array, past: int
) -> Array:
    """The channels' sum of |overlap|^2 / norm, from the lag `first` on: shape (chosen, lags).

    `overlaps` has real and imaginary parts in turn. The inverse norm is a broken line through its values at
    the lags `nodes`. At the `past` first lags the merger is over, and the norm would jump at each gap; the
    whole template's errs on the safe side.
    """
    squared = np.zeros((len(chosen), nodes[-1] + 1), np.float32)
    inverse, tiny = np.empty(nodes[-1] + 1, np.float32), np.float32(1e-20)
    for channel in range(len(energy)):
        own = energy[channel][chosen]
        at_nodes = np.float32(1) / (own @ exposures[channel] + tiny)
        for row in range(len(chosen)):
            inverse[-1] = at_nodes[row, -1]
            for k in range(len(nodes) - 1):
                piece, value = inverse[nodes[k] : nodes[k + 1]], at_nodes[row, k]
                slope = (at_nodes[row, k + 1] - value) / np.float32(len(piece))
                for lag in range(len(piece)):
                    piece[lag] = value + slope * np.float32(np.int32(lag))
            inverse[:past] = 1 / (own[row, 0] + tiny)
            parts, total = overlaps[row, channel, 2 * first :], squared[row]
            for lag in range(len(total)):
                total[lag] += inverse[lag] * (parts[2 * lag] ** 2 + parts[2 * lag + 1] ** 2)
    return squared


@cache
def build(layout: Layout, min_chirp_mass: float, max_chirp_mass: float, step: float) -> tuple[Templates, ...]:
    """The templates of all tiles, for data with this step."""
    return tuple(Templates(tile, step) for tile in place(layout, min_chirp_mass, max_chirp_mass))
