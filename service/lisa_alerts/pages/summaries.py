"""Events and their alerts in brief, as the archive's routes give them."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, Self

from lisa_alerts.core.status import UNWATCHED
from lisa_schemas import Alert, AlertType, Evidence, Forecast, Interval, Milestone, Sky

_LISTED = {
    "event_id",
    "stream_id",
    "record_number",
    "significant",
    "mock",
    "coalescence_time_utc",
    "chirp_mass",
    "snr",
    "total_snr",
    "poor_fit",
    "false_alarm_rate",
    "sky",
    "merger_observed",
    "reason",
}


class Outcome(StrEnum):
    """How an event has ended, if it has."""

    LIVE = "live"
    MERGED = "merged"
    RETRACTED = "retracted"


def outcome_of(newest: Alert) -> Outcome:
    """That of the event whose newest alert this is."""
    endings = {AlertType.MERGED: Outcome.MERGED, AlertType.RETRACTION: Outcome.RETRACTED}
    return endings.get(newest.alert_type, Outcome.LIVE)


def is_unwatched(newest: Alert) -> bool:
    """Whether the event was retracted only because nobody searches its stream any more."""
    return outcome_of(newest) is Outcome.RETRACTED and newest.reason == UNWATCHED


def forecasts(newest: Alert) -> list[Forecast]:
    """Those of maps that are still to come. An alert repeats its last map's, whose times may have passed."""
    if newest.sky is None or outcome_of(newest) is not Outcome.LIVE:
        return []
    reached = min(newest.data_end, newest.coalescence_time.value)
    return [forecast for forecast in newest.sky.forecast if forecast.time > reached]


def map_name(event_id: str, record_number: int) -> str:
    """Under which an alert's map is downloaded."""
    return f"{event_id}-{record_number}.multiorder.fits"


def without_bulk(alert: Alert) -> Alert:
    """Without its map and its samples, which are a hundred times the size of the rest."""
    return alert.model_copy(update={"sky_map": None, "samples": None})


def listed(newest: Alert) -> dict[str, Any]:
    """An event's row in a list."""
    fields = newest.model_dump(mode="json", include=_LISTED)
    return {**fields, "outcome": outcome_of(newest), "unwatched": is_unwatched(newest)}


@dataclass(frozen=True, slots=True)
class Step:
    """One alert in its event's timeline. The fields are those of `Alert`, but for the last."""

    record_number: int
    alert_type: AlertType
    significant: bool
    milestones: tuple[Milestone, ...]
    data_end: float
    chirp_mass: Interval
    coalescence_time: Interval
    snr: float | None
    total_snr: float | None
    evidence: Evidence | None
    sky: Sky | None
    has_sky_map: bool

    @classmethod
    def of(cls, alert: Alert) -> Self:
        """Leaves out all that is large."""
        shared = {name: getattr(alert, name) for name in cls.__annotations__ if name != "has_sky_map"}
        return cls(**shared, has_sky_map=alert.sky_map is not None)
