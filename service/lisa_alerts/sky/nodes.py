"""The quadrupole's amplitudes at a few times, which are all that a sky map needs of a month of data.

LISA turns slowly, so the amplitude of a binary that does not precess is a polynomial through those nodes.
What else it may do counts as further noise: a Gaussian process for the waveform's error, and one for each
depth of modulation that the fit allows. The data chooses between the depths, by their evidence.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebvander
from scipy import linalg

from lisa_alerts.core.errors import SkyMapError
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.prior import MODULATIONS
from lisa_alerts.sky.envelope import Bins, Envelope

_NODES = 9  # a polynomial of degree 8 follows a month of LISA's turning
# Errors of the amplitude as shares of it, with v for the orbital speed.
_SHARED_ERROR = 1.0  # times v^3, alike in A and E: what spins and waveform families change
_OWN_ERROR = 0.002, 0.8  # constant and times v^4, in each channel: calibration, and the 32 multipole
_NOISE_MARGIN = 1.1  # in power: the noise along one track is known to about a tenth


class Reading(NamedTuple):
    """The data under one depth of modulation.

    For amplitudes a at the nodes, A's and then E's, its log probability is

        offset - |values - matrix a|^2 / 2.
    """

    depth: float
    matrix: Array
    values: Array
    offset: float


class Nodes:
    """The times at which Gauss's rule would sample the squared SNR, and the data's word on them."""

    def __init__(self, bins: Bins, envelope: Envelope, merger: float) -> None:
        self._bins, self._envelope, self._left = bins, envelope, merger - bins.times
        root, weights = self._left**0.25, envelope.weights.sum(axis=1)
        if np.count_nonzero(weights) < 2 * _NODES:
            raise SkyMapError("the data holds too little of the inspiral")
        x = 2 * (root - root[-1]) / (root[0] - root[-1]) - 1
        orthogonal = np.linalg.qr(np.sqrt(weights)[:, None] * chebvander(x, _NODES - 1))[0]
        nodes, vectors = np.linalg.eigh(orthogonal.T * x @ orthogonal)
        self.times: Array = merger - (root[-1] + (nodes + 1) / 2 * (root[0] - root[-1])) ** 4
        """Mission seconds, falling."""
        self.weights: Array = vectors[0] ** 2
        """Each node's share of the squared SNR."""
        self._polynomials = chebvander(x, _NODES - 1) @ np.linalg.inv(chebvander(nodes, _NODES - 1))

    def readings(self) -> list[Reading]:
        """One for each depth."""
        envelope, orbit = self._envelope, self._bins.orbit
        norms = envelope.norms + 1e-12 * envelope.weights.max() * np.eye(2)  # a channel may be dead
        factors = np.linalg.cholesky(norms * _NOISE_MARGIN)
        # In these terms the data of all bins is `response` times the amplitudes, plus noise of variance 2.
        data = np.linalg.solve(factors, envelope.products[..., None]).ravel()
        response = linalg.block_diag(*factors.conj().transpose(0, 2, 1)) / _NOISE_MARGIN
        basis = response @ np.hstack([np.kron(self._polynomials, only[:, None]) for only in np.eye(2)])

        amplitude, speed = envelope.subtracted, orbit.speed.astype(float)
        power = np.average(np.abs(amplitude) ** 2, weights=envelope.weights)
        slow = _correlation(np.log(self._left))
        shared = (_SHARED_ERROR * speed[:, None] ** 3 * amplitude).ravel()
        own = _OWN_ERROR[0] + _OWN_ERROR[1] * speed**4
        error = np.outer(shared, shared.conj()) * np.kron(slow, np.ones((2, 2)))
        error += power * np.kron(np.outer(own, own) * slow, np.eye(2))
        modulation = power * np.kron(_correlation(orbit.modulation), np.eye(2))
        error, modulation = (response @ each @ response.conj().T / 2 for each in (error, modulation))

        readings = []
        for depth, probability in MODULATIONS.items():
            factor = np.linalg.cholesky(np.eye(len(data)) + error + depth**2 * modulation)
            white = linalg.solve_triangular(factor, np.c_[basis, data], lower=True)
            triangle = np.asarray(np.linalg.qr(white, mode="r"))
            volume = 2 * np.log(factor.diagonal().real).sum()
            offset = math.log(probability) - volume - abs(triangle[-1, -1]) ** 2 / 2
            readings.append(Reading(depth, triangle[:-1, :-1], triangle[:-1, -1], offset))
        return readings


def _correlation(phase: Array) -> Array:
    """Of a random function that changes by its own size in a radian of this phase."""
    return np.asarray(np.exp(-np.square(phase[:, None] - phase) / 2))
