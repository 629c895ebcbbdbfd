"""From the whitened channels to one configuration's whitened spectrograms and FAP maps."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import SearchMaps
from lisa_alerts.excess_power.background import computed_shape, log10_chernoff, log10_tail
from lisa_alerts.excess_power.calibration import Calibration
from lisa_alerts.excess_power.masks import Chirp, chirp_pixels
from lisa_alerts.excess_power.noise import NoiseEstimator
from lisa_alerts.excess_power.regions import Region
from lisa_alerts.excess_power.settings import Configuration
from lisa_alerts.excess_power.slices import Slices
from lisa_alerts.excess_power.spectrogram import Frames

_LEAST_SHAPE = 0.5  # a slice that has lost so much to gaps and masks says nothing
_SHALLOWEST = 0.45  # of the lowest log FAP: a map is filled in as far as its widest contour needs
_CHERNOFF_SLACK = 3.0  # the bound is within 10^3 of any tail near a threshold


@compiled
def _stand_out(shape: Array, x: Array, log10_fap: float) -> Array:
    """The slices that are high enough, in standard deviations, to reach such a tail. In noise few are."""
    return np.asarray((x > shape) & ((x - shape) ** 2 > -2 * shape * log10_fap) & (shape > _LEAST_SHAPE))


class Tiling:
    """All of a configuration that does not depend on the data. Never changed once built."""

    def __init__(self, config: Configuration, calibration: Calibration | None) -> None:
        self.config = config
        self.frames = frames = Frames(config)
        self.noise = NoiseEstimator(frames)
        self.slices = Slices(config, frames.times[frames.chunk], frames.frequencies)
        self._weights = frames.weights[frames.chunk, None].repeat(len(config.bins), axis=1)
        self.full_weight: Array = np.where(self.slices.exists, self.slices.sum(self._weights), np.inf)
        """Each slice's pixel count, with frames counted by their weight; infinite where there is no slice."""
        if calibration:
            shape, rate = (fit := calibration.fits[config.name]).shape, fit.rate
        else:
            shape = rate = computed_shape(frames, self.slices, self.full_weight)
        self._whole_shape = shape * self.slices.exists
        self._shape_per_weight, self._rate_per_weight = shape / self.full_weight, rate / self.full_weight

    def gamma(self, power: Array, weights: Array) -> tuple[Array, Array]:
        """For the channels in arrays of shape (channels, frames, bins) together: each slice's Gamma shape,
        and its summed power in units of the Gamma scale. Both shrink in step as pixels are lost."""
        if (weights == self._weights).all():
            shape = len(weights) * self._whole_shape
        else:
            shape = self._shape_per_weight * np.maximum(self.slices.sum(weights.sum(axis=0)), 0)
        x = self.slices.sum(power.sum(axis=0))
        x *= self._rate_per_weight
        return shape, x


tiling = functools.lru_cache(maxsize=16)(Tiling)
"""Streams with the same settings share their tilings."""


@dataclass(frozen=True)
class Spectrograms:
    """The whitened spectrograms of A and E in one configuration (Eq. 7)."""

    tiling: Tiling
    end: float
    """Mission time of the end of the data."""
    power: Array
    """Shape (2, frames, bins). In noise, a pixel's mean is its weight."""
    weights: Array
    """Likewise: 1 in a whole frame, less where data is missing, 0 where masked."""

    def without(self, chirps: Iterable[Chirp]) -> "Spectrograms":
        """A copy with these chirps masked."""
        frames = self.tiling.frames
        keep = ~chirp_pixels(chirps, frames, frames.chunk, self.end)
        return self if keep.all() else replace(self, power=self.power * keep, weights=self.weights * keep)

    def lit_map(self, threshold: float) -> tuple[Array, float]:
        """The log10 FAP map of A and E together, and the ceiling under which it is filled in; 0 above it."""
        shape, x = self.tiling.gamma(self.power, self.weights)
        log10_fap = np.zeros(shape.shape)
        lit = _stand_out(shape, x, threshold + _CHERNOFF_SLACK)
        if not lit.any():
            return log10_fap, threshold
        bound = log10_chernoff(shape[lit], x[lit])
        ceiling = min(threshold, _SHALLOWEST * bound.min(initial=0))
        lit[lit] = bound < 0.9 * ceiling + _CHERNOFF_SLACK
        log10_fap[lit] = log10_tail(shape[lit], x[lit])
        return log10_fap, ceiling

    def channel_fap(self, channel: int, region: Region | None = None) -> Array:
        """One channel's log10 FAP at the points of a region, or else its whole map; NaN without a slice."""
        shape, x = self.tiling.gamma(self.power[channel, None], self.weights[channel, None])
        if region:
            shape, x = shape[region.rows, region.columns], x[region.rows, region.columns]
        log10_fap, known = np.full(shape.shape, np.nan), shape > _LEAST_SHAPE
        log10_fap[known] = log10_tail(shape[known], np.maximum(x[known], 0))
        return log10_fap

    def display(self) -> SearchMaps:
        """The spectrograms with their whole maps."""
        frames, slices = self.tiling.frames, self.tiling.slices
        return SearchMaps(
            configuration=self.tiling.config.name,
            frame_times=frames.times[frames.chunk] + self.end,
            frequencies=frames.frequencies,
            power=(self.power / np.where(self.weights > 0.01, self.weights, np.nan)).transpose(0, 2, 1),
            chirp_masses=slices.chirp_masses,
            coalescence_times=slices.merger_times + self.end,
            log10_fap=np.array([self.channel_fap(channel) for channel in range(2)]),
        )
