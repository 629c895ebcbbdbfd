"""The data along one binary's tracks, summed in bins of time.

Nearby waveforms differ from a reference by a slowly varying phase. So the data is multiplied by the
reference once and summed in bins, and each further waveform costs one term a bin (Cornish 2010).

No waveform is exact, and its error grows with the signal and toward the merger. That error counts
as further noise: where a source has the squared SNR s while its time left falls by a factor e, and
the waveform is wrong by the share d, the bins have the weight 1 / (1 + s d^2).
"""

from typing import NamedTuple, Self

import numpy as np

from lisa_alerts.binary.harmonics import Harmonic, Orbit, SampledOrbit
from lisa_alerts.binary.waveform import LAST_ORBITS, Binary
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.signal import plain_wave

_BINS = 288  # enough that the periastron turns by about a radian in each
_LEAST_SAMPLES = 128  # under two hours, in which no binary has enough cycles for a fit
_LEAST_KEPT = 0.01  # of a bin's power beside a hole, so that no norm vanishes
_EARLY_ERROR, _LAST_ERROR = 1 / 45, 1 / 10  # d far from the merger, and at the end of the model
_NOISE_POWER = 60.0  # of s; this much may be noise, and is not held against the waveform


class Sums(NamedTuple):
    """For one whitened complex waveform h and data d, in each channel and bin: shape (2, bins)."""

    products: Array
    """The sum of d conj(h)."""
    norms: Array
    """The sum of |h|^2."""

    @property
    def squared_snr(self) -> float:
        """With one free complex amplitude in each channel."""
        return float(np.sum(2 * np.abs(self.products.sum(axis=1)) ** 2 / (self.norms.sum(axis=1) + 1e-30)))


def squared_error(binary: Binary, time_left: Array) -> Array:
    """The share d^2 of a binary's power by which its waveform is wrong, so many seconds before its merger."""
    return np.asarray(_EARLY_ERROR**2 + _LAST_ERROR**2 * LAST_ORBITS * binary.total_mass / time_left)


def _smooth_amplitude(track: Sums, phase: Array) -> Array:
    """The best complex amplitude of a track that is a straight line in this phase: shape (2, bins)."""
    total = track.norms.sum(axis=1, keepdims=True) + 1e-30
    offset = phase - track.norms @ phase[:, None] / total
    spread = (track.norms * offset**2).sum(axis=1, keepdims=True) + 1e-30
    slope = (track.products * offset).sum(axis=1, keepdims=True) / spread
    return np.asarray(2 * (track.products.sum(axis=1, keepdims=True) / total + slope * offset))


@compiled
def _binned_products(data: Array, wave: Array, edges: Array) -> Array:
    """The sum of data conj(wave) in each channel and bin. `wave` has real and imaginary parts in turn."""
    sums = np.empty((len(data), len(edges) - 1), np.complex64)
    for channel, k in np.ndindex(sums.shape):
        values, parts = data[channel, edges[k] : edges[k + 1]], wave[2 * edges[k] :]
        real = imaginary = np.float32(0)
        for i in range(len(values)):
            real, imaginary = real + values[i] * parts[2 * i], imaginary - values[i] * parts[2 * i + 1]
        sums[channel, k] = complex(real, imaginary)
    return sums


