"""Writes the alerts of an event."""

import hashlib
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import lisa_schemas
from lisa_alerts.core.evidence import Evidence
from lisa_alerts.core.merger import FitMerger, Locate, Merger
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import Candidate, Doubt
from lisa_alerts.core.units import HOUR, YEAR
from lisa_alerts.events.settings import EventSettings
from lisa_alerts.events.timescale import to_utc
from lisa_schemas import Alert, AlertType, DataQuality, Interval, PastEstimate, Span, Versions

_MOST_HISTORY = 32  # bounds the size of an alert

Sample = Callable[[Alert, Mapping[str, Array] | None], dict[str, tuple[float, ...]] | None]
"""Gives an alert's `samples`, from those of its merger's fit if there is one."""


@dataclass(frozen=True)
class Occasion:
    """What all alerts of one search share."""

    settings: EventSettings
    stream_id: str
    mock: bool
    data_end: float
    doubt: Doubt
    quality: DataQuality
    versions: Versions
    now: datetime
    locate: Locate | None = None
    """None if no sky maps are to be made."""
    fit_merger: FitMerger | None = None
    """None if no matched filter has run, like the next."""
    sample: Sample | None = None
    failed: tuple[str, ...] = ()
    """The searches that have raised an exception, so that their silence says nothing against a source."""


def announce(
    occasion: Occasion, event_id: str, seen: Sequence[Candidate], rate: float, last: Alert | None
) -> Alert:
    """The next alert of an event, with the estimates of the first candidate and this false-alarm rate."""
    best, settings = seen[0], occasion.settings
    # The calibration counts noise events by their strongest moment, so an event keeps its lowest rate.
    rate = min(rate, last.false_alarm_rate) if last else rate
    return Alert(
        **_stamp(occasion, event_id, last),
        alert_type=AlertType.UPDATE if last else AlertType.INITIAL,
        # It stays so under a stricter threshold too, or a filter on this would hide the event's end.
        significant=rate <= settings.significant_per_year / YEAR or bool(last and last.significant),
        chirp_mass=best.chirp_mass,
        **_timing(best.coalescence_time, settings),
        interval_kind=best.interval_kind,
        false_alarm_rate=rate,
        snr=next((candidate.snr for candidate in seen if candidate.snr), None),
        total_snr=best.total_snr,
        mass_ratio=best.mass_ratio,
        spin=best.spin,
        eccentricity=best.eccentricity,
        detections=tuple(detection for candidate in seen for detection in candidate.detections),
        coincident=any(candidate.coincident for candidate in seen),
        evidence=published(best.comparison.evidence) if best.comparison else None,
        trace=best.comparison.trace if best.comparison else (),
    )


def repeat(occasion: Occasion, last: Alert) -> Alert:
    """The next alert of an event, with the estimates of its last one."""
    return last.model_copy(update=_stamp(occasion, last.event_id, last) | {"samples": None, "evidence": None})


def published(evidence: Evidence) -> lisa_schemas.Evidence | None:
    """As an alert carries it, with null for what was not tried. None if a number has failed."""
    odds = {name: value for name, value in evidence._asdict().items() if value != -math.inf}
    if not ({"binary", "noise"} <= odds.keys() and all(map(math.isfinite, odds.values()))):
        return None
    return lisa_schemas.Evidence(log_odds=evidence.log_odds, **odds)


def merger_fields(merger: Merger, settings: EventSettings) -> dict[str, Any]:
    """What the fit of its merger changes in an event's alert."""
    return {
        **merger.intervals,
        **_timing(merger.intervals["coalescence_time"], settings),
        "total_snr": merger.total_snr,
        "poor_fit": merger.is_poor,
    }


def _timing(time: Interval, settings: EventSettings) -> dict[str, Any]:
    return {
        "coalescence_time": time,
        "coalescence_time_utc": to_utc(time.value, settings.epoch),
        "protected_period": Span(
            start=time.lower - settings.protect_before_hours * HOUR,
            end=time.upper + settings.protect_after_hours * HOUR,
        ),
    }


def _stamp(occasion: Occasion, event_id: str, last: Alert | None) -> dict[str, Any]:
    number, address = last.record_number + 1 if last else 1, occasion.settings.public_url
    return {
        "event_id": event_id,
        "alert_id": f"{event_id}-{number}",
        "record_number": number,
        "mock": occasion.mock,
        "stream_id": occasion.stream_id,
        "data_end": occasion.data_end,
        "data_quality": occasion.quality,
        "history": _history(last) if last else (),
        "sky": last.sky if last else None,
        "sky_map": None,
        "url": f"{address}/events/{event_id}" if address else None,
        "review": last.review if last else None,
        "versions": occasion.versions,
        "created_at": occasion.now,
    }


def new_event_id(occasion: Occasion, first: Candidate, taken: Collection[str]) -> str:
    """The date of discovery and a digest of it. No counter, so a lost snapshot cannot repeat an id.

    Only a discovery at the same `data_end` can give the same digest; then it is digested again.
    """
    where = f"{occasion.stream_id}|{occasion.versions.configuration}|{occasion.data_end:.0f}"
    digest = f"{where}|{first.chirp_mass.value:.4g}|{first.coalescence_time.value / 60:.0f}"
    date = to_utc(occasion.data_end, occasion.settings.epoch)
    while True:
        digest = hashlib.sha256(digest.encode()).hexdigest()
        if (event_id := f"{'M' if occasion.mock else ''}L{date:%y%m%d}-{digest[:8]}") not in taken:
            return event_id


def _history(last: Alert) -> tuple[PastEstimate, ...]:
    history = [*last.history, PastEstimate.model_validate(last, from_attributes=True)]
    if len(history) > _MOST_HISTORY:
        # Drop the entry whose neighbours are closest, which keeps the first, the last and an even spread.
        del history[
            min(range(1, _MOST_HISTORY), key=lambda i: history[i + 1].data_end - history[i - 1].data_end)
        ]
    return tuple(history)
