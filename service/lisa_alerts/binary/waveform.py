"""The inspiral of a binary in the time domain, for thousands of binaries at once.

The quadrupole of the waveform in `imr` gives phase and time against frequency, with time counted to the
ringdown. In units of the chirp mass these depend on the symmetric mass ratio and the spin alone, and
smoothly, so a small Chebyshev series in those two reproduces them. An eccentric orbit stretches that phase as
`eccentricity` describes.
"""

import math
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from lisa_alerts.binary.eccentricity import decay
from lisa_alerts.binary.imr import FASTEST_SPIN, QUADRUPOLE_MODE, Coalescence, Waveform
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS

ETA_RANGE = (0.0098, 0.25)
"""Symmetric mass ratios: mass ratios from 1 to 100."""
SPIN_RANGE = (-FASTEST_SPIN, FASTEST_SPIN)
LAST_ORBITS = 50.0
"""The model ends this many total masses before the merger."""

_AXES = (np.log(ETA_RANGE), np.arcsin(SPIN_RANGE))  # the phase is steep in the spin near its limit
_TERMS = 13  # along each axis; with `_SHAPES`, enough to follow the waveform to about 0.1 radians
_SHAPES = 12  # that are kept of the singular value decomposition
_LOG_TIMES = np.linspace(np.log(40.0), np.log(1e9), 512)  # time left, in chirp masses
_SHORTEST, _LONGEST = np.exp(_LOG_TIMES[[1, -2]]).tolist()  # that the table can interpolate


class Binary(NamedTuple):
    """The parameters that shape an inspiral."""

    chirp_mass: float
    """Detector-frame solar masses."""
    coalescence_time: float
    """Mission seconds at which the ringdown begins."""
    eta: float
    spin: float
    """The aligned spin of both holes: an inspiral hardly tells them apart."""
    eccentricity: float = 0.0
    """Thirty days before the merger."""
    advance: float = 1.9
    """Sets how fast the periastron turns. It is eta^(-2/5) but for the spins, so it is measured by itself."""

    @property
    def total_mass(self) -> float:
        """In seconds."""
        return float(self.chirp_mass * SOLAR_MASS * self.eta**-0.6)

    @property
    def inspiral_end(self) -> float:
        """Mission seconds."""
        return self.coalescence_time - LAST_ORBITS * self.total_mass

    @property
    def last_frequency(self) -> float:
        """Of the quadrupole at the end of the inspiral, in Hz."""
        return float(evolve(self, np.array([self.inspiral_end]))[1][0])


def _leading_phase(log_time: Array) -> Array:
    return np.asarray(-2 * 5 ** (-5 / 8) * np.exp(5 / 8 * log_time))


def _phase_correction(eta: float, spin: float) -> Array:
    """The waveform's phase less the leading order, on the table's times, by stationary phase."""
    chirp_mass = 1e6
    unit = chirp_mass * SOLAR_MASS
    frequency = np.geomspace(2.5e-5, 0.08 * eta**0.6, 1700) / unit
    waveform = Waveform(Coalescence(math.log(chirp_mass), eta, spin, spin, 0.0), frequency, [QUADRUPOLE_MODE])
    track = waveform.tracks[QUADRUPOLE_MODE]
    left = np.minimum.accumulate(waveform.ringdown_time - track.time)
    inspiral = left > 5 * unit
    phase = 2 * np.pi * frequency * track.time + track.phase
    log_time = np.log(left[inspiral] / unit)
    correction = np.interp(_LOG_TIMES, log_time[::-1], (phase[inspiral] - _leading_phase(log_time))[::-1])
    return np.asarray(correction - correction[np.searchsorted(_LOG_TIMES, np.log(300))])


@compiled
def _basis(x: Array, y: Array) -> Array:
    """The products of the Chebyshev polynomials of x and y, from -1 to 1: shape (binaries, terms)."""
    basis, along = np.empty((len(x), _TERMS * _TERMS)), np.ones((2, _TERMS))
    for row in range(len(x)):
        along[0, 1], along[1, 1] = min(max(x[row], -1.0), 1.0), min(max(y[row], -1.0), 1.0)
        for axis in range(2):
            for k in range(2, _TERMS):
                along[axis, k] = 2 * along[axis, 1] * along[axis, k - 1] - along[axis, k - 2]
        for i in range(_TERMS):
            for j in range(_TERMS):
                basis[row, i * _TERMS + j] = along[0, i] * along[1, j]
    return basis


def _basis_of(eta: Array, spin: Array) -> Array:
    pairs = zip((np.log(eta), np.arcsin(spin)), _AXES, strict=True)
    return _basis(*(2 * (values - low) / (high - low) - 1 for values, (low, high) in pairs))


@cache
def _coefficients() -> tuple[Array, Array]:
    """All corrections are sums of a few shapes: what takes the basis to their amounts, and their table."""
    axes = (np.interp(chebyshev.chebpts1(_TERMS), (-1, 1), bounds) for bounds in _AXES)
    log_eta, angle = (grid.ravel() for grid in np.meshgrid(*axes))
    eta, spin = np.exp(log_eta), np.sin(angle)
    corrections = [_phase_correction(*node) for node in zip(eta, spin, strict=True)]
    amounts, sizes, shapes = np.linalg.svd(corrections, full_matrices=False)
    factor = np.linalg.solve(_basis_of(eta, spin), (amounts * sizes)[:, :_SHAPES])
    return factor, np.ascontiguousarray(shapes[:_SHAPES].T)


