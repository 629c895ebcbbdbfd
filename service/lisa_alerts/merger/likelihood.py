"""The likelihood of directions on the sky, integrated over all else.

In one direction the envelopes are

    s = sum over both circular polarisations of (the mode's amplitude) R exp(slopes . shift),

for LISA's response R, and a shift of the masses, spins and time from those of the templates. The shift is
fitted to the quadrupole, and what is left of it is integrated out as a Gaussian. `orientation` integrates
over the amplitudes.
"""

import math

import numpy as np

from lisa_alerts.binary.imr import QUADRUPOLE_MODE, Mode
from lisa_alerts.binary.waveform import phasor
from lisa_alerts.core.models import Array
from lisa_alerts.merger.errors import (
    ErrorLevel,
    all_errors,
    along,
    free,
    other_errors,
    parameter_widths,
    strength_errors,
    weigh,
)
from lisa_alerts.merger.measurement import Measurement
from lisa_alerts.merger.orientation import EVEN_MODES, ODD_MODES, Guess, Values, integrate
from lisa_alerts.merger.response import Response

_ETA = 1  # its place among the parameters
_ETA_ERROR = 0.02  # between the mass ratio that the phase shows and the one that the modes' sizes show
# Directions at a time: many, since two threads take turns at Python's lock after each step. But the whitened
# rows take 70 kB for each, and should stay in the processor's cache.
_BATCH, _WIDE_BATCH = 384, 64


class SkyLikelihood:
    """For one level of the waveform's error. Levels compare, since the likelihood is normalised."""

    def __init__(self, measurement: Measurement, response: Response, level: ErrorLevel) -> None:
        envelopes = self._envelopes = measurement.envelopes
        self._response = response
        nodes, widths = envelopes.nodes, parameter_widths(envelopes)
        self._present = nodes.of(QUADRUPOLE_MODE) | (not level.quadrupole_alone)
        self._strengths = strength_errors(nodes, level)
        self._precision = np.diag(np.r_[np.full(4, (5 * envelopes.size) ** -2), widths**-2])
        self._quadrupole = weigh(
            envelopes, all_errors(envelopes, level) + free(envelopes, nodes.m != 2), level
        )
        self._eta_error = widths[_ETA] = max(_ETA_ERROR, np.abs(measurement.ridge[:, _ETA]).max())
        shifts = sum(along(row) for row in envelopes.slopes * envelopes.estimate * widths[:, None])
        self._full = weigh(envelopes, other_errors(envelopes, level) + shifts, level)

    def __call__(self, ra: Array, dec: Array) -> Values:
        """For directions in radians."""
        return Values(*np.hstack([self._evaluate(ra[each], dec[each]) for each in _batches(len(ra), _BATCH)]))

    def _evaluate(self, ra: Array, dec: Array) -> Array:
        envelopes, response = self._envelopes, self._response(ra, dec) * self._present
        shift, mean, covariance = self._fit_quadrupole(response)
        amplitudes = mean[:, 0:4:2] + 1j * mean[:, 1:4:2]
        stronger_first = np.arange(len(ra))[:, None], np.argsort(-np.abs(amplitudes), axis=1)
        errors = np.sqrt(covariance.diagonal(axis1=1, axis2=2)[:, :4].reshape(-1, 2, 2).mean(axis=-1))
        response = response[stronger_first] * self._moved(shift)[:, None]
        eta = envelopes.binary.eta
        guess = Guess(
            eta + mean[:, 4 + _ETA],
            np.hypot(self._eta_error, np.sqrt(covariance[:, 4 + _ETA, 4 + _ETA])),
            amplitudes[stronger_first],
            errors[stronger_first][:, 1],
        )
        # The errors of the modes' strengths are in proportion to the signal that this direction gives.
        typical = guess.typical_amplitudes(eta)
        pieces = [
            _without_changes(
                self._changes(response[each], {mode: own[each] for mode, own in typical.items()}),
                self._rows(response[each], shift[each]),
            )
            for each in _batches(len(ra), _WIDE_BATCH)
        ]
        gram, log_volume = map(np.concatenate, zip(*pieces, strict=True))
        integral, log_norm = integrate(gram, eta, guess), self._full.log_norm - log_volume
        # The same wave is further away if the fitted binary is a louder one than the template.
        loudness = envelopes.mean_slopes
        factor, variance = np.exp(shift @ loudness), covariance[:, 4:, 4:] @ loudness @ loudness
        return np.array(
            Values(
                integral.log_likelihood + log_norm,
                integral.distance * factor,
                integral.squared_distance * factor**2 * (1 + variance),
            )
        )

    def _moved(self, shift: Array, which: Array | slice = slice(None)) -> Array:
        """The factors on the envelopes for a shift of the parameters in each direction."""
        slopes = self._envelopes.slopes[:, which]
        return np.asarray(np.exp(shift @ slopes.real) * phasor(shift @ slopes.imag))

    def _fit_quadrupole(self, response: Array) -> tuple[Array, Array, Array]:
        """Gauss and Newton's method on the modes with m = 2, which need no azimuth.

        Returns the shift that it has reached, and the mean and covariance of both amplitudes' real and
        imaginary parts and of the shift.
        """
        envelopes, weighing, count = self._envelopes, self._quadrupole, len(response)
        used = envelopes.nodes.m == 2
        is_mixed, response = envelopes.nodes.of(Mode(3, 2))[used], response[..., used]
        shift, ratio = np.zeros((count, len(weighing.slopes))), np.zeros((count, 2))
        slopes = np.broadcast_to(weighing.slopes, (count, *weighing.slopes.shape))
        for is_last in (False, False, True):
            model = response * self._moved(shift, used)[:, None] * np.where(is_mixed, ratio[..., None], 1)
            design = np.concatenate([_real_rows(model, weighing.matrix[:, used]), slopes], axis=1)
            covariance = np.linalg.inv(design @ design.mT + self._precision)
            mean = (covariance @ (design @ (weighing.data + shift @ weighing.slopes)[..., None]))[..., 0]
            if not is_last:
                # A step holds only while it turns the phase by less than a radian or so.
                step = mean[:, 4:] - shift
                change = step @ envelopes.slopes
                typical = np.sqrt(np.square(np.abs(change)) @ envelopes.importance)
                excess = np.maximum(2 * typical, np.abs(change.real).max(axis=1))
                shift += step / np.maximum(1, excess)[:, None]
                roots = np.sqrt(np.hypot(mean[:, 0:4:2], mean[:, 1:4:2]))
                ratio = np.sqrt(7 / 5) * (6 * roots / roots.sum(axis=1, keepdims=True) - 5)  # Y_32 / Y_22
        return shift, mean, covariance

    def _rows(self, response: Array, shift: Array) -> list[Array]:
        """What the coefficients of `orientation` multiply in the whitened residual, in blocks."""
        full, nodes = self._full, self._envelopes.nodes
        steady = np.stack(
            [full.data + shift @ full.slopes, np.tile(-full.slopes[_ETA], (len(shift), 1))], axis=1
        )
        owners = map(nodes.of, EVEN_MODES + ODD_MODES)
        return [steady, *(_real_rows(response[..., own], -full.matrix[:, own]) for own in owners)]

    def _changes(self, response: Array, amplitudes: dict[Mode, Array]) -> list[Array]:
        """What `strength_errors` add to the whitened data: for each mode (directions, changes, values)."""
        changes = []
        for mode, shares in self._strengths.items():
            own = self._envelopes.nodes.of(mode)
            envelope = amplitudes[mode][:, None] @ response[..., own]
            changes.append(_whiten(envelope * shares, self._full.matrix[:, own]))
        return changes


