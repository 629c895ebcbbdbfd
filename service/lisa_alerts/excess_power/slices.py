"""The grid of chirp slices, and sums of pixels over all of them at once."""

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY, SOLAR_MASS
from lisa_alerts.excess_power.settings import Configuration

_FEWEST_PIXELS = 11  # a smaller slice is left out, as its sum is far from a Gamma variable


def time_left(chirp_mass: Array | float, frequency: Array) -> Array:
    """Seconds from a quadrupole frequency to the merger (Eq. 8, inverted).

    >>> (time_left(1e6, np.array([1e-4, 1e-3])) / DAY).round(2)
    array([34.76,  0.07])
    """
    return np.asarray(5 / 256 * (chirp_mass * SOLAR_MASS) ** (-5 / 3) * (np.pi * frequency) ** (-8 / 3))


class Slices:
    """Slice (n, m) holds the pixels between track (n, m) and a heavier, later one."""

    def __init__(self, config: Configuration, times: Array, frequencies: Array) -> None:
        self._n, self._m = config.mass_width, config.time_width
        masses = config.lightest * 10 ** (config.mass_step * np.arange(config.mass_count + self._n))
        mergers = config.earliest_days * DAY + config.time_step * np.arange(config.time_count + self._m)
        self.chirp_masses: Array = np.sqrt(masses[: -self._n] * masses[self._n :])
        self.merger_times: Array = (mergers[: -self._m] + mergers[self._m :]) / 2
        """Seconds from the end of the data."""

        crossing = mergers - time_left(masses[:, None], frequencies)[..., None]
        before = np.searchsorted(times, crossing).astype(np.int32).transpose(0, 2, 1)
        self.first: Array = before[: -self._n, : -self._m]
        """The first frame of each slice in each bin, shape (masses, times, bins)."""
        self.stop: Array = before[self._n :, self._m :]
        """One past its last frame."""
        self.exists: Array = (self.stop - self.first).sum(axis=2) >= _FEWEST_PIXELS
        self._shape = before.shape[:2]
        self._strips = _strips(before)

    def sum(self, pixels: Array) -> Array:
        """The sum over each slice, shape (masses, times), of pixels of shape (frames, bins)."""
        return _slice_sums(pixels.astype(np.float32).ravel(), *self._strips, self._shape, self._n, self._m)


@compiled
def _slice_sums(pixels: Array, members: Array, ends: Array, shape: tuple[int, int], n: int, m: int) -> Array:
    before = np.empty(shape)  # all that lies before each track
    for row in range(shape[0]):
        for column in range(shape[1]):
            track, strip = row * shape[1] + column, np.float32(0)
            for k in range(ends[track], ends[track + 1]):
                strip += pixels[members[k]]
            neighbour = before[row - 1, column] if row else before[0, column - 1] if column else 0.0
            before[row, column] = neighbour + strip
    sums = np.empty((shape[0] - n, shape[1] - m))
    for row in range(shape[0] - n):
        for column in range(shape[1] - m):
            sums[row, column] = before[row + n, column + m] - before[row, column]
    return sums


def _strips(before: Array) -> tuple[Array, Array]:
    """The pixels of the thin strip between each track and its lighter neighbour, and where each strip ends.

    The lightest tracks go back to their earlier neighbour instead. Slices share these strips, so
    they have a fifth of the pixels that a list for each slice would need.
    """
    bin_count = before.shape[2]
    previous = np.zeros(before.shape, np.int32)
    previous[1:], previous[0, 1:] = before[:-1], before[0, :-1]
    lengths = (before - previous).ravel()
    ends = np.cumsum(lengths)
    run = np.flatnonzero(lengths)
    run = np.repeat(run, lengths[run])
    frame = previous.ravel()[run] + lengths[run] - (ends[run] - np.arange(len(run)))
    members = frame * bin_count + run % bin_count
    return members.astype(np.uint32), np.r_[0, ends[bin_count - 1 :: bin_count]].astype(np.uint32)
