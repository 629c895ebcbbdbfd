"""The grid of chirp slices, and sums of pixels over all of them at once."""

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY, SOLAR_MASS
from lisa_alerts.excess_power.settings import Configuration

_FEWEST_PIXELS = 11  # a smaller slice is left out, as its sum is far from a Gamma variable
_TICKS = 12  # in a step of the merger time; the default hops are whole ticks, so their frames are not moved


def time_left(chirp_mass: Array | float, frequency: Array) -> Array:
    """Seconds from a quadrupole frequency to the merger (Eq. 8, inverted).

    >>> (time_left(1e6, np.array([1e-4, 1e-3])) / DAY).round(2)
    array([34.76,  0.07])
    """
    return np.asarray(5 / 256 * (chirp_mass * SOLAR_MASS) ** (-5 / 3) * (np.pi * frequency) ** (-8 / 3))


class Slices:
    """Slice (n, m) holds the pixels between track (n, m) and a heavier, later one.

    The frames' times are rounded to ticks. Then the tracks of one chirp mass cross each bin at evenly spaced
    ticks, and the sums before all of them are a run of one table.
    """

    def __init__(self, config: Configuration, times: Array, frequencies: Array) -> None:
        self._n, self._m = config.mass_width, config.time_width
        masses = config.lightest * 10 ** (config.mass_step * np.arange(config.mass_count + self._n))
        mergers = config.earliest_days * DAY + config.time_step * np.arange(config.time_count + self._m)
        self.chirp_masses: Array = np.sqrt(masses[: -self._n] * masses[self._n :])
        self.merger_times: Array = (mergers[: -self._m] + mergers[self._m :]) / 2
        """Seconds from the end of the data."""

        tick = config.time_step / _TICKS
        ticks = np.rint((times - times[0]) / tick).astype(int)
        crossing = (mergers[0] - time_left(masses[:, None], frequencies) - times[0]) / tick
        self._crossing = np.ceil(crossing.clip(-_TICKS * len(mergers))).astype(int)  # of the earliest tracks
        later = _TICKS * np.arange(len(mergers))[:, None]
        before = np.searchsorted(ticks, self._crossing[:, None] + later).astype(np.int32)
        self.first: Array = before[: -self._n, : -self._m]
        """The first frame of each slice in each bin, shape (masses, times, bins)."""
        self.stop: Array = before[self._n :, self._m :]
        """One past its last frame."""
        self.exists: Array = (self.stop - self.first).sum(axis=2) >= _FEWEST_PIXELS
        self._frames_before = np.searchsorted(
            ticks, np.arange(_TICKS)[:, None] + _TICKS * np.arange(ticks[-1] // _TICKS + 1)
        ).astype(np.uint32)
        self._merger_count = len(mergers)

    def sum(self, pixels: Array) -> Array:
        """The sum over each slice, shape (masses, times), of pixels of shape (frames, bins)."""
        pixels = np.ascontiguousarray(pixels, np.float32)
        before = _sums_before(pixels, self._crossing, self._frames_before, self._merger_count)
        return np.asarray(before[self._n :, self._m :] - before[: -self._n, : -self._m])


@compiled
def _sums_before(pixels: Array, crossing: Array, frames_before: Array, merger_count: int) -> Array:
    """The sum of all pixels that lie before each track: shape (masses, merger times).

    `crossing` has shape (masses, bins): the tick at which each mass's earliest track crosses each bin.
    `frames_before[r, s]` is the number of frames before tick s _TICKS + r.
    """
    sums = np.zeros((len(crossing), merger_count))
    whole_bins = np.zeros_like(sums)  # at the first track that has all of a bin before it
    running, table = np.zeros(len(pixels) + 1), np.empty(frames_before.shape)
    flat_table, flat_frames = table.ravel(), frames_before.ravel()
    for q in range(pixels.shape[1]):
        for frame in range(len(pixels)):
            running[frame + 1] = running[frame] + pixels[frame, q]
        for i in range(len(flat_table)):
            flat_table[i] = running[flat_frames[i]]
        for row in range(len(crossing)):
            step, remainder = divmod(crossing[row, q], _TICKS)
            start, stop = max(0, -step), max(0, frames_before.shape[1] - step)
            into, values = sums[row, start:stop], table[remainder, start + step :]
            for i in range(len(into)):
                into[i] += values[i]
            if stop < merger_count:
                whole_bins[row, stop] += running[-1]
    for row in range(len(sums)):
        total = 0.0
        for column in range(merger_count):
            total += whole_bins[row, column]
            sums[row, column] += total
    return sums
