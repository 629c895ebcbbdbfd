"""The whitened data, less the sources and the transients that have been found so far."""

import copy
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import fft

from lisa_alerts.binary.response import response
from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.conditioning.spans import covered
from lisa_alerts.conditioning.whitening import Whitener
from lisa_alerts.core.models import Array

_SPECTRUM_SIZE = 2**15  # steps of 0.6 microhertz: a per cent at the lowest frequency of interest


class Residual:
    """A and E, shape (2, n), in single precision. It never changes: `minus` and `gated` give a new one."""

    def __init__(self, data: Conditioned, channels: Array | None = None) -> None:
        """`channels` says which of A and E to use; by default both."""
        self.data, self.step = data, data.step
        self.times: Array = (data.first + np.arange(data.usable.shape[1])) * self.step
        self.unit = 1 / max(float(np.abs(data.taps).max()), 1e-300)
        """A size in the packets' unit that the filters take to about 1."""
        present = data.usable & (True if channels is None else channels[:, None])
        self._weights = data.weights * present
        self._whiteners = list(map(Whitener, data.taps, data.missing))
        self._spectrum = _spectrum(data, self.unit)
        self.ungated: Array = data.filtered * self._weights
        """As `white`, but without the window."""
        self.window: Array = present.astype(np.float32)
        """0 in holes and under gates, and under 1 where something loud adds to the noise."""

    @cached_property
    def usable(self) -> Array:
        """False in holes and under gates."""
        return self.window > 0

    @cached_property
    def weights(self) -> Array:
        """What follows the filter: the factors that undo jumps of the noise, and the window."""
        return np.asarray(self._weights * self.window)

    @cached_property
    def white(self) -> Array:
        """Whitened and weighted."""
        return np.asarray(self.ungated * self.window)

    @cached_property
    def even(self) -> Array:
        """As `white`, with the slow drifts of the noise level undone too. Fits take those drifts for
        changes of a signal's amplitude; a subtraction must not, so it works on `white`."""
        return np.asarray(self.data.drift.undo(self.white, self.data.first) * self.usable)

    def minus(self, white: Array) -> Self:
        """With a whitened signal taken out."""
        return self._with(self.ungated - white, self.window)

    def gated(self, spans: Iterable[tuple[float, float]]) -> Self:
        """With these stretches of mission time hidden too."""
        return self.weighted(~covered(spans, self.data.first, len(self.times), self.step))

    def weighted(self, factors: Array) -> Self:
        """With its window multiplied by these factors, of shape (n,)."""
        return self._with(self.ungated, self.window * factors.astype(np.float32))

    def gain(self, frequency: Array) -> Array:
        """What LISA and the filters make of a tone of unit strain: complex, shape (2, ...)."""
        bins = np.rint(frequency * (_SPECTRUM_SIZE * self.step)).astype(np.intp)
        return np.asarray(self._spectrum.take(bins, axis=1, mode="clip"))

    def chirp_gain(self, frequency: Array, time_left: Array) -> Array:
        """The same for a chirp, whose frequency f changes within the filters' memory.

        To second order in the stationary-phase expansion, with the amplitude growing as f^(2/3), it is
        G + (df/dt) (G'' / 2 + 2 G' / 3 f) / (2 pi i). That matters in a heavy binary's last cycles.
        """
        step = np.sqrt(3 / 8 * frequency / time_left / (2 * np.pi))
        below, at, above = (self.gain(frequency + k * step) for k in (-1, 0, 1))
        return np.asarray(at - 1j * ((above + below) / 2 - at + (above - below) * step / (3 * frequency)))

    def whiten(self, signal: Array) -> Array:
        """A signal of shape (2, n) in the packets' unit, exactly as it would show in `ungated`."""
        differences = np.diff(signal, prepend=0)
        white = [whiten(x, np.float32) for whiten, x in zip(self._whiteners, differences, strict=True)]
        return np.asarray(white * self._weights)

    def whiten_parts(self, wave: Array, unit: float) -> list[Array]:
        """The real and imaginary parts of a wave in this unit, as each would show in `white`.

        The wave is the same in A and E. It begins at the first sample, and may end before the last.
        """
        whole = np.zeros((2, len(self.times)), complex)
        whole[:, : len(wave)] = wave
        whole *= unit
        return [self.whiten(part) * self.window for part in (whole.real, whole.imag)]

    def _with(self, ungated: Array, window: Array) -> Self:
        other = copy.copy(self)
        stale = ("white", "even") if window is self.window else ("white", "even", "usable", "weights")
        for name in stale:
            vars(other).pop(name, None)
        other.ungated, other.window = ungated, window
        return other


def _spectrum(data: Conditioned, unit: float) -> Array:
    """Up to the sampling frequency, since a tone above half of it shows as its alias."""
    taps = np.diff(data.taps * unit, prepend=0, append=0).astype(np.float32)
    return np.asarray(fft.fft(taps, _SPECTRUM_SIZE) * _response(data.tdi_generation, data.step))


@cache
def _response(tdi_generation: float, step: float) -> Array:
    frequency = np.arange(_SPECTRUM_SIZE) / (_SPECTRUM_SIZE * step)
    return response(frequency, tdi_generation, step).astype(np.float32)
