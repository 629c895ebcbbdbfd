"""The buffer: samples are decimated as they arrive, and placed by time.

Each sample adds to the four nearest nodes of a 50 s grid, weighted by a cubic B-spline. The sums
do not care how the stream was cut into packets or in which order they came, and the filter
delays the newest node by only 100 s. It has fourfold zeros at the multiples of 20 mHz, which is
where aliases of the search band come from.
"""

import math

import numpy as np
from pydantic import Field, PrivateAttr

from lisa_alerts.conditioning.fine import FineBuffer
from lisa_alerts.conditioning.lost import RecentSamples
from lisa_alerts.conditioning.pages import Pages
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import HISTORY
from lisa_alerts.core.units import DAY

BUFFER_SPAN = 10 * DAY
"""Late samples are taken for this long."""
MONTH_STEP = 50.0
"""Seconds between the nodes of a new buffer, whatever the step of the packets."""
_MENDING_REACH = 5 * MONTH_STEP  # seconds: samples further apart share no node, in either band


@compiled
def spline_sums(position: Array, samples: Array, use: Array) -> Array:
    """The weighted samples and their weights at each node, from the one before the first sample's.

    `position` is in steps of the nodes. A sample adds to the nodes -1, 0, 1 and 2 from the one before it.
    """
    first = math.floor(position[0])
    sums = np.zeros((2, 2, math.floor(position[-1]) - first + 4))
    for i in range(len(position)):
        node = math.floor(position[i])
        fraction = position[i] - node
        ahead, behind = fraction**3, (1 - fraction) ** 3
        inner = 4 - 6 * fraction**2 + 3 * ahead
        for offset, sixfold in enumerate((behind, inner, 6 - behind - inner - ahead, ahead)):
            for channel in range(2):
                if use[channel, i]:
                    sums[0, channel, node - first + offset] += sixfold / 6 * samples[channel, i]
                    sums[1, channel, node - first + offset] += sixfold / 6
    return sums


