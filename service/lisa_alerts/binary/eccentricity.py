"""How an eccentric orbit decays, at leading order (Peters 1964).

With the mean orbital frequency w and the eccentricity e,

    w ~ [e^(12/19) (1 + 121/304 e^2)^(870/2299) / (1 - e^2)]^(-3/2)
    dw/dt ~ w^(11/3) (1 + 73/24 e^2 + 37/96 e^4) / (1 - e^2)^(7/2).

All binaries follow this one solution, each on its own scale of time. So one table, against the
logarithm of the time left, compares any of them with the circular binary that merges when it does.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
import scipy

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY

REFERENCE_TIME = 30 * DAY
"""A binary's eccentricity is stated this long before its merger."""
DECAY_ERROR = 0.2
"""Of e^2, as a standard deviation: the decay of the ellipse is of leading order only."""

_ROWS = 2048  # of the table: steps of about 1% in the time left


class Decay(NamedTuple):
    """An eccentric binary at some times before its merger."""

    eccentricity: Array
    phase: Array
    """The orbital phase still to come, over the circular binary's."""
    slope: Array
    """The derivative of `phase` in the logarithm of the time left."""
    advance: Array
    """The advance of the periastron still to come, over the circular binary's."""


@cache
def _table() -> tuple[Array, Array]:
    """Evenly spaced logarithms of the time left, in the solution's own unit, and the fields of `Decay`
    there: shape (4, times)."""
    e = np.geomspace(1e-4, 0.8, 8 * _ROWS)
    w = (e ** (12 / 19) * (1 + 121 / 304 * e**2) ** (870 / 2299) / (1 - e**2)) ** -1.5
    pace = w ** (8 / 3) * (1 + 73 / 24 * e**2 + 37 / 96 * e**4) / (1 - e**2) ** 3.5

    def to_come(rate: Array, power: float) -> Array:
        """The time integral of a rate that goes as w^power once the orbit is circular."""
        rest = w[0] ** (power - 8 / 3) / (8 / 3 - power)
        return np.asarray(rest + scipy.integrate.cumulative_trapezoid(rate / pace, -np.log(w), initial=0))

    time = to_come(np.ones_like(w), 0)
    circular = (8 / 3 * time) ** (-3 / 8)
    phase = to_come(w, 1) / (3 / 5 * circular ** (-5 / 3))
    advance = to_come(w ** (5 / 3) / (1 - e**2), 5 / 3) * circular
    grid = np.linspace(np.log(time[0]), np.log(time[-1]), _ROWS)
    e, phase, advance = (np.interp(grid, np.log(time), column) for column in (e, phase, advance))
    return grid, np.array([e, phase, np.gradient(phase, grid), advance])


def decay(eccentricity: Array, time_left: Array) -> Decay:
    """Binaries with these eccentricities at the reference time, shape (binaries,), at positive times
    before their mergers, shape (binaries, times).

    >>> decay(np.array([0.3]), np.array([[30 * DAY, DAY]])).eccentricity.round(2)
    array([[0.3 , 0.08]])
    """
    grid, rows = _table()
    offsets = np.log(time_left / REFERENCE_TIME) / (grid[1] - grid[0])
    eccentricity = np.ascontiguousarray(eccentricity, float)
    return Decay(*_interpolate(rows, rows[0].searchsorted(eccentricity), eccentricity, offsets))


@compiled
def _interpolate(rows: Array, above: Array, eccentricity: Array, offsets: Array) -> Array:
    """Each row, at `offsets` columns from where the first has each eccentricity, just before column `above`.

    Beyond its ends a row stays level.
    """
    values = np.empty((len(rows), len(above), offsets.shape[1]))
    for i in range(len(above)):
        k = min(max(above[i], 1), _ROWS - 1)
        start = k - min(max((rows[0, k] - eccentricity[i]) / (rows[0, k] - rows[0, k - 1]), 0.0), 1.0)
        own = offsets[i if len(offsets) > 1 else 0]
        for j in range(len(own)):
            position = min(start + own[j], _ROWS - 1.001) if start + own[j] > 0 else 0.0
            below = np.uint32(position)
            for field in range(4):
                low, high = rows[field, below], rows[field, below + np.uint32(1)]
                values[field, i, j] = low + (high - low) * (position - below)
    return values
