"""What the higher harmonics say of the inclination i.

At leading order, and for a mass difference d and a symmetric mass ratio eta, the strain of the harmonics 3
and 4 over the quadrupole's is the same in both circular polarisations, and so in any channel:

    9/8 d v sin i    and    4/3 (1 - 3 eta) v^2 sin^2 i.

Their phases are left free, since waveform families differ in them by radians. The mass ratio has its prior,
because the fit's samples can miss equal masses.
"""

import numpy as np
from scipy import special

from lisa_alerts.binary.harmonics import QUADRUPOLE, SIZES, Harmonic
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.prior import eta_and_spin
from lisa_alerts.sky.envelope import Bins, Envelope

COSINES = np.linspace(-1, 1, 401)

_RATIOS = 64  # mass ratios, at even steps of the prior's probability
# What the higher orders take from each ratio, and their scatter, in shares of it over v^2. These are the
# mean and the spread of IMRPhenomHM and IMRPhenomXHM.
_HIGHER_ORDERS = {3: (0.25, 0.5), 4: (0.55, 0.7)}
_SPIN_ERROR = 1.5  # times v^3: unequal spins add to the harmonic 3 as a mass difference does
_ARM_ERROR = 15.0  # seconds, times the frequency: the arms' response differs between the harmonics
_LEAK = 0.01  # of the typical ratio, from other multipoles
_DOUBT = 0.01  # the probability that the harmonics mislead, as when the fit has lost their phase
_ABSENT = 0.1  # the prior probability that the data lacks them at any inclination, as many simulations do


def inclination_prior(bins: Bins, quadrupole: Envelope, drift: Array, eta: float) -> Array:
    """The density of the inclination's cosine at COSINES, with a mean of 1.

    `drift` is the quadrupole's phase against the fit's binary in each bin, and `eta` is that binary's.
    """
    normal = special.ndtri((np.arange(_RATIOS) + 0.5) / _RATIOS)
    etas = eta_and_spin(normal, normal)[0][:, None]
    tilt = np.sqrt(1 - COSINES**2) * (etas / eta) ** -0.2  # the chirp mass and the frequency set eta^0.2 v
    log_likelihood, if_absent = np.zeros_like(tilt), 0.0
    for order, factor, masses in ((3, 9 / 8, np.sqrt(1 - 4 * etas)), (4, 4 / 3, 1 - 3 * etas)):
        envelope, template = (
            bins.envelope(Harmonic(order)),
            quadrupole.turned((order / 2 - 1) * drift).subtracted,
        )
        power = np.einsum("bi,bij,bj->b", template.conj(), envelope.norms, template).real + 1e-30
        measured = abs(np.vdot(template, envelope.products)) / power.sum()
        speed, frequency = np.average([bins.orbit.speed, order * bins.orbit.frequency], axis=1, weights=power)

        size = factor * tilt ** (order - 2) * SIZES[QUADRUPOLE][0] / SIZES[Harmonic(order)][0]
        loss, scatter = np.multiply(_HIGHER_ORDERS[order], speed**2)
        expected = size * masses * (1 - loss)
        variance = 1 / power.sum() + _LEAK**2 + expected**2 * (scatter**2 + (_ARM_ERROR * frequency) ** 2)
        variance += (order == 3) * (size * _SPIN_ERROR * speed**3) ** 2
        log_likelihood += _log_rice(measured, expected, variance)
        if_absent += float(_log_rice(measured, np.zeros(()), 1 / power.sum() + _LEAK**2))
    log_likelihood = np.logaddexp(log_likelihood + np.log1p(-_ABSENT), if_absent + np.log(_ABSENT))
    density = np.exp(log_likelihood - log_likelihood.max()).sum(axis=0)
    return np.asarray((1 - _DOUBT) * density / density.mean() + _DOUBT)


def _log_rice(measured: float, expected: Array, variance: Array) -> Array:
    """The log density of a complex amplitude whose size is expected, and whose phase is not."""
    peak = np.log(special.i0e(measured * expected / variance) / variance)
    return np.asarray(peak - (measured - expected) ** 2 / (2 * variance))
