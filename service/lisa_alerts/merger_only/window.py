"""A short stretch of one band, whitened without the conditioning's cuts.

The conditioning cuts what looks like a glitch, and a faint merger that is seen edge-on does. So this search
whitens its few hours again, and weighs each transient for itself.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.binary.response import response
from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.conditioning.light import LIGHT_STEP, thinned
from lisa_alerts.conditioning.noise import fit_filter, mean_drift
from lisa_alerts.conditioning.spans import covered
from lisa_alerts.conditioning.whitening import Whitener, differences_of, usable_samples, whiten_channels
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import Segment
from lisa_alerts.fitting.signal import total
from lisa_alerts.model.model import Span
from lisa_alerts.model.sources import Source

_T_SAMPLES, _T_ORDER = 8192, 64  # that the filter of T is fitted to, and that it looks back


class NullChannel(NamedTuple):
    """T in one window."""

    white: Array
    """Shape (size,)."""
    usable: Array
    gain: Array
    """On the scale of `Window.gain`."""


class View(NamedTuple):
    """One band, as the searches for inspirals have left it."""

    band: Segment
    data: Conditioned
    sources: Sequence[Source]
    """The inspirals that are beyond doubt. They are subtracted, and their mergers are not looked at."""


class Window:
    """The `size` samples of a view before its sample `stop`. Arrays have the shape (2, size)."""

    def __init__(self, view: View, stop: int, size: int, holes: Sequence[Span]) -> None:
        band, data, start = view.band, view.data, max(0, stop - size)
        self.data, self.step, self.size = data, band.step, size
        self.first = band.first + stop - size
        """The index in the stream of its first sample."""
        self._first, self._part = band.first + start, slice(start, stop)
        self._known = total((s.signal for s in view.sources if s.signal), self._first, stop - start)
        differences = differences_of(band.samples[:, self._part] - self._known)
        differences[:, covered(holes, self._first, stop - start, self.step)] = math.nan
        self._missing = np.isnan(differences)
        self.usable = self._padded(usable_samples(data.taps, self._missing))
        self.white = self._whiten(differences - np.array([mean_drift(x) for x in differences])[:, None])
        self.frequency: Array = fft.rfftfreq(size, self.step)
        self.spectrum: Array = fft.rfft(self.white).astype(np.complex64)
        self._read_fine, self._holes = band.read_fine, holes
        self._scale = float(np.abs(gain := self._gain_of(data.taps)).max())
        self.gain: Array = (gain / self._scale).astype(np.complex64)
        """What LISA and the filters make of a tone, up to a factor."""

    @property
    def end(self) -> float:
        """Mission time one step after the last sample."""
        return (self.first + self.size) * self.step

    def mixing_at(self, time: float) -> Array:
        """What follows the filters at a mission time: shape (outputs, inputs, frequencies)."""
        sample = min(max(round(time / self.step) - self.data.first, 0), self.data.weights.shape[1] - 1)
        matrices = self.data.drift.matrices(self.data.first + sample, self.frequency * self.step)
        return np.asarray(matrices * self.data.weights[:, sample, None])

    @cached_property
    def subtracted(self) -> Array:
        """The known sources, whitened."""
        return self._whiten(np.where(self._missing, math.nan, differences_of(self._known)))

    @cached_property
    def null_channel(self) -> NullChannel | None:
        """None without T, and in the month's band, where a link's glitch looks like a test mass's anyway."""
        if self._read_fine is None or self.step != LIGHT_STEP:
            return None
        band = thinned(self._read_fine(), slice(1, 3))
        stop = self.first + self.size - band.first
        differences = differences_of(band.samples[1, max(0, stop - _T_SAMPLES) : stop])
        count = len(differences)
        differences[covered(self._holes, band.first + stop - count, count, self.step)] = math.nan
        differences -= mean_drift(differences)
        if count < self.size or not (taps := fit_filter(differences, _T_ORDER)).any():
            return None
        whiten = Whitener(taps, np.isnan(last := differences[-self.size :]))
        return NullChannel(whiten(last), whiten.usable, self._gain_of(taps) / self._scale)

    def _gain_of(self, taps: Array) -> Array:
        filters = fft.rfft(np.diff(taps, prepend=0, append=0), self.size)
        return np.asarray(filters * response(self.frequency, self.data.tdi_generation, self.step))

    def _whiten(self, differences: Array) -> Array:
        white = whiten_channels(self.data.taps, differences) * self.data.weights[:, self._part]
        return np.asarray(self._padded(self.data.drift.undo(white, self._first)) * self.usable)

    def _padded(self, values: Array) -> Array:
        return np.pad(values, ((0, 0), (self.size - values.shape[1], 0)))
