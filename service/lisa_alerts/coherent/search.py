"""The coherent search from one search of a stream to the next."""

from concurrent.futures import Executor

import numpy as np
from pydantic import Field

from lisa_alerts.coherent.bank import Bank
from lisa_alerts.coherent.guests import Known, with_guests
from lisa_alerts.coherent.schedule import SURE
from lisa_alerts.coherent.settings import InspiralSettings
from lisa_alerts.coherent.sweep import Sweep
from lisa_alerts.coherent.templates import build
from lisa_alerts.coherent.triggers import Triggers
from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import CERTAIN_SNR, Band, Candidate, detections, is_coincident
from lisa_alerts.fitting.estimates import named_samples
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.fitting.signal import Signal, total
from lisa_alerts.model import moves
from lisa_alerts.model.comparison import WORTH_KEEPING
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import Source
from lisa_alerts.model.stored import StoredModel
from lisa_schemas import IntervalKind

_LEAST_DATA = 1728  # samples before a merger that are worth a search: a day in the month's band


class CoherentState(State):
    """What the search remembers."""

    model: StoredModel = Field(default_factory=StoredModel)
    searches: int = 0
    is_warm: bool = False
    """Whether it has searched the data before the newest."""
    is_full: bool = False
    """Whether it follows as many sources as it may, and so has stopped looking for more."""


class CoherentSearch:
    """Finds and follows inspirals in A and E together, up to the newest sample."""

    def __init__(self, settings: InspiralSettings, state: CoherentState, executor: Executor) -> None:
        self._settings, self._state, self._executor = settings, state, executor
        self._bank: tuple[Array, Bank] | None = None
        self._explained = Explained()
        self._late: set[int] = set()
        self.model: Model | None = None
        """The last search's."""
        self.sightings: list[Sighting] = []
        """Of the last search's candidates."""
        self.signals: list[Signal] = []
        """All inspirals that the last search subtracted, the past ones too."""
        self.comparisons: list[Comparison] = []
        """Those that the last search made, in order. Of several on one track, the last stands."""

    def search(self, data: Conditioned, known: Known) -> list[Candidate] | None:
        """The sources in the data; None while there is too little of it to know the noise."""
        state, settings = self._state, self._settings
        was_warm, channels = state.is_warm, data.has_warmed_up(settings.warm_up_days)
        state.is_warm = bool(channels.any())
        if not state.is_warm:
            return None
        stored = state.model
        stored.sources, stored.loud = with_guests(stored.sources, known, data), [*stored.loud, *known.mergers]
        model = stored.placed_in(Residual(data, channels))
        oldest = model.data.times[0] + _LEAST_DATA * data.step
        unsearched = data.end - max(data.changed_since if was_warm else -np.inf, oldest)
        sweep = Sweep(model, Triggers(self._bank_for(data), state.searches, unsearched), stored.lost)
        sweep.run(state.searches, settings.max_sources)
        state.searches += 1

        self.model = model = sweep.model
        state.model = StoredModel.of(model, sweep.glitches, stored.loud + sweep.loud, sweep.lost)
        sources = model.all_of(Source)
        followed = {n: s for n, s in sources.items() if self._is_followed(s) and not s.is_unsettled}
        self._late = {n for n, s in sources.items() if n not in stored.sources and _may_be_heavier(s, data)}
        state.is_full = sum(source.is_live for source in sources.values()) >= settings.max_sources
        self.comparisons = [each._replace(search=settings.SEARCH) for each in sweep.comparisons]
        self.signals = [source.signal for source in sources.values() if source.signal]
        self.sightings = [Sighting(s.fit, s.signal, model.residual) for s in followed.values() if s.signal]
        subtracted = [span for glitch in state.model.glitches.values() for span in glitch.spans(data.step)]
        self._explained = Explained(
            signal=total(self.signals, data.first, len(model.data.times)),
            mergers=[span for s in sources.values() if s.log_odds > 0 for span in s.gates(data.step)],
            glitches=[span for span in sweep.glitches if span in model.cuts],
            transients=subtracted + state.model.loud,
        )
        return [self._candidate(number, source, data.end) for number, source in followed.items()]

    @property
    def sure(self) -> dict[int, Source]:
        """The sources that are beyond doubt, by their numbers, which are negative for its guests."""
        sources = self._state.model.sources.items()
        return {
            n: s for n, s in sources if s.signal and s.log_odds > SURE and (n < 0 or self._is_in_place(s))
        }

    @property
    def chirps(self) -> list[Source]:
        """The sure sources, and those that it follows whose doubt is only whose inspiral they are.

        One that was found only with its merger is left out, so that a merger's template can do better.
        """
        sure = self.sure
        sources = ((n, s) for n, s in self._state.model.sources.items() if n not in self._late)
        return [
            s
            for n, s in sources
            if n in sure or (self._is_followed(s) and s.evidence.log_odds_of_chirp > SURE)
        ]

    def expected_in(self, band: Band) -> Array | None:
        """The sum of the signals that the last search has forecast, if there are any."""
        signals = [source.signal for source in self._state.model.sources.values() if source.signal]
        return total(signals, band.first, band.samples.shape[1]) if signals else None

    def explained(self) -> Explained:
        """The sources and glitches of the last search."""
        return self._explained

    def posterior(self, track: int) -> dict[str, Array] | None:
        """Weighted samples of one of the last search's tracks, if it had that one and can fit it."""
        if self.model is None or track not in self.model.all_of(Source):
            return None
        found = moves.sample(self.model, track)
        return named_samples(found.samples, found.weights) if found else None

    def _is_followed(self, source: Source) -> bool:
        return source.is_live and source.log_odds > WORTH_KEEPING and self._is_in_place(source)

    def _is_in_place(self, source: Source) -> bool:
        return source.fit.binary.chirp_mass < self._settings.OUT_OF_PLACE

    def _bank_for(self, data: Conditioned) -> Bank:
        if self._bank is None or not np.array_equal(self._bank[0], data.taps):
            settings = self._settings
            tiles = build(settings.LAYOUT, settings.min_chirp_mass, settings.max_chirp_mass, data.step)
            self._bank = data.taps, Bank(tiles, data.taps, data.tdi_generation, self._executor)
        return self._bank[1]

    def _candidate(self, number: int, source: Source, now: float) -> Candidate:
        found = source.fit
        return Candidate(
            track=number,
            **found.estimates._asdict(),
            interval_kind=IntervalKind.CREDIBLE_90,
            false_alarm_rate=self._settings.calibration.rate(source.log_odds),
            detections=detections(self._settings.SEARCH, found.snrs),
            coincident=is_coincident(found.snrs),
            snr=found.snr,
            renewed=source.fitted_at == now,
            comparison=next((each for each in reversed(self.comparisons) if each.track == number), None),
        )


def _may_be_heavier(source: Source, data: Conditioned) -> bool:
    """Whether its fit may be of a heavier binary's merger, which a faint inspiral's last cycles resemble."""
    return source.fit.snr < CERTAIN_SNR and source.fit.estimates.coalescence_time.lower < data.end
