"""The matched filter over all tiles, in A and E together."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.binary.waveform import Binary
from lisa_alerts.coherent.templates import Templates
from lisa_alerts.conditioning.spans import runs
from lisa_alerts.conditioning.whitening import causal_filter
from lisa_alerts.core.models import Array

_SHORT_HOLE = 72  # samples; leaving shorter holes in the norm only lowers the SNR a little
_MOST_HOLES = 16  # the longest ones, which bounds the work on the norms
_HALF_BAND = np.array([-1, 0, 9, 16, 9, 0, -1], np.float32) / 16
_HALVED_TO = 0.125  # cycles a sample: the top of a bank for which every other sample is enough


class Peak(NamedTuple):
    """The best template."""

    binary: Binary
    snr: float
    score: float
    """Half the squared SNR, less the logarithm of the trials that its share of the prior was given."""
    start: float
    """Mission time of the oldest data that it was filtered with."""


_Stretches = tuple[tuple[int, int], ...]


def _stretches(usable: Array) -> _Stretches:
    """The data between long holes, in samples before the end."""
    count = len(usable)
    holes = [(a, b) for a, b in runs(~usable) if b - a > _SHORT_HOLE or b == count]
    holes = sorted(sorted(holes, key=lambda hole: hole[0] - hole[1])[:_MOST_HOLES])
    edges = [count - index for index in (0, *(edge for hole in holes for edge in hole), count)]
    return tuple(zip(edges[::2], edges[1::2], strict=True))


@lru_cache(256)
def _exposures(templates: Templates, a: _Stretches, e: _Stretches) -> Array:
    of_a = templates.exposure(a)
    return np.array([of_a, of_a if e == a else templates.exposure(e)])


def _halved(series: Array) -> Array:
    """Every other sample, up to the last but one, for a transform of half the length with the same values.

    The half-band filter keeps 95% of the amplitude at the top of the bank's band, and 5% of its alias.
    """
    smooth = causal_filter(np.pad(series, (0, 3)), _HALF_BAND)[3:]
    return smooth[len(series) % 2 :: 2]


def _spectra(kept: Array, stride: int, size: int, history: int) -> Array:
    """The transforms of the last `history` samples after zeros, `size` in all, from one in `stride`."""
    recent = kept[:, -(history // stride) :]
    padded = np.zeros((len(kept), size // stride), np.float32)
    padded[:, -recent.shape[1] :] = recent
    return np.fft.rfft(padded)  # For two rows NumPy is a quarter faster than SciPy.


class Bank:
    """All templates, weighted by one pair of whitening filters."""

    def __init__(self, tiles: tuple[Templates, ...], taps: Array, tdi_generation: float, executor: Executor):
        self._tiles, self._executor, self.step = tiles, executor, tiles[0].step
        self.layout = tiles[0].tile.layout
        self._sizes = [round(templates.tile.duration / self.step) for templates in tiles]
        with_difference = np.diff(taps, prepend=0, append=0)
        filters = {size: fft.rfft(with_difference, size) for size in set(self._sizes)}
        self._weightings = list(
            executor.map(lambda each, size: each.weigh(filters[size], tdi_generation), tiles, self._sizes)
        )

    def search(self, white: Array, usable: Array, end_time: float, turn: int) -> Peak:
        """The peak in whitened A and E, shape (2, n), whose last samples are one step before `end_time`."""
        peaks = self.peaks(white, usable, end_time, turn, self.due(turn))
        return max(peaks.values(), key=lambda peak: peak.score)

    def due(self, turn: int) -> list[int]:
        """The numbers of the tiles whose turn it is."""
        return [index for index, templates in enumerate(self._tiles) if turn % templates.tile.period == 0]

    def peaks(
        self, white: Array, usable: Array, end_time: float, turn: int, due: Sequence[int]
    ) -> dict[int, Peak]:
        """The peak of each of these tiles."""
        kept, stride = (white * usable).astype(np.float32), 1
        if self.layout.band[1] * self.step <= _HALVED_TO:
            kept, stride = np.array([_halved(series) for series in kept]), 2
        stretches = [_stretches(mask) for mask in usable]
        readings = {index: (self._sizes[index], self._tiles[index].history) for index in due}
        distinct = set(readings.values())
        spectra = dict(
            zip(
                distinct,
                self._executor.map(lambda each: _spectra(kept, stride, *each), distinct),
                strict=True,
            )
        )

        def peak_of(index: int) -> Peak:
            templates, history = self._tiles[index], self._tiles[index].history
            # What lies before the data that a tile reads makes no difference to it.
            read = (tuple((min(a, history), b) for a, b in each if b < history) for each in stretches)
            squared = templates.correlate(
                spectra[readings[index]], self._weightings[index], _exposures(templates, *read), turn
            )
            return _highest(squared, templates, end_time, turn)

        return dict(zip(due, self._executor.map(peak_of, due), strict=True))


def _highest(squared: Array, templates: Templates, end_time: float, turn: int) -> Peak:
    """The peak of a tile's squared SNRs, which are overwritten."""
    tile, past, penalty = templates.tile, templates.past, templates.tile.layout.past_penalty
    if past:
        squared[:, :past] -= penalty
    row, lag = divmod(int(squared.argmax()), squared.shape[1])
    best = float(squared[row, lag])
    chirp_mass, eta, spin = (
        float(values[templates.chosen(turn)][row]) for values in (tile.chirp_mass, tile.eta, tile.spin)
    )
    return Peak(
        Binary(chirp_mass, end_time + float(templates.times_left[lag]), eta, spin),
        math.sqrt(max(0, best + (penalty if lag < past else 0))),
        best / 2 - math.log(len(tile.eta) * (squared.shape[1] - past) / tile.prior),
        end_time - templates.history * templates.step,
    )
