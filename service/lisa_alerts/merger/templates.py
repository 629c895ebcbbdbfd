"""The waveform at many frequencies, by interpolation between a few hundred."""

import math
from collections.abc import Sequence

import numpy as np

from lisa_alerts.binary.imr import Coalescence, Mode, Track
from lisa_alerts.core.models import Array
from lisa_alerts.merger.generator import Generate, generate_here

ETA_RANGE = (0.01, 0.2494)
"""Mass ratios from 1.1 to 98. At equal masses the odd modes vanish, and with them their templates."""
STEPS = np.array([1e-7, -1e-7, -1e-6, -1e-6, 1e-3])
"""In the parameters of a `Coalescence`, for derivatives. They never leave the waveform's range."""

_SPACING = 0.012  # in log frequency: the phase is then right to 1e-3 radians, and the amplitude to 0.5%


class Grid:
    """Interpolates from frequencies that are evenly spaced in their logarithm, to the given ones in Hz."""

    def __init__(self, frequency: Array, spacing: float = _SPACING) -> None:
        position = np.log(frequency / frequency.min()) / spacing
        self._below = position.astype(np.intp)
        self.nodes: Array = frequency.min() * np.exp(spacing * np.arange(math.floor(position.max()) + 2))
        width = np.diff(self.nodes)[self._below]
        x = self._share = (frequency - self.nodes[self._below]) / width
        self._hermite = x * x * (3 - 2 * x), width * x * (1 - x) ** 2, width * x * x * (x - 1)

    def line(self, values: Array) -> Array:
        """Straight lines between values at the nodes, along the last axis."""
        return np.asarray(values[..., self._below] + np.diff(values)[..., self._below] * self._share)

    def track(self, track: Track) -> Track:
        """From one at the nodes. The phase is the cubic whose slopes the times give."""
        below, (rise, first, second), slope = self._below, self._hermite, -2 * np.pi * track.time
        phase = track.phase[below] + np.diff(track.phase)[below] * rise
        phase += slope[below] * first + slope[below + 1] * second
        return Track(self.line(track.amplitude), phase, self.line(track.time))


def log_slopes(
    binary: Coalescence, frequency: Array, modes: Sequence[Mode], generate: Generate = generate_here
) -> Array:
    """d ln(amplitude) + i d(phase) in each parameter: shape (modes, parameters, frequencies)."""
    binaries = [Coalescence(*(binary + step)) for step in (0 * STEPS, *np.diag(STEPS))]
    centre, *moved = generate(binaries, frequency, modes)
    slopes = np.zeros((len(modes), len(STEPS), len(frequency)), complex)
    for own, mode in zip(slopes, modes, strict=True):
        size = np.abs(centre[mode].amplitude)
        for row, tracks in zip(own, moved, strict=True):
            np.divide(np.abs(tracks[mode].amplitude) - size, size, out=row.real, where=size > 0)
            row.imag = (tracks[mode].phase - centre[mode].phase) * (size > 0)
    return np.asarray(slopes / STEPS[:, None])
