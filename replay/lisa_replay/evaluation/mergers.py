"""What an event's last alerts say of the merger itself. These figures never mix with those before it."""

import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass, replace

from lisa_alerts.core.units import HOUR
from lisa_replay.evaluation.matching import Event
from lisa_replay.evaluation.pooling import Mapped, holds, inside, typical
from lisa_replay.evaluation.sky import last_map, pointing
from lisa_replay.scenario.sources import Truth
from lisa_schemas import AlertType

_TIME_TO_CLOSE = 12 * HOUR  # of data after a merger: an event that is still open then has failed to close
_LOST = 0.999


@dataclass(frozen=True)
class MergerScore(Mapped):
    """One found source's figures, NaN where there are none."""

    time_error_s: float
    """Of the last alert, like the next four."""
    mass_error_pct: float
    time_coverage: float
    """1 if the interval held the truth, and 0 if not."""
    mass_coverage: float
    poor_fit: bool
    early_merged: bool
    """MERGED was sent before the merger."""
    includes_merger: bool = False
    """Of the last map, like all that follow, if it was made from data that ended after the merger."""
    map_delay_min: float = math.nan
    """Minutes of data from the merger to the alert that brought the map."""
    sky_area_90: float = math.nan
    sky_level: float = math.nan
    distance_coverage: float = math.nan

    @property
    def mapped(self) -> bool:
        """Whether there is such a map."""
        return not math.isnan(self.sky_area_90)

    @property
    def lost(self) -> float:
        """1 if the truth lies beyond the 99.9% contour, and 0 if not."""
        return 1 - inside(self.sky_level, _LOST)


def score_merger(event: Event, truth: Truth, data_end: float) -> MergerScore | None:
    """None if the event is still open, because the data ended at this mission time soon after the merger."""
    last, merger = event.claims[-1], truth.coalescence_time
    is_closed = last.alert_type == AlertType.MERGED
    if not is_closed and data_end < merger + _TIME_TO_CLOSE:
        return None
    score = MergerScore(
        time_error_s=abs(last.coalescence_time.value - merger),
        mass_error_pct=100 * abs(last.chirp_mass.value / truth.chirp_mass - 1),
        time_coverage=holds(last.coalescence_time, merger),
        mass_coverage=holds(last.chirp_mass, truth.chirp_mass),
        poor_fit=last.poor_fit,
        early_merged=is_closed and last.data_end < merger,
    )
    found = last_map(event.claims)
    if found is None or found.brief.data_end <= merger:
        return score
    sent = next(claim.data_end for claim in event.claims if claim.sky == found.brief)
    return replace(
        score,
        includes_merger=found.brief.includes_merger,
        map_delay_min=(sent - merger) / 60,
        **pointing(found, truth),
    )


def merger_figures(scores: Sequence[MergerScore]) -> dict[str, float]:
    """Counts; over the sources, the medians of errors, delays and areas, and the means of the rest."""
    counts = {name: sum(getattr(score, name) for score in scores) for name in ("early_merged", "poor_fit")}
    medians = ("time_error_s", "mass_error_pct", "map_delay_min", "sky_area_90")
    means = ("mapped", "includes_merger", "inside_50", "inside_90", "lost")
    coverages = ("mass_coverage", "time_coverage", "distance_coverage")
    return (
        {"sources": len(scores), **counts}
        | typical(scores, medians, statistics.median)
        | typical(scores, means + coverages, statistics.fmean)
    )
