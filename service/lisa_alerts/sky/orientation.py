"""Integrates a binary's orientation, phase and distance out of the likelihood, for many directions at once.

For c = cos(inclination), the polarisation angle psi and a distance D, the circular polarisations have the
amplitudes

    a = z ((1 + c)^2, (1 - c)^2 exp(4 i psi)) / 4,    |z| = 1 / D.

The likelihood is Gaussian in a. With a prior that is uniform in log D, the integral over z is then known.
That over c and psi is a sum over a lattice, in the smallest box that holds all likely orientations.
"""

from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.waveform import phasor
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.sky.inclination import COSINES

_POINTS, _STRIDE = 55, 34  # a Fibonacci lattice, with points about one standard deviation apart
_LATTICE = (np.arange(_POINTS) * np.array([[1], [_STRIDE]]) % _POINTS + 0.5) / _POINTS
_UNLIKELY = 8.0  # log likelihood below the best, beyond which the box leaves orientations out
_PARTS = np.array([[1, 1j, 0, 0], [0, 0, 1, 1j]])  # from real and imaginary parts to the two amplitudes


class Integral(NamedTuple):
    """Arrays of shape (directions,)."""

    log_likelihood: Array
    distance: Array
    """Its mean."""
    squared_distance: Array


def integrate(precision: Array, products: Array, inclination: Array) -> Integral:
    """For the log likelihood x.products - x.precision.x / 2, of the real and imaginary parts x of a.

    The shapes are (directions, 4, 4) and (directions, 4). `inclination` is the prior's density at COSINES.
    """
    (c_low, c_width), (angle_low, angle_width) = _box(precision, products)
    cosine = c_low + c_width * _LATTICE[0]
    turn = phasor(angle_low + angle_width * _LATTICE[1])
    even, odd = (left @ precision @ _PARTS.conj().T / 2 for left in (_PARTS, _PARTS.conj()))
    squared_snr, variance, determinant, squared_distance = _at_orientations(
        even, odd, products @ _PARTS.T, cosine, turn
    )
    best = squared_snr.max(axis=1, keepdims=True)
    weights = np.exp((squared_snr - best) / 2) * squared_distance / np.sqrt(determinant)
    weights *= inclination[np.rint((cosine + 1) / 2 * (len(COSINES) - 1)).astype(np.intp)]
    total = weights.sum(axis=1)
    return Integral(
        best[:, 0] / 2 + np.log(total * (c_width * angle_width)[:, 0] / (4 * np.pi * _POINTS)),
        (weights * np.sqrt(squared_distance)).sum(axis=1) / total,
        (weights * squared_distance * (1 + squared_distance * variance)).sum(axis=1) / total,
    )


@compiled
def _at_orientations(even: Array, odd: Array, products: Array, cosines: Array, turns: Array) -> Array:
    """The best z's squared SNR, its variance, its precision's determinant, and the squared distance.

    `even` and `odd` are the precision's parts for conj(a) a and for a a. Each result has the shape of
    `cosines` and of `turns`, which holds exp(4 i psi): (directions, points).
    """
    results = np.empty((4, *cosines.shape))
    for k in range(len(cosines)):
        (e00, e01), e11, (o00, o01), o11 = even[k, 0], even[k, 1, 1], odd[k, 0], odd[k, 1, 1]
        first, second = products[k]
        for point in range(cosines.shape[1]):
            plus = (1 + cosines[k, point]) ** 2 / 4
            minus = (1 - cosines[k, point]) ** 2 / 4 * turns[k, point]
            # In terms of z the log likelihood is Re(conj(z) overlap) - (norm |z|^2 + Re(skew z^2)) / 2.
            norm = e00.real * plus * plus + e11.real * _squared(minus) + 2 * plus * (e01 * minus).real
            skew = o00 * plus * plus + o11 * minus * minus + 2 * plus * o01 * minus
            overlap = first * plus + second * minus.conjugate()
            determinant = max(norm * norm - _squared(skew), 1e-12 * norm * norm)
            z = (norm * overlap - (skew * overlap).conjugate()) * (1 / determinant)
            results[0, k, point] = (z.conjugate() * overlap).real
            results[1, k, point] = 1 / norm
            results[2, k, point] = determinant
            # The prior of z is 1 / |z|^2, at a |z|^2 that includes its variance.
            results[3, k, point] = 1 / (_squared(z) + 2 / norm)
    return results


def _box(precision: Array, products: Array) -> tuple[Array, Array]:
    """The lower end and the width of the likely c, and of the likely 4 psi: each (2, directions, 1).

    Orientations lie on the Poincare sphere, at the longitude 4 psi and a colatitude t with
    tan(t / 2) = ((1 - c) / (1 + c))^2. For a circular Gaussian with the precision G and the products b,
    those with a squared SNR over s have a^H (b b^H - s G) a > 0, which is a cap on that sphere.
    """
    covariance = np.linalg.inv(precision + 1e-9 * precision * np.eye(4))
    mean = _PARTS @ covariance @ products[..., None]
    g = 2 * np.linalg.inv(_PARTS @ covariance @ _PARTS.conj().T)
    b = g @ mean
    least = np.maximum((mean.conj() * b).real.sum(axis=1, keepdims=True) - 2 * _UNLIKELY, 0)
    form = b * b.conj().transpose(0, 2, 1) - least * g
    upper, lower, corner = form[:, 0, 0].real, form[:, 1, 1].real, 2 * form[:, 1, 0]
    centre = np.arctan2(np.abs(corner), upper - lower)
    radius = np.arccos(np.clip(-(upper + lower) / np.hypot(np.abs(corner), upper - lower), -1, 1 - 1e-12))

    roots = np.sqrt(np.tan(np.clip([centre + radius, centre - radius], 0, np.pi) / 2))
    c_low, c_high = (1 - roots) / (1 + roots)
    holds_pole = radius >= np.minimum(centre, np.pi - centre)
    reach = np.arcsin(np.minimum(np.sin(radius) / (np.sin(centre) + 1e-30), 1))
    reach = np.where(holds_pole, np.pi, reach)
    box = np.array([[c_low, c_high - c_low], [np.angle(corner) - reach, 2 * reach]])[..., None]
    return box[0], box[1]


@compiled
def _squared(value: complex) -> float:
    return value.real * value.real + value.imag * value.imag
