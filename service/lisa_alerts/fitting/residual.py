"""The whitened data, less the sources and the transients that have been found so far."""

import copy
from collections.abc import Iterable
from functools import cached_property, lru_cache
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
        self._spectrum = _spectrum(
            (data.taps * self.unit).astype(float).tobytes(), data.tdi_generation, data.step
        )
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
        if not (spans := list(spans)):
            return self
        return self.weighted(~covered(spans, self.data.first, len(self.times), self.step))

    def weighted(self, factors: Array) -> Self:
        """With its window multiplied by these factors, of shape (n,)."""
        return self._with(self.ungated, self.window * factors.astype(np.float32, copy=False))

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

    def whiten(self, signal: Array, unit: float = 1.0) -> Array:
        """A signal of shape (2, samples) in this many of the packets' units, as it would show in `ungated`.

        It begins at the first sample. If it ends before the last, it stays at its last value.
        """
        differences = np.diff(signal, prepend=np.zeros_like(signal[:, :1]))
        white = np.empty_like(self._weights, np.float32)
        for channel, whiten in enumerate(self._whiteners):
            np.multiply(
                whiten(differences[channel], np.float32, unit), self._weights[channel], white[channel]
            )
        return white

    def whiten_parts(self, wave: Array, unit: float) -> list[Array]:
        """The real and imaginary parts of a wave in this unit, as each would show in `white`.

        The wave is the same in A and E. It begins at the first sample, and is zero after its own last.
        """
        wave = np.append(wave, np.zeros(1, wave.dtype))[: len(self.times)]
        return [self.whiten(np.array([part, part]), unit) * self.window for part in (wave.real, wave.imag)]

    def _with(self, ungated: Array, window: Array) -> Self:
        other = copy.copy(self)
        stale = ("white", "even") if window is self.window else ("white", "even", "usable", "weights")
        for name in stale:
            vars(other).pop(name, None)
        other.ungated, other.window = ungated, window
        return other


@lru_cache(4)  # both bands of two streams
def _spectrum(filters: bytes, tdi_generation: float, step: float) -> Array:
    """Up to the sampling frequency, since a tone above half of it shows as its alias."""
    taps = np.diff(np.frombuffer(filters).reshape(2, -1), prepend=0, append=0).astype(np.float32)
    frequency = np.arange(_SPECTRUM_SIZE) / (_SPECTRUM_SIZE * step)
    gain = response(frequency, tdi_generation, step).astype(np.float32)
    return np.asarray(fft.fft(taps, _SPECTRUM_SIZE) * gain)
