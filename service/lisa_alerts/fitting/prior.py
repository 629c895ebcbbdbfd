"""What is assumed of a binary before any data: broad, and drawn from no catalogue.

Uniform in the logarithms of chirp mass and `time_weight`.
"""

import math

import numpy as np
from scipy import special

from lisa_alerts.binary.imr import FASTEST_SPIN
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY, HOUR

CHIRP_MASS_RANGE = (2e3, 5e7)  # 2.5 times beyond the banks, so that their edges cut no posterior
LONGEST_WAIT = 90 * DAY  # three times the history, in which a slower chirp is hard to tell from a line
_EXPECTED = 13.0  # binaries that merge within that wait: one a week, in the middle of published forecasts

# The mass ratio is uniform in its logarithm to 10, half as likely to 22, and rare from there to 100.
_LOG_RATIOS, _RATIO_SHARES = np.log([1, 10, 22, 50, 100]), (0, 0.82, 0.96, 0.99, 1)

ECCENTRICITIES = np.r_[0, np.geomspace(0.003, 0.4, 24)]
"""The values, 30 days before merger, at which the data's word on the eccentricity is taken."""
ECCENTRICITY_PRIOR = np.r_[0.6, 0.4 * np.sqrt(ECCENTRICITIES[1:]) / np.sqrt(ECCENTRICITIES[1:]).sum()]
"""The probability of each: most binaries are circular, and one in five is above 0.1."""

ADVANCE_RANGE = (1.3, 4.1)
"""Of `Binary.advance`: eta^(-2/5) for mass ratios to 22, with a quarter either way for the spins."""

MODULATIONS = {0.0: 0.6, 0.12: 0.2, 0.5: 0.2}
"""The probability of each depth of modulation of the amplitude: none, a little, and strong precession."""


def eta_and_spin(x: Array, y: Array) -> tuple[Array, Array]:
    """Symmetric mass ratio and spin with the prior's distribution, from two standard normal variables.

    The spin takes every value that physics allows. Gas that feeds a binary lines its holes up with the orbit
    and spins them up until they stop at the limit, so one binary in ten is there. Without weight at the
    limit itself, a central interval could never hold a binary that is.

    >>> np.round(eta_and_spin(np.array([-6.0, 0.0]), np.zeros(2)), 2)  # equal masses, and the median
    array([[0.25, 0.16],
           [0.12, 0.12]])
    """
    ratio = np.exp(np.interp(special.ndtr(x), _RATIO_SHARES, _LOG_RATIOS))
    spin = np.tanh(0.6 * y + 0.1) * (1 + special.expit(2 * y) / 2)
    return ratio / (1 + ratio) ** 2, FASTEST_SPIN * np.minimum(spin, 1)


def eccentricity_from(x: Array, probabilities: Array) -> Array:
    """Eccentricities with these probabilities around ECCENTRICITIES, from a standard normal variable."""
    edges = np.r_[0, np.sqrt(ECCENTRICITIES[1:-1] * ECCENTRICITIES[2:]), ECCENTRICITIES[-1]]
    return np.asarray(np.interp(special.ndtr(x), np.cumsum(probabilities + 1e-12), edges))


def time_weight(time_left: Array | float) -> Array:
    """Sources are first seen hours ahead about as often as weeks ahead."""
    return np.asarray(np.maximum(time_left, 0) + 6 * HOUR)


def number_density(time_left: Array) -> Array:
    """Binaries for each e-fold of chirp mass and each second of merger time, so many seconds ahead.

    >>> left = np.linspace(0, LONGEST_WAIT, 100_000)
    >>> round(float(np.trapezoid(number_density(left), left)) * math.log(5e7 / 2e3), 1)
    13.0
    """
    masses = math.log(CHIRP_MASS_RANGE[1] / CHIRP_MASS_RANGE[0])
    times = math.log(time_weight(LONGEST_WAIT) / time_weight(0.0))
    return np.asarray(_EXPECTED / (masses * times * time_weight(time_left)))
