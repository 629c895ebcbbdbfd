"""From posterior samples to the estimates that are published."""

import math
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.eccentricity import DECAY_ERROR
from lisa_alerts.binary.imr import ringdown_delay
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS
from lisa_schemas import Interval

# Errors of the waveform that no fit can see, as standard deviations.
MASS_ERROR = 1e-3  # LISA's own motion, 1e-4, and the inspiral's higher post-Newtonian orders
_TIME_ERROR = 60.0  # seconds, for the delays within TDI
_MERGER_ERROR = 2.0  # total masses over eta: waveform families differ on how long the plunge takes

_SHARES = np.array([0.05, 0.5, 0.95])
_NEGLIGIBLE = 1e-7  # of weight: all such samples together hold under 0.1% of a posterior


class Estimates(NamedTuple):
    """Medians, and central 90% credible intervals."""

    chirp_mass: Interval
    coalescence_time: Interval
    mass_ratio: Interval | None = None
    spin: Interval | None = None
    eccentricity: Interval | None = None


def interval(values: Array, weights: Array, error: float = 0.0, own_errors: Array | float = 0.0) -> Interval:
    """With a further error that all samples share, and a systematic one of each that may go either way."""
    if np.any(own_errors):
        sides = [_quantiles(values + side * 1.645 * own_errors, weights)[side + 1] for side in (-1, 0, 1)]
    else:
        sides = _quantiles(values, weights)
    lower, value, upper = sides
    below, above = (math.hypot(side, 1.645 * error) for side in (value - lower, upper - value))
    return Interval(value=value, lower=value - below, upper=value + above)


def _quantiles(values: Array, weights: Array) -> list[float]:
    """The first values at which the weight reaches 5%, 50% and 95%."""
    order = np.argsort(values)
    total = np.cumsum(weights[order], dtype=float)
    return [float(value) for value in values[order[np.searchsorted(total, _SHARES * total[-1])]]]


def mass_ratio(eta: Array) -> Array:
    """The heavier mass over the lighter, from the symmetric mass ratio."""
    split = np.sqrt(np.maximum(1 - 4 * eta, 0))
    return np.asarray((1 + split) / (1 - split))


def named_samples(samples: Array, weights: Array) -> dict[str, Array]:
    """The samples that count, under the names of an alert's fields, and their `weight`."""
    counts = weights > _NEGLIGIBLE
    mass, time, eta, spin, eccentricity = samples[counts].T
    columns = dict(zip(Estimates._fields, (mass, time, mass_ratio(eta), spin, eccentricity), strict=True))
    return columns | {"weight": weights[counts] / weights[counts].sum()}


def summarise(samples: Array, weights: Array, now: float) -> Estimates:
    """From samples as `Posterior` has them, for data that ends at this mission time."""
    mass, time, eta, spin, eccentricity = samples.T
    eccentric = DECAY_ERROR * float(weights @ eccentricity**2)  # a share of the mass, and of the time left
    plunges = _MERGER_ERROR * SOLAR_MASS * mass * eta**-1.6
    plunge = float(weights @ (4 * eta * plunges))  # what equal masses have too; the rest is each sample's own
    time_left = max(0.0, float(weights @ time) - now)
    # Waveform families put the coalescence anywhere from the loudest moment to the start of the ringdown,
    # from which the samples count.
    apart = ringdown_delay(*(_quantiles(values, weights)[1] for values in (mass, eta, spin)))
    time_error = math.hypot(_TIME_ERROR, plunge, apart / 3, eccentric * time_left)
    return Estimates(
        interval(mass, weights, math.hypot(MASS_ERROR, eccentric) * float(weights @ mass)),
        interval(time - apart / 2, weights, time_error, (1 - 4 * eta) * plunges),
        interval(mass_ratio(eta), weights),
        interval(spin, weights),
        interval(eccentricity, weights),
    )
