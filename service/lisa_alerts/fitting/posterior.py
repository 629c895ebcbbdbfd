"""The posterior of one binary, by adaptive multiple importance sampling (Cornuet et al. 2012).

In chirp mass and merger time the posterior is a long, curved ridge. The sampler works instead with
what the data measures, the phase gained between three fixed times, beside standard normal variables
for mass ratio, spin and eccentricity. There it is close to an ellipsoid, and a few rounds of
Student-t proposals find it.
"""

import math
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.waveform import Binary, Inspirals, evolve
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS
from lisa_alerts.fitting.heterodyne import Heterodyne
from lisa_alerts.fitting.likelihood import Likelihood
from lisa_alerts.fitting.matching import solve, with_advance_of
from lisa_alerts.fitting.prior import (
    CHIRP_MASS_RANGE,
    ECCENTRICITIES,
    LONGEST_WAIT,
    eccentricity_from,
    eta_and_spin,
    number_density,
)

_DRAWS = 256  # in each round: ten times the samples that shape the next proposal
_MOST_ROUNDS = 12  # bounds the work; a posterior that needs more is widened by `_clipped`
# Tempering explores. But a loud source's narrow peak stands on a broad plateau of modulated waveforms, where
# a tempered proposal would stay. So later rounds close in on the best samples.
_TEMPERED_ROUNDS = 3
_ENOUGH = 100  # effective samples, which place the ends of a 90% interval to a tenth of its width
_ADAPT = 24  # effective samples that shape the next proposal
_FREEDOM = 5  # of Student's proposals, whose tails must be heavier than the posterior's
_STUDENT_NORM = math.gamma((_FREEDOM + 5) / 2) / math.gamma(_FREEDOM / 2) / (_FREEDOM * math.pi) ** (5 / 2)
_FIRST_SCALE = np.array([0.8, 0.8, 1.0, 1.0, 1.0])  # radians for the two phases, then the prior's own
_NEAREST = 20.0  # total masses between the end of the signal and the merger


class Posterior(NamedTuple):
    """Weighted samples, and the best of them."""

    samples: Array
    """Chirp mass, merger time, symmetric mass ratio, spin and eccentricity: shape (n, 5)."""
    weights: Array
    """They add up to 1."""
    best: Binary
    log_likelihood: float
    """Of the best sample."""
    squared_snr: Array
    """Of the best sample, in A and in E."""
    log_evidence: float
    """The log odds of a binary here against noise."""
    converged: bool
    """Whether that rests on enough samples to be right to 0.2. If not, it is most likely too low."""


class _Proposal:
    def __init__(self, mean: Array, factor: Array) -> None:
        self.mean, self.factor, self._inverse = mean, factor, np.linalg.inv(factor)
        self._peak = _STUDENT_NORM / factor.diagonal().prod()

    def draw(self, rng: np.random.Generator) -> Array:
        tails = np.sqrt(_FREEDOM / rng.chisquare(_FREEDOM, (_DRAWS, 1)))
        return np.asarray(self.mean + tails * rng.standard_normal((_DRAWS, len(self.mean))) @ self.factor.T)

    def density(self, points: Array) -> Array:
        standard = (points - self.mean) @ self._inverse.T
        squared = np.einsum("ij,ij->i", standard, standard)
        return np.asarray(self._peak * (1 + squared / _FREEDOM) ** (-(_FREEDOM + len(self.mean)) / 2))


def _evaluate(
    bins: Heterodyne, likelihood: Likelihood, eccentricities: Array, points: Array, now: float
) -> Array:
    """Columns: the five parameters, the squared SNR in A and E, the log likelihood, the prior density."""
    eta, spin = eta_and_spin(points[:, 2], points[:, 3])
    eccentricity = eccentricity_from(points[:, 4], eccentricities)
    inspirals = Inspirals(eta, spin, eccentricity)
    mass, time, jacobian = solve(bins.reference, inspirals, bins.pivots, points[:, :2])
    possible = (CHIRP_MASS_RANGE[0] < mass) & (mass < CHIRP_MASS_RANGE[1]) & (time < now + LONGEST_WAIT)
    possible &= time - bins.last_time > _NEAREST * SOLAR_MASS * mass * eta**-0.6
    normal = np.exp(-np.square(points[:, 2:]).sum(axis=1) / 2) / (2 * np.pi) ** (3 / 2)
    prior = possible * normal * number_density(time - now) / jacobian
    log_likelihood, squared = likelihood(inspirals, mass, time)
    log_likelihood[prior <= 0] = -1e30
    return np.column_stack([mass, time, eta, spin, eccentricity, *squared, log_likelihood, prior])