class Heterodyne:
    """The bins of one reference binary, which crowd toward its merger."""

    def __init__(
        self,
        reference: Binary,
        leading: Harmonic,
        data: Array,
        residual: Residual,
        edges: Array,
        like: "Heterodyne | None",
    ) -> None:
        self.reference, self.leading, self._residual = reference, leading, residual
        span = slice(edges[0], edges[-1])
        self._edges, times, weights = edges - edges[0], residual.times[span], residual.weights[:, span]
        self.last_time = float(times[-1])
        """Where the signal in the data ends."""
        present = (residual.usable[0, span] | residual.usable[1, span]) + 1e-9
        self.times: Array = self._sum(present * times) / self._sum(present)
        """The middle of the data in each bin."""
        self.orbit, self._samples = Orbit(reference, self.times), SampledOrbit(reference, times)
        self._data = np.ascontiguousarray(data[:, span] * weights, np.float32)
        self._exposure = self._sum(weights * weights).astype(float)
        self._products: dict[tuple[Harmonic, float], Array] = {}

        wave = self._samples.phasor(self._samples.orbit.phase_of(leading))
        size = self._size(self.orbit.frequency_of(leading), self.orbit.strain_of(leading))
        norms = self._exposure * np.abs(size) ** 2
        self._kept: Array = (
            np.array([np.interp(self.times, like.times, own) for own in like._kept])
            if like
            else self._kept_by_holes(norms, edges)
        )
        plain = Sums(self._products_with(wave) * size.conj(), norms * self._kept)
        # A track that the end of the data cuts short leaks into the others, so they see the data without it.
        amplitudes = (_smooth_amplitude(plain, self.orbit.modulation) * size).astype(np.complex64)
        self._data -= (amplitudes.repeat(np.diff(edges), axis=1) * wave).real * (weights * weights)

        self._trust: Array = (
            np.interp(self.times, like.times, like._trust) if like else self._trust_in(plain, np.diff(edges))
        )
        self.track = Sums(plain.products * self._trust, plain.norms * self._trust)
        """For the leading harmonic."""
        self.discount = float(self.track.norms.sum() / (plain.norms.sum() + 1e-300))
        """The share of its squared SNR that those weights leave."""
        total = np.cumsum(self.track.norms.sum(axis=0))
        self.pivots: Array = np.interp(np.array([0.08, 0.5, 0.92]) * total[-1], total, self.times)
        """Three times that span the signal."""
        self.pivots += (-1, 0, 1)  # so that they differ even if one bin holds all the power

    @classmethod
    def along(
        cls, reference: Binary, leading: Harmonic, data: Array, residual: Residual, like: Self | None = None
    ) -> Self | None:
        """For whitened data in which this harmonic is the strongest; None if it holds too little inspiral.

        Two heterodynes can be compared if the second is made `like` the first, whose weights it then takes.
        """
        stop = int(np.searchsorted(residual.times, reference.inspiral_end))
        present = np.flatnonzero(residual.usable[0, :stop] | residual.usable[1, :stop])
        if len(present) < _LEAST_SAMPLES:
            return None
        ends = reference.coalescence_time - residual.times[present[[0, -1]]]
        times_left = np.linspace(ends[0] ** 0.25, ends[1] ** 0.25, _BINS + 1)[:-1] ** 4
        edges = np.searchsorted(residual.times, reference.coalescence_time - times_left - 1)
        bins = cls(reference, leading, data, residual, np.unique(np.r_[edges, present[-1] + 1]), like)
        return bins if bins.discount > 0 else None  # A circular binary has no eccentric harmonic.

    def sums(self, harmonic: Harmonic) -> Sums:
        """For one of the reference's harmonics, at its typical size."""
        if harmonic == self.leading:
            return self.track
        return self.track_sums(
            harmonic, 1.0, self.orbit.frequency_of(harmonic), self.orbit.strain_of(harmonic)
        )

    def track_sums(self, harmonic: Harmonic, ratio: float, frequency: Array, strain: Array) -> Sums:
        """For a track with `ratio` times a harmonic's phase, and this frequency and strain in each bin."""
        if not harmonic.j:  # these differ by a ratio only, so they share their products
            harmonic, ratio = Harmonic(1), round(ratio * harmonic.m, 9)
        if (products := self._products.get((harmonic, ratio))) is None:
            wave = self._samples.phasor(ratio * self._samples.orbit.phase_of(harmonic))
            products = self._products[harmonic, ratio] = self._products_with(wave)
        size = self._size(frequency, strain)
        return Sums(products * size.conj() * self._trust, self._exposure * np.abs(size) ** 2 * self._trust)

    def _kept_by_holes(self, norms: Array, edges: Array) -> Array:
        """The share of the leading harmonic's power that outlasts the filling of the holes: shape (2, bins).

        A hole costs about a cycle beyond its own length, of the noise as of the signal. With several holes a
        day that is much of a slow track, whose SNR would otherwise be understated.
        """
        residual, stop = self._residual, edges[-1]
        if not residual.data.missing[:, 1:stop].any():
            return np.ones_like(norms)
        sampled = SampledOrbit(self.reference, residual.times[:stop])
        phase_factor, size = plain_wave(sampled, self.leading, residual.data.tdi_generation, residual.step)
        real, imaginary = residual.whiten_parts(phase_factor * size, residual.unit)
        exact = self._sum((np.square(real) + np.square(imaginary))[:, edges[0] : stop])
        return np.asarray(np.clip(exact / (norms + 1e-300), _LEAST_KEPT, 1))

    def _trust_in(self, track: Sums, lengths: Array) -> Array:
        time_left = self.reference.coalescence_time - self.times
        power = track.squared_snr * track.norms.sum(axis=0) / (track.norms.sum() + 1e-300)
        per_fold = np.maximum(power * time_left / (lengths * self._residual.step) - _NOISE_POWER, 0)
        return np.asarray(1 / (1 + per_fold * squared_error(self.reference, time_left)))

    def _size(self, frequency: Array, strain: Array) -> Array:
        time_left = self.reference.coalescence_time - self.times
        return np.asarray(self._residual.chirp_gain(frequency, time_left) * strain)

    def _products_with(self, wave: Array) -> Array:
        return _binned_products(self._data, wave.view(np.float32), self._edges)

    def _sum(self, values: Array) -> Array:
        return np.asarray(np.add.reduceat(values, self._edges[:-1], axis=-1))
