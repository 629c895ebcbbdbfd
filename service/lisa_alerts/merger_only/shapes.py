"""The last cycles, merger and ringdown of the quadrupole, for a grid of mass ratios and spins.

A signal's shape does not depend on its mass, which only sets the unit of time. So each is computed once.
"""

import itertools
import math
from functools import cache
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.imr import QUADRUPOLE_MODE, Coalescence, Waveform
from lisa_alerts.binary.waveform import phasor
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS
from lisa_alerts.fitting.prior import eta_and_spin

RATIOS = (1.2, 2.5, 5.0, 10.0, 22.0, 50.0)
SPINS = (-0.7, -0.2, 0.25, 0.6, 0.85, 0.99)
HIGHEST = 1.6
"""Times the ringdown's frequency, above which a shape has no power."""

_CYCLES = 20.0  # before the merger; a binary with much SNR before them is seen by its inspiral
_DAMPINGS = 2.5  # after which a ringdown has lost over 99% of its power
_FREQUENCIES = np.geomspace(0.02, HIGHEST, 600)  # in those of the ringdown


class Shape(NamedTuple):
    """Times are in periods of the ringdown, and count from the coalescence."""

    ratio: float
    spin: float
    log_prior: float
    """The share of all binaries that are nearest to it."""
    period: float
    """Of the ringdown, in seconds for each solar mass of chirp mass."""
    rung_down: float
    amplitude: Array
    """At `_FREQUENCIES`, like the next two."""
    phase: Array
    time: Array

    def spectra(self, periods: Array, frequency: Array, lead: float) -> Array:
        """The strain, up to a factor for each row: shape (periods, frequencies).

        Parameters
        ----------
        periods
            Of the ringdown, in seconds.
        frequency
            Hz.
        lead
            Seconds before the coalescence, in the first half of which a template fades in.
        """
        scaled = np.multiply.outer(periods, frequency)
        amplitude, phase, time = (
            np.interp(scaled, _FREQUENCIES, each, 0, 0) for each in (self.amplitude, self.phase, self.time)
        )
        amplitude *= np.clip(2 + 2 / lead * time * periods[:, None], 0, 1)
        return np.asarray(phasor(phase) * amplitude.astype(np.float32))


@cache
def shapes() -> tuple[Shape, ...]:
    """One for each of `RATIOS` and `SPINS`."""
    eta, spin = eta_and_spin(*np.random.default_rng(0).standard_normal((2, 20_000)))
    log_etas = np.log([ratio / (1 + ratio) ** 2 for ratio in RATIOS])
    rows = np.abs(np.log(eta)[:, None] - log_etas).argmin(axis=1)
    columns = np.abs(spin[:, None] - SPINS).argmin(axis=1)
    counts = 1 + np.bincount(rows * len(SPINS) + columns, minlength=len(RATIOS) * len(SPINS))
    grid = itertools.product(RATIOS, SPINS)
    return tuple(
        _shape(*pair, math.log(count / counts.sum())) for pair, count in zip(grid, counts, strict=True)
    )


def _shape(ratio: float, spin: float, log_prior: float) -> Shape:
    binary = Coalescence(math.log(1e6), ratio / (1 + ratio) ** 2, spin, spin, 0.0)
    rough = Waveform(binary, np.array([0.002, 0.004]) / (1e6 * SOLAR_MASS), [QUADRUPOLE_MODE])
    unit = rough.ringdown_frequency
    amplitude, phase, time = Waveform(binary, _FREQUENCIES * unit, [QUADRUPOLE_MODE]).tracks[QUADRUPOLE_MODE]
    time = np.maximum.accumulate(time * unit)
    cycles = np.cumsum((_FREQUENCIES * np.gradient(time))[::-1])[::-1]
    size = np.abs(amplitude) * np.clip(3 - 3 * cycles / _CYCLES, 0, 1)
    rung_down = (rough.ringdown_time + _DAMPINGS * rough.damping_time) * unit + 0.5
    return Shape(ratio, spin, log_prior, 1 / (unit * 1e6), rung_down, size / size.max(), phase, time)