def _weights(log_weight: Array) -> Array:
    """From their logarithms, with the largest as 1."""
    return np.asarray(np.exp(log_weight - log_weight.max()))


def _effective(weight: Array) -> float:
    return float(weight.sum() ** 2 / (weight @ weight))


def _tempered(log_base: Array, log_likelihood: Array) -> Array:
    """The weights at the sharpest tempering that leaves enough samples."""
    for power in 0.6 ** np.arange(24):
        if _effective(weight := _weights(log_base + power * log_likelihood)) >= _ADAPT:
            break
    return weight


def _clipped(log_weight: Array) -> Array:
    """The weights, with the largest made equal if too few samples count (Koblents and Miguez 2015).

    The logarithms are clipped, since around a loud source's peak the weights themselves underflow.

    >>> _effective(_clipped(-1000.0 * np.arange(100)))
    24.0
    """
    if _effective(weight := _weights(log_weight)) >= _ADAPT:
        return weight
    largest = np.sort(log_weight[np.isfinite(log_weight)])[-_ADAPT:]
    return _weights(np.minimum(log_weight, largest[0]))


def _adapt(points: Array, weight: Array, previous: _Proposal) -> _Proposal:
    """A proposal shaped like the weighted samples."""
    weight = weight / weight.sum()
    offsets = points - (mean := weight @ points)
    covariance = offsets.T * weight @ offsets + 0.01 * previous.factor @ previous.factor.T
    return _Proposal(mean, np.linalg.cholesky(covariance))


def sample(
    bins: Heterodyne, likelihood: Likelihood, eccentricities: Array, now: float, floor: float
) -> Posterior | None:
    """The posterior around the reference, or None if its log evidence is clearly under the floor.

    `eccentricities` holds the prior probability of each of ECCENTRICITIES.
    """
    rng = np.random.default_rng(0)
    gains = np.diff(evolve(bins.reference, bins.pivots)[0])
    proposals = [_Proposal(np.r_[gains, 0, 0, 0], np.diag(_FIRST_SCALE))]
    points, table, density = np.empty((0, 5)), np.empty((0, 9)), np.empty(0)
    for count in range(1, _MOST_ROUNDS + 1):
        drawn = proposals[-1].draw(rng)
        points = np.concatenate([points, drawn])
        table = np.concatenate([table, _evaluate(bins, likelihood, eccentricities, drawn, now)])
        # Of all proposals together, at all points.
        density = np.append(density, sum((each.density(drawn) for each in proposals[:-1]), np.zeros(_DRAWS)))
        density += proposals[-1].density(points)
        base = table[:, 8] / density
        if not base.max() > 1e-100:
            return None
        # The data says little of the mass ratio, which yet sets the total mass, and with it the harmonics,
        # the periastron's advance and the merger's length. So in that the prior counts.
        best = table[np.argmax(table[:, 7] - np.maximum(points[:, 2], 0) ** 2 / 2)]
        log_base = np.log(base, out=np.full_like(base, -np.inf), where=base > 0)
        log_weights = log_base + table[:, 7]
        weights = _weights(log_weights)
        log_evidence = float(np.log(weights.sum() / _DRAWS) + log_weights.max())
        if count > 1 and log_evidence < floor - 6 / count:
            return None
        if _effective(weights) >= _ENOUGH:
            break
        guide = _tempered(log_base, table[:, 7]) if count <= _TEMPERED_ROUNDS else _clipped(log_weights)
        proposals.append(_adapt(points, guide, proposals[-1]))
    # Where the sampler fails, the intervals widen and never shrink to a point.
    weights = _clipped(log_weights)
    mass, time, eta, spin, eccentricity = best[:5].tolist()
    if bins.leading.j:  # The track exists only on an eccentric orbit, even if its phase shows no sign of it.
        eccentricity = max(eccentricity, float(ECCENTRICITIES[1]))
    binary = with_advance_of(bins.reference, Binary(mass, time, eta, spin, eccentricity), bins.pivots)
    converged = _effective(_weights(log_weights)) >= _ADAPT
    return Posterior(
        table[:, :5], weights / weights.sum(), binary, float(best[7]), best[5:7], log_evidence, converged
    )
