"""Finds the masses, spins and time that fit a merger best.

The modes (2, 2), (3, 3) and (4, 4) each get a free complex amplitude in A and in E, so no orbit is needed.
The last cycles alone fit over a wide range of the parameters. So a small bank is tried on them, and the best
fits then reach back into the inspiral step by step. Where the merger is faint or above the band, mass ratio
and spin can be traded along a curved ridge with several peaks, so at the end that ridge is walked.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lisa_alerts.binary.imr import FASTEST_SPIN, Coalescence, Mode, Track
from lisa_alerts.binary.waveform import phasor
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS
from lisa_alerts.merger.forecast import Forecast
from lisa_alerts.merger.generator import Generate
from lisa_alerts.merger.spectra import Spectra
from lisa_alerts.merger.templates import ETA_RANGE, STEPS, Grid, log_slopes

_MODES = (Mode(2, 2), Mode(3, 3), Mode(4, 4))
_MOST_DENSITY = 1000.0  # of squared SNR in log frequency: louder parts would fit the waveform's own errors
_LATE = 0.004  # over the chirp mass: the frequency from which a binary has about a dozen cycles left
_LATE_POWER = 400.0  # squared SNR that the bank needs, which a light binary has only further down
_RATIOS, _SPINS = (1.2, 2, 3.3, 5.5, 9, 16, 30), (-0.5, 0.3, 0.9)
_MASS_STEP = 0.14  # in log chirp mass: a fit finds its way across half of it
_SPIN_DIFFERENCE = 0.6  # its standard deviation before any data, which hardly tells the two apart
_STRIDE = 1.26  # in frequency: each step back gains the inspiral about half as many cycles again
# The budget of work.
_STARTS, _KEPT, _ITERATIONS, _TRIALS = 5, 3, 20, 10
_MOST_SHIFTS = 1.2e7  # times and bins of the scan, for each of the bank's templates
_BEHIND = 60.0  # in chi-squared, from which a fit cannot catch up with the best
_RIDGE_STEP = 1.12  # in eta
_AS_GOOD = 12.0  # in chi-squared: what the noise and the waveform's error can make a true binary lack
_ETA = 1  # its place among the parameters


class VagueForecastError(Exception):
    """The search for a merger would exceed its budget of work."""


class Solution(NamedTuple):
    """A binary, and how well it fits."""

    cost: float
    """Chi-squared, with the priors."""
    binary: Coalescence
    """Its time counts from the spectra's end."""
    columns: Array
    """Orthonormal in each channel, and spanning its modes: shape (2, bins, modes)."""
    parts: Array
    """What each mode fits of the data, in the same shape."""
    residual: Array


