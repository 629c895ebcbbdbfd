"""How early and how well each source was found."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from lisa_alerts.core.units import DAY
from lisa_replay.evaluation.expectations import ExpectationScore, score_expectations
from lisa_replay.evaluation.matching import Event, group_events, match, misfit
from lisa_replay.evaluation.mergers import MergerScore, score_merger
from lisa_replay.evaluation.pooling import Mapped, holds, typical
from lisa_replay.evaluation.sky import sky_figures
from lisa_replay.scenario.sources import Truth
from lisa_schemas import Alert, Interval, Span

_MAX_REACH = 1.25  # Noise can lift a search past the limit; luck on one source must not hide a miss.


@dataclass(frozen=True)
class SourceScore(Mapped):
    """One source's figures, NaN where there are none. Errors and widths are of the last premerger claim."""

    index: int
    """Row of the catalogue."""
    chirp_mass: float
    merger_day: float
    limit_days: float
    event_id: str | None = None
    lead_days: float = math.nan
    """From the first significant alert that fits the source, to the merger."""
    mass_error_pct: float = math.nan
    time_error_min: float = math.nan
    mass_width_pct: float = math.nan
    time_width_min: float = math.nan
    mass_coverage: float = math.nan
    """Share of the significant premerger alerts whose interval held the truth."""
    time_coverage: float = math.nan
    sky_area_90: float = math.nan
    """Square degrees in the 90% region of the last map before the merger."""
    sky_level: float = math.nan
    """The credible level at which that map reaches the truth: under 0.9 within its 90% region."""
    distance_coverage: float = math.nan
    """1 if that map's 90% interval of distance held the truth, and 0 if not."""
    merger: MergerScore | None = None
    """What was said of the merger itself. None if the source was missed, or the data ended too soon."""
    expectations: ExpectationScore = field(default_factory=ExpectationScore)
    snr: float = math.nan
    """The true one, of its last 30 days with the merger."""

    @property
    def reach(self) -> float:
        """The lead as a share of the limit."""
        if not self.limit_days > 0:
            return math.nan
        return min(self.lead_days / self.limit_days, _MAX_REACH) if self.lead_days > 0 else 0.0


@dataclass(frozen=True)
class Score:
    """The outcome of one run, or of several pooled."""

    days: float
    sources: tuple[SourceScore, ...]
    """Those that merge within the data that was searched."""
    false_events: tuple[str, ...]
    weak_events: int
    """Events that were never significant."""

    def figures(self) -> dict[str, float]:
        """Counts; over the sources, the medians of errors, widths and areas and the means of the rest."""
        counts: dict[str, float] = {
            "sources": len(self.sources),
            "found": sum(source.event_id is not None for source in self.sources),
            "premerger": sum(source.lead_days > 0 for source in self.sources),
            "mapped": sum(not math.isnan(source.sky_area_90) for source in self.sources),
            "false": len(self.false_events),
            "weak": self.weak_events,
        }
        medians = ("mass_error_pct", "time_error_min", "mass_width_pct", "time_width_min", "sky_area_90")
        means = ("reach", "mass_coverage", "time_coverage", "inside_50", "inside_90", "distance_coverage")
        sources = self.sources
        return (
            counts | typical(sources, medians, statistics.median) | typical(sources, means, statistics.fmean)
        )

    @property
    def mergers(self) -> list[MergerScore]:
        """Of the sources that have one."""
        return [source.merger for source in self.sources if source.merger]


def score_alerts(alerts: Iterable[Alert], truths: Sequence[Truth], searched: Span, origin: float) -> Score:
    """Score the alerts from a span of data, with days counted from mission time `origin`.

    An event of a source that merges outside the span is neither found nor false.
    """
    events = group_events(alerts)
    found, false = match(events, truths)
    sources = tuple(
        _score_source(index, truth, found.get(index), origin, searched.end)
        for index, truth in enumerate(truths)
        if searched.start <= truth.coalescence_time < searched.end
    )
    weak = sum(not event.claims for event in events)
    return Score((searched.end - searched.start) / DAY, sources, tuple(event.name for event in false), weak)


def pool(scores: Sequence[Score]) -> Score:
    """Several runs as one."""
    return Score(
        sum(score.days for score in scores),
        tuple(source for score in scores for source in score.sources),
        tuple(name for score in scores for name in score.false_events),
        sum(score.weak_events for score in scores),
    )


def _score_source(index: int, truth: Truth, event: Event | None, origin: float, end: float) -> SourceScore:
    merger, mass = truth.coalescence_time, truth.chirp_mass
    source = (index, mass, (merger - origin) / DAY, truth.limit)
    snr = math.nan if truth.snr is None else truth.snr
    if event is None:
        return SourceScore(*source, snr=snr)
    first = next(claim for claim in event.claims if misfit(claim, truth) <= 1)
    lead = (merger - first.data_end) / DAY
    early = [claim for claim in event.claims if claim.data_end < merger]
    found = SourceScore(
        *source,
        event.name,
        lead,
        merger=score_merger(event, truth, end),
        expectations=score_expectations(event.claims, truth),
        snr=snr,
    )
    if not early:
        return found
    masses, times = [claim.chirp_mass for claim in early], [claim.coalescence_time for claim in early]
    return replace(
        found,
        mass_error_pct=100 * abs(masses[-1].value - mass) / mass,
        time_error_min=abs(times[-1].value - merger) / 60,
        mass_width_pct=100 * (masses[-1].upper - masses[-1].lower) / mass,
        time_width_min=(times[-1].upper - times[-1].lower) / 60,
        mass_coverage=_coverage(masses, mass),
        time_coverage=_coverage(times, merger),
        **sky_figures(early, truth),
    )


def _coverage(intervals: Sequence[Interval], truth: float) -> float:
    return statistics.fmean(holds(interval, truth) for interval in intervals)