class Buffer(State):
    """The samples of one stream. Sample i is at mission time origin + i step.

    Samples may lie at any time, and placing one never displaces another.
    """

    origin: float
    step: float
    node_step: float = MONTH_STEP
    start: int = 0
    """Index of the oldest sample ever received."""
    seen: Pages = Field(default_factory=lambda: Pages(shape=(2, 16384), dtype="bool"))
    """For A and E, whether each sample was received."""
    sums: Pages = Field(default_factory=lambda: Pages(shape=(2, 2, 512), dtype="float64"))
    """For each node, the weighted samples of A and E, and their weights."""
    fine: FineBuffer | None = None
    """None if no search needs that band."""
    recent: RecentSamples | None = None
    """None until a sample has been placed."""
    _last_read: tuple[int, Array] = PrivateAttr((0, np.zeros((2, 0))))
    """The part of the last `read` whose sums have stayed as they were."""

    @property
    def history_nodes(self) -> int:
        """How many nodes are kept."""
        return round(HISTORY / self.node_step)

    def time(self, index: int) -> float:
        """The mission time of a sample."""
        return self.origin + index * self.step

    def index(self, time: float) -> int:
        """The sample that is nearest to a mission time."""
        return round((time - self.origin) / self.step)

    def place(self, index: int, samples: Array) -> tuple[int, int]:
        """Add rows of A, E and perhaps T, NaN where missing, whose first samples have this index.

        Where a time is already filled, the first value stands. Returns how many times were new,
        and how many were repeats.
        """
        self.start = min(self.start, index)
        samples = np.vstack([samples, np.full((3 - len(samples), samples.shape[1]), np.nan)])
        given, seen = ~np.isnan(samples), self.seen.read(index, index + samples.shape[1])
        new = given & ~seen[[0, 1, 0]]  # T is taken with A
        new[2] &= new[0]
        self.seen.add(index, new[:2])
        first, sums = self._spread(index, samples, new)
        self.sums.add(first, sums)
        self._outdate(first)
        self.recent = self.recent or RecentSamples(step=self.step)
        self.recent.place(index, samples, new)
        if self.fine:
            self.fine.place(index, samples, new)
        return int(new.any(axis=0).sum()), int((given[:2] & seen).any(axis=0).sum())

    def keep_fine_band(self, keep: bool) -> None:
        """Whether the samples that come from now on are to fill the fine band too."""
        self.fine = (self.fine or FineBuffer(origin=self.origin, step=self.step)) if keep else None

    def fill_lost_samples(self) -> float:
        """Fill the short holes among the recent samples. Returns the time of the first, or infinity.

        The values then stand as though they had been received.
        """
        first = self.recent.fill(self.place) if self.recent else None
        return math.inf if first is None else self.time(first)

    def contradicts(self, index: int, samples: Array) -> bool:
        """Whether the buffer holds unrelated data at the times of these samples, rather than a copy."""
        first, sums = self._spread(index, samples, ~np.isnan(samples))
        # Differences, so that an offset or a drift does not make all data look alike.
        ours = np.diff(self._means(first, self.sums.read(first, first + sums.shape[-1])))
        theirs = np.diff(self._means(first, sums))
        both = ~np.isnan(ours + theirs)
        # The ratio of these powers is 0 for a copy, and about 1 for unrelated data.
        return bool(np.sum((ours - theirs)[both] ** 2) > 0.25 * np.sum((ours**2 + theirs**2)[both]))

    def erase(self, start: float, end: float) -> None:
        """Take out the samples between two mission times, and the nodes that they are part of."""
        self.seen.clear(self.index(start), self.index(end))
        first = math.floor(start / self.node_step) - 1
        self.sums.clear(first, math.floor(end / self.node_step) + 3)
        self._outdate(first)
        if self.recent:
            self.recent.samples.clear(self.index(start), self.index(end))
        if self.fine:
            self.fine.erase(start, end)

    def make_room(self, start: int, stop: int) -> None:
        """Take out the samples from one index to before another, so that others can take their place.

        The nodes at the edges are made again from the recent samples. Where those are gone, they stay NaN.
        """
        begin, end, reach = self.time(start), self.time(stop), math.ceil(_MENDING_REACH / self.step)
        self.erase(begin, end)
        recent = self.recent or RecentSamples(step=self.step)
        near = recent.samples.read(start - reach, stop + reach)
        first, sums = self._spread(start - reach, near, near != 0)
        low, high = math.floor(begin / self.node_step) - 1, math.floor(end / self.node_step) + 3
        self.sums.add(low, sums[..., low - first : high - first])
        if self.fine:
            self.fine.mend(begin, end, start - reach, near)

    def forget(self, time: float) -> None:
        """Free what is of no use to a stream that has surely reached this mission time."""
        self.seen.forget(self.index(time - BUFFER_SPAN))
        oldest = math.floor(time / self.node_step) - 1 - self.history_nodes
        self.sums.forget(oldest)
        first, means = self._last_read
        self._last_read = max(first, oldest), means[:, max(0, oldest - first) :]
        if self.fine:
            self.fine.forget(time)

    def read(self, end: float) -> tuple[int, Array]:
        """The index of the first node, and the history before `end`: shape (2, n), NaN where incomplete.

        The next call copies from it, so it must not be written.
        """
        stop = math.floor(end / self.node_step) - 1
        first = min(stop, max(stop - self.history_nodes, math.ceil(self.time(self.start) / self.node_step)))
        last_first, last = self._last_read
        kept = last[:, first - last_first : stop - last_first] if first >= last_first else last[:, :0]
        new = first + kept.shape[1]
        self._last_read = first, np.hstack([kept, self._means(new, self.sums.read(new, stop))])
        return self._last_read

    def _outdate(self, node: int) -> None:
        """Note that the sums have changed from this node on."""
        first, means = self._last_read
        self._last_read = first, means[:, : max(0, node - first)]

    def _spread(self, index: int, samples: Array, use: Array) -> tuple[int, Array]:
        """The first node that the samples touch, and what those marked in `use` add to each node."""
        position = (self.origin + np.arange(index, index + samples.shape[1]) * self.step) / self.node_step
        return math.floor(position[0]) - 1, spline_sums(position, np.ascontiguousarray(samples), use)

    def _means(self, first: int, sums: Array) -> Array:
        # The weights of a full node add up to the ratio of the steps, but for a ripple if that is no integer,
        # and for the rounding of the samples' times.
        rounding = 4 * np.spacing(np.abs(first + np.arange(sums.shape[-1], dtype=float)))
        ripple = 3 * (self.step / (np.pi * self.node_step)) ** 4 + 1e-8 + rounding
        total, weight = sums
        return np.asarray(
            total / np.where(weight > (1 - ripple) * self.node_step / self.step, weight, np.nan)
        )
