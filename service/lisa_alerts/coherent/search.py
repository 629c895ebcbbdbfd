"""The coherent search from one search of a stream to the next."""

from collections.abc import Iterator
from concurrent.futures import Executor

import numpy as np
from pydantic import Field

from lisa_alerts.coherent.bank import Bank
from lisa_alerts.coherent.gates import merger_span
from lisa_alerts.coherent.lookout import Lookout
from lisa_alerts.coherent.past import Past
from lisa_alerts.coherent.settings import CoherentSettings
from lisa_alerts.coherent.significance import shipped_calibration
from lisa_alerts.coherent.sweep import Sweep
from lisa_alerts.coherent.templates import build
from lisa_alerts.coherent.tracks import Track, Tracks
from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.rates import Calibration
from lisa_alerts.core.search import CHANNELS, Candidate
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.estimates import named_samples
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.fitting.signal import Signal
from lisa_schemas import Detection, IntervalKind

_PATIENCE = 1.25 * DAY  # a track outlasts its event's wait for data that is missing around the merger
_COINCIDENT_SNR = 4.0  # in each channel, which noise gives a known track three times in 10,000


class CoherentState(State):
    """What the search remembers."""

    past: Past = Field(default_factory=Past)
    tracks: dict[int, Track] = Field(default_factory=dict)
    tracks_started: int = 0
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
        self._tracks: Tracks | None = None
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
        residual = Residual(data, channels)
        state.past.forget_before(data.first * data.step)
        if state.past.signals:
            residual.subtract(residual.whiten(_total(state.past.signals, residual)))
        residual.gate("past", state.past.gates)

        unsearched = data.end - max(data.changed_since if was_warm else -np.inf, residual.times[0] + DAY)
        lookout = Lookout(self._bank_for(data), state.searches, unsearched)
        sweep = Sweep(residual, state.past, lookout, self._numbers())
        sweep.run(state.tracks, state.searches, self._settings.max_sources)
        state.searches += 1

        self._tracks, tracks = sweep.tracks, sweep.tracks.by_number
        self.comparisons = sweep.comparisons
        state.is_full = len(tracks) >= self._settings.max_sources
        self.signals = state.past.signals + [each.signal for each in sweep.tracks.subtracted.values()]
        self._explained = Explained(
            signal=_total(self.signals, residual),
            mergers=state.past.gates
            + [merger_span(t.fit, data.step) for t in tracks.values() if t.strength > 0],
            glitches=sweep.glitches,
        )
        self.sightings = [Sighting(t.fit, t.signal, residual) for t in tracks.values() if t.signal]
        self._remember(sweep.tracks, residual)
        rates = self._settings.rates or shipped_calibration()
        return [_candidate(number, track, data.end, rates) for number, track in tracks.items()]

    def explained(self) -> Explained:
        """The sources and glitches of the last search."""
        return self._explained

    def posterior(self, track: int | None) -> dict[str, Array] | None:
        """Weighted samples of one of the last search's tracks, if it had that one and can fit it."""
        if self._tracks is None or track is None or track not in self._tracks.by_number:
            return None
        found = self._tracks.posterior(track)
        return named_samples(found.samples, found.weights) if found else None

    def _numbers(self) -> Iterator[int]:
        while True:
            self._state.tracks_started += 1
            yield self._state.tracks_started

    def _bank_for(self, data: Conditioned) -> Bank:
        if self._bank is None or not np.array_equal(self._bank[0], data.taps):
            tiles = build(self._settings.min_chirp_mass, self._settings.max_chirp_mass, data.step)
            self._bank = data.taps, Bank(tiles, data.taps, data.tdi_generation, self._executor)
        return self._bank[1]

    def _remember(self, tracks: Tracks, residual: Residual) -> None:
        """Keep the tracks, but move those that have merged to the past."""
        state, data = self._state, residual.data
        state.tracks = {}
        for number, track in tracks.by_number.items():
            merger = merger_span(track.fit, data.step)
            complete = data.present[residual.times > merger[0] - DAY].all()
            if data.end < track.fit.estimates.coalescence_time.upper + (HOUR if complete else _PATIENCE):
                state.tracks[number] = track
            elif track.strength > 0:
                state.past.sources.append(tracks.outline(number))
                state.past.signals.append(tracks.subtracted[number].signal)
                state.past.gates.append(merger)


def _total(signals: list[Signal], residual: Residual) -> Array:
    """Their sum at the residual's times, in the packets' unit."""
    count = len(residual.times)
    return sum((signal.between(residual.data.first, count) for signal in signals), np.zeros((2, count)))


def _candidate(number: int, track: Track, now: float, rates: Calibration) -> Candidate:
    found = track.fit
    return Candidate(
        track=number,
        **found.estimates._asdict(),
        interval_kind=IntervalKind.CREDIBLE_90,
        false_alarm_rate=rates.rate(track.strength),
        detections=tuple(
            Detection(search="coherent", configuration="default", channel=channel, snr=snr)
            for channel, snr in zip(CHANNELS, found.snrs, strict=True)
        ),
        coincident=min(found.snrs) > _COINCIDENT_SNR,
        snr=found.snr,
        renewed=track.fitted_at == now,
    )
