"""The likelihood of binaries near a reference, with their amplitudes integrated out.

Each harmonic has a free complex amplitude in each channel. That of the leading one may drift as
LISA turns, and may be modulated, by precession or by whatever else the waveform lacks. All these
enter linearly with Gaussian priors. For a basis B, scaled by the prior's standard deviations, and
the binned products p and norms N,

    log L = |C^-1 B^T p|^2 - log det(C C^T),    C C^T = B^T N B + 1.

The depth of the modulation is integrated out too. So where a rigid waveform fits badly, the
flexible one takes over, and with it the intervals widen.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg

from lisa_alerts.binary.harmonics import Harmonic
from lisa_alerts.binary.waveform import Binary, Inspirals, evolve, phasor
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import YEAR
from lisa_alerts.fitting.heterodyne import Heterodyne, Sums
from lisa_alerts.fitting.prior import MODULATIONS

CIRCULAR = (Harmonic(2), Harmonic(3), Harmonic(4))
"""The harmonics that are fitted together, unless an eccentric one leads."""

_TURNING = 4 * np.pi / YEAR  # of the antenna pattern, in radians a second
_DRIFT_PRIOR = np.array([10.0, 1.0, 0.5])  # variances of the amplitude and two derivatives, to its square
_WEAKEST = 50.0  # squared SNR that sets the priors of a weaker reference
_BUMP_SPACING = 0.9  # radians of `Orbit.modulation`: fine enough for sidebands of the second order
_MOST_BUMPS = 28  # bounds the work; a longer precession gets wider bumps
_UNMODULATED = 0.01  # share of the squared SNR, at the old end, on which no bumps are spent
_MERGED_BINS = 4  # of the heterodyne's: what differs between likely binaries is slow
_NODES = 12  # times at which each binary's phase is computed


class _Model(NamedTuple):
    """The free amplitudes of one harmonic."""

    projection: Array
    """C^-1 B^T p before the sum over bins: shape (2, amplitudes, bins)."""
    log_weight: float
    """The prior's probability of this model, over what its amplitudes cost."""

    @classmethod
    def of(cls, sums: Sums, basis: Array, probability: float = 1.0) -> "_Model":
        gram = basis.T * sums.norms[:, None] @ basis + np.eye(basis.shape[1])
        factors = np.linalg.cholesky(gram)
        solved = [
            linalg.solve_triangular(factor, basis.T, lower=True, check_finite=False) for factor in factors
        ]
        volume = 2 * np.log(factors.diagonal(axis1=1, axis2=2)).sum()
        return cls(
            (np.array(solved) * sums.products[:, None]).astype(np.complex64), math.log(probability) - volume
        )

    def squared_snr(self, shifts: Array) -> Array:
        """In each channel, for phase factors of shape (bins, binaries)."""
        projected = self.projection @ shifts
        return np.asarray(2 * (np.square(projected.real) + np.square(projected.imag)).sum(axis=1))


def _bumps(phase: Array) -> Array:
    """A basis, shape (bins, bumps), for a random function of unit variance that is smooth in this phase."""
    count = min(2 + int(np.ptp(phase) / _BUMP_SPACING), _MOST_BUMPS)
    centres, spacing = np.linspace(phase.min(), phase.max() + 1e-3, count, retstep=True)
    bumps = np.exp(-np.square((phase[:, None] - centres) / max(float(spacing), _BUMP_SPACING)))
    return np.asarray(bumps / np.linalg.norm(bumps, axis=1, keepdims=True))


def _interpolation(times: Array, merger: float) -> tuple[Array, Array]:
    """A few times, and the matrix that takes a phase from them to all, by Chebyshev in log time left."""
    log_left = np.log(merger - times)
    middle, half = (log_left[0] + log_left[-1]) / 2, (log_left[0] - log_left[-1]) / 2 + 1e-6
    angles, degrees = np.pi * (np.arange(_NODES) + 0.5) / _NODES, np.arange(_NODES)
    at_times = np.cos(np.outer(np.arccos((log_left - middle) / half), degrees))
    matrix = at_times @ np.linalg.inv(np.cos(np.outer(angles, degrees)))
    return merger - np.exp(middle + half * np.cos(angles)), matrix


