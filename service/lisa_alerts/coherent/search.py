"""The coherent search from one search of a stream to the next."""

from concurrent.futures import Executor

import numpy as np
from pydantic import Field

from lisa_alerts.coherent.bank import Bank
from lisa_alerts.coherent.settings import CoherentSettings
from lisa_alerts.coherent.significance import shipped_calibration
from lisa_alerts.coherent.sweep import Sweep
from lisa_alerts.coherent.templates import build
from lisa_alerts.coherent.triggers import Triggers
from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.rates import Calibration
from lisa_alerts.core.search import CHANNELS, Candidate
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.estimates import named_samples
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.fitting.signal import Signal
from lisa_alerts.model import moves
from lisa_alerts.model.comparison import WORTH_KEEPING
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import Source
from lisa_alerts.model.stored import StoredModel
from lisa_schemas import Detection, IntervalKind

_COINCIDENT_SNR = 4.0  # in each channel, which noise gives a known track three times in 10,000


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

    def __init__(self, settings: CoherentSettings, state: CoherentState, executor: Executor) -> None:
        self._settings, self._state, self._executor = settings, state, executor
        self._bank: tuple[Array, Bank] | None = None
        self._explained = Explained()
        self._model: Model | None = None
        self.sightings: list[Sighting] = []
        """Of the last search's candidates."""
        self.signals: list[Signal] = []
        """All inspirals that the last search subtracted, the past ones too."""
        self.comparisons: list[Comparison] = []
        """Those that the last search made, in order. Of several on one track, the last stands."""

    def search(self, data: Conditioned) -> list[Candidate] | None:
        """The sources in the data; None while there is too little of it to know the noise."""
        state = self._state
        was_warm, channels = state.is_warm, data.has_warmed_up(self._settings.warm_up_days)
        state.is_warm = bool(channels.any())
        if not state.is_warm:
            return None
        model = state.model.placed_in(Residual(data, channels))
        unsearched = data.end - max(data.changed_since if was_warm else -np.inf, model.data.times[0] + DAY)
        sweep = Sweep(model, Triggers(self._bank_for(data), state.searches, unsearched))
        sweep.run(state.searches, self._settings.max_sources)
        state.searches += 1

        self._model = model = sweep.model
        state.model = StoredModel.of(model, sweep.glitches, state.model.loud + sweep.loud)
        sources = model.all_of(Source)
        live = {number: source for number, source in sources.items() if source.is_live}
        followed = {number: source for number, source in live.items() if source.log_odds > WORTH_KEEPING}
        state.is_full = len(live) >= self._settings.max_sources
        self.comparisons = sweep.comparisons
        self.signals = [source.signal for source in sources.values() if source.signal]
        self.sightings = [Sighting(s.fit, s.signal, model.residual) for s in followed.values() if s.signal]
        subtracted = [span for glitch in state.model.glitches.values() for span in glitch.spans(data.step)]
        self._explained = Explained(
            signal=_total(self.signals, model.data),
            mergers=[span for s in sources.values() if s.log_odds > 0 for span in s.gates(data.step)],
            glitches=[span for span in sweep.glitches if span in model.cuts],
            transients=subtracted + state.model.loud,
        )
        rates = self._settings.rates or shipped_calibration()
        return [_candidate(number, source, data.end, rates) for number, source in followed.items()]

    def explained(self) -> Explained:
        """The sources and glitches of the last search."""
        return self._explained

    def posterior(self, track: int | None) -> dict[str, Array] | None:
        """Weighted samples of one of the last search's tracks, if it had that one and can fit it."""
        if self._model is None or track is None or track not in self._model.all_of(Source):
            return None
        found = moves.sample(self._model, track)
        return named_samples(found.samples, found.weights) if found else None

    def _bank_for(self, data: Conditioned) -> Bank:
        if self._bank is None or not np.array_equal(self._bank[0], data.taps):
            tiles = build(self._settings.min_chirp_mass, self._settings.max_chirp_mass, data.step)
            self._bank = data.taps, Bank(tiles, data.taps, data.tdi_generation, self._executor)
        return self._bank[1]


def _total(signals: list[Signal], residual: Residual) -> Array:
    """Their sum at the residual's times, in the packets' unit."""
    count = len(residual.times)
    return sum((signal.between(residual.data.first, count) for signal in signals), np.zeros((2, count)))


def _candidate(number: int, source: Source, now: float, rates: Calibration) -> Candidate:
    found = source.fit
    return Candidate(
        track=number,
        **found.estimates._asdict(),
        interval_kind=IntervalKind.CREDIBLE_90,
        false_alarm_rate=rates.rate(source.log_odds),
        detections=tuple(
            Detection(search="coherent", configuration="default", channel=channel, snr=snr)
            for channel, snr in zip(CHANNELS, found.snrs, strict=True)
        ),
        coincident=min(found.snrs) > _COINCIDENT_SNR,
        snr=found.snr,
        renewed=source.fitted_at == now,
    )
