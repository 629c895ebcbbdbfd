"""What is remembered of each source, over all channels and configurations."""

import math
from collections.abc import Mapping
from typing import Self

from pydantic import Field

from lisa_alerts.core.models import State
from lisa_alerts.core.search import HISTORY
from lisa_alerts.core.units import DAY, HOUR, SOLAR_MASS
from lisa_alerts.excess_power.masks import Chirp
from lisa_alerts.excess_power.sightings import same_merger
from lisa_schemas import Detection, Interval

_TOO_OLD = 0.75 * DAY  # a merger so long ago has left the grid
_FORESIGHT = 3 * HOUR  # a glitch is placed at the newest data, within about a step of the grid
_ONE_BURST = 2 * HOUR  # peaks that are closer belong to one merger
_PEAK_ERROR = 900.0  # seconds between the peak of the whitened power and the merger
_HARMONICS = -300.0  # log10 FAP from which the (3,3) and (4,4) harmonics may be seen on their own
_CONFIDENT = -10.0  # the paper's log10 FAP for masking
_CLEAR = -20.0  # log10 FAP from which the mass is measured better than by the pitch of the merger
_FADED = 0.6  # of the lowest log FAP so far
# Chirp mass in seconds times a merger's median frequency, and its scatter, from simulated IMRPhenomHM
# mergers with mass ratios to 6. A lighter binary merges above the band.
_PITCH, _PITCH_ERROR, _LIGHTEST_BY_PITCH = 0.026, 1.5, 7e5
_ANY_MASS = Interval(value=1e6, lower=1e4, upper=1e8)


class Source(State):
    """One binary."""

    track: int
    labels: dict[str, int] = Field(default_factory=dict)
    """Its region's label in the tracker of each configuration."""
    chirp_mass: Interval
    coalescence_time: Interval
    log10_fap: float = 0.0
    """At its last sighting."""
    lowest_log10_fap: float = 0.0
    inspiral_log10_fap: float = 0.0
    """The lowest while its merger was still to come."""
    inspiral_mass: Interval | None = None
    """The last chirp mass from a clear inspiral alone, and when that was."""
    inspiral_seen: float = 0.0
    detections: tuple[Detection, ...] = ()
    """Empty for a merger that was found too late to report."""
    coincident: bool = False
    seen: float
    foreseen: bool = False
    """It has been seen with its merger hours ahead, as a glitch is not."""
    merged: bool = False
    """Its estimates are final, and it is masked."""
    peak: float | None = None
    """When its merger showed in the time domain, if it did."""

    def __deepcopy__(self, memo: object = None) -> Self:
        """Only its labels are changed in place, so copies of a state can share the rest."""
        return self.model_copy(update={"labels": dict(self.labels)})

    def update(self, chirp_mass: Interval, coalescence_time: Interval, log10_fap: float, now: float) -> None:
        """Take in a sighting. One that has lost much to a gap or a mask leaves the estimates as they are."""
        self.log10_fap, self.seen = log10_fap, now
        self.foreseen |= coalescence_time.value > now + _FORESIGHT
        self.lowest_log10_fap = min(self.lowest_log10_fap, log10_fap)
        if log10_fap <= _FADED * self.lowest_log10_fap:
            self.chirp_mass, self.coalescence_time = chirp_mass, coalescence_time
            if log10_fap < _CLEAR and coalescence_time.value > now + _ONE_BURST:
                self.inspiral_mass, self.inspiral_seen = chirp_mass, now

    def merge(self, peak: Interval, frequency: float) -> None:
        """Make the estimates final, with the time and the median frequency of the merger's burst."""
        self.merged, self.peak, self.coalescence_time = True, peak.value, peak
        # A map with the merger in it says little of the mass; the inspiral or the burst's pitch says more.
        mass = _PITCH / (frequency * SOLAR_MASS)
        if self.detections and self.seen > peak.value:
            if self.inspiral_mass and self.inspiral_seen < peak.value:
                self.chirp_mass = self.inspiral_mass
            elif mass > _LIGHTEST_BY_PITCH:
                self.chirp_mass = Interval(value=mass, lower=mass / _PITCH_ERROR, upper=mass * _PITCH_ERROR)

    @property
    def chirp(self) -> Chirp:
        """Where its power lies."""
        mass, time = self.chirp_mass, self.coalescence_time.value
        if not self.detections:
            return Chirp(time, mass.lower, mass.upper)
        harmonic = 2 if self.merged and self.inspiral_log10_fap < _HARMONICS else 1
        return Chirp(time, mass.value * harmonic ** (-8 / 5), mass.value)


class Sources(State):
    """The live sources, and those that merged within the last 30 days."""

    known: list[Source] = Field(default_factory=list)
    tracks_used: int = 0

    def add(self, chirp_mass: Interval, coalescence_time: Interval, now: float) -> Source:
        """A new source."""
        self.tracks_used += 1
        self.known.append(
            Source(
                track=self.tracks_used,
                chirp_mass=chirp_mass,
                coalescence_time=coalescence_time,
                seen=now,
            )
        )
        return self.known[-1]

    def expire(self, now: float, expiry: float) -> None:
        """Forget the sources that were not seen again, unless they have merged where there was no data."""
        for source in self.known:
            if not source.merged:
                source.inspiral_log10_fap = source.lowest_log10_fap
            if source.lowest_log10_fap < _CONFIDENT and source.coalescence_time.value < now - _TOO_OLD:
                source.merged = True
        self.known = [s for s in self.known if now - s.seen <= (HISTORY if s.merged else expiry)]

    def has_burst(self, time: float) -> bool:
        """Whether a burst at this mission time is the merger of one of them."""
        return any(s.peak is not None and abs(s.peak - time) < _ONE_BURST for s in self.known)

    def claim(self, bursts: Mapping[float, float], now: float, *, final: bool) -> None:
        """Mark the sources that merged in these bursts, given as median frequency by time.

        A burst that is nobody's is left for the search to find, unless it is too old or the call is final.
        """
        for time, frequency in bursts.items():
            if self.has_burst(time):
                continue
            peak = Interval(value=time, lower=time - _PEAK_ERROR, upper=time + _PEAK_ERROR)
            near = [
                s for s in self.known if s.peak is None and same_merger(s.coalescence_time.value, time, now)
            ]
            if near:
                source = min(near, key=lambda s: s.lowest_log10_fap)
            elif time < now - _TOO_OLD:
                source = self.add(_ANY_MASS, peak, now)
                source.inspiral_log10_fap = -math.inf  # nobody was watching, so it may be of any strength
            elif final:
                source = self.add(_ANY_MASS, peak, now)
            else:
                continue
            source.merge(peak, frequency)

    def past_chirps(self) -> list[Chirp]:
        """The inspirals of merged sources, unless masking one would cost a far louder source its past."""
        loudest = min((s.lowest_log10_fap for s in self.known if not s.merged), default=0)
        return [
            s.chirp for s in self.known if s.merged and loudest > 3 * min(s.inspiral_log10_fap, _CONFIDENT)
        ]
