"""Are two fits of the same source? The evidence on that is here, and `comparison` acts on it.

A source is a family of tracks: harmonics, the sidebands of precession, and those of eccentricity. A second
fit can be of the same track, of a track that the first one's signal lacks, or of that signal's errors.
The last of those is in `leftover`. Whether the candidates of two searches are one event is no matter of
evidence, and `events.matching` settles it by their estimates.
"""

import itertools
import math
from typing import NamedTuple, Self

import numpy as np

from lisa_alerts.binary.harmonics import QUADRUPOLE, Orbit
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import OTHER_HARMONIC
from lisa_alerts.core.units import HOUR, SOLAR_MASS, YEAR
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.heterodyne import squared_error
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.model import Term
from lisa_alerts.model.sources import Source

_SAME_SIGNAL = 0.3  # correlation of two fits of one track; that of unrelated chirps is a few per cent
_SIDE_PEAK = 0.25  # of the time left, by which a weak fit on the wrong peak misplaces the merger

# The chance that a source has a track that its signal lacks, and the radians by which a fit's phase misses
# such a track: each for a circular orbit, and its growth with the squared eccentricity. One that precesses is
# sure to have tracks beside its own.
_STRAY_TRACK, _PHASE_ERROR = (0.05, 10.0), (0.1, 15.0)


class _Stray(NamedTuple):
    """One such track; see `log_odds_of_stray_track`."""

    ratio: float
    sideband: float
    chance: float


# Thirds come from a source whose third harmonic or first sideband has been taken for its quadrupole.
_TRACKS = (
    _Stray(1 / 2, 0, 0.05),
    _Stray(2 / 3, 0, 0.05),
    _Stray(2 / 3, 2 / 3, 0.1),
    _Stray(1, 0, 0.2),
    _Stray(4 / 3, -2 / 3, 0.05),
    _Stray(3 / 2, 0, 0.1),
    _Stray(3 / 2, -1, 0.25),
    _Stray(2, 0, 0.05),
    _Stray(2, -2, 0.1),
    _Stray(5 / 2, -3, 0.05),
)
# Radians by which a fit misses a track, and their chances. Strong precession blends several sidebands.
_BLENDS = ((0.0, 0.5), (0.6, 0.5))
_SIDEBAND_ERROR = 0.3  # of x, or of 1 if that is more: from the mass ratio and the spins, or by precession
# With few cycles a fit may be a blend of two sources, or take one harmonic for another. That adds
# (this number / its cycles)^4 to its squared eccentricity, which matters below about 50 cycles.
_BLENDED = 17.0
_MOST_DOUBT = 0.12  # the squared eccentricity from which a phase says nothing
_PATTERN_ERROR = 0.4  # radians between a binary's Stokes vectors: LISA turns, and A's noise is not E's
_OWN_PATTERN = 0.1  # the chance of a track with another polarisation, in a source that shows no precession
_NODES = 32  # times at which the phases are compared


class Track(NamedTuple):
    """A fit, and where its signal is."""

    fit: Fit
    white: Array
    """Its whitened signal in the usable data, shape (2, n)."""
    times: Array
    """Mission seconds, shape (n,)."""

    @classmethod
    def of(cls, term: Term, data: Residual) -> Self:
        """From a source's term."""
        assert isinstance(term.component, Source)
        return cls(term.component.fit, term.white * data.usable, data.times)

    def hourly_power(self) -> tuple[Array, Array]:
        """Mission seconds in each hour, and the squared SNR in it."""
        return self.times[self._hours] + HOUR / 2, self.hourly(np.square(self.white).sum(axis=0))

    def hourly_errors(self) -> Array:
        """The squared SNR in each hour by which its waveform may be wrong."""
        hours, power = self.hourly_power()
        time_left = np.maximum(self.fit.estimates.coalescence_time.value - hours, HOUR)
        return np.asarray(squared_error(self.fit.binary, time_left) * power)

    def hourly(self, values: Array) -> Array:
        """The sums in each hour of values at its times."""
        return np.asarray(np.add.reduceat(values, self._hours))

    @property
    def stokes(self) -> Array:
        """Its pattern in A and E as a unit vector: Stokes's Q, U and V over I."""
        a, e = self.white
        linear = np.array([a @ a - e @ e, 2 * a @ e], float) / (a @ a + e @ e + 1e-30)
        circular = math.sqrt(max(1 - linear @ linear, 0))
        return np.append(linear, math.copysign(circular, a[:-1] @ e[1:] - e[:-1] @ a[1:]))

    @property
    def _hours(self) -> Array:
        return np.arange(0, len(self.times), round(HOUR / (self.times[1] - self.times[0])))


def is_same_track(new: Track, old: Track, fitted_at: float) -> bool:
    """Whether a fit continues one that saw the data up to `fitted_at`, after which that is a forecast."""
    a, b = (track.white[:, track.times < fitted_at] for track in (new, old))
    correlation = float(np.vdot(a, b) / (np.linalg.norm(a) * np.linalg.norm(b) + 1e-30))
    return correlation > _SAME_SIGNAL and may_merge_together(new, old)


def is_other_binary(new: Fit, old: Fit) -> bool:
    """Whether their chirp masses are further apart than two fits of one binary's harmonic can be."""
    return abs(math.log(new.binary.chirp_mass / old.binary.chirp_mass)) > OTHER_HARMONIC


def is_same_binary(one: Fit, other: Fit) -> bool:
    """Whether two fits to different bands are of one binary: their masses and merger times agree."""
    first, second = sorted((each.estimates.coalescence_time for each in (one, other)), key=lambda t: t.value)
    widths = (first.upper - first.value) + (second.value - second.lower)
    return not is_other_binary(one, other) and second.value - first.value < 2 * widths + HOUR


