"""The signal of one binary: its harmonics, each with an amplitude that is a broken line in time."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from lisa_alerts.binary.harmonics import Harmonic, SampledOrbit
from lisa_alerts.binary.response import response
from lisa_alerts.binary.waveform import Binary
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.fitting.broken_line import BrokenLine


class Signal(State):
    """A binary's inspiral in A and E. It runs on a little past the data that it was fitted to."""

    binary: Binary
    tdi_generation: float
    first: int
    """Index in the stream of its first sample."""
    step: float
    """Seconds between samples."""
    knots: StoredArray
    """In samples from there."""
    harmonics: tuple[Harmonic, ...]
    heights: StoredArray
    """The amplitudes at the knots: complex, shape (harmonics, 2, knots)."""
    unit: float
    """Of the amplitudes, in the packets' unit, so that single precision holds them."""
    log_occam: float = 0.0
    """The log of the likelihood's mean over the amplitudes' prior, less that of these amplitudes."""
    cost_of_absent: float = 0.0
    """The log evidence that it would gain if each lesser harmonic were as likely absent as there."""

    @cached_property
    def samples(self) -> Array:
        """In its own unit, shape (2, its length)."""
        sampled = SampledOrbit(self.binary, (self.first + np.arange(self.knots[-1])) * self.step)
        waves = [plain_wave(sampled, harmonic, self.tdi_generation, self.step) for harmonic in self.harmonics]
        return synthesise(waves, BrokenLine(self.knots), self.heights)

    def between(self, first: int, count: int) -> Array:
        """In the packets' unit, at `count` samples from this index in the stream on."""
        return self.unscaled(first, count) * np.float64(self.unit)

    def unscaled(self, first: int, count: int) -> Array:
        """The same in its own unit."""
        part, whole = self.samples[:, max(0, first - self.first) :], np.zeros((2, count), np.float32)
        target = whole[:, max(0, self.first - first) :][:, : part.shape[1]]
        target += part[:, : target.shape[1]]
        return whole


def total(signals: Iterable[Signal], first: int, count: int) -> Array:
    """Their sum in the packets' unit, at `count` samples from this index in the stream on."""
    whole = np.zeros((2, count))
    for signal in signals:
        whole += signal.between(first, count)
    return whole


def plain_wave(
    sampled: SampledOrbit, harmonic: Harmonic, tdi_generation: float, step: float
) -> tuple[Array, Array]:
    """A harmonic's phase factor and its size in A and E, at each sample."""
    orbit = sampled.orbit
    size = orbit.strain_of(harmonic) * response(orbit.frequency_of(harmonic), tdi_generation, step)
    return sampled.phasor(orbit.phase_of(harmonic)), sampled.spread(size.astype(np.float32))


def synthesise(waves: list[tuple[Array, Array]], line: BrokenLine, heights: Array) -> Array:
    """The sum of these `plain_wave`s with the amplitudes of `Signal.heights`."""
    samples = np.zeros((2, len(waves[0][0])), np.float32)
    for (phase_factor, size), pair in zip(waves, heights, strict=True):
        wave = phase_factor * size
        for channel, own in zip(samples, pair, strict=True):
            line.add(own, wave, channel)
    return samples
