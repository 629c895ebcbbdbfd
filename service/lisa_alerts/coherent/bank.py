"""The matched filter over all tiles, in A and E together."""

import math
from collections.abc import Sequence
from concurrent.futures import Executor
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.binary.waveform import Binary
from lisa_alerts.coherent.templates import Templates, Weighting
from lisa_alerts.conditioning.spans import runs
from lisa_alerts.conditioning.whitening import causal_filter
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import STEP

_SHORT_HOLE = 72  # samples; leaving shorter holes in the norm only lowers the SNR a little
_MOST_HOLES = 16  # the longest ones, which bounds the work on the norms
_HALF_BAND = np.array([-1, 0, 9, 16, 9, 0, -1], np.float32) / 16
_PAST_PENALTY = 35.0  # a binary that has merged would be loud


class Peak(NamedTuple):
    """The best template."""

    binary: Binary
    snr: float
    score: float
    """Half the squared SNR, less the logarithm of the trials that its share of the prior was given."""


def _stretches(usable: Array) -> tuple[tuple[int, int], ...]:
    """The data between long holes, in samples before the end."""
    count = len(usable)
    holes = [(a, b) for a, b in runs(~usable) if b - a > _SHORT_HOLE or b == count]
    holes = sorted(sorted(holes, key=lambda hole: hole[0] - hole[1])[:_MOST_HOLES])
    edges = [count - index for index in (0, *(edge for hole in holes for edge in hole), count)]
    return tuple(zip(edges[::2], edges[1::2], strict=True))


@lru_cache(256)
def _exposure(templates: Templates, stretches: tuple[tuple[int, int], ...]) -> Array:
    return templates.exposure(stretches)


def _halved(series: Array) -> Array:
    """Every other sample, up to the last but one, for a transform of half the length with the same values.

    The half-band filter keeps 95% of the amplitude at the top of the bank's band, and 5% of its alias.
    """
    smooth = causal_filter(np.pad(series, (0, 3)), _HALF_BAND)[3:]
    return smooth[len(series) % 2 :: 2]


class _Channel:
    """The bank as one channel's noise shapes it."""

    def __init__(self, tiles: tuple[Templates, ...], taps: Array, tdi_generation: float) -> None:
        self._tiles = tiles
        self._sizes = [round(templates.tile.duration / STEP) for templates in tiles]
        filters = {size: fft.rfft(np.convolve(taps, [1, -1]), size) for size in set(self._sizes)}
        self._weightings: list[Weighting] = [
            templates.weigh(filters[size], tdi_generation)
            for templates, size in zip(tiles, self._sizes, strict=True)
        ]

    def correlate(self, white: Array, usable: Array, turn: int, due: Sequence[int]) -> list[Array]:
        white, stretches = _halved((white * usable).astype(np.float32)), _stretches(usable)
        spectra: dict[tuple[int, int], Array] = {}
        results = []
        for index in due:
            templates, size = self._tiles[index], self._sizes[index]
            if (key := (size, templates.history)) not in spectra:
                recent = white[-(templates.history // 2) :]
                padded = np.zeros(size // 2, np.float32)
                padded[-len(recent) :] = recent
                spectra[key] = fft.rfft(padded)
            # What lies before the data that a tile reads makes no difference to it.
            read = tuple((min(a, templates.history), b) for a, b in stretches if b < templates.history)
            exposure = _exposure(templates, read)
            results.append(templates.correlate(spectra[key], self._weightings[index], exposure, turn))
        return results


class Bank:
    """All templates, weighted by one pair of whitening filters."""

    def __init__(self, tiles: tuple[Templates, ...], taps: Array, tdi_generation: float, executor: Executor):
        self._tiles, self._executor = tiles, executor
        self._channels = list(executor.map(lambda own: _Channel(tiles, own, tdi_generation), taps))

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
        correlate = partial(_Channel.correlate, turn=turn, due=due)
        a, e = self._executor.map(correlate, self._channels, white, usable)
        peaks = {}
        for index, squared, other in zip(due, a, e, strict=True):
            templates = self._tiles[index]
            squared += other
            past = templates.past
            squared[:, :past] -= _PAST_PENALTY
            row, lag = np.unravel_index(np.argmax(squared), squared.shape)
            tile, best = templates.tile, float(squared[row, lag])
            chirp_mass, eta, spin = (
                float(values[templates.chosen(turn)][row])
                for values in (tile.chirp_mass, tile.eta, tile.spin)
            )
            peaks[index] = Peak(
                Binary(chirp_mass, end_time + float(templates.times_left[lag]), eta, spin),
                math.sqrt(max(0, best + (_PAST_PENALTY if lag < past else 0))),
                best / 2 - math.log(len(tile.eta) * (squared.shape[1] - past) / tile.prior),
            )
        return peaks
