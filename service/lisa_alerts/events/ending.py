"""Decides when an event's last alert goes out, and what it is."""

import math
from typing import Any, NamedTuple

import numpy as np

from lisa_alerts.core.merger import Merger, Ringing
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import OTHER_HARMONIC, SECURE_SNR, Segment
from lisa_alerts.core.units import DAY, HOUR, SOLAR_MASS
from lisa_alerts.events.bounds import UNRESOLVED
from lisa_alerts.events.compose import Occasion, merger_fields
from lisa_alerts.events.event import Event
from lisa_schemas import Alert, AlertType, IntervalKind

_BACKLOG = DAY  # what is missing may still come with the next ground contact
_LONGEST_WAIT = 8 * HOUR  # after the best estimate of the merger time, however wide its interval
_MERGER = 600.0  # either side of the merger time: where data shows the merger itself
_FORTNIGHT = 14 * DAY
_RINGDOWN = 200 * SOLAR_MASS  # per unit of chirp mass: hardly any ringdown is over sooner
_LONGEST_RINGDOWN = 2000 * SOLAR_MASS  # likewise: that of very unequal masses with spins at the limit

_NEVER_SIGNIFICANT = "its merger time passed, and it never became significant"


class Ending(NamedTuple):
    """What makes an event's next alert its last."""

    fields: dict[str, Any]
    merger: Merger | None = None
    """The fit that those fields come from."""


def retraction(reason: str) -> Ending:
    """The ending of an event that was false, or is no longer watched."""
    return Ending({"alert_type": AlertType.RETRACTION, "reason": reason})


def seconds_of_data(segment: Segment, start: float, end: float) -> float:
    """How much of a span of mission time has data."""
    return int(np.count_nonzero(_usable(segment, start, end))) * segment.step


def ending_of(event: Event, segment: Segment, occasion: Occasion, *, seen: bool) -> Ending | None:
    """The event's ending, if its time has surely come. `seen`: its source or its merger is in sight."""
    last, doubt = event.last, occasion.doubt
    time, over = last.coalescence_time, _over(last)
    has_data = bool(_usable(segment, time.value - _MERGER, time.value + _MERGER).any())
    if segment.data_end > over:
        event.seen_merging |= has_data and seen and last.significant

    if last.total_snr and last.significant:
        return _ending_of_rung_down(event, occasion)

    is_coherent = last.interval_kind == IntervalKind.CREDIBLE_90
    can_fit = occasion.fit_merger is not None and last.significant and is_coherent
    # Without a fit of the merger there is only the inspiral's word on its time, which can be early.
    surely_over = over + doubt.lag + (UNRESOLVED * last.chirp_mass.value if can_fit else 0.0)
    if can_fit and has_data and (fitted := _fitted_ending(event, occasion, surely_over)):
        return fitted
    if event.seen_merging:
        is_over = segment.data_end > max(surely_over, event.rings_until)
        return _merged(observed=True, poor_fit=can_fit) if is_over else None
    if segment.data_end > over:
        no_more_to_come = doubt.since > over + _BACKLOG
        if no_more_to_come and not last.significant:
            return retraction(_NEVER_SIGNIFICANT)
        if not has_data:
            return _merged(observed=False, poor_fit=can_fit) if no_more_to_come else None
    days = occasion.settings.expiry_days * _patience(last)
    if event.unseen - seconds_of_data(segment, doubt.since, segment.data_end) > days * DAY:
        return retraction(f"{days:g} days of further data did not show it again")
    return None


def ending_unwatched(event: Event, occasion: Occasion) -> Ending | None:
    """That of an event whose search has failed, and that no other sees. It waits as for a gap."""
    last, over = event.last, _over(event.last)
    if occasion.doubt.since <= over + _BACKLOG:
        return None
    if not last.significant:
        return retraction(_NEVER_SIGNIFICANT)
    if not event.seen_merging and event.unseen and last.data_end + event.unseen > over:
        return retraction("its merger time passed, and the data did not show it again")  # before the failure
    return _merged(observed=event.seen_merging, poor_fit=last.interval_kind == IntervalKind.CREDIBLE_90)


def _patience(alert: Alert) -> int:
    """The factor on the time for which it may be out of sight. A distant source gains SNR slowly."""
    time_left = alert.coalescence_time.value - alert.data_end
    return max(1, math.ceil(time_left / _FORTNIGHT)) if alert.significant else 1


def _over(alert: Alert) -> float:
    """The mission time by which its merger should have come."""
    return min(alert.coalescence_time.upper, alert.coalescence_time.value + _LONGEST_WAIT) + _MERGER


def _fitted_ending(event: Event, occasion: Occasion, surely_over: float) -> Ending | None:
    """MERGED, if the merger and its ringdown can be fitted now. If not, the event notes when to retry."""
    last, now = event.last, occasion.data_end
    soonest = last.coalescence_time.value + _RINGDOWN * last.chirp_mass.value
    if not occasion.fit_merger or now <= max(soonest, event.fit_after):
        return None
    merger = next(filter(None, map(occasion.fit_merger, _forecasts(event))), None)
    # Only a good fit proves that the merger is over, and that the clock was right across any holes in doubt.
    if isinstance(merger, Merger) and (not merger.is_poor or now > surely_over):
        return _fitted(merger, occasion)
    retry = surely_over
    if isinstance(merger, Ringing):
        retry = event.rings_until = min(merger.until, surely_over + _LONGEST_RINGDOWN * last.chirp_mass.value)
    event.fit_after = retry if now <= retry else now + _BACKLOG
    return None


def _forecasts(event: Event) -> list[Alert]:
    """Where to look for the merger: at the last estimates, and at the best earlier ones of another mass.

    In the last orbits, where the waveform is least sure, the fit of the inspiral can go astray.
    """
    last = event.last
    others = (
        past
        for past in event.earlier_estimates()
        if (past.snr or 0.0) >= SECURE_SNR
        and abs(math.log(past.chirp_mass.value / last.chirp_mass.value)) > OTHER_HARMONIC
    )
    best = max(others, key=lambda past: past.snr or 0.0, default=None)
    return [last, best] if best else [last]


def _ending_of_rung_down(event: Event, occasion: Occasion) -> Ending | None:
    """MERGED, for a merger that its search has seen ring down. It waits only if the fit finds it longer."""
    last, now = event.last, occasion.data_end
    if now < event.rings_until:
        return None
    merger = occasion.fit_merger(last) if occasion.fit_merger else None
    if isinstance(merger, Merger):
        return _fitted(merger, occasion)
    if merger and now < (latest := _over(last) + _LONGEST_RINGDOWN * last.chirp_mass.value):
        event.rings_until = min(merger.until, latest)
        return None
    return _merged(observed=True, poor_fit=True)


def _fitted(merger: Merger, occasion: Occasion) -> Ending:
    fields = _merged(observed=True, poor_fit=False).fields | merger_fields(merger, occasion.settings)
    return Ending(fields, merger)


def _merged(*, observed: bool, poor_fit: bool) -> Ending:
    return Ending({"alert_type": AlertType.MERGED, "merger_observed": observed, "poor_fit": poor_fit})


def _usable(segment: Segment, start: float, end: float) -> Array:
    """For each sample in the span, whether A or E has it."""
    a, b = (
        max(0, math.ceil(max(time, segment.first * segment.step) / segment.step) - segment.first)
        for time in (start, end)
    )
    return np.asarray(~np.isnan(segment.samples[:, a:b]).all(axis=0))
