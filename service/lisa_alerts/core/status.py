"""A stream's state, as the pipeline reports it to monitoring."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from enum import StrEnum

from lisa_alerts.core.search import SearchMaps
from lisa_schemas import Alert, StreamState

UNWATCHED = "its stream is no longer searched; the source may well be real"
"""The reason of the one kind of retraction that says nothing against the source. Stored alerts hold it."""


class SearchState(StrEnum):
    """What one search of a stream does."""

    OFF = "OFF"
    WARMING_UP = "WARMING_UP"
    SEARCHING = "SEARCHING"
    FAILED = "FAILED"


@dataclass(frozen=True)
class SkyStatus:
    """What stands in the way of sky maps. None of it holds up an alert, or changes the stream's state."""

    reason: str = ""
    """Why the stream as a whole gets no maps, such as a missing orbit; otherwise empty."""
    unmapped: Mapping[str, str] = field(default_factory=dict)
    """By the id of each open event whose last due map could not be made, why not."""


@dataclass(frozen=True)
class StreamStatus:
    """An immutable picture of one stream, safe to hand to another thread."""

    stream_id: str
    state: StreamState
    reason: str
    """Why the state is not SEARCHING; otherwise empty."""
    data_end: float | None
    """End of the newest packet, in mission seconds."""
    buffer_fill: float
    """Share of the past ten days that holds usable data, from 0 to 1."""
    repeated_samples: int
    """Samples dropped so far because their time was already filled: the first value stands."""
    live_events: tuple[Alert, ...]
    """The newest alert of each open event."""
    closed_events: tuple[Alert, ...]
    """The last alert of each event closed in the past 30 days of data."""
    maps: Callable[[], tuple[SearchMaps, ...]]
    """Computes the newest maps on the caller's thread; empty before the first excess-power search."""
    at_max_sources: bool = False
    """Whether the coherent search has stopped looking for more sources."""
    expected_weak_events: float = 0.0
    """How many events that are not significant the calibration predicts for 30 days."""
    sky: SkyStatus = field(default_factory=SkyStatus)
    """Why sky maps are missing, if any are."""
    searches: Mapping[str, SearchState] = field(default_factory=dict)
    """By the name of each search that there is. `reason` says why one has failed."""

    @property
    def weak_events(self) -> int:
        """How many of the open events, and of those closed in the past 30 days, are not significant."""
        return sum(not alert.significant for alert in self.live_events + self.closed_events)


@dataclass(frozen=True)
class Served:
    """A stream as a member of the service has it."""

    status: StreamStatus
    sent_at: float
    """Unix time at which its newest packet was sent."""
