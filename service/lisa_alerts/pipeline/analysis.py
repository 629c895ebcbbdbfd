"""From a stream's history to candidates: the conditioning, then each search."""

import logging
from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

from pydantic import Field

from lisa_alerts.coherent.search import CoherentSearch, CoherentState
from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.conditioning.fine import FINE_SPAN
from lisa_alerts.conditioning.quality import assess
from lisa_alerts.conditioning.stage import Conditioner, ConditioningState
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import SEARCHES, Candidate, SearchMaps, Segment
from lisa_alerts.excess_power.search import ExcessPowerSearch, ExcessPowerState
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.merger.scene import Scene
from lisa_alerts.merger.signal import MergerSignal
from lisa_alerts.pipeline.failures import Failure
from lisa_alerts.pipeline.settings import PipelineSettings
from lisa_alerts.pipeline.timing import Timer
from lisa_schemas import DataQuality, NoiseUpdate

_LOG = logging.getLogger(__name__)

_STATE_FIELDS = {"coherent": "coherent", "excess-power": "excess_power"}


class AnalysisState(State):
    """What the conditioning and the searches remember. All of it can be learnt again from the history."""

    conditioning: ConditioningState = Field(default_factory=ConditioningState)
    excess_power: ExcessPowerState = Field(default_factory=ExcessPowerState)
    coherent: CoherentState = Field(default_factory=CoherentState)
    mergers: list[MergerSignal] = Field(default_factory=list)
    """Those that have been fitted, for as long as the fine band holds them."""
    failures: dict[str, Failure] = Field(default_factory=dict)
    """By the name of each search whose last try raised an exception."""

    @property
    def trouble(self) -> str:
        """What keeps the searches from doing all that they should; empty if nothing does."""
        if self.coherent.is_full:
            return "the coherent search follows as many sources as max_sources allows, and looks for no more"
        return self.conditioning.trouble


class Findings(NamedTuple):
    """What one segment holds."""

    candidates: dict[str, list[Candidate]]
    """By the name of each search that ran, the most sensitive first. One that has failed only once is
    among them, with none, so that no less sensitive search takes its place."""
    quality: DataQuality
    restarted: list[str]
    """The searches that are back from a lasting failure, and so number their tracks anew."""
    sightings: list[Sighting]
    """The binaries behind the coherent search's candidates."""
    comparisons: list[Comparison]
    """All fits that it has weighed, also those that it turned down."""
    scene: Scene | None
    """The data as the coherent search has explained it, if it ran."""


class Analysis:
    """Searches one stream's segments, and updates `state` in place."""

    def __init__(
        self, settings: PipelineSettings, state: AnalysisState, timer: Timer, executor: Executor
    ) -> None:
        self._settings, self._state, self._timer, self._executor = settings, state, timer, executor
        self._conditioner = Conditioner(settings.stream, state.conditioning, executor)
        self._names: list[str] = [name for name in SEARCHES if name in settings.searches]
        self._searches = {name: self._new_search(name) for name in self._names}

    def run(self, segment: Segment, update: NoiseUpdate | None) -> Findings:
        """Clean and search a segment, with the ground segment's newest spectra if there are any."""
        state = self._state
        with self._timer("conditioning"):
            data = self._conditioner.condition(segment, update)
        were_off = [name for name, failure in state.failures.items() if failure.is_lasting]
        results: dict[str, list[Candidate]] = {}
        explained: dict[str, Explained] = {}
        for name in self._names:
            if data and (found := self._try(name, data)):
                results[name], explained[name] = found
            elif name in state.failures and not state.failures[name].is_lasting:
                results[name] = []
        restarted = [name for name in were_off if name not in state.failures]
        with self._timer("conditioning"):
            # Meanwhile the noise may have been fitted with that search's sources in it.
            state.conditioning.noise_is_rough |= bool(restarted)
            if data:
                self._learn(segment, data, list(explained.values()))
            external_noise = bool(data and data.external_noise)
            quality = assess(segment, state.conditioning.cuts, external_noise=external_noise)
        if not (data and (coherent := self._coherent) and "coherent" in explained):
            return Findings(results, quality, restarted, [], [], None)
        last = {each.track: each for each in coherent.comparisons}
        results["coherent"] = [replace(c, comparison=last.get(c.track)) for c in results["coherent"]]
        state.mergers = [each for each in state.mergers if each.time > segment.data_end - FINE_SPAN]
        gates = explained["coherent"].mergers + explained["coherent"].transients
        scene = Scene(segment, data, coherent.signals, gates, state.conditioning.cuts, state.mergers)
        return Findings(results, quality, restarted, coherent.sightings, coherent.comparisons, scene)

    def posterior(self, tracks: Mapping[str, int]) -> dict[str, Array] | None:
        """Weighted samples of the source that the searches follow with these tracks."""
        return self._coherent.posterior(tracks.get("coherent")) if self._coherent else None

    def maps(self) -> Callable[[], tuple[SearchMaps, ...]]:
        """A function, safe on any thread, that computes the excess-power maps of the last search."""
        search = self._searches.get("excess-power")
        return search.maps() if isinstance(search, ExcessPowerSearch) else tuple

    @property
    def _coherent(self) -> CoherentSearch | None:
        search = self._searches.get("coherent")
        return search if isinstance(search, CoherentSearch) else None

    def _new_search(self, name: str) -> CoherentSearch | ExcessPowerSearch:
        if name == "coherent":
            return CoherentSearch(self._settings.coherent, self._state.coherent, self._executor)
        return ExcessPowerSearch(self._settings.excess_power, self._state.excess_power, self._executor)

    def _try(self, name: str, data: Conditioned) -> tuple[list[Candidate], Explained] | None:
        """What a search finds. None if it is warming up, fails, or rests after failing."""
        failures, search = self._state.failures, self._searches[name]
        if failure := failures.get(name):
            if failure.rest:
                failure.rest -= 1
                return None
            data = replace(data, changed_since=min(data.changed_since, failure.changed_since))
        with self._timer(name):
            before = getattr(self._state, _STATE_FIELDS[name]).model_copy(deep=True)
            try:
                candidates = search.search(data)
                found = None if candidates is None else (candidates, search.explained())
            except Exception as error:
                _LOG.exception("the %s search failed", name)
                failure = failures[name] = Failure.after(failure, error, data.changed_since)
                setattr(self._state, _STATE_FIELDS[name], type(before)() if failure.is_lasting else before)
                self._searches[name] = self._new_search(name)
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
