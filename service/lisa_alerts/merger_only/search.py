"""Filters each band's new data for whole mergers, and explains the loudest triggers one by one."""

import math
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from functools import partial
from itertools import chain
from typing import NamedTuple

import numpy as np
from pydantic import Field

from lisa_alerts.conditioning.buffer import BUFFER_SPAN, MONTH_STEP
from lisa_alerts.conditioning.conditioned import Explained
from lisa_alerts.conditioning.light import LIGHT_STEP
from lisa_alerts.conditioning.noise import LONGEST_FILTER
from lisa_alerts.conditioning.spans import covered, joined
from lisa_alerts.core.evidence import Comparison, Evidence
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import HISTORY, Candidate, detections, is_coincident
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.estimates import Estimates
from lisa_alerts.merger_only import comparison
from lisa_alerts.merger_only.posterior import best_merger
from lisa_alerts.merger_only.settings import MergerOnlySettings
from lisa_alerts.merger_only.templates import LEAD, Template, Templates, bank
from lisa_alerts.merger_only.window import View, Window
from lisa_alerts.model.model import Span
from lisa_alerts.model.sources import last_orbits
from lisa_schemas import IntervalKind

# By a band's step: the samples in a window, and the periods in seconds of the ringdowns that it is for.
_BANDS = {LIGHT_STEP: (2048, (1.0, 330.0)), MONTH_STEP: (4096, (220.0, 15_000.0))}
_STRIDE = 0.42  # of a window: the new data that it can take, beside a template's lead and ringdown
_WORTH_A_FIT = 42.0  # squared SNR that noise reaches about once a week
_OUT_OF_REACH = 1.25  # times a trigger's squared SNR, which no finer template gets
_PRESENT = 0.9  # of a merger's power must lie in the data, and all of its ringdown
_MOST_STEPS = 6  # triggers in one window; a stretch with more is full of glitches
_REPORTED = 1.25 * DAY  # for so long a merger stays a candidate, in case its event must wait


class Merger(NamedTuple):
    """One that has been found."""

    estimates: Estimates
    snrs: tuple[float, float]
    evidence: Evidence
    span: Span
    """Where it has its power."""
    found_at: float


class MergerOnlyState(State):
    """What the search remembers."""

    mergers: dict[int, Merger] = Field(default_factory=dict)
    """Those that beat the other explanations, by their tracks."""
    last_number: int = 0
    glitches: list[Span] = Field(default_factory=list)
    warm: list[float] = Field(default_factory=list)
    """The steps of the bands whose older data it has searched."""


class _Trigger(NamedTuple):
    squared_snr: float
    templates: Templates
    member: int
    time: float
    window: Window

    @property
    def template(self) -> Template:
        return self.templates.members[self.member]


