"""From a stream's history to candidates: the conditioning, then each search."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

from pydantic import Field

from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.conditioning.fine import FINE_SPAN
from lisa_alerts.conditioning.quality import assess
from lisa_alerts.conditioning.stage import Conditioner, ConditioningState
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import SEARCHES, Candidate, SearchMaps, Segment
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.merger.scene import Scene
from lisa_alerts.merger.signal import MergerSignal
from lisa_alerts.pipeline.failures import Failure
from lisa_alerts.pipeline.searches import Searches, SearchesState
from lisa_alerts.pipeline.settings import PipelineSettings
from lisa_alerts.pipeline.timing import Timer
from lisa_schemas import DataQuality, NoiseUpdate

_LOG = logging.getLogger(__name__)


class AnalysisState(SearchesState):
    """What the conditioning and the searches remember. All of it can be learnt again from the history."""

    conditioning: ConditioningState = Field(default_factory=ConditioningState)
    mergers: list[MergerSignal] = Field(default_factory=list)
    """Those that have been fitted, for as long as the fine band holds them."""
    failures: dict[str, Failure] = Field(default_factory=dict)
    """By the name of each search whose last try raised an exception."""

    @property
    def full(self) -> list[str]:
        """The searches that follow as many sources as they may."""
        states = {"coherent": self.coherent, "light": self.light.inspirals}
        return [name for name, state in states.items() if state.is_full]

    @property
    def trouble(self) -> str:
        """What keeps the searches from doing all that they should; empty if nothing does."""
        if full := self.full:
            return (
                f"the {full[0]} search follows as many sources as max_sources allows, and looks for no more"
            )
        return self.conditioning.trouble


class Findings(NamedTuple):
    """What one segment holds."""

    candidates: dict[str, list[Candidate]]
    """By the name of each search that ran, in their order. One that has failed only once is among them,
    with none, so that no less sensitive search takes its place."""
    quality: DataQuality
    restarted: list[str]
    """The searches that are back from a lasting failure, and so number their tracks anew."""
    sightings: list[Sighting]
    """The binaries behind the candidates that are inspirals."""
    comparisons: list[Comparison]
    """All fits that the matched filters have weighed, also those that they turned down."""
    scene: Scene | None
    """The data as they have explained it, if any of them ran."""


class Analysis:
    """Searches one stream's segments, and updates `state` in place."""

    def __init__(
        self, settings: PipelineSettings, state: AnalysisState, timer: Timer, executor: Executor
    ) -> None:
        self._settings, self._state, self._timer = settings, state, timer
        self._conditioner = Conditioner(settings.stream, state.conditioning, executor)
        self._searches = Searches(settings, state, executor)

    def run(self, segment: Segment, update: NoiseUpdate | None) -> Findings:
        """Clean and search a segment, with the ground segment's newest spectra if there are any."""
        state, searches = self._state, self._searches
        with self._timer("conditioning"):
            data = self._conditioner.condition(segment, update, searches.coherent.expected_in(segment))
        were_off = [name for name, failure in state.failures.items() if failure.is_lasting]
        results: dict[str, list[Candidate]] = {}
        ran: list[str] = []
        for name in (name for name in SEARCHES if name in self._settings.searches):
            if data and (found := self._try(name, segment, data, ran)) is not None:
                results[name] = [self._with_trials(name, candidate, segment.trials) for candidate in found]
                ran.append(name)
            elif name in state.failures and not state.failures[name].is_lasting:
                results[name] = []
        restarted = [name for name in were_off if name not in state.failures]
        explained = searches.explained(ran)
        with self._timer("conditioning"):
            # Meanwhile the noise may have been fitted with that search's sources in it.
            state.conditioning.noise_is_rough |= bool(restarted)
            if data:
                self._learn(segment, data, list(explained.values()))
            external_noise = bool(data and data.external_noise)
            quality = assess(segment, state.conditioning.cuts, external_noise=external_noise)
        scene = self._scene(segment, data, ran, explained) if data else None
        return Findings(
            results, quality, restarted, searches.sightings(ran), searches.comparisons(ran), scene
        )

    def posterior(self, tracks: Mapping[str, int]) -> dict[str, Array] | None:
        """Weighted samples of an inspiral, from the first of these searches that follows its track."""
        each = (self._searches.posterior(search, track) for search, track in tracks.items())
        return next(filter(None, each), None)

    def maps(self) -> Callable[[], tuple[SearchMaps, ...]]:
        """A function, safe on any thread, that computes the excess-power maps of the last search."""
        return self._searches.excess_power.maps() if "excess-power" in self._settings.searches else tuple

    def _with_trials(self, search: str, candidate: Candidate, trials: int) -> Candidate:
        """With the rate at which all matched filters together raise an event that is ranked so high.

        Each search of an inspiral is another chance to rank it high. A past merger gets only one.
        """
        chances = trials if candidate.total_snr is None else 1
        rate = candidate.false_alarm_rate * chances / self._settings.share_of(search)
        return replace(candidate, false_alarm_rate=rate)

    def _scene(
        self, segment: Segment, data: Conditioned, ran: list[str], explained: Mapping[str, Explained]
    ) -> Scene | None:
        state = self._state
        if not set(ran) - {"excess-power"}:
            return None
        state.mergers = [each for each in state.mergers if each.time > segment.data_end - FINE_SPAN]
        parts = [part for name, part in explained.items() if name != "excess-power"]
        gates = [span for part in parts for span in part.mergers + part.transients]
        signals = self._searches.coherent.signals if "coherent" in ran else []
        return Scene(segment, data, signals, gates, state.conditioning.cuts, state.mergers)

    def _try(self, name: str, segment: Segment, data: Conditioned, ran: list[str]) -> list[Candidate] | None:
        """What a search finds after those that `ran`. None if it is warming up, fails or rests."""
        failures = self._state.failures
        if failure := failures.get(name):
            if failure.rest:
                failure.rest -= 1
                return None
            since = min(data.changed_since, failure.changed_since)
            segment, data = replace(segment, changed_since=since), replace(data, changed_since=since)
        with self._timer(name):
            before = self._state.copy_of(name)
            try:
                found = self._searches.run(name, segment, data, ran)
            except Exception as error:
                _LOG.exception("the %s search failed", name)
                failure = failures[name] = Failure.after(failure, error, data.changed_since)
                self._searches.restart(name, type(before)() if failure.is_lasting else before)
                return None
        failures.pop(name, None)
        return found

    def _learn(self, segment: Segment, data: Conditioned, explained: list[Explained]) -> None:
        """Renew the noise model, which must not take what a failed search had explained for noise."""
        state = self._state
        if not all(failure.is_lasting for failure in state.failures.values()):
            return
        if state.failures:
            known = [span for span in state.conditioning.mergers if span[1] > data.first * data.step]
            explained = [*explained, Explained(mergers=known)]
        self._conditioner.learn(segment, data, explained)