class Likelihood:
    """For the data of a heterodyne."""

    def __init__(self, bins: Heterodyne) -> None:
        leading = bins.leading
        starts = np.arange(0, len(bins.times), _MERGED_BINS)

        def merged(values: Array) -> Array:
            return np.asarray(np.add.reduceat(values, starts, axis=-1))

        weights = bins.track.norms.sum(axis=0)
        weights += 1e-12 * weights.max()
        times, modulation = merged(weights * [bins.times, bins.orbit.modulation]) / merged(weights)
        self._nodes, self._spread = _interpolation(times, bins.reference.coalescence_time)
        self._phase = evolve(bins.reference, self._nodes)[0]

        harmonics = (leading,) if leading.j else CIRCULAR
        sums = {h: Sums(merged(s.products), merged(s.norms)) for h in harmonics for s in [bins.sums(h)]}
        lead = sums.pop(leading)
        amplitude = math.sqrt(max(_WEAKEST, lead.squared_snr) / (2 * lead.norms.sum() + 1e-300))

        drift = np.vander(_TURNING * (times - bins.pivots[1]), 3, increasing=True) * np.sqrt(_DRIFT_PRIOR)
        earliest = np.interp(_UNMODULATED, np.cumsum(merged(weights)) / weights.sum(), modulation)
        bumps = _bumps(np.maximum(modulation, earliest))
        self._multiple = leading.multiple
        self._modulations = [
            _Model.of(lead, amplitude * (np.hstack([drift, depth * bumps]) if depth else drift), probability)
            for depth, probability in MODULATIONS.items()
        ]
        steady = np.full((len(times), 1), amplitude)
        self._others = [(harmonic.multiple, _Model.of(own, steady)) for harmonic, own in sums.items()]

    def at_reference(self) -> tuple[float, float]:
        """The log likelihood and the squared SNR of the reference, for which binning is exact."""
        log_likelihood, squared = self._evaluate(np.ones((len(self._spread), 1), np.complex64))
        return float(log_likelihood[0]), float(squared.sum())

    def __call__(
        self, inspirals: Inspirals, chirp_mass: Array, coalescence_time: Array
    ) -> tuple[Array, Array]:
        """The log likelihood of each binary against noise, and its squared SNR: shapes (n,) and (2, n)."""
        phase, _ = inspirals(chirp_mass, coalescence_time[:, None] - self._nodes)
        return self._evaluate(phasor(self._spread @ (self._phase - phase).T / 2))

    def log_precessing(self, binary: Binary) -> float:
        """The log of the probability that a binary has the deepest modulation."""
        shift = phasor(self._spread @ (self._phase - evolve(binary, self._nodes)[0]) * self._multiple / 2)
        log_each = self._each_modulation(shift[:, None])[0][:, 0]
        return float(log_each[-1] - np.logaddexp.reduce(log_each))

    def _each_modulation(self, shifts: Array) -> tuple[Array, Array]:
        """The leading harmonic's log likelihood times the prior, and its squared SNR, for each depth."""
        squared = np.array([model.squared_snr(shifts) for model in self._modulations], float)
        return squared.sum(axis=1) / 2 + [[model.log_weight] for model in self._modulations], squared

    def _evaluate(self, orbit: Array) -> tuple[Array, Array]:
        shifts = {2: orbit * orbit}
        for higher in range(3, max(4, self._multiple) + 1):
            shifts[higher] = shifts[higher - 1] * orbit
        log_each, choices = self._each_modulation(shifts[self._multiple])
        log_likelihood = np.logaddexp.reduce(log_each, axis=0)
        squared = np.take_along_axis(choices, log_each.argmax(axis=0)[None, None], axis=0)[0]
        for multiple, model in self._others:
            own = model.squared_snr(shifts[multiple])
            log_likelihood, squared = log_likelihood + own.sum(axis=0) / 2 + model.log_weight, squared + own
        return log_likelihood, squared