def _batches(count: int, size: int) -> list[slice]:
    return [slice(start, start + size) for start in range(0, count, size)]


def _without_changes(changes: list[Array], rows: list[Array]) -> tuple[Array, Array]:
    """The products of the rows once the changes are integrated out, and the log of what that divides by.

    Each change has a standard normal prior. Both results can be read from one Cholesky factor. The rows need
    not be independent, so their diagonal is doubled for it.
    """
    design, count = np.hstack(changes + rows), sum(block.shape[1] for block in changes)
    products = design @ design.mT
    diagonal = np.einsum("dii->di", products)  # a view
    added = diagonal[:, count:] + 1e-100
    diagonal[:, :count] += 1
    diagonal[:, count:] += added
    factor = np.linalg.cholesky(products)
    rest = factor[:, count:, count:]
    gram = rest @ rest.mT - added[..., None] * np.eye(rest.shape[1])
    return gram, np.log(factor.diagonal(axis1=1, axis2=2)[:, :count]).sum(axis=1)


def _whiten(envelopes: Array, matrix: Array) -> Array:
    """Re(matrix s) for each envelope s along the last of three axes, as one large real product."""
    *shape, nodes = envelopes.shape
    left = np.ascontiguousarray(envelopes, complex).reshape(math.prod(shape), nodes).view(float)
    return np.asarray(left @ np.ascontiguousarray(matrix.conj()).view(float).T).reshape(*shape, len(matrix))


def _real_rows(envelopes: Array, matrix: Array) -> Array:
    """What the real and imaginary parts of two amplitudes a multiply in Re(matrix sum(a envelopes)).

    The envelopes have the shape (directions, 2, nodes), and the result (directions, 4, values).
    """
    count, _, nodes = envelopes.shape
    return _whiten(np.stack([envelopes, 1j * envelopes], axis=2).reshape(count, 4, nodes), matrix)