@compiled
def _look_up(amounts: Array, shapes: Array, log_time: Array, leading: Array) -> tuple[Array, Array]:
    """The leading phase plus each binary's correction, and the derivative of that in log chirp mass.

    The correction is a parabola through the three nearest entries in the table of `shapes`.
    """
    phase, per_mass = np.empty_like(leading), np.empty_like(leading)
    first, spacing = _LOG_TIMES[0], _LOG_TIMES[1] - _LOG_TIMES[0]
    for row in range(len(amounts)):
        known, before, value, after = 0, 0.0, 0.0, 0.0
        for k in range(log_time.shape[1]):
            position = (log_time[row, k] - first) / spacing
            nearest = min(max(int(position + 0.5), 1), len(shapes) - 2)
            if nearest != known:
                known, before, value, after = nearest, 0.0, 0.0, 0.0
                for shape in range(_SHAPES):
                    before += amounts[row, shape] * shapes[nearest - 1, shape]
                    value += amounts[row, shape] * shapes[nearest, shape]
                    after += amounts[row, shape] * shapes[nearest + 1, shape]
            offset = position - nearest
            slope, bend = (after - before) / 2, (after + before - 2 * value) * offset
            phase[row, k] = leading[row, k] + value + (slope + bend / 2) * offset
            per_mass[row, k] = -5 / 8 * leading[row, k] - (slope + bend) / spacing
    return phase, per_mass


class Inspirals:
    """The quadrupole of binaries with these mass ratios, spins and eccentricities, of shape (binaries,)."""

    def __init__(self, eta: Array, spin: Array, eccentricity: Array | None = None) -> None:
        self._eccentricity = eccentricity if eccentricity is not None and eccentricity.any() else None
        factor, self._shapes = _coefficients()
        self._amounts = _basis_of(eta, spin) @ factor

    def __call__(self, chirp_mass: Array, time_left: Array) -> tuple[Array, Array]:
        """Phase in radians and frequency in Hz, at times before merger of shape (binaries, times).

        Beyond the table's ends, the last orbits among them, both stay at the end's value.
        """
        return self.with_derivative(chirp_mass, time_left)[:2]

    def with_derivative(self, chirp_mass: Array, time_left: Array) -> tuple[Array, Array, Array]:
        """The same, and the derivative of the phase in the logarithm of the chirp mass."""
        unit = SOLAR_MASS * np.full(len(self._amounts), chirp_mass)[:, None]
        scaled = np.minimum(np.maximum(time_left / unit, _SHORTEST), _LONGEST)
        log_time = np.log(scaled)
        phase, per_mass = _look_up(self._amounts, self._shapes, log_time, _leading_phase(log_time))
        per_time = per_mass
        if self._eccentricity is not None:
            stretch = decay(self._eccentricity, scaled * unit)
            per_mass = per_mass * stretch.phase
            phase, per_time = phase * stretch.phase, per_mass - phase * stretch.slope
        return phase, per_time / (scaled * (2 * np.pi * unit)), per_mass


@lru_cache(16)
def _inspiral(eta: float, spin: float, eccentricity: float) -> Inspirals:
    return Inspirals(*np.array([[eta], [spin], [eccentricity]]))


def evolve(binary: Binary, times: Array) -> tuple[Array, Array]:
    """Phase and frequency of one binary's quadrupole at these mission times.

    >>> _, frequency = evolve(Binary(1e6, 0.0, 0.25, 0.0), np.array([-30.0, -1.0]) * 86400)
    >>> (1e3 * frequency).round(1)  # mHz
    array([0.1, 0.4])
    """
    inspiral = _inspiral(binary.eta, binary.spin, binary.eccentricity)
    phase, frequency = inspiral(np.array([binary.chirp_mass]), binary.coalescence_time - times[None])
    return phase[0], frequency[0]


def phasor(phase: Array) -> Array:
    """exp(i phase) in single precision, which is many times faster, for phases of any size.

    >>> phasor(np.array([0.0, 1e6 * np.pi + np.pi / 2])).round(5) + 0
    array([1.+0.j, 0.+1.j], dtype=complex64)
    """
    return _phasor(np.ascontiguousarray(phase, float).ravel()).view(np.complex64).reshape(phase.shape)


# Taylor's series, to 1e-7 for angles within a quarter turn of zero. The highest power comes first.
_COSINE = tuple(np.float32((-1) ** k / math.factorial(2 * k)) for k in range(6, -1, -1))
_SINE = tuple(np.float32((-1) ** k / math.factorial(2 * k + 1)) for k in range(6, -1, -1))


@compiled
def _phasor(phase: Array) -> Array:
    """Real and imaginary parts in turn. A call of the C library's sine could not use vector instructions."""
    parts = np.empty(2 * len(phase), np.float32)
    for i in range(len(phase)):
        turns = phase[i] / (2 * np.pi)
        half = np.float32(np.pi * (turns - np.rint(turns)))
        cosine = sine = np.float32(0)
        for k in range(len(_COSINE)):
            cosine, sine = cosine * (half * half) + _COSINE[k], sine * (half * half) + _SINE[k]
        sine *= half
        parts[2 * i], parts[2 * i + 1] = cosine * cosine - sine * sine, np.float32(2) * sine * cosine
    return parts
