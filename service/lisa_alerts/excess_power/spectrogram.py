"""The frames of a spectrogram, which are anchored at the newest sample."""

import numpy as np

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.core.windows import frame_sums
from lisa_alerts.excess_power.settings import Configuration
from lisa_alerts.excess_power.transform import SlidingTransform

_OVERHANG = 0.8  # the last frame runs this much of its window past the newest sample


def hann(length: int) -> Array:
    """The periodic Hann window."""
    return np.square(np.sin(np.pi * np.arange(length) / length))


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

        self._squared_window = np.square(self.window).astype(np.float32)
        self._count = int(-self.starts[0])
        self._transform = SlidingTransform(self.starts, length, hop, config.bins)

    def power(self, samples: Array) -> Array:
        """|X|^2 / |w|^2 (Eqs. 1 to 3) of a series with zeros in its holes, shape (frames, bins).

        White noise gives its variance, times the frame's weight.
        """
        return self._transform.power(samples[-self._count :])

    def weigh(self, gate: Array) -> Array:
        """The weight of each frame, from 0 to 1, for a series that has been multiplied by `gate`."""
        gate = gate[-self._count :]
        if gate.min() == 1:
            return self.weights
        return frame_sums(np.square(gate), self.starts + self._count, self._squared_window)
