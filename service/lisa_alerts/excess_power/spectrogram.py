"""The short-time Fourier transform, on frames that are anchored at the newest sample."""

import math

import numpy as np
from scipy import fft

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.core.windows import cut_frames, frame_sums
from lisa_alerts.excess_power.settings import Configuration

_OVERHANG = 0.8  # the last frame runs this much of its window past the newest sample
_GUARD_BINS = 20  # between the band and the Nyquist frequency; a Hann window leaks 1e-9 of the power so far
_RIPPLE_DB = 90.0  # of the filter before the samples are thinned out, in the band and in its aliases


def hann(length: int) -> Array:
    """The periodic Hann window."""
    return np.square(np.sin(np.pi * np.arange(length) / length))


def _low_pass(factor: int, edge: float) -> Array:
    """Kaiser's filter for keeping one sample in `factor`, and the band up to `edge` cycles a sample."""
    reach = math.ceil((_RIPPLE_DB - 8) / (2.285 * 2 * np.pi * (1 / factor - 2 * edge)) / 2)
    taps = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(
        2 * reach + 1, 0.1102 * (_RIPPLE_DB - 8.7)
    )
    return np.asarray(taps * factor / taps.sum(), np.float32)


@compiled
def _thinned(series: Array, taps: Array, factor: int) -> Array:
    """Every factor-th sample of a series through a centred filter, for as long as that rings."""
    reach = len(taps) // 2
    count = (len(series) + reach) // factor
    rounds = count + len(taps) // factor + 1
    padded = np.zeros(rounds * factor, np.float32)
    for i in range(len(series)):
        padded[reach + i] = series[i]
    dealt, output = np.empty(rounds, np.float32), np.zeros(count, np.float32)
    for phase in range(factor):  # each tap meets every factor-th sample, which are put side by side
        for i in range(rounds):
            dealt[i] = padded[i * factor + phase]
        for k in range(phase, len(taps), factor):
            tap, values = taps[k], dealt[k // factor :]
            for i in range(count):
                output[i] += tap * values[i]
    return output


class Frames:
    """The frames of one configuration: those of the chunk, and sparser older ones for the noise."""

    def __init__(self, config: Configuration) -> None:
        self.step = config.step
        length, hop = round(config.window / self.step), round(config.hop / self.step)
        stride = length // (4 * hop)
        chunk, history = (
            int(days * DAY / self.step - length) // hop for days in (config.chunk_days, config.noise_days)
        )
        steps = np.arange(-history, int(_OVERHANG * length / hop) + 1)
        steps = steps[(steps >= -chunk) | (steps % stride == 0)]

        self.chunk = slice(int(np.searchsorted(steps, -chunk)), None)
        """The frames that are searched."""
        self.sparse: Array = np.flatnonzero((steps % stride == 0) & (steps <= 0))
        """The frames that the noise is estimated from."""
        self.starts: Array = steps * hop - length
        """First sample of each frame, counted from the end of the data."""
        self.bins = slice(config.bins.start, config.bins.stop)
        self.frequencies: Array = np.array(config.bins) / config.window
        self.window: Array = hann(length) / np.linalg.norm(hann(length))

        seen = np.minimum(-self.starts, length) - 1
        self.weights: Array = np.cumsum(self.window**2)[seen].astype(np.float32)
        """The share of each window's power that lies before the end of the data."""
        centroid = np.cumsum(np.arange(length) * self.window**2)[seen] / self.weights
        self.times: Array = (self.starts + centroid) * self.step
        """Seconds from the end of the data to the centre of what each frame holds."""

        most = max(1, length // (2 * (config.bins.stop + _GUARD_BINS)))
        self._factor = max(d for d in range(1, most + 1) if math.gcd(length, hop) % d == 0)
        self._window = (self.window[:: self._factor]).astype(np.float32)
        self._squared_window = np.square(self.window).astype(np.float32)
        self._low_pass = (
            _low_pass(self._factor, (config.bins.stop + 2) / length) if self._factor > 1 else None
        )
        self._count = int(-self.starts[0])
        self._offsets = (self.starts + self._count) // self._factor

    def power(self, samples: Array) -> Array:
        """|X|^2 / |w|^2 (Eqs. 1 to 3) of a series with zeros in its holes, shape (frames, bins).

        White noise gives its variance, times the frame's weight.
        """
        series = samples[-self._count :]
        if self._low_pass is not None:  # only the band is wanted, so the frames can be that much shorter
            series = _thinned(series, self._low_pass, self._factor)
        spectra = fft.rfft(cut_frames(series, self._offsets, self._window))[:, self.bins]
        return np.asarray(np.square(np.abs(spectra)))

    def weigh(self, gate: Array) -> Array:
        """The weight of each frame, from 0 to 1, for a series that has been multiplied by `gate`."""
        gate = gate[-self._count :]
        if gate.min() == 1:
            return self.weights
        return frame_sums(np.square(gate), self.starts + self._count, self._squared_window)
