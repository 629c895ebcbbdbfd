"""Measures how strong a search's false events get, in data that holds mergers and glitches too."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, cast

from lisa_alerts.coherent.schedule import SURE
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.rates import Calibration, SearchName, shipped_calibration
from lisa_alerts.core.search import SHARES
from lisa_alerts.core.units import DAY, YEAR
from lisa_alerts.excess_power.significance import strength_of_rate
from lisa_alerts.model.comparison import WORTH_FOLLOWING
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_replay.evaluation.matching import best_fit, group_events, match
from lisa_replay.evaluation.past_mergers import false_past_mergers, is_same_merger, source_merging_at
from lisa_replay.playback.offline import search
from lisa_replay.playback.packets import packets
from lisa_replay.scenario import Approximant, GlitchKind, Population, Scenario
from lisa_replay.scenario.settings import fastest_spin
from lisa_replay.scenario.sources import Source, Truth
from lisa_replay.simulation import simulate
from lisa_replay.simulation.population import draw_population
from lisa_schemas import Alert, AlertType, Packet

MATCHED_FILTERS = cast("tuple[SearchName, ...]", tuple(SHARES))
FEWEST_FITTED = 8
"""So many events give the slope to a half."""

_SOURCES_PER_YEAR = 14  # about Sangria's rate, and two of each kind
_REDSHIFTS = (1.0, 4.0)  # nearer than Sangria's, so that sidebands and leftovers are loud enough to show
_EXTRAS_PER_YEAR = 4  # light binaries, as in the published population, and as many faint mergers
_PUBLISHED_PER_YEAR = 100.0  # of each search, by its own rates: far more than are fitted
_FITTED_PER_YEAR = 8
_UPPER_LIMIT = 1.28  # standard deviations of the fitted slope, which 90% of the true ones lie under
_GAUSSIAN_SLOPE = 0.7  # what the fit gives for log odds in Gaussian noise. A few events can seem steeper.
# The log odds at which a search's tail begins. A weaker inspiral is seldom fitted to the end, so the count of
# those falls short. Weaker mergers are glitches that were told apart.
_TAILS = {"coherent": WORTH_FOLLOWING, "light": WORTH_FOLLOWING, "merger-only": -2.0}


class FalseEvent(NamedTuple):
    """An event at its strongest, and where to find it again."""

    strength: float
    seed: int
    day: float
    search: str = "coherent"
    """The one that saw it so strong."""


def mixed_scenario(seed: int, days: float) -> Scenario:
    """Every other seed has gaps and glitches of all kinds, and every other pair of seeds is in TDI 2."""
    spoilt = seed % 2 == 1
    return Scenario(
        seed=seed,
        days=days,
        step=10.0,
        artefacts=spoilt,
        glitches=tuple(GlitchKind) if spoilt else (),
        tdi_generation=2 if seed % 4 >= 2 else 1.5,
    )


def mixed_sources(scenario: Scenario) -> list[Source]:
    """Nearby binaries of all seven kinds, then a few light ones, then a few faint mergers."""
    days, seed, years = scenario.days, scenario.seed, scenario.days * DAY / YEAR
    nearby = Population(count=max(1, round(_SOURCES_PER_YEAR * years)), mixed=True, redshift=_REDSHIFTS)
    sources = draw_population(nearby, days=days, seed=seed)
    if count := round(_EXTRAS_PER_YEAR * years):
        light = Population(count=count, published=True, chirp_mass=(5e3, 5e4))
        faint = Population(count=count, chirp_mass=(2e5, 2e7), farther=20.0)
        drawn = draw_population(light, days=days, seed=seed, label="light")
        sources += [_within_range_of(scenario.approximant, source) for source in drawn]
        sources += draw_population(faint, days=days, seed=seed, label="faint")
    return sources


def _within_range_of(approximant: Approximant, source: Source) -> Source:
    fastest = fastest_spin(approximant, source.mass1 / source.mass2)
    spins = {"spin1": min(source.spin1, fastest), "spin2": min(source.spin2, fastest)}
    return source.model_copy(update=spins)


@dataclass(frozen=True)
class Trial:
    """The searches to calibrate, with their own rates, and publishing all that they may."""

    settings: PipelineSettings
    search: SearchName | Literal["matched-filters"]

    @property
    def calibrated(self) -> tuple[SearchName, ...]:
        """The searches whose false events it gives."""
        return MATCHED_FILTERS if self.search == "matched-filters" else (self.search,)

    @property
    def running(self) -> tuple[SearchName, ...]:
        """Matched filters subtract each other's sources, so one alone would have another background."""
        if self.search == "coherent":
            return tuple(name for name in MATCHED_FILTERS if name in ("coherent", *self.settings.searches))
        return self.calibrated if self.search == "excess-power" else MATCHED_FILTERS

    def __call__(self, scenario: Scenario) -> list[FalseEvent]:
        """The false events in a simulation with binaries of all kinds."""
        simulation = simulate(scenario, mixed_sources(scenario))
        return self.run(packets(simulation.recording), simulation.truths, scenario.seed)

    def run(self, stream: Iterable[Packet], truths: Sequence[Truth], seed: int = 0) -> list[FalseEvent]:
        """The false events in these packets, which hold these sources."""
        settings = self.settings.with_own_rates().model_copy(update={"searches": self.running})
        per_year = _PUBLISHED_PER_YEAR / min(map(settings.share_of, self.running))
        events = settings.events.model_copy(update={"candidates_per_year": per_year})
        settings = settings.model_copy(update={"events": events})
        false = background(*_search(settings, stream), truths, settings, seed)
        return [event for event in false if event.search in self.calibrated]


