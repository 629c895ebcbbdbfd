"""The four searches of one stream, and what each is told of the others' sources."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import replace

from pydantic import Field

from lisa_alerts.coherent.guests import Known
from lisa_alerts.coherent.light import LightSearch, LightState
from lisa_alerts.coherent.search import CoherentSearch, CoherentState
from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import Candidate, Segment
from lisa_alerts.excess_power.search import ExcessPowerSearch, ExcessPowerState
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.merger_only.search import MergerOnlySearch, MergerOnlyState, spans_of
from lisa_alerts.merger_only.window import View
from lisa_alerts.model.sources import Source
from lisa_alerts.pipeline.settings import PipelineSettings, field_of


class SearchesState(State):
    """What each remembers, under its name."""

    excess_power: ExcessPowerState = Field(default_factory=ExcessPowerState)
    coherent: CoherentState = Field(default_factory=CoherentState)
    light: LightState = Field(default_factory=LightState)
    merger_only: MergerOnlyState = Field(default_factory=MergerOnlyState)

    def copy_of(self, search: str) -> State:
        """Of one search's part."""
        part: State = getattr(self, field_of(search))
        return part.model_copy(deep=True)


class Searches:
    """Wherever it is asked for, `ran` names those that have searched the newest segment."""

    def __init__(self, settings: PipelineSettings, state: SearchesState, executor: Executor) -> None:
        self._settings, self._state, self._executor = settings, state, executor
        self.excess_power = self._excess_power()
        self.coherent = self._coherent()
        self.light = self._light()
        self.merger_only = self._merger_only()

    def run(
        self, name: str, segment: Segment, data: Conditioned, ran: Sequence[str]
    ) -> list[Candidate] | None:
        """One search's candidates; None while it is warming up."""
        mergers = tuple(spans_of(self._state.merger_only))
        match name:
            case "coherent":
                return self.coherent.search(data, Known(_announced(self.light.inspirals), mergers))
            case "light":
                return self.light.search(segment, Known(_announced(self.coherent), mergers))
            case "merger-only":
                return self.merger_only.search(self._views(segment, data, ran), segment.data_end)
        return self.excess_power.search(data)

    def restart(self, name: str, state: State) -> None:
        """Let one search go on from this state."""
        setattr(self._state, field_of(name), state)
        match name:
            case "coherent":
                self.coherent = self._coherent()
            case "light":
                self.light = self._light()
            case "merger-only":
                self.merger_only = self._merger_only()
            case _:
                self.excess_power = self._excess_power()

    def explained(self, ran: Sequence[str]) -> dict[str, Explained]:
        """What is no noise in the month's band, by the name of the search that says so."""
        each = {
            "coherent": self.coherent.explained,
            "merger-only": self.merger_only.explained,
            "excess-power": self.excess_power.explained,
        }
        return {name: each[name]() for name in ran if name in each}

    def sightings(self, ran: Sequence[str]) -> list[Sighting]:
        """Of the inspirals that are candidates."""
        return [each for name, search in self._inspirals.items() if name in ran for each in search.sightings]

    def comparisons(self, ran: Sequence[str]) -> list[Comparison]:
        """All that the matched filters have made."""
        searches: dict[str, CoherentSearch | MergerOnlySearch] = {**self._inspirals}
        searches["merger-only"] = self.merger_only
        return [each for name, search in searches.items() if name in ran for each in search.comparisons]

    def posterior(self, name: str, track: int) -> dict[str, Array] | None:
        """Weighted samples of a track, if that is an inspiral of this search's last model."""
        return search.posterior(track) if (search := self._inspirals.get(name)) else None

    @property
    def _inspirals(self) -> dict[str, CoherentSearch]:
        return {"coherent": self.coherent, "light": self.light.inspirals}

    def _views(self, segment: Segment, data: Conditioned, ran: Sequence[str]) -> list[View]:
        views = []
        if data.has_warmed_up(self._settings.coherent.warm_up_days).any():
            views.append(View(segment, data, self.coherent.chirps if "coherent" in ran else []))
        band, light = self.light.band, self.light.inspirals
        if "light" in ran and band and light.model:
            fine = replace(light.model.data.data, changed_since=data.changed_since)
            views.append(View(band, fine, light.chirps))
        return views

    def _excess_power(self) -> ExcessPowerSearch:
        return ExcessPowerSearch(self._settings.excess_power, self._state.excess_power, self._executor)

    def _coherent(self) -> CoherentSearch:
        return CoherentSearch(self._settings.coherent, self._state.coherent, self._executor)

    def _light(self) -> LightSearch:
        return LightSearch(self._settings.light, self._settings.stream, self._state.light, self._executor)

    def _merger_only(self) -> MergerOnlySearch:
        return MergerOnlySearch(self._settings.merger_only, self._state.merger_only, self._executor)


def _announced(search: CoherentSearch) -> dict[int, Source]:
    """The sure sources, but for those that it holds back: they must not displace the other band's twins."""
    return {number: source for number, source in search.sure.items() if not source.is_unsettled}
