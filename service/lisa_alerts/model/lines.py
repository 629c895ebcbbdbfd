"""Tracks that chirp more slowly than any template: steady lines, and binaries that are months ahead.

A template can follow such a track for a few days, and then passes for a heavier binary that merges sooner.
So the data near a candidate's frequency f is filtered for the whole of each slow track. With the time left
1 / u at the moment t = 0 of that frequency, its phase is

    2 pi f (8 / 5u) (1 - (1 - u t)^(5/8)),

and a Fourier transform tries all small offsets from f at once.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.binary.harmonics import QUADRUPOLE, Orbit
from lisa_alerts.binary.waveform import Binary, phasor
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS
from lisa_alerts.fitting.broken_line import BrokenLine
from lisa_alerts.fitting.envelope import Envelope
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.matching import with_track
from lisa_alerts.fitting.prior import LONGEST_WAIT
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.model import Span, Term

_SPACING = 3.8  # of df/dt, times the squared length of the data: costs a fifth of the squared SNR at worst
_OFFSET = 0.1  # of the frequency; a track that is further off does not touch the candidate
# Of all tracks together, which bounds the work. It leaves out the faster tracks above 0.7 mHz, where a
# template can follow only a small part of one.
_MOST_CYCLES = 200_000
# The log prior odds of a chirp, beside a steady line's. Lines are common until the noise model has learnt
# them, so one costs only its amplitudes. A distant binary is as rare as any other.
_CHIRP_ODDS = -10.0
_KNOTS = 5  # of a line's amplitude in up to a month, in which LISA turns by half a radian
_WEAKEST = 50.0  # squared SNR that sets the prior of a weaker line's amplitude


class Line(NamedTuple):
    """One slow track, as a component of the model."""

    frequency: float
    """Hz."""
    time: float
    """Mission seconds at which it has that frequency."""
    pace: float = 0.0
    """The value of u, in 1/s: zero for a steady line."""

    def gates(self, step: float) -> list[Span]:
        """It needs none, since it is subtracted."""
        del step
        return []

    def fitted_to(self, data: Residual) -> Term:
        """With an `Envelope` in each channel, and the frequency moved to where their phases stand still."""
        tracks = _Tracks(self.frequency, self.time, np.array([self.pace]))
        wave = phasor(tracks.phases(data.times)[0]) * data.data.weights.astype(np.float32)
        norms = np.square(data.data.weights * data.window).sum(axis=1) + 1e-9
        squared_snr = np.sum(2 * np.abs(np.vecdot(wave, data.white * data.window)) ** 2 / norms)
        wave *= math.sqrt(2 * max(float(squared_snr), _WEAKEST) / norms.sum())
        knots = np.linspace(0, len(data.times), _KNOTS).astype(int)
        line = BrokenLine(knots)
        envelopes = [Envelope(own, line) for own in wave * data.window]
        for envelope, left in zip(envelopes, data.white.copy(), strict=True):
            envelope.improve(left)
        heights = np.array([envelope.heights for envelope in envelopes])
        white = np.zeros_like(data.white)
        for channel in zip(heights, wave, white, strict=True):
            line.add(*channel)
        turn = float(np.angle(np.vdot(heights[:, :-1], heights[:, 1:])))
        moved = self._replace(frequency=self.frequency + turn / (2 * np.pi * knots[1] * data.step))
        log_weight = sum(envelope.log_occam for envelope in envelopes) + (_CHIRP_ODDS if self.pace else 0)
        return Term(moved, white * data.data.usable, log_weight)


class _Tracks(NamedTuple):
    """The slow tracks that pass near a candidate."""

    frequency: float
    time: float
    """Mission seconds at which the candidate has that frequency."""
    paces: Array
    """The values of u."""

    @classmethod
    def near(cls, found: Fit, residual: Residual, soonest: float, latest: float) -> "_Tracks":
        """Those that merge between so many seconds after the end of the data."""
        times = np.linspace(residual.times[0], min(residual.times[-1], found.binary.inspiral_end), 64)
        time = float(
            np.interp(found.frequency, Orbit(found.binary, times).frequency_of(found.leading), times)
        )
        age, step = (
            residual.data.end - time,
            _SPACING / np.ptp(residual.times) ** 2 / (3 / 8 * found.frequency),
        )
        paces = np.arange(1 / (latest + age), 1 / (soonest + age), step)
        most = math.ceil(_MOST_CYCLES / (found.frequency * np.ptp(residual.times)))
        return cls(found.frequency, time, paces[:most])

    def phases(self, times: Array) -> Array:
        """Shape (paces, times)."""
        if not self.paces.any():
            return np.asarray(2 * np.pi * self.frequency * (times - self.time) + self.paces[:, None])
        pace = self.paces[:, None] + 1e-15
        turns = -8 / 5 / pace * np.expm1(5 / 8 * np.log1p(-pace * (times - self.time)))
        return np.asarray(2 * np.pi * self.frequency * turns)

    def filter(self, white: Array, residual: Residual) -> tuple[Array, Array]:
        """The offsets in Hz, and the squared SNR in A and E together: shape (paces, offsets)."""
        # Sums over half a cycle keep the band around the frequency, and cancel its mirror image.
        length = max(1, int(0.5 / (self.frequency * residual.step)))
        starts = np.arange(0, len(residual.times), length)
        carrier = phasor(-2 * np.pi * self.frequency * (residual.times - self.time))
        sums = np.add.reduceat(white * carrier, starts, axis=1)
        times = residual.times[starts] + (length - 1) * residual.step / 2
        chirps = phasor(2 * np.pi * self.frequency * (times - self.time) - self.phases(times))
        size = fft.next_fast_len(2 * len(starts))
        offsets = fft.fftfreq(size, length * residual.step)
        near = np.abs(offsets) < _OFFSET * self.frequency
        spectra = fft.fft(sums[:, None] * chirps, size)[..., near]
        counts = np.maximum(np.count_nonzero(residual.usable, axis=1), 1)
        return offsets[near], np.tensordot(2 / counts, np.square(np.abs(spectra)), 1)


def resonance(found: Fit, data: Residual) -> float:
    """The samples for which a slow track can stay in step with a binary's: 2 / sqrt(difference of df/dt)."""
    time = _Tracks.near(found, data, LONGEST_WAIT, math.inf).time
    paces = 1 / (found.binary.coalescence_time - time), 1 / (data.data.end + LONGEST_WAIT - time)
    return 2 / math.sqrt(3 / 8 * found.frequency * max(paces[0] - paces[1], 1e-15)) / data.step


