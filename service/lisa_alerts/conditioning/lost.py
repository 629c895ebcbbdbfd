"""Fills lost samples from the noise around them, before the stream is decimated.

A decimated sample is a weighted sum of many, so one lost sample would void minutes of data. A line
between its neighbours will not do either: the noise is thousands of times stronger at the packets' highest
frequencies than in the search band, and the error would show there as a glitch. So a short hole gets its
conditional mean under an autoregressive model of the nearby samples (Janssen, Veldhuis and Vries 1986).

Loud data, such as a fault that an operator will veto, would spoil that model for hours. So the holes of
the quiet parts on either side are filled from those parts alone.
"""

from collections.abc import Callable, Iterator

import numpy as np
from pydantic import Field
from scipy import ndimage

from lisa_alerts.conditioning.filling import best_changes
from lisa_alerts.conditioning.noise import burg
from lisa_alerts.conditioning.pages import Pages
from lisa_alerts.conditioning.spans import joined, runs
from lisa_alerts.core.models import Array, State

LONGEST_FILL = 30.0
"""Seconds. A longer hole is a gap, and costs the searches 200 s beyond its own length."""

_MEMORY = 1280.0  # seconds that the model looks back: it then resolves the zeros of TDI's noise
_HIGHEST_ORDER = 1024  # bounds the work at short steps
_ROUNDS = 4  # of fitting the model and filling the holes; the first sees only the stretches between them
_MOST_PAIRS = 4e6  # of lost samples within the model's memory of each other: bounds the work and the memory
_LOUD = 5.0  # times the usual power in a few minutes, which noise does not reach
_PAGE = 1024
_KEPT_PAGES = 8  # after a fill: enough samples for the next model
_MOST_PAGES = 64  # bounds the snapshot, whatever the cadence of the searches


class RecentSamples(State):
    """The samples of A, E and T that have come last, at the packets' own step."""

    step: float
    samples: Pages = Field(default_factory=lambda: Pages(shape=(3, _PAGE), dtype="float64"))
    """Zero where missing."""

    @property
    def is_full(self) -> bool:
        """Whether it is time to call `fill`, search or no search."""
        return len(self.samples.pages) > _MOST_PAGES

    def place(self, index: int, samples: Array, new: Array) -> None:
        """Add those samples of shape (3, n) that are marked in `new`. The first has this index."""
        self.samples.add(index, np.where(new, samples, 0.0))

    def fill(self, place: Callable[[int, Array], object]) -> int | None:
        """Fill the short holes that have enough data on both sides, and then free the older samples.

        `place` is called with the index of a first sample, and values of shape (3, n) that are NaN but in the
        holes. Returns the lowest such index.
        """
        newest, firsts = list(self.samples.pages)[-_KEPT_PAGES:], []
        for start, stop in self.samples.written():
            rows = self.samples.read(start, stop)
            if all(len(runs(own != 0)) < 2 for own in rows[:2]):
                continue
            values = np.array([_fill(own, self.step) for own in rows])
            if len(filled := np.flatnonzero(~np.isnan(values[:2]).all(axis=0))):  # T is taken only with A
                firsts.append(start + int(filled[0]))
                place(firsts[-1], values[:, filled[0] : filled[-1] + 1])
        self.samples.keep(newest)
        return min(firsts, default=None)


def _fill(samples: Array, step: float) -> Array:
    """One channel's values in the holes that can be filled, and NaN elsewhere."""
    values, order = np.full(len(samples), np.nan), min(round(_MEMORY / step), _HIGHEST_ORDER)
    for start, stop in _stretches(samples != 0, int(LONGEST_FILL / step)):
        stretch = samples[start:stop]
        lost = stretch == 0
        holes = [(a, b) for a, b in runs(lost) if order <= a and b <= len(lost) - order]
        if holes and (guess := conditional_mean(stretch, lost, order)) is not None:
            for a, b in _quiet_parts(stretch, order):
                if (own := conditional_mean(stretch[a:b], lost[a:b], order)) is not None:
                    guess[a:b] = own
            for a, b in holes:
                values[start + a : start + b] = guess[a:b]
    return values


def _quiet_parts(stretch: Array, order: int) -> Iterator[tuple[int, int]]:
    """Start and stop of each part beside loud data that has holes, and is long enough for its own model."""
    kept, width = np.flatnonzero(stretch), order // 4 | 1
    slopes = np.diff(stretch[kept]) / np.diff(kept)
    power = ndimage.convolve1d((slopes - np.median(slopes)) ** 2, np.ones(width))
    quiet = ndimage.maximum_filter1d(power <= _LOUD * np.quantile(power, 0.25), width)  # in any quiet window
    if not quiet.all():
        for first, last in runs(quiet):
            if order <= last - first < kept[last] - kept[first]:
                yield int(kept[first]), int(kept[last]) + 1


def _stretches(present: Array, longest_hole: int) -> Iterator[tuple[int, int]]:
    """Start and stop of each stretch that no longer hole interrupts."""
    for start, stop in joined((start, stop + longest_hole) for start, stop in runs(present)):
        yield int(start), int(stop) - longest_hole


def conditional_mean(samples: Array, lost: Array, order: int) -> Array | None:
    """The series with its lost samples at their likeliest values; None if they cannot be found.

    Parameters
    ----------
    samples, lost
        Shape (n,). The first and the last sample are not lost.
    order
        Of the autoregressive model of the first differences.
    """
    holes, kept = np.flatnonzero(lost), np.flatnonzero(~lost)
    if (np.searchsorted(holes, holes + order + 2) - np.arange(len(holes))).max() * len(holes) > _MOST_PAIRS:
        return None
    filled = np.interp(np.arange(len(samples)), kept, samples[kept])
    drift = (filled[-1] - filled[0]) / (len(filled) - 1)
    differences = np.where(lost[1:] | lost[:-1], np.nan, np.diff(filled) - drift)
    for _ in range(_ROUNDS):
        if not (taps := np.trim_zeros(burg(differences, order), "b")).any():
            return None
        try:
            filled[holes] += best_changes(taps, np.diff(filled) - drift, holes)
        except ValueError:  # the model is so sharp that the equations are singular
            return None
        differences = np.diff(filled) - drift
    return filled
