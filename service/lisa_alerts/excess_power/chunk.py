"""From the conditioned A and E to spectrograms. The two are transformed side by side."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

import numpy as np

from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.excess_power.maps import Spectrograms, Tiling
from lisa_alerts.excess_power.masks import Chirp, chirp_pixels, merger_gate
from lisa_alerts.excess_power.mergers import BLOCK, find_mergers, median_frequency
from lisa_alerts.excess_power.settings import ExcessPowerSettings

_TOLERANCE = 1.15  # how far the stream's own noise may exceed an outside spectrum before it takes over


class Chunk:
    """The newest days of A and E, as many as the configurations need.

    A window that a gap or the newest sample cuts short leaks power across the band. From white noise
    it leaks as much in as out, so such frames can be used like any other.
    """

    def __init__(self, data: Conditioned, settings: ExcessPowerSettings, executor: Executor) -> None:
        self._external_noise, self._step, self._executor = data.external_noise, data.step, executor
        self.end = data.end
        """Mission time one step after the newest sample."""
        count = BLOCK * math.ceil(
            max(c.noise_days for c in settings.configurations) * DAY / data.step / BLOCK
        )
        self._usable, self._white = np.zeros((2, count), bool), np.zeros((2, count), np.float32)
        held = min(count, data.usable.shape[1])
        self._usable[:, -held:] = data.usable[:, -held:]
        self._usable[~data.has_warmed_up(settings.warm_up_days)] = False
        if data.suspect_since < data.end:
            self._usable[:, max(0, count - math.floor((data.end - data.suspect_since) / data.step)) :] = False
        self._white[:, -held:] = data.newest_white(held)
        self._white[~self._usable] = 0
        self._peaks = {
            self.end - (count - peak) * data.step: peak for peak in find_mergers(self._white, self._usable)
        }

    def mergers(self, is_known: Callable[[float], bool]) -> dict[float, float]:
        """The new mergers that show in the time domain: the median frequency of each, by its mission time."""
        new = {time: peak for time, peak in self._peaks.items() if not is_known(time)}
        return {time: median_frequency(self._white, peak, self._step) for time, peak in new.items()}

    @property
    def is_usable(self) -> bool:
        """Whether either channel has enough data to search."""
        return bool(self._usable.any())

    def spectrograms(
        self, tilings: Sequence[Tiling], *, mergers: Sequence[float] = (), chirps: Sequence[Chirp] = ()
    ) -> list[Spectrograms]:
        """For each tiling, with `mergers` cut out, and `chirps` kept out of the median spectrum."""
        gate = merger_gate(mergers, self._white.shape[1], self.end, self._step)
        series = self._white * gate
        # As a rule A and E have the same holes, and one row does for both.
        factors = np.where(self._usable[: 1 if np.array_equal(*self._usable) else 2], gate, 0)
        powers = self._executor.map(lambda own: [each.frames.power(own) for each in tilings], series)
        return [
            self._whitened(tiling, np.array(power), factors, chirps)
            for tiling, *power in zip(tilings, *powers, strict=True)
        ]

    def _whitened(self, tiling: Tiling, power: Array, gates: Array, chirps: Sequence[Chirp]) -> Spectrograms:
        """Each channel's power over its median spectrum, and the weight of each pixel."""
        frames = tiling.frames
        sources = chirp_pixels(chirps, frames, frames.sparse, self.end)
        weights = np.empty(power.shape[:2], np.float32)
        weights[:] = [frames.weigh(gate) for gate in gates]
        noise = np.full((2, 1, power.shape[2]), np.inf, np.float32)
        for channel in range(2):
            if (own := tiling.noise(power[channel], weights[channel], sources)) is None:
                weights[channel] = 0
            elif self._external_noise:  # the data has been whitened with it, so it is 1
                noise[channel] = np.maximum(1, own / _TOLERANCE)
            else:
                noise[channel] = own
        each_pixel = weights[:, frames.chunk, None].repeat(power.shape[2], axis=2)
        return Spectrograms(tiling, self.end, power[:, frames.chunk] / noise, each_pixel)
