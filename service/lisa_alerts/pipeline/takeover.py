"""Fits a stored state to the settings in force, at the least cost."""

import math
from typing import Any

from pydantic import Field

from lisa_alerts.coherent.settings import CoherentSettings, LightSettings
from lisa_alerts.core.models import Options
from lisa_alerts.core.rates import SearchName
from lisa_alerts.events.settings import EventSettings
from lisa_alerts.events.takeover import forget_tracks
from lisa_alerts.merger_only.settings import MergerOnlySettings
from lisa_alerts.pipeline.analysis import AnalysisState
from lisa_alerts.pipeline.checkpoints import Checkpoints
from lisa_alerts.pipeline.settings import PipelineSettings
from lisa_alerts.pipeline.snapshot import PipelineState


class _CoherentOfFormat2(CoherentSettings):
    min_chirp_mass: float = 5e4


class _SettingsOfFormat2(PipelineSettings):
    """With the defaults and the fields that the digests in a snapshot of format 2 were made with."""

    searches: tuple[SearchName, ...] = ("excess-power", "coherent")
    coherent: _CoherentOfFormat2 = _CoherentOfFormat2()
    light: LightSettings = Field(LightSettings(), exclude=True)
    merger_only: MergerOnlySettings = Field(MergerOnlySettings(), exclude=True)


class _CoherentOfFormat1(_CoherentOfFormat2):
    min_chirp_mass: float = 1e5
    max_chirp_mass: float = 1e7


class _EventsOfFormat1(EventSettings):
    significant_per_year: float = 0.2


class _SettingsOfFormat1(_SettingsOfFormat2):
    """The same for format 1."""

    coherent: _CoherentOfFormat1 = _CoherentOfFormat1()
    events: _EventsOfFormat1 = _EventsOfFormat1()


def is_from(state: PipelineState, settings: PipelineSettings) -> bool:
    """Whether the state was made under the same settings, as their user wrote them."""
    if state.configuration == settings.digest():
        return True
    if not state.analysis_digest:
        return state.configuration == _as_then(settings, _SettingsOfFormat1).digest()
    then = _as_then(settings, _SettingsOfFormat2)
    return (state.configuration, state.analysis_digest) == (then.digest(), then.analysis_digest())


def _as_then(settings: PipelineSettings, kind: type[PipelineSettings]) -> PipelineSettings:
    """What an older release made of the settings that were given."""
    old = kind()
    parts = {
        name: type(getattr(old, name)).model_construct(**_given(getattr(settings, name)))
        for name in ("coherent", "events")
    }
    return old.model_copy(update=_given(settings) | parts)


def _given(options: Options) -> dict[str, Any]:
    return {name: getattr(options, name) for name in options.model_fields_set}


def fit(state: PipelineState, settings: PipelineSettings) -> None:
    """Keep the data and the events. What the searches remember is learnt again if their settings differ."""
    if state.analysis_digest:
        then = _as_then(settings, _SettingsOfFormat2)
        is_valid = state.analysis_digest in (settings.analysis_digest(), then.analysis_digest())
    else:
        is_valid = is_from(state, settings) or is_from(state, settings.for_analysis())
    if not is_valid:
        restart_searches(state)
    state.configuration, state.analysis_digest = settings.digest(), settings.analysis_digest()


def restart_searches(state: PipelineState) -> None:
    """Forget what the searches have learnt, so that the next one goes through the whole history."""
    state.analysis, state.checkpoints = AnalysisState(), Checkpoints()
    forget_tracks(state.ledger)
    if state.stream:
        state.stream.changed_since = -math.inf
