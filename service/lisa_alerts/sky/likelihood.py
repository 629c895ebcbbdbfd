"""The likelihood of a direction, with all else that describes the binary integrated out.

The signal is linear in the amplitudes of the two circular polarisations. The binary's masses, spin and merger
time turn its phase, and can mimic much of LISA's motion. So they are fitted anew in each direction, by Gauss
and Newton's method, and integrated out as a Gaussian.
"""

import math

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.sky.nodes import Reading
from lisa_alerts.sky.orientation import Integral, integrate

_STEPS = 2  # the fit's binary is already near, and its parameters enter the phase linearly
_CANCELLING = 9.0  # times the signal's power, which two polarisations that cancel may have during those steps


def likelihood(reading: Reading, amplitudes: Array, phase_shifts: Array, inclination: Array) -> Integral:
    """For the amplitudes and phase shifts of a `Source`, and the density of the inclination."""
    matrix = np.ascontiguousarray(np.kron(reading.matrix.T, [[1], [1j]])).view(float)
    values = np.ascontiguousarray(reading.values).view(float)
    waves = np.ascontiguousarray(amplitudes, complex).reshape(len(amplitudes), 2, -1)
    forms = _quadratic_forms(matrix, values, waves, np.ascontiguousarray(phase_shifts))
    result = integrate(forms[:, :4, :4], forms[:, :4, 4], inclination)
    return result._replace(log_likelihood=result.log_likelihood + reading.offset - forms[:, 4, 4] / 2)


@compiled
def _quadratic_forms(matrix: Array, values: Array, waves: Array, shifts: Array) -> Array:
    """For each direction the 5 by 5 matrix Q, such that the log likelihood is -(x, -1) Q (x, -1) / 2.

    Here x holds the real and imaginary parts of both polarisations' amplitudes. `matrix` and `values` are
    the reading's, for real and imaginary parts in turn. `waves` has the shape (directions, polarisations,
    channels times nodes), and `shifts` has (parameters, nodes).
    """
    free, power = len(shifts), np.sum(values**2)
    last = free + 4
    # Rows for the parameters, then for x, and in `design` a last one for the data.
    signals, design = np.zeros((last, waves.shape[2]), np.complex128), np.empty((last + 1, len(values)))
    design[last] = values
    forms = np.empty((len(waves), 5, 5))
    for direction, wave in enumerate(waves):
        # The first step has no amplitudes yet, and so no slopes: it fits x alone.
        parameters, x, ridge = np.zeros(free), np.zeros(4), 0.0
        for step in range(_STEPS + 2):
            _linearise(wave, shifts, parameters, x, signals)
            np.dot(signals.view(np.float64), matrix, design[:last])
            form = design @ design.T
            for k, value in enumerate(parameters):  # each has a standard normal prior
                form[k, k] += 1
                form[k, last] -= value
                form[last, k] -= value
                form[last, last] += value**2
            if step > _STEPS:
                volume = _eliminate(form, free)
                forms[direction] = form[free:, free:]
                forms[direction, 4, 4] += volume
            else:
                ridge = ridge or (form[free, free] + form[free + 2, free + 2]) / (2 * _CANCELLING * power)
                for k in range(free, last):
                    form[k, k] += ridge
                _eliminate(form, last)
                parameters += form[:free, last]
                x[:] = form[free:last, last]
    return forms


@compiled
def _linearise(wave: Array, shifts: Array, parameters: Array, x: Array, slopes: Array) -> None:
    """Write the signal's derivatives at the nodes: a row for each parameter, and then for each part of x."""
    free, nodes = shifts.shape
    for node in range(nodes):
        phase = 0.0
        for k in range(free):
            phase += parameters[k] * shifts[k, node]
        turn = complex(math.cos(phase), math.sin(phase))
        for at in range(node, wave.shape[1], nodes):
            plus, minus = turn * wave[0, at], turn * wave[1, at]
            signal = complex(x[0], x[1]) * plus + complex(x[2], x[3]) * minus
            for k in range(free):
                slopes[k, at] = 1j * signal * shifts[k, node]
            for k, slope in enumerate((plus, 1j * plus, minus, 1j * minus)):
                slopes[free + k, at] = slope


@compiled
def _eliminate(form: Array, count: int) -> float:
    """Gauss and Jordan's elimination of the first unknowns, in place. Returns their log determinant.

    Their rows then hold the solution, and the other rows the form that is left when they are at their best.
    """
    determinant = 1.0
    for k in range(count):
        pivot = form[k, k]
        determinant *= pivot
        for column in range(k, len(form)):
            form[k, column] /= pivot
        for row in range(len(form)):
            if row != k:
                factor = form[row, k]
                for column in range(k + 1, len(form)):
                    form[row, column] -= factor * form[k, column]
    return math.log(determinant)
