"""Puts a pipeline's state into words."""

from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.core.search import HISTORY, SEARCHES
from lisa_alerts.core.status import SearchState, SkyStatus
from lisa_alerts.core.units import HOUR
from lisa_alerts.pipeline.settings import PipelineSettings
from lisa_alerts.pipeline.snapshot import PipelineState
from lisa_schemas import DataQuality, StreamState


def describe(state: PipelineState) -> tuple[StreamState, str]:
    """Whether the stream is being searched, and if not fully, why."""
    stream, quality = state.stream, state.quality
    if stream is None:
        return StreamState.WAITING, "no packet yet"
    trouble = _trouble(stream, quality) or state.analysis.trouble
    if (trouble and quality is None) or (quality and len(quality.dead_channels) == 2):
        return StreamState.WAITING, trouble
    if failures := [failure.describe(name) for name, failure in state.analysis.failures.items()]:
        return StreamState.DEGRADED, "; ".join(filter(None, [*failures, trouble]))
    if not state.searching:
        return StreamState.WARMING_UP, trouble or "collecting data for the noise estimate"
    return StreamState.DEGRADED if trouble else StreamState.SEARCHING, trouble


def describe_searches(state: PipelineState, settings: PipelineSettings) -> dict[str, SearchState]:
    """What each search did with the last segment."""

    def of(name: str) -> SearchState:
        if name not in settings.searches:
            return SearchState.OFF
        if name in state.analysis.failures:
            return SearchState.FAILED
        has_run = state.searching and name not in state.warming_up
        return SearchState.SEARCHING if has_run else SearchState.WARMING_UP

    return {name: of(name) for name in SEARCHES}


def describe_sky(state: PipelineState, settings: PipelineSettings) -> SkyStatus:
    """Why there are no sky maps, of the whole stream and of single events."""
    if not settings.sky_maps:
        return SkyStatus("sky maps are turned off")
    if set(settings.searches) == {"excess-power"}:
        return SkyStatus("sky maps need the coherent search")
    reason = "" if len(state.orbit.times) else state.orbit.lack(0.0, 0.0)
    if stream := state.stream:
        start = max(stream.buffer.time(stream.buffer.start), stream.end_time - HISTORY)
        reason = state.orbit.lack(start, stream.end_time)
    live = (event for event in state.ledger.events if event.is_open)
    return SkyStatus(reason, {event.last.event_id: event.sky_trouble for event in live if event.sky_trouble})


def _trouble(stream: Stream, quality: DataQuality | None) -> str:
    if quality and len(quality.dead_channels) == 1:
        return f"channel {quality.dead_channels[0]} has had no usable samples for a day"
    if stream.empty_channels:
        return f"the newest packet has only NaN, zeros or a constant in {', '.join(stream.empty_channels)}"
    if quality is None:
        return ""
    if quality.dead_channels:
        return "the buffer has no usable samples"
    since = stream.searched_until - 3 * HOUR
    if sum(max(0, span.end - max(span.start, since)) for span in quality.gaps + quality.cuts) > 2.5 * HOUR:
        return "most of the newest three hours is missing or cut"
    return ""