class MergerOnlySearch:
    """Finds a merger in the first search after its ringdown."""

    def __init__(self, settings: MergerOnlySettings, state: MergerOnlyState, executor: Executor) -> None:
        self._settings, self._state, self._executor = settings, state, executor
        self.comparisons: list[Comparison] = []
        """Those that the last search made."""

    def search(self, views: Sequence[View], now: float) -> list[Candidate] | None:
        """The recent mergers in data that ends at this mission time. None without a band to search."""
        state, self.comparisons = self._state, []
        since = {
            view.band.step: view.data.changed_since if view.band.step in state.warm else -math.inf
            for view in views
        }
        state.warm = list(since)
        if not views:
            return None
        state.glitches = [span for span in state.glitches if span[1] > now - BUFFER_SPAN]
        state.mergers = {n: each for n, each in state.mergers.items() if each.span[1] > now - HISTORY}
        start = max(min(*since.values(), now), now - BUFFER_SPAN)
        stride = _STRIDE * min(_BANDS[view.band.step][0] * view.band.step for view in views)
        for end in now - stride * np.arange(math.ceil((now - start) / stride))[::-1]:
            due = [view for view in views if since[view.band.step] < end]
            self._explain(due, max(start, end - stride), float(end), now)
        recent = {n: each for n, each in state.mergers.items() if each.found_at > now - _REPORTED}
        return [self._candidate(number, merger) for number, merger in recent.items()]

    def explained(self) -> Explained:
        """The mergers that it has found."""
        return Explained(mergers=spans_of(self._state))

    def _explain(self, views: Sequence[View], start: float, end: float, now: float) -> None:
        """Weigh the triggers that have rung down between two mission times, loudest first."""
        known = [span for view in views for span in _mergers_of(view)]
        passed: dict[float, list[Span]] = {view.band.step: [] for view in views}
        for _ in range(_MOST_STEPS):
            holes = joined([*known, *self._state.glitches, *spans_of(self._state)])
            search = partial(self._triggers, start=start, end=end, holes=holes, passed=passed)
            triggers = chain.from_iterable(self._executor.map(search, views))
            trigger = max(triggers, key=lambda each: each.squared_snr, default=None)
            if trigger is None or trigger.squared_snr < _WORTH_A_FIT:
                return
            white = trigger.templates.signal(trigger.member, trigger.time, window := trigger.window)
            begin, until = comparison.core_of(white, window)
            for spans in passed.values():
                spans.append((2 * begin - until, 2 * until - begin))
            if not self._weigh(trigger, white, now):
                passed[window.step].append((trigger.time - LEAD * window.size * window.step, math.inf))

    def _triggers(
        self, view: View, start: float, end: float, holes: list[Span], passed: Mapping[float, list[Span]]
    ) -> list[_Trigger]:
        """The best of each octave, also if it has not rung down: nothing less may stand in for that one."""
        band, settings, (size, periods) = view.band, self._settings, _BANDS[view.band.step]
        stop = min(math.floor(end / band.step) - band.first, band.samples.shape[1])
        if stop <= LONGEST_FILTER:
            return []
        window, triggers = Window(view, stop, size, holes), []
        earliest = (window.first + LONGEST_FILTER + LEAD * size) * band.step
        for templates in bank((settings.min_chirp_mass, settings.max_chirp_mass), periods, size, band.step):
            # What seemed to be ringing at the last search may now turn out to have ended before it.
            ringing = max(member.ringing for member in templates.members)
            times = templates.times(window)
            lags = slice(int(np.searchsorted(times, max(earliest, start - 2 * ringing))), None)
            if not len(times := times[lags]):
                continue
            squared = templates.filter(window, lags)
            for begin, until in passed[band.step]:
                squared[:, (begin <= times) & (times <= until)] = 0
            member, lag = divmod(int(squared.argmax()), len(times))
            triggers.append(
                _Trigger(float(squared[member, lag]), templates, member, float(times[lag]), window)
            )
        return triggers

    def _weigh(self, trigger: _Trigger, white: Array, now: float) -> bool:
        """Keep the best explanation of a trigger with this signal. False if it has not rung down."""
        state, window = self._state, trigger.window
        if trigger.time + trigger.template.ringing > window.end:
            return False
        glitch = comparison.best_glitch(white, window)
        if glitch.log_evidence > _OUT_OF_REACH * trigger.squared_snr / 2:
            state.glitches.append(glitch.span)
            return True
        found = best_merger(trigger.template, trigger.time, window)
        if found.time + found.template.ringing > window.end:
            return False
        evidence = Evidence(
            found.log_evidence if _is_present(found.white, found.time, window) else -math.inf,
            comparison.log_evidence_of_noise(found, window),
            glitch.against(found),
            other_binaries=comparison.log_evidence_of_leftover(found, window),
        )
        number = None
        if evidence.log_odds > 0:
            number = state.last_number = state.last_number + 1
            span = comparison.core_of(found.white, window)
            state.mergers[number] = Merger(found.estimates, found.snrs, evidence, span, now)
        elif evidence.glitch > max(evidence.noise, evidence.other_binaries):
            state.glitches.append(glitch.span)
        mass, time = found.estimates[:2]
        self.comparisons.append(
            Comparison(now, number, mass, time, found.snr, evidence, (), self._settings.SEARCH)
        )
        return True

    def _candidate(self, number: int, merger: Merger) -> Candidate:
        return Candidate(
            track=number,
            **merger.estimates._asdict(),
            interval_kind=IntervalKind.CREDIBLE_90,
            false_alarm_rate=self._settings.calibration.rate(merger.evidence.log_odds),
            detections=detections(self._settings.SEARCH, merger.snrs),
            coincident=is_coincident(merger.snrs),
            total_snr=math.hypot(*merger.snrs),
            comparison=next((each for each in self.comparisons if each.track == number), None),
        )


def spans_of(state: MergerOnlyState) -> list[Span]:
    """Where the mergers that have been found have their power."""
    return [merger.span for merger in state.mergers.values()]


def _mergers_of(view: View) -> Iterator[Span]:
    for source in view.sources:
        yield from (last_orbits(source.fit, view.band.step), *source.loud_merger)


def _is_present(white: Array, time: float, window: Window) -> bool:
    """Whether the data holds a signal, and shows that it ends: an inspiral that runs into a gap does not."""
    power, usable = np.square(white).sum(axis=0), np.logical_or(*window.usable)
    after = covered([(time, comparison.core_of(white, window)[1])], window.first, window.size, window.step)
    return bool(power[usable].sum() > _PRESENT * power.sum() and usable[after].all())