def fit_intrinsic(spectra: Spectra, forecast: Forecast, generate: Generate) -> list[Coalescence]:
    """The best binary, then those of other mass ratios that fit as well. Times count from `spectra.end`."""
    weights, power = _loudness_weights(spectra)
    frequency = spectra.frequency
    enough = np.flatnonzero(np.cumsum(power[::-1])[::-1] > _LATE_POWER)
    start = frequency[enough[-1] if len(enough) else len(frequency) // 2]
    start = min(start, _LATE / (forecast.chirp_mass * SOLAR_MASS))
    middle = (forecast.earliest + min(forecast.latest, spectra.end)) / 2 - spectra.end
    binaries = [Coalescence(math.log(forecast.chirp_mass), 0.2, 0.0, 0.0, middle)]
    binaries = _Problem(spectra, weights, start, forecast, binaries[0], generate).scan_bank()
    while True:
        problem = _Problem(spectra, weights, start, forecast, binaries[0], generate)
        fits = sorted((problem.descend(binary) for binary in binaries), key=lambda fit: fit.cost)
        if start <= frequency[0]:
            return problem.walk_ridge(fits[0])
        # Fits of the same cost have found the same peak.
        costs = np.array([fit.cost for fit in fits])
        is_kept = (np.diff(costs, prepend=-np.inf) > 0.5) & (costs < costs[0] + _BEHIND)
        binaries = [fits[k].binary for k in np.flatnonzero(is_kept)[:_KEPT]]
        start /= _STRIDE


def _loudness_weights(spectra: Spectra) -> tuple[Array, Array]:
    """Factors that bring the signal's density down to the limit, and its power in each bin under them."""
    cell_width = 0.02
    cells = (np.log(spectra.frequency / spectra.frequency[0]) / cell_width).astype(np.intp)
    power = (np.square(np.abs(spectra.values[:2])) - spectra.noise[:2]).sum(axis=0)
    density = ndimage.gaussian_filter1d(np.bincount(cells, power) / cell_width, 6)[cells]
    share = _MOST_DENSITY / np.maximum(density, _MOST_DENSITY)
    return np.sqrt(share), power * share


class _Problem:
    """Least squares on A and E above one frequency, with the amplitudes projected out."""

    def __init__(
        self,
        spectra: Spectra,
        weights: Array,
        start: float,
        forecast: Forecast,
        guess: Coalescence,
        generate: Generate,
    ) -> None:
        self._generate = generate
        keep = spectra.frequency >= start
        spectra, weights = spectra.where(keep), weights[keep]
        self._frequency, self._data = spectra.frequency, spectra.values[:2] * weights
        self._grid, self._slope_grid = Grid(self._frequency), Grid(self._frequency, 0.03)
        tracks = self._tracks(guess)
        present = np.stack([spectra.weights_at(self._grid.line(track.time))[:2] for track in tracks], axis=-1)
        self._gain = (spectra.gain[:2] * weights)[..., None] * present
        self._times = forecast.earliest - spectra.end, min(forecast.latest - spectra.end, 0.0)
        self._centre = np.array([math.log(forecast.chirp_mass), 0, 0, 0, 0])
        rows = np.array(
            [[1 / forecast.mass_error, 0, 0, 0, 0], np.array([0, 0, 1, -1, 0]) / _SPIN_DIFFERENCE]
        )
        self._prior = rows.T @ rows
        steps = int(forecast.mass_error / _MASS_STEP)
        self._mass_offsets = _MASS_STEP * np.arange(-steps, steps + 1)

    def scan_bank(self) -> list[Coalescence]:
        """The best templates around the forecast's chirp mass, each at its best time."""
        log_mass = float(self._centre[0])
        step = max(4.0, 4 * math.exp(log_mass) * SOLAR_MASS)
        times = np.arange(self._times[0], self._times[1] + step, step)
        if len(times) * len(self._frequency) > _MOST_SHIFTS:
            raise VagueForecastError(f"its time is known only to {times[-1] - times[0]:.0f} s")
        shifts, found = np.empty((len(times), len(self._frequency)), np.complex64), []
        for row, time in zip(shifts, times, strict=True):  # All phases at once would double the memory.
            row[:] = phasor(2 * np.pi * (time * self._frequency))
        for offset, ratio, spin in itertools.product(self._mass_offsets, _RATIOS, _SPINS):
            binary = Coalescence(log_mass + offset, ratio / (1 + ratio) ** 2, spin, spin, 0.0)
            products = (self._templates(binary).conj() * self._data[..., None]).astype(np.complex64)
            power = np.square(np.abs(shifts @ products)).sum(axis=0)
            # No mode may count for more than the quadrupole, or it would take the data's quadrupole.
            power = np.minimum(power, power[:, :1]).sum(axis=1)
            found.append((-float(power.max()), binary._replace(time=float(times[power.argmax()]))))
        return [binary for _, binary in sorted(found)[:_STARTS]]

    def walk_ridge(self, peak: Solution) -> list[Coalescence]:
        """The best binary of any mass ratio on the ridge through this one, then others that fit as well."""
        costs = {peak.binary: peak.cost}  # The whole solutions can take 10 MB each.
        for factor, edge in zip((1 / _RIDGE_STEP, _RIDGE_STEP), ETA_RANGE, strict=True):
            last = peak
            while abs(last.binary.eta - edge) > 1e-9 and last.cost < peak.cost + _BEHIND:
                eta = float(np.clip(last.binary.eta * factor, *ETA_RANGE))
                normal, gradient = self._normal_equations(last)
                last = self.descend(_step(last.binary, normal, gradient, 1.0, eta), eta)
                costs[last.binary] = last.cost
        best = self.descend(min(costs, key=costs.__getitem__))
        return [best.binary, *(binary for binary, cost in costs.items() if cost < best.cost + _AS_GOOD)]

    def descend(self, binary: Coalescence, eta: float | None = None) -> Solution:
        """Levenberg and Marquardt's method, with Kaufman's Jacobian for the projected amplitudes.

        If `eta` is given, it stays fixed.
        """
        best, damping = self.solve(binary), 1e-3
        for _ in range(_ITERATIONS):
            normal, gradient = self._normal_equations(best)
            before = best.cost
            for _ in range(_TRIALS):
                trial = self.solve(_step(best.binary, normal, gradient, damping, eta))
                if trial.cost < best.cost:
                    best, damping = trial, damping / 8
                    break
                damping = max(8 * damping, 0.3)
            if before - best.cost < 0.1:
                break
        return best

    def solve(self, binary: Coalescence) -> Solution:
        """The best amplitudes for one binary."""
        templates = self._templates(binary)
        gram = templates.conj().mT @ templates + 1e-9 * np.eye(len(_MODES))
        inverse_root = np.linalg.inv(np.linalg.cholesky(gram)).conj().mT
        columns = templates @ inverse_root
        parts = templates * (inverse_root @ (columns.conj().mT @ self._data[..., None])).mT
        residual, offset = self._data - parts.sum(axis=-1), binary - self._centre
        cost = np.vdot(residual, residual).real + offset @ self._prior @ offset
        return Solution(float(cost), binary, columns, parts, residual)

    def _tracks(self, binary: Coalescence) -> list[Track]:
        """Its modes at the grid's nodes."""
        return list(self._generate([binary], self._grid.nodes, _MODES)[0].values())

    def _templates(self, binary: Coalescence) -> Array:
        """Of unit norm, shape (2, bins, modes)."""
        tracks = map(self._grid.track, self._tracks(binary))
        templates = self._gain * np.stack(
            [track.amplitude * phasor(track.phase) for track in tracks], axis=-1
        )
        return np.asarray(templates / (np.linalg.norm(templates, axis=1, keepdims=True) + 1e-100))

    def _normal_equations(self, at: Solution) -> tuple[Array, Array]:
        slopes = self._slope_grid.line(log_slopes(at.binary, self._slope_grid.nodes, _MODES, self._generate))
        jacobian = np.einsum("mpn,cnm->cnp", slopes, at.parts)
        jacobian = (jacobian - at.columns @ (at.columns.conj().mT @ jacobian)).reshape(-1, len(STEPS))
        gradient = (at.residual.ravel().conj() @ jacobian).real - self._prior @ (at.binary - self._centre)
        return (jacobian.conj().T @ jacobian).real + self._prior, gradient


def _step(
    binary: Coalescence, normal: Array, gradient: Array, damping: float, eta: float | None
) -> Coalescence:
    """A damped step of Newton's. A parameter that would leave its range is held at the edge."""
    here = np.array(binary)
    normal = normal + np.diag(damping / np.array([0.03, 0.02, 0.1, 0.1, 100 + 30 * binary.total_mass]) ** 2)
    low = np.array([here[0] - 0.3, ETA_RANGE[0], -FASTEST_SPIN, -FASTEST_SPIN, -np.inf]) - here
    high = np.array([here[0] + 0.3, ETA_RANGE[1], FASTEST_SPIN, FASTEST_SPIN, np.inf]) - here
    step, free = np.zeros(len(here)), np.ones(len(here), bool)
    if eta is not None:
        step[_ETA], free[_ETA] = eta - binary.eta, False
    for _ in range(len(here) - 1):
        pull = gradient - normal[:, ~free] @ step[~free]
        step[free] = np.linalg.solve(normal[np.ix_(free, free)], pull[free])
        free &= (low < step) & (step < high)
        step = np.clip(step, low, high)
    return Coalescence(*(here + step).tolist())
