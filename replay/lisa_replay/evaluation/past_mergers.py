"""The background that no alert shows: a weak candidate is not published once its merger has passed."""

from collections.abc import Iterable, Sequence

from lisa_alerts.core.evidence import Comparison
from lisa_alerts.events.bounds import TIME_SLACK, UNRESOLVED
from lisa_replay.scenario.sources import Truth
from lisa_schemas import Alert, IntervalKind

_HOPELESS = -20.0  # log odds. Below lie the plain glitches, which say nothing of the noise's tail.


def false_past_mergers(comparisons: Iterable[Comparison], truths: Sequence[Truth]) -> list[Comparison]:
    """Those of the light and merger-only searches that are at no source's merger, each at its strongest."""
    # Of one search's comparisons on one track and data, the last stands.
    standing = {
        (each.search, each.data_end, each.track or -k): each for k, each in enumerate(comparisons)
    }.values()
    past = [each for each in standing if _is_past(each) and each.evidence.log_odds > _HOPELESS]
    false = [each for each in past if source_merging_at(each, truths) is None]
    strongest: list[Comparison] = []
    for each in sorted(false, key=lambda each: each.evidence.log_odds, reverse=True):
        if not any(_is_repeat(each, other) for other in strongest):
            strongest.append(each)
    return strongest


def is_same_merger(one: Alert | Comparison, other: Alert | Comparison) -> bool:
    """Whether two fits put a merger at one time, whatever their masses."""
    slack = _slack(one.chirp_mass.value, other.chirp_mass.value)
    return abs(one.coalescence_time.value - other.coalescence_time.value) <= slack


def source_merging_at(fit: Alert | Comparison, truths: Sequence[Truth]) -> int | None:
    """Index of the source that merges nearest to a fit's time, if any merges then."""
    offsets = {k: abs(fit.coalescence_time.value - truth.coalescence_time) for k, truth in enumerate(truths)}
    near = (k for k in offsets if offsets[k] <= _slack(fit.chirp_mass.value, truths[k].chirp_mass))
    return min(near, key=offsets.__getitem__, default=None)


def _slack(*chirp_masses: float) -> float:
    """Seconds within which the service takes two mergers for one."""
    return max(TIME_SLACK[IntervalKind.CREDIBLE_90], UNRESOLVED * max(chirp_masses))


def _is_past(each: Comparison) -> bool:
    has_passed = each.coalescence_time.value < each.data_end
    return each.search == "merger-only" or (each.search == "light" and has_passed)


def _is_repeat(one: Comparison, other: Comparison) -> bool:
    is_same_track = one.track is not None and one.track == other.track
    return one.search == other.search and (is_same_track or is_same_merger(one, other))