class FalseClaim(NamedTuple):
    """A false event that was significant, at its first such alert."""

    seed: int
    day: float
    search: str
    """The one that led."""
    chirp_mass: float
    merger_day: float
    per_year: float
    """The lowest false-alarm rate that it reached."""


@dataclass(frozen=True)
class Check:
    """The service as it is set up, with the calibrations in use, on the kind of data that a trial has."""

    settings: PipelineSettings

    def __call__(self, scenario: Scenario) -> list[FalseClaim]:
        """The false significant events in a simulation with binaries of all kinds."""
        simulation = simulate(scenario, mixed_sources(scenario))
        return self.run(packets(simulation.recording), simulation.truths, scenario.seed)

    def run(self, stream: Iterable[Packet], truths: Sequence[Truth], seed: int = 0) -> list[FalseClaim]:
        """The same in these packets, which hold these sources."""
        return false_claims(_search(self.settings, stream)[0], truths, seed)


def _search(settings: PipelineSettings, stream: Iterable[Packet]) -> tuple[list[Alert], list[Comparison]]:
    pipeline, comparisons = Pipeline(settings.model_copy(update={"concurrent": False})), []

    def watched() -> Iterator[Packet]:
        for packet in stream:
            yield packet
            comparisons.extend(pipeline.comparisons())

    return list(search(pipeline, watched())), comparisons


def false_claims(alerts: Iterable[Alert], truths: Sequence[Truth], seed: int) -> list[FalseClaim]:
    """The events that `score` calls false."""
    claims = []
    for event in match(group_events(alerts), truths)[1]:
        first, rate = event.claims[0], min(alert.false_alarm_rate for alert in event.claims)
        estimates = first.chirp_mass.value, first.coalescence_time.value / DAY
        claims.append(FalseClaim(seed, first.data_end / DAY, _searches(first)[0], *estimates, rate * YEAR))
    return claims


def background(
    alerts: Sequence[Alert],
    comparisons: Sequence[Comparison],
    truths: Sequence[Truth],
    settings: PipelineSettings,
    seed: int,
) -> list[FalseEvent]:
    """Each false event once: those that were published, and the past mergers that were too weak for that."""
    published = strongest_of_false_events(alerts, truths)
    events = [_false_event(alert, comparisons, settings, seed) for alert in published]
    for past in false_past_mergers(comparisons, truths):
        event = FalseEvent(past.evidence.log_odds, seed, past.data_end / DAY, past.search)
        same = (k for k, alert in enumerate(published) if is_same_merger(alert, past))
        if (twin := next((k for k in same if events[k].search == past.search), None)) is not None:
            events[twin] = max(events[twin], event)
        elif not any(past.search in _searches(alert) and is_same_merger(alert, past) for alert in alerts):
            events.append(event)
    return events


def _false_event(
    alert: Alert, comparisons: Sequence[Comparison], settings: PipelineSettings, seed: int
) -> FalseEvent:
    """An alert has the lowest rate of the searches that see it, which need not be the leader's."""
    day, rate = alert.data_end / DAY, alert.false_alarm_rate
    own: dict[str, Calibration] = {name: shipped_calibration(name) for name in MATCHED_FILTERS}
    strengths = {
        name: own[name].strength(rate * settings.share_of(name)) for name in _searches(alert) if name in own
    }
    if not strengths:
        return FalseEvent(strength_of_rate(rate), seed, day, "excess-power")
    made = {each.search for each in comparisons if _has_odds(each, strengths.get(each.search, math.nan))}
    name = next((name for name in strengths if name in made), next(iter(strengths)))
    return FalseEvent(strengths[name], seed, day, name)


def _has_odds(comparison: Comparison, log_odds: float) -> bool:
    return math.isclose(comparison.evidence.log_odds, log_odds, abs_tol=1e-9)


def _searches(alert: Alert) -> list[str]:
    """Those that see its source, the leader first."""
    return list(dict.fromkeys(detection.search for detection in alert.detections))


def strongest_of_false_events(alerts: Iterable[Alert], truths: Sequence[Truth]) -> list[Alert]:
    """The first alert with its lowest rate, of each event that is not the strongest one of a source."""
    found, false = set[int](), []
    for event in sorted(group_events(alerts), key=lambda event: event.alerts[-1].false_alarm_rate):
        last = event.alerts[-1]
        source = best_fit(last, truths)
        if source is None and "merger-only" in _searches(last):  # A few cycles say little of the mass.
            source = source_merging_at(last, truths)
        if source is None or source in found or last.alert_type == AlertType.RETRACTION:
            false.append(min(event.alerts, key=lambda alert: alert.false_alarm_rate))
        else:
            found.add(source)
    return false


def is_sure(event: FalseEvent) -> bool:
    """Whether a matched filter was sure of it, as noise never makes one."""
    return event.search in SHARES and event.strength > SURE


def fit_tail(events: Iterable[FalseEvent], years: float, name: SearchName) -> Calibration | None:
    """From the strongest of one search's false events; None if there are too few.

    The promise is a limit, so the fit errs on the side of too many false events.
    """
    least = _TAILS.get(name, -math.inf)
    strengths = sorted((event.strength for event in events if event.strength > least), reverse=True)
    fitted = min(max(round(_FITTED_PER_YEAR * years), FEWEST_FITTED), len(strengths) - 1)
    if fitted < 1 or strengths[0] == strengths[fitted]:
        return None
    tail = Calibration.fit(strengths, years, threshold=strengths[fitted], search=name)
    slope = tail.slope * math.exp(_UPPER_LIMIT * math.sqrt(2 / tail.events))  # by Fisher's information
    return tail.model_copy(update={"slope": max(slope, _GAUSSIAN_SLOPE) if name in SHARES else slope})
