"""The fine band: A, E and T of the recent days at a step of 10 s, for mergers and light binaries.

Each sample adds to the 16 nearest nodes, weighted by a sinc under Kaiser's window. That filter is flat to
35 mHz and stops all from 65 mHz on, so the band has the packets' own spectrum there, whatever their step.
As in the buffer, the sums do not care how the stream was cut into packets or in which order they came.
"""

import math
from functools import lru_cache

import numpy as np
from pydantic import Field

from lisa_alerts.conditioning.pages import Pages
from lisa_alerts.conditioning.spans import runs
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import Band
from lisa_alerts.core.units import DAY

FINE_SPAN = 5 * DAY
"""Before its last five days, even a binary of chirp mass 5e3 is low enough for the month's band."""
FLAT = 0.35
"""Of the band's sampling frequency: up to here the filter's gain is 1, to a part in a thousand."""

REACH = 8  # nodes on either side of a sample
_ROWS = 1024  # of the filter's table within one step, between which a line is right to 1e-6


def _weights(offset: Array) -> Array:
    """The filter, at offsets in steps of the nodes."""
    window = np.i0(7.5 * np.sqrt(np.maximum(1 - (offset / REACH) ** 2, 0))) / np.i0(7.5)
    return np.asarray(np.sinc(offset) * window)


_TABLE = _weights(np.arange(1 - REACH, REACH + 1) - np.linspace(0, 1, _ROWS + 1)[:, None])


@compiled
def _filter_sums(position: Array, samples: Array, table: Array) -> Array:
    """The weighted samples at each node, from the first that they reach. `position` is in steps of nodes."""
    first, width = math.floor(position[0]), table.shape[1]
    sums, weights = np.zeros((len(samples), math.floor(position[-1]) - first + width)), np.zeros(width)
    for i in range(len(position)):
        node = math.floor(position[i])
        place = (position[i] - node) * (len(table) - 1)
        row = min(int(place), len(table) - 2)
        for k in range(width):
            weights[k] = table[row, k] + (place - row) * (table[row + 1, k] - table[row, k])
        for channel in range(len(samples)):
            near, value = sums[channel, node - first :], samples[channel, i]
            for k in range(width):
                near[k] += weights[k] * value
    return sums


@lru_cache(2)
def _total_weights(first: float, spacing: float, count: int) -> Array:
    """The `_filter_sums` of so many evenly spaced ones, which are the same in most searches.

    They have a ripple unless the samples' step divides the nodes', and an offset would bring that out.
    """
    return _filter_sums(first + spacing * np.arange(count), np.ones((1, count)), _TABLE)


class FineBuffer(State):
    """A, E and T of one stream. Sample i is at mission time origin + i step, and node k at k node_step."""

    origin: float
    step: float
    node_step: float = 10.0
    sums: Pages = Field(default_factory=lambda: Pages(shape=(3, 2048), dtype="float64"))
    counts: Pages = Field(default_factory=lambda: Pages(shape=(3, 2048), dtype="uint8"))
    """How many samples have come that lie between each node and the next."""

    def place(self, index: int, samples: Array, new: Array) -> None:
        """Add those samples of shape (3, n) that are marked in `new`. The first has this index."""
        position = self._position(index, index + samples.shape[1])
        cells = np.floor(position).astype(np.intp)
        first = int(cells[0])
        self.sums.add(first + 1 - REACH, _filter_sums(position, np.where(new, samples, 0.0), _TABLE))
        self.counts.add(first, np.array([np.bincount(cells - first, own) for own in new], np.uint8))

    def erase(self, start: float, end: float) -> None:
        """Take out the samples between two mission times, and the nodes that they are part of."""
        first, stop = math.floor(start / self.node_step), math.floor(end / self.node_step) + 1
        self.counts.clear(first - 1, stop + 1)  # so the nodes that lose other samples too stay incomplete
        self.sums.clear(first + 1 - REACH, stop + REACH)

    def mend(self, start: float, end: float, index: int, near: Array) -> None:
        """After `erase`, give the nodes at the edges their part of the samples around, from `index` on.

        Those have the shape (3, n), and are zero where they are not known. Nodes that need these stay NaN.
        """
        known = FineBuffer(origin=self.origin, step=self.step, node_step=self.node_step)
        known.place(index, near, near != 0)
        low = math.floor(start / self.node_step) + 1 - REACH
        high = math.floor(end / self.node_step) + 1 + REACH
        self.sums.add(low, known.sums.read(low, high))
        self.counts.clear(low - REACH, high + REACH - 1)
        self.counts.add(low - REACH, known.counts.read(low - REACH, high + REACH - 1))

    def forget(self, time: float) -> None:
        """Free what is of no use to a stream that has surely reached this mission time."""
        before = math.floor((time - FINE_SPAN) / self.node_step) - 2 * REACH
        self.sums.forget(before)
        self.counts.forget(before)

    def read(self, end: float) -> Band:
        """The days before a mission time, NaN where a node lacks a sample."""
        stop = math.floor(end / self.node_step) - REACH + 1
        first = stop - round(FINE_SPAN / self.node_step)
        low, high = first - REACH, stop + REACH - 1
        index = math.floor((low * self.node_step - self.origin) / self.step) - 1
        position = self._position(index, index + math.ceil((high - low) * self.node_step / self.step) + 3)
        position = position[(low <= position) & (position < high)]

        expected = np.bincount(np.floor(position).astype(np.intp) - low, minlength=high - low)
        weights = _total_weights(
            round(float(position[0]) - low, 7), self.step / self.node_step, len(position)
        )
        means = self.sums.read(first, stop) / weights[:, 2 * REACH - 1 :][:, : stop - first]
        for own, lacking in zip(means, self.counts.read(low, high) != expected, strict=True):
            for start, until in runs(lacking):
                own[max(0, start + 1 - 2 * REACH) : until] = np.nan
        return Band(means, first, self.node_step)

    def _position(self, start: int, stop: int) -> Array:
        return (self.origin + np.arange(start, stop) * self.step) / self.node_step
