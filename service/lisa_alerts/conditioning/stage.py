"""The one stage between a stream's history and the searches.

It holds the noise model, its level, the cuts and the whitened A and E. Each search gets the same
data from it, and hands back what it has explained, so that sources stay out of the noise. Only new
or changed samples are searched for glitches and whitened, until the filters are renewed.
"""

import math
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np
from pydantic import Field

from lisa_alerts.conditioning import glitches
from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.conditioning.level import Drift, jump_weights
from lisa_alerts.conditioning.noise import LONGEST_FILTER, NoiseModel, filter_order
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.spans import count_each, covered, joined
from lisa_alerts.conditioning.whitening import differences_of, usable_samples, whiten_channels
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.search import Segment
from lisa_alerts.core.threads import SERIAL
from lisa_alerts.core.units import DAY
from lisa_schemas import NoiseUpdate

_LEAST_DATA = DAY  # needed before glitches can be told from noise
_DRIFT_PERIOD = DAY  # between measurements of the slow level, each of which is a mean over about a week
_SETTLED = 2 * LONGEST_FILTER  # samples after which a change of the holes no longer shows in the output
_LOUDER = 2.0  # times the power that was forecast for the known sources, which they may turn out to have
_PRIOR_DAYS = 2.0  # the rate of glitches starts at LISA Pathfinder's one a day, with this much weight


class ConditioningState(State):
    """All that the stage remembers. Spans are in mission seconds."""

    noise: NoiseModel | None = None
    update: NoiseUpdate | None = None
    """The ground segment's spectra, while they are fresh."""
    noise_is_rough: bool = False
    """It was fitted before any search had said what in the data is no noise."""
    external_taps: StoredArray | None = None
    """Their filters; None if they are too far from `noise` to be believed."""
    drift: Drift | None = None
    filtered: StoredArray = Field(default_factory=lambda: np.zeros((2, 0), np.float32))
    """The output of the filters, as far as it is still right."""
    first: int = 0
    """Index in the stream of its first sample."""
    step: float = math.inf
    """Seconds between samples, as the segments have them."""
    plain_glitches: list[tuple[float, float]] = Field(default_factory=list)
    open_since: float = math.inf
    """The start of what may be a glitch that is still going on."""
    vetoed_glitches: list[tuple[float, float]] = Field(default_factory=list)
    """Those that a search handed back."""
    mergers: list[tuple[float, float]] = Field(default_factory=list)

    @property
    def cuts(self) -> list[tuple[float, float]]:
        """All glitches, oldest first."""
        return joined(self.plain_glitches + self.vetoed_glitches)

    @property
    def trouble(self) -> str:
        """What is wrong with the noise model; empty if nothing is."""
        if self.noise and not self.noise.taps.any():
            return "the samples hold no noise to measure"
        if self.noise and self.update and self.external_taps is None:
            return "the noise update is over a factor 4 from the stream's own noise, and is not used"
        return ""


