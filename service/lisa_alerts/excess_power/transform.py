"""The short-time Fourier transform under Hann's window, in a narrow band.

The frames overlap many times, so none is transformed by itself. Let S(q, m) be the sum of
x[n] exp(-2 pi i q n / L) over the samples before m. The frame of L samples from m on has the transform
R(q) = S(q, m + L) - S(q, m). Hann's window is a sum of three tones, so under it the transform is

    R(q) / 2 - (R(q - 1) exp(-2 pi i m / L) + R(q + 1) exp(2 pi i m / L)) / 4.

S is summed in blocks of one hop. Within a block the band's tones are much alike, so a few shapes span them.
"""

from typing import NamedTuple

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.threads import serial_blas

_ROUNDING = 1e-6  # of a sum in single precision; a shape that counts for less is left out


class _Tones(NamedTuple):
    """exp(-2 pi i q n / L), for the band's bins q and one more on either side."""

    shapes: Array
    weights: Array
    """Their product has a row for each sample of the first block: real and imaginary parts in turn."""
    at_edges: Array
    """A row for the first sample of each block."""


class SlidingTransform:
    """For frames of `length` samples. Their `starts` count from the end of the data, and lie whole hops
    before or after that of the frame which ends there."""

    def __init__(self, starts: Array, length: int, hop: int, bins: range) -> None:
        def tones(samples: Array, first: int = bins.start - 1, last: int = bins.stop) -> Array:
            turns = np.outer(samples, np.arange(first, last + 1)) % length / length
            return np.asarray(np.exp(-2j * np.pi * turns), np.complex64)

        # Each frame stops at the edge of a block, and starts `_head` samples after one.
        self._head, self._norm = -length % hop, 8 / (3 * length)
        count = self._head - int(starts[0])
        self._edges = np.column_stack([count + starts, count + np.minimum(starts + length, 0)]) // hop
        self._turns = tones(count + starts, 1, 1).ravel()
        with serial_blas():
            shapes, sizes, weights = np.linalg.svd(tones(np.arange(hop)).view(np.float32), False)
        kept = sizes > _ROUNDING * sizes[0]
        shapes = np.ascontiguousarray(shapes[:, kept] * sizes[kept])
        self._tones = _Tones(shapes, weights[kept], tones(np.arange(0, count, hop)))

    def power(self, series: Array) -> Array:
        """|X|^2 / |w|^2, shape (frames, bins), of the samples from the first frame's start on."""
        padded = np.pad(series, (self._head, 0)) if self._head else series
        blocks = np.ascontiguousarray(padded, np.float32).reshape(-1, len(self._tones.shapes))
        return _powers(blocks, *self._tones, self._head, self._edges, self._turns, self._norm)


@compiled
def _powers(
    blocks: Array,
    shapes: Array,
    weights: Array,
    at_edges: Array,
    head: int,
    edges: Array,
    turns: Array,
    norm: float,
) -> Array:
    """All in one step, so that A and E need not wait for each other at Python's lock."""
    own = (blocks @ shapes @ weights).view(np.complex64)
    # In double precision, or a loud merger would blur all frames after it.
    at_stops = np.zeros((len(own) + 1, own.shape[1]), np.complex128)
    for block in range(len(own)):
        _add(at_stops[block], own[block], at_edges[block], at_stops[block + 1])
    at_starts = at_stops
    if head:
        heads = (blocks[:, :head].copy() @ shapes[:head] @ weights).view(np.complex64)
        at_starts = np.empty_like(at_stops)
        for block in range(len(own)):
            _add(at_stops[block], heads[block], at_edges[block], at_starts[block])

    power, plain = np.empty((len(edges), own.shape[1] - 2), np.float32), np.empty(own.shape[1], np.complex64)
    for frame in range(len(edges)):
        start, stop = at_starts[edges[frame, 0]], at_stops[edges[frame, 1]]
        for q in range(len(plain)):
            plain[q] = stop[q] - start[q]
        down, up = turns[frame], turns[frame].conjugate()
        for q in range(power.shape[1]):
            fourfold = plain[q + 1] + plain[q + 1] - plain[q] * down - plain[q + 2] * up
            power[frame, q] = (fourfold.real**2 + fourfold.imag**2) * np.float32(norm / 16)
    return power


@compiled
def _add(before: Array, own: Array, at_edge: Array, after: Array) -> None:
    """Write S after some samples, from S before them and their own transform."""
    for q in range(len(own)):
        after[q] = before[q] + own[q] * at_edge[q]