def may_merge_together(one: Track, other: Track) -> bool:
    """Whether their merger times agree, if one of them may sit on a side peak."""
    first, second = sorted((t.fit.estimates.coalescence_time for t in (one, other)), key=lambda t: t.value)
    hours, power = one.hourly_power()
    middle = hours[np.searchsorted(np.cumsum(power), power.sum() / 2)]
    widths = (first.upper - first.value) + (second.value - second.lower)
    return bool(second.value - first.value < 2 * widths + _SIDE_PEAK * max(second.value - middle, HOUR))


def log_odds_of_stray_track(candidate: Track, source: Fit) -> float:
    """The log odds that a candidate is a track of a known source, against a binary of its own.

    Every track of a binary follows its orbit. With the quadrupole's phase Phi and the advance gamma,

        phase(t) = r Phi(t) + x gamma(t) + y gamma(t) v(t)^2 + a + b t + error(t).

    The ratio r is one of a few fractions. The sideband x, its next order y in the speed v, and the turning b
    of the antenna are Gaussian, and are integrated out. The error is that of both fits. A binary of its own
    pays its Occam factor instead.

    Parameters
    ----------
    candidate
        Its phase is taken at times that each stand for an equal share of its squared SNR.
    source
        The fit of the known one.
    """
    total = np.cumsum(np.square(candidate.white).sum(axis=0), dtype=float)
    times = np.interp((np.arange(_NODES) + 0.5) / _NODES * total[-1], total, candidate.times)
    if len(times := times[times < source.binary.inspiral_end]) < _NODES / 2:
        return -math.inf
    orbit = Orbit(source.binary, times)
    phase = Orbit(candidate.fit.binary, times).phase_of(candidate.fit.leading)
    shapes = np.array([orbit.advance, 5 * orbit.advance * orbit.speed**2, 4 * np.pi / YEAR * times], float)
    shapes -= shapes.mean(axis=1, keepdims=True)
    doubt = min(_squared_eccentricity(source, candidate.fit) + (_BLENDED / _cycles(source)) ** 4, _MOST_DOUBT)
    stray, missed = (circular + growth * doubt for circular, growth in (_STRAY_TRACK, _PHASE_ERROR))
    own_error, each = 1 / candidate.fit.snr**2 + float(squared_error(source.binary, np.array(np.inf))), []
    # A track that was read as a higher harmonic may yet be the quadrupole.
    quadrupoles = [orbit.phase_of(harmonic) for harmonic in sorted({QUADRUPOLE, source.leading})]
    for quadrupole, track, (error, share) in itertools.product(quadrupoles, _TRACKS, _BLENDS):
        ratio, sideband, chance = track
        spread = _SIDEBAND_ERROR * max(1, abs(sideband))
        variance = own_error + (ratio / source.snr) ** 2 + missed**2 + error**2
        apart = phase - ratio * quadrupole - sideband * orbit.advance
        basis = shapes * [[spread], [spread], [1]]
        log_likelihood = _log_gaussian(apart - apart.mean(), basis, variance * len(times))
        # The wider error spreads the chance of about three measured numbers.
        log_likelihood -= 3 / 2 * math.log(variance / own_error)
        has_one = min(stray + (ratio == 1) * math.exp(source.log_precessing), 1)
        each.append(math.log(has_one * chance * share) + log_likelihood)
    return float(np.logaddexp.reduce(each)) - candidate.fit.log_occam


def log_odds_of_polarisation(candidate: Track, source: Track) -> float:
    """What their patterns in A and E add to `log_odds_of_stray_track`.

    The harmonics of one binary come from one direction and have one polarisation, unless it precesses. For
    an angle theta between their Stokes vectors, Fisher's distribution gives the odds

        (1 - p) kappa exp(kappa (cos theta - 1)) + p.

    Here 1 / kappa is the variance of the angle, and p the chance of a track with a pattern of its own.
    Unrelated binaries are taken to fill half of the sphere, since most are nearly circularly polarised.
    """
    kappa = 1 / (_PATTERN_ERROR**2 + (2 / candidate.fit.snr) ** 2 + (2 / source.fit.snr) ** 2)
    own = min(_OWN_PATTERN + math.exp(source.fit.log_precessing), 1)
    return math.log((1 - own) * kappa * math.exp(kappa * (candidate.stokes @ source.stokes - 1)) + own)


def _squared_eccentricity(*fits: Fit) -> float:
    """The largest of theirs: either track of an eccentric binary may be the one that shows it."""
    return max((each.value**2 for fit in fits if (each := fit.estimates.eccentricity)), default=0.0)


def _cycles(source: Fit) -> float:
    """Those after it has half of its SNR, at leading order: (pi M f)^(-5/3) / 32 pi."""
    quadrupole = source.frequency * 2 / source.leading.multiple
    return float((np.pi * SOLAR_MASS * source.binary.chirp_mass * quadrupole) ** (-5 / 3) / (32 * np.pi))


def _log_gaussian(values: Array, basis: Array, variance: float) -> float:
    """The log of the mean of exp(-|values - c basis|^2 / 2 variance), for standard normal coefficients c."""
    precision = basis @ basis.T / variance + np.eye(len(basis))
    best = np.linalg.solve(precision, basis @ values / variance)
    left = values - best @ basis
    return -float(left @ left / variance + best @ best + np.linalg.slogdet(precision)[1]) / 2
