"""The family of tracks that one binary leaves in time and frequency.

Each is a harmonic with the phase

    (m + j) phi - j gamma,

where phi is the orbital phase and gamma the advance of the periastron. A circular binary has j = 0
only. Precession splits each harmonic into sidebands, which lie so close that they are better seen
as a slow modulation of its amplitude.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.eccentricity import Decay, decay
from lisa_alerts.binary.waveform import Binary, evolve, phasor
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS


class Harmonic(NamedTuple):
    """One track."""

    m: int
    """The order of the multipole."""
    j: int = 0
    """Cycles that it gains in each passage from periastron to periastron."""

    @property
    def multiple(self) -> int:
        """Its frequency over the orbit's, but for the advance of the periastron."""
        return self.m + self.j


QUADRUPOLE = Harmonic(2)

# Samples between the nodes of a `SampledOrbit`, and at its end without any. At 50 s a sample, a straight
# line then misses the phase of the lightest binary by 0.01 radians at most.
_BLOCK, _EXACT = 16, 1500

# Of an eccentric quadrupole. Months before the merger they climb the noise's slope almost as fast as they
# fade, so that even the sixth can pass for a binary of its own.
_SIDEBANDS = 12

# Strain beside the circular quadrupole's: a factor, and the powers of the orbital speed and of the
# eccentricity. Those of the quadrupole's sidebands are exact at leading order; the others depend on
# the mass ratio and the inclination, and are typical.
SIZES = {
    QUADRUPOLE: (1.0, 0, 0),
    Harmonic(3): (0.6, 1, 0),
    Harmonic(4): (0.5, 2, 0),
    Harmonic(1): (0.25, 1, 0),
    Harmonic(5): (0.5, 3, 0),
    Harmonic(6): (0.5, 4, 0),
    **{Harmonic(2, j): ((1 + j / 2) ** (j + 1) / math.factorial(j), 0, j) for j in range(1, _SIDEBANDS + 1)},
    Harmonic(2, -1): (0.75, 0, 1),
    Harmonic(0, 1): (0.3, 0, 1),
    Harmonic(3, 1): (1.5, 1, 1),
    Harmonic(3, -1): (0.8, 1, 1),
    Harmonic(4, 1): (1.5, 2, 1),
}


def strain(harmonic: Harmonic, speed: Array, eccentricity: Array) -> Array:
    """A harmonic's amplitude at this orbital speed, in units of c, up to a factor for the whole binary."""
    factor, speed_power, eccentric_power = SIZES[harmonic]
    size = math.prod([speed] * (2 + speed_power), start=factor)  # far faster than NumPy's power
    # Power moves on to ever higher harmonics; the quadrupole falls as 1 - 5/2 e^2.
    roundness = 1 - eccentricity * eccentricity
    return np.asarray(
        size * math.prod([eccentricity] * eccentric_power, start=roundness**2 * np.sqrt(roundness))
    )


class Orbit:
    """One binary's orbit at some mission times before its merger. Phases are negative, and end near 0."""

    def __init__(self, binary: Binary, times: Array) -> None:
        self._binary, self._time_left = binary, binary.coalescence_time - times
        phase, frequency = evolve(binary, times)
        self.phase, self.frequency = phase / 2, frequency / 2
        """Radians and Hz."""
        self.speed: Array = np.cbrt(np.float32(np.pi * binary.total_mass) * frequency.astype(np.float32))
        """In units of c."""

    @cached_property
    def _decay(self) -> Decay:
        if not self._binary.eccentricity:
            return Decay(*np.array([[0.0], [1.0], [0.0], [1.0]]))
        state = decay(np.array([self._binary.eccentricity]), np.maximum(self._time_left, 1.0)[None])
        return Decay(*(field[0] for field in state))

    @property
    def eccentricity(self) -> Array:
        """At each time."""
        return self._decay.eccentricity

    @cached_property
    def advance(self) -> Array:
        """The angle of the periastron, which turns by 3 v^2 + 4.5 v^4 of each orbit."""
        squared, state = self._advance_speed(), self._decay
        # From the circular binary's advance, written with this binary's phase and speed.
        stretch = state.advance / state.phase / np.cbrt(np.square(state.phase + 8 / 5 * state.slope))
        return np.asarray(self.phase * 5 * squared * (1 + 4.5 * squared) * stretch)

    @property
    def turning(self) -> Array:
        """The share of a turn that the periastron makes in one orbit."""
        return np.asarray(3 * self._advance_speed() / (1 - self.eccentricity**2))

    @property
    def modulation(self) -> Array:
        """A phase in which the amplitudes may change by their own size in a radian.

        It is the angle of precession of a typical spinning binary (Apostolatos et al. 1994), and the
        logarithm of the time left for what the waveform gets wrong.
        """
        eta, v = self._binary.eta, self.speed
        precession = self.phase * v * v * (5.5 * eta + 2.5 * np.sqrt(max(0, 1 - 4 * eta)) * v)
        return np.asarray(precession - np.log(np.maximum(self._time_left, 1.0)))

    def phase_of(self, harmonic: Harmonic) -> Array:
        """In radians."""
        return harmonic.multiple * self.phase - (harmonic.j * self.advance if harmonic.j else 0)

    def frequency_of(self, harmonic: Harmonic) -> Array:
        """In Hz."""
        if not harmonic.j:
            return harmonic.m * self.frequency
        return np.asarray((harmonic.multiple - harmonic.j * np.minimum(self.turning, 0.6)) * self.frequency)

    def strain_of(self, harmonic: Harmonic) -> Array:
        """Up to a factor for the whole binary."""
        return strain(harmonic, self.speed, self.eccentricity)

    def _advance_speed(self) -> Array:
        """The squared speed that the periastron's advance shows."""
        chirp_speed = np.cbrt(2 * np.pi * SOLAR_MASS * self._binary.chirp_mass * self.frequency)
        return np.asarray(self._binary.advance * chirp_speed * chirp_speed)


class SampledOrbit:
    """An orbit at each of many evenly spaced times. Far from the end it is interpolated, which is faster."""

    def __init__(self, binary: Binary, times: Array) -> None:
        self._blocks = max(0, len(times) - _EXACT) // _BLOCK
        self.nodes: Array = np.r_[: self._blocks * _BLOCK : _BLOCK, self._blocks * _BLOCK : len(times)]
        """The indices of the times at which `orbit` is."""
        self.orbit = Orbit(binary, times[self.nodes])

    def spread(self, values: Array) -> Array:
        """Values at the nodes, along the last axis, at each time."""
        rows = np.ascontiguousarray(values).reshape(-1, values.shape[-1])
        return _spread(rows, self._blocks).reshape(*values.shape[:-1], -1)

    def phasor(self, phase: Array) -> Array:
        """exp(i phase) at each time, from the phase at the nodes."""
        return phasor(self.spread(phase))


@compiled
def _spread(rows: Array, blocks: int) -> Array:
    """Straight lines through each row's first `blocks` + 1 values, and then the rest as they are."""
    spread = np.empty((len(rows), rows.shape[1] + blocks * (_BLOCK - 1)), rows.dtype)
    for row in range(len(rows)):
        values, out = rows[row], spread[row]
        for block in range(blocks):
            start, rise = values[block], values[block + 1] - values[block]
            for k in range(_BLOCK):
                out[block * _BLOCK + k] = start + rise * np.float32(k / _BLOCK)
        for k in range(len(values) - blocks):
            out[blocks * _BLOCK + k] = values[blocks + k]
    return spread
