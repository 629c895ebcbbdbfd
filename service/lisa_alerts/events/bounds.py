"""The estimates that can still be of the same source as an alert."""

from typing import Self

from lisa_alerts.core.models import State
from lisa_alerts.core.search import HISTORY, Candidate
from lisa_alerts.core.units import HOUR, SOLAR_MASS
from lisa_schemas import Alert, Interval, IntervalKind

MASS_FACTOR = 3.0
"""Excess power misses the chirp mass by up to this, and a harmonic mimics a half or a third of it."""
TIME_SLACK = {IntervalKind.CREDIBLE_90: 0.5 * HOUR, IntervalKind.FAP_CONTOUR: 6 * HOUR}
"""How far outside its interval a merger can be. Two coherent estimates two hours apart are two sources."""
SHARE_OF_TIME_LEFT = {IntervalKind.CREDIBLE_90: 0.25, IntervalKind.FAP_CONTOUR: 2.0}
"""How far off an early merger time can be, as a share of the time that it leaves.

A side peak of a fit is off by up to a fifth of the true time left, which is a quarter of its own.
Excess power measures mainly a frequency, and at one frequency half the mass has three times as long to go.
"""
_DRIFT = 0.6  # of the time left: so far off is a weak fit that takes a higher harmonic for the quadrupole
UNRESOLVED = 450 * SOLAR_MASS
"""Seconds per unit of chirp mass: 200 total masses, which no inspiral model resolves."""


def _extent(interval: Interval) -> tuple[float, float]:
    return min(interval.lower, interval.value), max(interval.upper, interval.value)


class Bounds(State):
    """A range of chirp masses and of merger times."""

    lightest: float
    heaviest: float
    earliest: float
    latest: float

    @classmethod
    def allowed_by(cls, alert: Alert, lag: float = 0.0) -> Self:
        """The alert's intervals, widened by the ways in which an estimate of a true source can be off.

        One of them is a clock that was up to `lag` seconds ahead.
        """
        (light, heavy), (early, late) = _extent(alert.chirp_mass), _extent(alert.coalescence_time)
        left = late - alert.data_end
        share = max(SHARE_OF_TIME_LEFT[alert.interval_kind], _DRIFT)
        unresolved = max(TIME_SLACK[alert.interval_kind], UNRESOLVED * alert.chirp_mass.value)
        slack = share * max(left, 0) + unresolved
        # Months ahead the data holds so little of the chirp that a fit may follow a piece of a slower one.
        slower = max(left, 0) ** 2 / HISTORY
        return cls(
            lightest=light / MASS_FACTOR,
            heaviest=heavy * MASS_FACTOR,
            earliest=early - slack - lag,
            latest=late + max(slack, slower),
        )

    def __and__(self, other: Self) -> "Bounds":
        """What both allow."""
        return Bounds(
            lightest=max(self.lightest, other.lightest),
            heaviest=min(self.heaviest, other.heaviest),
            earliest=max(self.earliest, other.earliest),
            latest=min(self.latest, other.latest),
        )

    def admit(self, candidate: Candidate, lag: float = 0.0) -> bool:
        """Whether the candidate's intervals reach into the bounds, if its clock is `lag` seconds ahead."""
        light, heavy = _extent(candidate.chirp_mass)
        return light <= self.heaviest and heavy >= self.lightest and self.admit_time(candidate, lag)

    def admit_time(self, candidate: Candidate, lag: float = 0.0) -> bool:
        """The same for the merger time alone."""
        early, late = _extent(candidate.coalescence_time)
        slack = TIME_SLACK[candidate.interval_kind]
        return early - slack - lag <= self.latest and late + slack - lag >= self.earliest
