"""The errors of the known sources' signals as the explanation of a candidate.

They may have any phase, but they are a small share of a source, and lie along its tracks. If it precesses,
the share is larger within about v^2 of their frequencies, for the orbital speed v. Around its merger they
can be anything.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.harmonics import Orbit
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import CERTAIN_SNR
from lisa_alerts.core.units import HOUR
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.model.identity import Track, is_other_binary, may_merge_together

# In log evidence. Some error is always left, so only its size along the candidate is a matter of chance:
# that of four amplitudes, each with several times the variance of the noise.
LEFT_OVER_COST = 4.0
# The share of its power that a precessing source's signal may miss, from this orbital speed on. Earlier the
# precession is slow enough for the amplitudes to follow, and the share falls as one over the time left.
SIDEBANDS, _FAST_ORBIT = 0.25, 0.24
# A source's tracks lie near these multiples of its orbital frequency. Beside the leading one they have up to
# this share of its error, and the frequencies between and beyond them the next.
_MULTIPLES, _OTHER_TRACK, _ELSEWHERE = np.arange(1, 9)[:, None], 0.25, 0.02
# Sidebands are a share of their harmonic, and beyond the fourth each has at most a quarter of the one before.
_FADING = np.minimum(4.0 ** (4 - _MULTIPLES), 1)


class _Course(NamedTuple):
    """A binary's leading harmonic at some times, or at the end of its inspiral if that is earlier."""

    frequency: Array
    blur: Array
    """The share of that frequency f to which a chirp has one: sqrt(df/dt) / f."""
    speed: Array

    @classmethod
    def of(cls, found: Fit, times: Array) -> "_Course":
        times = np.minimum(times, found.binary.inspiral_end)
        orbit = Orbit(found.binary, times)
        frequency = orbit.frequency_of(found.leading)
        return cls(
            frequency, np.sqrt(3 / 8 / frequency / (found.binary.coalescence_time - times)), orbit.speed
        )


def log_evidence_of_leftover(candidate: Track, gain: Array, sources: Iterable[Track]) -> float:
    """The evidence, against noise, of that share of a candidate's power which the sources' errors can hold.

    Around a merger they hold all that the candidate takes from the data there. That is its `gain`, of shape
    (n,): far more than its own power, if it only crosses something loud.
    """
    (hours, power), gain = candidate.hourly_power(), candidate.hourly(gain)
    course = _Course.of(candidate.fit, hours)
    allowed, at_merger, precessing = np.zeros(len(hours)), np.zeros(len(hours), bool), []
    for source in sources:
        time_left = source.fit.estimates.coalescence_time.value - hours
        # The merger is not modelled at all, and is gated only as well as its time is known.
        is_near = np.abs(time_left) < 2 * HOUR + 300 * source.fit.binary.total_mass
        errors, sidebands = _errors_along(course, source, hours)
        allowed += np.where(is_near, source.fit.snr**2, errors)
        at_merger |= is_near
        # A sideband merges with its source, and may lie too far from it to show as a modulation. But the
        # phase of a loud one would show it as a stray track.
        is_parallel = candidate.fit.snr < CERTAIN_SNR and may_merge_together(candidate, source)
        precessing.append((0.0 if is_parallel else source.fit.log_precessing, sidebands))

    def log_evidence(most: Array) -> float:
        held, taken = np.minimum(power, most), np.minimum(gain, most)
        crossing = max(0.0, float((taken - held)[at_merger].sum()))
        share = min((held.sum() + crossing) / (power.sum() + 1e-30), 1)
        return float(share * candidate.fit.snr**2 / 2 - LEFT_OVER_COST)

    # The sources that precess are the likeliest few: none, one, two and so on.
    each, log_chance = [log_evidence(allowed)], 0.0
    for own_chance, sidebands in sorted(precessing, key=lambda pair: -pair[0]):
        allowed, log_chance = allowed + sidebands, log_chance + own_chance
        each.append(log_evidence(allowed) + log_chance)
    return max(each)


def all_errors(source: Track, beside: Fit) -> float:
    """The squared SNR that a source's signal may miss, and that a second fit could take up.

    Only one of like mass can follow its sidebands.
    """
    sidebands = _sidebands(source, _Course.of(source.fit, source.hourly_power()[0]))
    chance = 0.0 if is_other_binary(beside, source.fit) else math.exp(source.fit.log_precessing)
    return float(source.hourly_errors().sum() + chance * sidebands.sum())


def _errors_along(course: _Course, source: Track, hours: Array) -> tuple[Array, Array]:
    """The squared SNR in each hour that a source may leave on a course: by any error, and by precession."""
    own, leading = _Course.of(source.fit, hours), source.fit.leading.multiple
    apart = np.log(course.frequency / own.frequency * leading / _MULTIPLES)
    shares = np.where(leading == _MULTIPLES, 1, _OTHER_TRACK)
    width = np.sqrt(course.blur**2 + own.blur**2 + (2 * own.speed**2) ** 2)
    on_track = (shares * _bell(apart / width)).sum(axis=0)
    beside = (shares * _FADING * _bell(apart / own.speed**2)).sum(axis=0)
    return np.clip(on_track, _ELSEWHERE, 1) * source.hourly_errors(), beside * _sidebands(source, own)


def _sidebands(source: Track, course: _Course) -> Array:
    return np.asarray(SIDEBANDS * np.minimum(course.speed / _FAST_ORBIT, 1) ** 8 * source.hourly_power()[1])


def _bell(x: Array) -> Array:
    return np.asarray(np.exp(-np.square(x) / 2))
