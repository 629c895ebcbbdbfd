"""A month of data in a few thousand frequency bins.

A chirp is at high frequencies only near its end. So each frequency is taken from the shortest window that
holds the binary's fastest harmonic there, and the bins grow wider as the frequency rises (Vinciguerra,
Veitch and Mandel 2017). The long windows come from the month's band, and the short ones from the fine band.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy import fft

from lisa_alerts.binary.antenna import common_transfer, distance_from_null
from lisa_alerts.binary.imr import frequency_at
from lisa_alerts.conditioning.fine import FLAT
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import decimation_gain
from lisa_alerts.core.units import SOLAR_MASS
from lisa_alerts.merger.whitening import WhiteBand, rise

FINE_FROM = 2.5e-3
"""Hz. Below, the month's band has the better model of the noise, and of the other inspirals."""

_LOWEST = 2e-5  # Hz
_RUNG_DOWN = 0.2  # over the chirp mass: above this frequency no harmonic has any power
_COARSE_TO = 0.35  # of the month's sampling frequency, above which aliases matter
_T_FROM = 8e-3  # Hz; below, T is mostly what unequal arms leak into it of A and E
_NOTCH = 0.05  # of the frequency of a null of TDI, within which neither noise nor response is known well
_TAPER = 0.15  # the share of a window in which it rises
_EARLY = 1.3  # times the leading order's time left, which the true one stays under


@dataclass(frozen=True)
class Spectra:
    """Whitened bins of A, E and T, whose real and imaginary parts each have a noise of unit variance.

    A mode adds `gain` x its amplitude x exp(i phase) x its weights x its slowly changing response, where the
    phase counts time from `end`. Arrays have the shape (bins,) or (3, bins).
    """

    frequency: Array
    """Hz, rising."""
    values: Array
    gain: Array
    """Of the windows, the filters and TDI. It is zero where a channel is not used."""
    noise: Array
    """The mean of |values|^2 in noise. It is under 2 by the window's share that is tapered or missing."""
    band_index: Array
    """Which of `bands` each bin comes from."""
    bands: tuple[WhiteBand, ...]
    end: float
    """Of the windows, in mission seconds."""

    @classmethod
    def of(
        cls,
        coarse: WhiteBand,
        fine: WhiteBand | None,
        *,
        chirp_mass: float,
        earliest: float,
        end: float,
        arm: float,
        tdi_generation: float,
    ) -> Self:
        """For a binary of about this chirp mass that merges between two mission times.

        `arm` is the mean length of LISA's arms, in light seconds.
        """
        bands = (coarse, fine) if fine else (coarse,)
        highest = FLAT / fine.band.step if fine else _COARSE_TO / coarse.band.step
        highest = min(highest, _RUNG_DOWN / (chirp_mass * SOLAR_MASS))
        duration, after = end - coarse.band.times[0], end - earliest
        low = max(_LOWEST, 0.8 * frequency_at(chirp_mass, duration))
        parts: list[tuple[Array, ...]] = []
        while low < highest:
            room = (1 - _TAPER) * duration / 2 - after  # before the merger, in the next shorter window
            high = min(highest, 2 * frequency_at(chirp_mass, room / _EARLY)) if room > after / 4 else highest
            holds_window = fine is not None and fine.start < end - duration / 2
            change = float(np.clip(FINE_FROM if holds_window else _COARSE_TO / coarse.band.step, low, high))
            for index, limits in enumerate([(low, change), (change, high)][: len(bands)]):
                window = _window(bands[index], end, duration, *limits, tapered=bool(parts))
                parts.append((*window, np.full(len(window[0]), index)))
            low, duration = max(low, high), duration / 2

        frequency, values, gain, noise, band_index = (np.hstack(each) for each in zip(*parts, strict=True))
        gain *= common_transfer(frequency, arm, tdi_generation)
        gain[:, band_index == 0] *= decimation_gain(frequency[band_index == 0], coarse.band.step)
        gain[2, frequency < _T_FROM] = 0
        used = gain != 0
        spectra = cls(frequency, values * used, gain, noise * used, band_index, bands, end)
        return spectra.where(distance_from_null(frequency, arm, tdi_generation) > _NOTCH)

    def where(self, keep: Array) -> Self:
        """Only these bins."""
        names = ("frequency", "values", "gain", "noise", "band_index")
        return replace(self, **{name: getattr(self, name)[..., keep] for name in names})

    def weights_at(self, time: Array) -> Array:
        """The data's weights, shape (3, bins), for a mode that passes each bin at this time from `end`.

        By stationary phase, a bin gathers its signal within about (dt/df)^(1/2) of that time.
        """
        reach = np.sqrt(np.abs(time) / self.frequency)
        weights = np.zeros(self.values.shape)
        for index, band in enumerate(self.bands):
            own = self.band_index == index
            middle = self.end + time[own]
            weights[: len(band.taps), own] = band.mean_weights(middle - reach[own], middle + reach[own])
        return weights


def _window(
    white: WhiteBand, end: float, duration: float, low: float, high: float, *, tapered: bool
) -> tuple[Array, Array, Array, Array]:
    """Frequency, values, gain and noise of the bins from `low` to `high` in one window of one band."""
    band = white.band
    count = fft.next_fast_len(math.ceil(duration / band.step), real=True)
    stop = min(math.floor(end / band.step) + 1 - band.first, band.samples.shape[1])
    start = max(0, stop - count)
    taper = rise((np.arange(start, stop) - (stop - count)) / (_TAPER * count)) if tapered else 1.0
    bins = np.arange(math.ceil(low * count * band.step), math.ceil(high * count * band.step))
    frequency = bins / (count * band.step)
    values, gain, noise = (
        np.zeros((3, len(bins)), complex),
        np.zeros((3, len(bins)), complex),
        np.zeros((3, len(bins))),
    )
    if len(bins):
        scale, channels = math.sqrt(2 / count), len(white.taps)
        values[:channels] = fft.rfft(band.samples[:, start:stop] * taper, count)[:, bins] * scale
        values *= np.exp(-2j * np.pi * frequency * ((band.first + start) * band.step - end))
        gain[:channels] = white.gain(frequency) * scale / band.step
        present = np.minimum(white.weights[:, start:stop], 1) * taper
        noise[:channels] = np.square(present).sum(axis=1, keepdims=True) * scale**2
    return frequency, values, gain, noise
