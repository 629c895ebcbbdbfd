"""The waveform's error, counted as noise on the envelopes.

Waveform families disagree at a merger by more than LISA's noise, so a rigid fit gives a small map in the
wrong place. Here each kind of error is a Gaussian process on the nodes, in proportion to the signal. Their
sizes are rounded from a maximum-likelihood fit to what IMRPhenomXHM leaves of 60 signals of IMRPhenomHM and
IMRPhenomTHM, half of them with spins at the limit. The families differ widely on how strong a higher mode is,
but hardly on its polarisation, which is geometry.
"""

from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.imr import QUADRUPOLE_MODE, Mode
from lisa_alerts.core.models import Array
from lisa_alerts.merger.envelopes import UNMODELLED_MODE, Envelopes, Nodes


class _Size(NamedTuple):
    """A standard deviation, as a share of the mode: inspiral + merger x progress^power."""

    inspiral: float
    merger: float
    power: float = 1.5

    def at(self, progress: Array) -> Array:
        return np.asarray(self.inspiral + self.merger * progress**self.power)


_ORBITAL_PHASE = _Size(0.035, 0.025, 3)  # radians, of which a mode has m times as much
# In all channels alike. The quadrupole's is in its size only, since its phase is the orbit's.
_STRENGTH = {
    QUADRUPOLE_MODE: _Size(0.012, 0.12, 3),
    Mode(3, 2): _Size(0.55, 0.15),
    Mode(3, 3): _Size(0.12, 0.2),
    Mode(2, 1): _Size(0.75, 0.15),
    Mode(4, 4): _Size(0.07, 0.8),
}
_QUADRUPOLE_CHANNEL, _OTHER_CHANNEL = _Size(0.002, 0.008), _Size(0.01, 0.02)  # in each channel by itself
# Changes within a ringdown's width, at a progress of 1.
_NARROW = {
    QUADRUPOLE_MODE: 0.02,
    Mode(3, 2): 0.15,
    Mode(3, 3): 0.3,
    Mode(2, 1): 0.05,
    Mode(4, 4): 0.25,
    UNMODELLED_MODE: 0.6,
}
_T_TRUSTED = 20e-3  # Hz, from which T is ten times what arms that differ by a per cent leak into it
_TERMS = 4  # of the expansion of a smooth error, which hold nearly all of its variance
_NOISE_MARGIN = 1.25  # in variance: the Galaxy's level drifts, and correlates A and E


class ErrorLevel(NamedTuple):
    """How far the signal is from the waveform."""

    scale: float
    """Of the differences between families."""
    modulation: float = 0.0
    """The share by which precession turns and stretches each channel's envelope."""
    quadrupole_alone: bool = False
    """Whether the signal lacks all other modes, as that of many a simulation does."""


class Weighing(NamedTuple):
    """The data under some covariance of the envelopes: chi-squared = |data - Re(matrix s)|^2."""

    matrix: Array
    data: Array
    slopes: Array
    """What Re(matrix s) gains with each parameter, shape (parameters, values)."""
    log_norm: float
    """Of the likelihood, so that different covariances compare."""


def parts(values: Array) -> Array:
    """The real parts, and then the imaginary ones, along the last axis."""
    return np.concatenate([values.real, values.imag], axis=-1)


def along(direction: Array, correlation: Array | float = 1.0) -> Array:
    """The covariance of `parts(s)` if s gains this direction times a real Gaussian process."""
    count = len(direction)
    return np.asarray(
        np.outer(parts(direction), parts(direction)) * np.tile(correlation * np.ones((count, count)), (2, 2))
    )


def around(direction: Array, correlation: Array | float = 1.0) -> Array:
    """The same for a complex process, which changes the phase as much as the size."""
    return np.asarray(along(direction, correlation) + along(1j * direction, correlation))


def strength_errors(nodes: Nodes, level: ErrorLevel) -> dict[Mode, Array]:
    """For each mode, independent changes of one standard deviation, as shares: shape (changes, nodes)."""
    changes = {}
    for mode, size in _STRENGTH.items():
        own = nodes.of(mode)
        variances, shapes = np.linalg.eigh(nodes.correlation()[np.ix_(own, own)])
        terms = (shapes * np.sqrt(np.abs(variances))).T[-_TERMS:] * level.scale * size.at(nodes.progress[own])
        changes[mode] = terms if mode == QUADRUPOLE_MODE else np.vstack([terms, 1j * terms])
    return changes


def other_errors(envelopes: Envelopes, level: ErrorLevel) -> Array:
    """The covariance of `parts(s)` from all errors but those of the modes' strengths."""
    nodes, spread = envelopes.nodes, envelopes.spread
    smooth, progress = nodes.correlation(), nodes.progress
    channel = np.where(
        nodes.of(QUADRUPOLE_MODE), _QUADRUPOLE_CHANNEL.at(progress), _OTHER_CHANNEL.at(progress)
    )
    families = along(1j * envelopes.estimate * nodes.m * _ORBITAL_PHASE.at(progress), smooth)
    families += around(spread * channel, smooth * nodes.same_envelope)
    precession = around(spread, (nodes.correlation(0.5) + 0.1 * np.eye(len(spread))) * nodes.same_envelope)
    leaky = (nodes.channel == 2) & (nodes.frequency < _T_TRUSTED)
    unmodelled = free(envelopes, nodes.of(UNMODELLED_MODE) | leaky)
    return np.asarray(level.scale**2 * families + level.modulation**2 * precession + unmodelled)


def all_errors(envelopes: Envelopes, level: ErrorLevel) -> Array:
    """The covariance of `parts(s)`, where no direction on the sky says what signal to expect."""
    nodes, covariance = envelopes.nodes, other_errors(envelopes, level)
    for mode, size in _STRENGTH.items():
        share = level.scale * size.at(nodes.progress) * nodes.of(mode)
        if mode == QUADRUPOLE_MODE:
            covariance += along(envelopes.estimate * share, nodes.correlation())
        else:
            covariance += around(envelopes.spread * share, nodes.correlation() * nodes.same_envelope)
    return covariance


def free(envelopes: Envelopes, which: Array) -> Array:
    """A covariance that leaves the envelopes at these nodes free to be any smooth function."""
    return around(3.0 * envelopes.size * which, envelopes.nodes.unknown)


def weigh(envelopes: Envelopes, covariance: Array, level: ErrorLevel) -> Weighing:
    """Whiten the data for its noise, this covariance of `parts(s)`, and the level's narrow errors."""
    matrix = envelopes.matrix
    real = np.block([[matrix.real, -matrix.imag], [matrix.imag, matrix.real]])
    narrow = level.scale * np.hstack([own * _NARROW[mode] for mode, own in envelopes.narrow.items()]).T
    narrow = parts(np.vstack([narrow, 1j * narrow]))
    variances, vectors = np.linalg.eigh(real @ covariance @ real.T + narrow.T @ narrow)
    variances = _NOISE_MARGIN + np.maximum(variances, 0)
    root = vectors.T / np.sqrt(variances)[:, None]
    of_real, of_imaginary = np.split(root @ real, 2, axis=1)
    whitened = of_real - 1j * of_imaginary
    slopes = ((envelopes.slopes * envelopes.estimate) @ whitened.T).real
    return Weighing(whitened, root @ parts(envelopes.values), slopes, -float(np.log(variances).sum()) / 2)


def parameter_widths(envelopes: Envelopes) -> Array:
    """How far the parameters may be from the envelopes' binary, as standard deviations."""
    return np.array([0.1, 0.05, 0.5, 0.5, 1000 + 50 * envelopes.binary.total_mass])
