"""Fills the holes of a series with the values that leave the least whitened power.

Let y be the filter's output with zeros in the holes, and let the columns of C be its response to a unit
value in each hole. With the best values the output is

    y - C (C^T C)^-1 C^T y.

Holes that lie a filter's length apart do not see each other, so each cluster is solved by itself. A cluster
stays in the history for a month, so the Cholesky factors that were last used are kept.
"""

from threading import Lock
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array

_KEPT = 64_000_000  # bytes of factors, for all streams. That of a day's gap takes 2 to 4 MB.


class Fill(NamedTuple):
    """For one cluster of holes."""

    taps: Array
    holes: Array
    """Their indices, from the first."""
    factor: Array
    """L of C^T C = L L^T. Row j holds column j of L, from the diagonal down."""

    def apply(self, white: Array) -> None:
        """Mend the filter's output in place. It must begin at the first hole."""
        _project(white, *self)


def fills(taps: Array, holes: Array, count: int) -> list[tuple[int, Fill]]:
    """The first index and the fill of each cluster of these holes, in a series of `count` samples."""
    if not len(holes):
        return []
    width, own_taps = len(taps), taps.tobytes()
    return [
        (int(own[0]), _fill(own_taps, (own - own[0]).tobytes(), int(min(count, own[-1] + width) - own[0])))
        for own in np.split(holes, np.flatnonzero(np.diff(holes) >= width) + 1)
    ]


def best_changes(taps: Array, differences: Array, holes: Array) -> Array:
    """What to add to a series' samples in these holes, so that its differences whiten to the least power.

    The filter runs forward and backward, so that a hole near either end is still held from the other side.

    Parameters
    ----------
    taps
        The filter of the differences.
    differences
        Of the series as it is now, shape (n - 1,).
    holes
        Rising indices into the series.
    """
    scale, width = float(np.abs(taps).max()), len(taps)
    grams, slope = [], np.zeros(len(holes))
    for own in (taps / scale, taps[::-1] / scale):
        response = np.diff(own, prepend=0, append=0)  # to one sample of the series
        white = np.convolve(differences * scale, own, "valid")
        slope += np.correlate(white, response, "full")[holes]
        # Only the outputs that have a whole past count.
        grams.append(_gram(response, holes, len(differences) + 1) - _gram(response, holes, width))
    gram = np.sum(grams, axis=0)
    gram[0] *= 1 + 1e-12  # solvable also where the series is nearly free of noise
    return np.asarray(-linalg.solveh_banded(gram, slope, lower=True) / scale)


def _size(fill: Fill) -> int:
    return sum(array.nbytes for array in fill)


@cached(LRUCache(_KEPT, getsizeof=_size), lock=Lock())
def _fill(filter_bytes: bytes, hole_bytes: bytes, count: int) -> Fill:
    taps, holes = np.frombuffer(filter_bytes), np.frombuffer(hole_bytes, np.intp)
    factor = linalg.cholesky_banded(_gram(taps, holes, count), lower=True, check_finite=False)
    return Fill(taps, holes, np.ascontiguousarray(factor.T))


def _gram(taps: Array, holes: Array, count: int) -> Array:
    """C^T C for `count` outputs, in LAPACK's lower band storage."""
    width = len(taps)
    shifted = sliding_window_view(np.r_[taps, np.zeros(width)], width)
    partial = np.cumsum(shifted * taps, axis=1)  # [lag, terms - 1]; zero at lag = width
    later = sliding_window_view(np.r_[holes, np.full(width, holes[-1] + width)], len(holes))
    later = later[: np.max(np.searchsorted(holes, holes + width) - np.arange(len(holes)))]
    terms = np.minimum(count - later, width)
    return np.where(terms > 0, partial[np.minimum(later - holes, width), np.maximum(terms, 1) - 1], 0.0)


@compiled
def _project(white: Array, taps: Array, holes: Array, factor: Array) -> None:
    near = white[: holes[-1] + len(taps)].astype(np.float64)
    values = np.zeros(len(holes))
    for j, hole in enumerate(holes):  # C^T y
        reached, total = near[hole : hole + len(taps)], 0.0
        for k in range(len(reached)):
            total += reached[k] * taps[k]
        values[j] = total
    for j in range(len(holes)):  # L^-1
        values[j] /= factor[j, 0]
        value, later, column = values[j], values[j + 1 : j + factor.shape[1]], factor[j, 1:]
        for k in range(len(later)):
            later[k] -= column[k] * value
    for j in range(len(holes) - 1, -1, -1):  # L^-T
        later, column, total = values[j + 1 : j + factor.shape[1]], factor[j, 1:], 0.0
        for k in range(len(later)):
            total += column[k] * later[k]
        values[j] = (values[j] - total) / factor[j, 0]
    for j, hole in enumerate(holes):  # less C times those values
        value, reached = values[j], near[hole : hole + len(taps)]
        for k in range(len(reached)):
            reached[k] -= value * taps[k]
    for i in range(len(near)):
        white[i] = near[i]