class Conditioner:
    """Conditions one stream's segments, and updates `state` in place."""

    def __init__(
        self, settings: StreamSettings, state: ConditioningState, executor: Executor = SERIAL
    ) -> None:
        self._settings, self._state, self._executor = settings, state, executor

    def condition(
        self, segment: Segment, update: NoiseUpdate | None = None, expected: Array | None = None
    ) -> Conditioned | None:
        """The segment, cleaned and whitened; None while there is too little data to know the noise.

        `expected` is the known sources' part of its samples, which is no glitch and no rise of the noise.
        """
        state, changed_since = self._state, segment.changed_since
        state.step = segment.step
        self._forget_before(segment.first)
        counts = count_each(segment.present)
        if counts.max() * state.step < _LEAST_DATA:
            state.noise = state.external_taps = None
            return None
        if state.noise is None:
            self._fit_noise(segment, differences_of(segment.samples), np.ones((2, 1)))
            state.noise_is_rough, changed_since = True, -math.inf
        age = abs(segment.data_end - update.time) if update else math.inf
        if (fresh := update if age <= self._settings.external_noise_days * DAY else None) != state.update:
            state.update = fresh
            self._set_noise(self._noise)

        if changed_since < math.inf:
            self._find_glitches(segment, changed_since, expected)
        self._whiten(segment)
        missing = np.ones_like(segment.present)
        missing[:, 1:] = ~(segment.present[:, 1:] & segment.present[:, :-1])
        missing |= self._covered(state.cuts, missing)
        usable = usable_samples(self._taps, missing)
        weights = self._jump_weights(missing, usable, expected)
        state.drift = state.drift or Drift.measure(state.filtered * weights, usable, state.first, clean=False)
        days = counts.max() * state.step / DAY
        return Conditioned(
            filtered=state.filtered,
            missing=missing,
            weights=weights,
            drift=state.drift,
            taps=self._taps,
            present=np.logical_or(*segment.present),
            glitch_snr=self._settings.glitch_snr,
            suspect_since=state.open_since,
            first=state.first,
            step=state.step,
            tdi_generation=segment.tdi_generation,
            changed_since=changed_since,
            noise_days=max(self._noise.counts) * state.step / DAY,
            external_noise=state.external_taps is not None,
            glitches_per_day=(len(state.cuts) + _PRIOR_DAYS) / (days + _PRIOR_DAYS),
        )

    def learn(self, segment: Segment, data: Conditioned, explained: Sequence[Explained]) -> None:
        """Take back what the searches have explained in the data, and renew what is due without it."""
        state = self._state
        state.mergers = joined([span for part in explained for span in part.mergers])
        for start, end in (span for part in explained for span in part.glitches):
            state.vetoed_glitches.append((start, end))
            self._invalidate(start)

        counts = count_each(segment.present)
        refit = self._noise.is_due(counts, segment.data_end) or bool(explained and state.noise_is_rough)
        if not refit and data.end < data.drift.stop * state.step + _DRIFT_PERIOD:
            return
        signals = [part.signal for part in explained if part.signal is not None]
        start = 0 if refit else max(0, data.drift.renewal_start - state.first)
        differences = differences_of(segment.samples[:, start:] - sum(each[:, start:] for each in signals))
        holes = state.cuts + state.mergers + [span for part in explained for span in part.transients]
        differences[:, self._covered(holes, segment.samples)[start:]] = np.nan
        if refit:
            state.noise_is_rough &= not explained
            # The filters keep the level of the packets, to be compared with the ground segment's.
            self._fit_noise(
                segment, differences, data.weights / np.median(data.weights, axis=1, keepdims=True)
            )
        filtered = whiten_channels(
            self._taps, differences - np.array(self._noise.drift)[:, None], self._executor
        )
        usable = usable_samples(self._taps, np.isnan(differences))
        weights = jump_weights(filtered, usable) if refit else data.weights[:, start:]
        drift = Drift.measure(filtered * weights, usable, state.first + start, clean=bool(signals))
        state.drift = data.drift.followed_by(drift) if start else drift

    @property
    def _noise(self) -> NoiseModel:
        assert self._state.noise
        return self._state.noise

    @property
    def _taps(self) -> Array:
        return self._noise.taps if self._state.external_taps is None else self._state.external_taps

    def _jump_weights(self, missing: Array, usable: Array, expected: Array | None) -> Array:
        noise = self._state.filtered
        if expected is not None:
            differences = np.where(missing, np.nan, differences_of(expected))
            noise = noise - whiten_channels(self._taps, differences, dtype=np.float32)
        return jump_weights(noise, usable & ~self._covered(self._state.mergers, missing))

    def _fit_noise(self, segment: Segment, differences: Array, weights: Array) -> None:
        counts, order = count_each(segment.present), filter_order(segment.tdi_generation)
        self._set_noise(NoiseModel.fit(differences, weights, segment.data_end, counts, order, self._executor))

    def _set_noise(self, noise: NoiseModel) -> None:
        state = self._state
        state.noise, state.drift = noise, None
        state.external_taps = noise.adopt(state.update, state.step) if state.update else None
        self._invalidate(-math.inf)

    def _covered(self, spans: Sequence[tuple[float, float]], like: Array) -> Array:
        return covered(spans, self._state.first, like.shape[1], self._state.step)

    def _forget_before(self, first: int) -> None:
        state = self._state
        state.filtered = (
            state.filtered[:, first - state.first :] if first >= state.first else state.filtered[:, :0]
        )
        state.first = first
        state.plain_glitches = [span for span in state.plain_glitches if span[1] > first * state.step]
        state.vetoed_glitches = [span for span in state.vetoed_glitches if span[1] > first * state.step]

    def _index(self, time: float) -> int:
        return math.floor(max(0, time / self._state.step - self._state.first))

    def _invalidate(self, time: float) -> None:
        """Drop the whitened samples that a change from this mission time on would alter."""
        self._state.filtered = self._state.filtered[:, : max(0, self._index(time) - _SETTLED)]

    def _differences(self, segment: Segment, skip: int) -> Array:
        """The filters' input from this sample on, NaN in the gaps and the cuts."""
        before = min(skip, 1)
        differences = differences_of(segment.samples[:, skip - before :])[:, before:]
        cut = self._covered(self._state.cuts, segment.samples)[skip:]
        return np.where(cut, np.nan, differences - np.array(self._noise.drift)[:, None])

    def _find_glitches(self, segment: Segment, changed_since: float, expected: Array | None) -> None:
        # New data can complete a transient at the old edge, or show that it was part of a merger.
        state, settled = self._state, changed_since - glitches.UNSETTLED * self._state.step
        doubted = [
            span for span in state.plain_glitches if span[1] > changed_since - glitches.SETTLING * state.step
        ]
        state.plain_glitches = [span for span in state.plain_glitches if span not in doubted]
        judged = min([changed_since, *(start for start, _ in doubted)])
        since = self._index(min(settled, judged))
        skip = max(0, since - glitches.CONTEXT)
        explained = np.where(self._covered(state.mergers, segment.samples)[skip:], np.inf, 0.0)
        if expected is not None:
            white = whiten_channels(self._taps, differences_of(expected[:, skip:]), dtype=np.float32)
            explained += _LOUDER * np.square(white).sum(axis=0)
        found, open_since = glitches.find_glitches(
            self._differences(segment, skip),
            self._taps,
            since=since - skip,
            judged=self._index(judged) - skip,
            snr=self._settings.glitch_snr,
            explained=explained,
        )
        offset = state.first + skip
        state.plain_glitches += [((offset + a) * state.step, (offset + b - 1) * state.step) for a, b in found]
        state.open_since = math.inf if open_since is None else (offset + open_since) * state.step
        self._invalidate(min([judged, *((offset + a) * state.step for a, _ in found)]))

    def _whiten(self, segment: Segment) -> None:
        """Extend the whitened samples to the end of the data."""
        state = self._state
        kept = state.filtered.shape[1]
        skip = max(0, kept - _SETTLED)
        new = whiten_channels(self._taps, self._differences(segment, skip))[:, kept - skip :]
        state.filtered = np.hstack([state.filtered, new], dtype=np.float32)