def best_line(found: Fit, binary: Term, data: Residual) -> tuple[float, Term]:
    """The likeliest slow track of which a binary may be a piece, with its log evidence against noise.

    The binary is not subtracted from `data`. What the line would keep beside it does not count.
    """
    tracks = _Tracks.near(found, data, LONGEST_WAIT, math.inf)
    offsets, squared = tracks.filter(data.white, data)
    log_odds = squared / 2 + np.where(tracks.paces > 0, _CHIRP_ODDS, 0)[:, None]
    pace, offset = np.unravel_index(np.argmax(log_odds), log_odds.shape)
    rough = Line(tracks.frequency + float(offsets[offset]), tracks.time, float(tracks.paces[pace]))
    line = rough.fitted_to(data).component
    alone, beside = line.fitted_to(data), line.fitted_to(left := data.minus(binary.white))
    return alone.log_evidence(data) - max(0.0, beside.log_evidence(left)), alone


def distant_binary(found: Fit, residual: Residual, horizon: float) -> Binary | None:
    """A binary that merges over `horizon` seconds ahead, and of which the candidate may be a piece.

    None unless one has about its SNR or more.
    """
    tracks = _Tracks.near(found, residual, horizon, LONGEST_WAIT)
    offsets, squared = tracks.filter(residual.even, residual)
    pace, offset = np.unravel_index(np.argmax(squared), squared.shape)
    if squared[pace, offset] < 0.8 * found.snr**2:  # the grid may have lost a fifth
        return None
    pivots, left = np.quantile(residual.times[[0, -1]], [0.1, 0.5, 0.9]), 1 / float(tracks.paces[pace])
    phases = tracks.phases(pivots)[pace] + 2 * np.pi * offsets[offset] * (pivots - tracks.time)
    mass = (5 / 256 / left) ** 0.6 * (np.pi * tracks.frequency) ** -1.6 / SOLAR_MASS  # at leading order
    return with_track(Binary(mass, tracks.time + left, 0.22, 0.0), QUADRUPOLE, pivots, phases)
