"""The excess-power search: whitened data in, candidates out."""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor
from dataclasses import replace

from pydantic import Field

from lisa_alerts.conditioning.conditioned import Conditioned, Explained
from lisa_alerts.core.models import State
from lisa_alerts.core.search import Candidate, SearchMaps
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.excess_power.chunk import Chunk
from lisa_alerts.excess_power.maps import Spectrograms, tiling
from lisa_alerts.excess_power.masks import merger_span
from lisa_alerts.excess_power.matching import Estimate, match
from lisa_alerts.excess_power.settings import ExcessPowerSettings
from lisa_alerts.excess_power.sightings import Sighting, View, find_sightings
from lisa_alerts.excess_power.significance import false_alarm_rate, strength_of_rate
from lisa_alerts.excess_power.sources import Source, Sources
from lisa_alerts.excess_power.tracker import Tracker
from lisa_schemas import IntervalKind

_REPORTED_AFTER_MERGER = DAY


class ExcessPowerState(State):
    """All that the search remembers. Its median spectrum is made afresh for each search."""

    trackers: dict[str, Tracker] = Field(default_factory=dict)
    """By the name of the configuration."""
    sources: Sources = Field(default_factory=Sources)


class ExcessPowerSearch:
    """Searches one stream, and updates `state` in place."""

    def __init__(self, settings: ExcessPowerSettings, state: ExcessPowerState, executor: Executor) -> None:
        self._settings, self._state, self._executor = settings, state, executor
        self._tilings = [tiling(config, settings.calibration) for config in settings.configurations]
        self._spectrograms: Sequence[Spectrograms] = ()

    def search(self, data: Conditioned) -> list[Candidate] | None:
        """A candidate for each source that is seen now, or None while there is too little data."""
        chunk = Chunk(data, self._settings, self._executor)
        if not chunk.is_usable:
            return None
        now, sources = chunk.end, self._state.sources
        sources.expire(now, self._settings.expiry_days * DAY)
        bursts = chunk.mergers(sources.has_burst)
        sources.claim(bursts, now, final=False)

        merged = [source for source in sources.known if source.merged]
        self._spectrograms = chunk.spectrograms(
            self._tilings,
            mergers=[source.coalescence_time.value for source in merged],
            chirps=[source.chirp for source in sources.known],
        )
        past = sources.past_chirps()
        remaining = [s.without(past) for s in self._spectrograms]
        seen = self._follow(find_sightings(remaining, self._settings), now)
        sources.claim(bursts, now, final=True)

        seen += [s for s in merged if s.detections and s.peak and now - s.peak < _REPORTED_AFTER_MERGER]
        return [self._candidate(source, now) for source in seen]

    def explained(self) -> Explained:
        """The mergers of the sources that it has followed. It has no waveform to subtract."""
        merged = [s for s in self._state.sources.known if s.merged and s.foreseen]
        return Explained(mergers=[merger_span(source.coalescence_time.value) for source in merged])

    def maps(self) -> Callable[[], tuple[SearchMaps, ...]]:
        """A function, safe on any thread, that computes the whole maps of the last search."""
        spectrograms = self._spectrograms
        return lambda: tuple(s.display() for s in spectrograms)

    def _follow(self, sightings: Sequence[Sighting], now: float) -> list[Source]:
        """Update the live sources that the sightings belong to, and return them."""
        sources, tracked = self._state.sources, self._track(sightings, now)
        estimates = [
            Estimate(
                {view.spectrograms.tiling.config.name: label for label, view in views},
                *views[0][1].estimate(self._settings.contour),
                sighting.log10_fap,
            )
            for sighting, views in zip(sightings, tracked, strict=True)
        ]
        seen = []
        for estimate, views, owner in zip(
            estimates, tracked, match(estimates, sources.known, now), strict=True
        ):
            labels, mass, time, log10_fap = estimate
            if (source := owner or sources.add(mass, time, now)).merged:
                continue
            channels = [view.by_channel(self._settings) for _, view in views]
            source.update(mass, time, log10_fap, now)
            source.labels |= labels
            source.detections = tuple(d for detections, _ in channels for d in detections)
            source.coincident = any(coincident for _, coincident in channels)
            seen.append(source)
        return seen

    def _track(self, sightings: Sequence[Sighting], now: float) -> list[list[tuple[int, View]]]:
        """Each sighting's views as the trackers keep them, with their labels."""
        results = {}
        for each in self._tilings:
            regions = [v.region for s in sightings for v in s.views if v.spectrograms.tiling is each]
            tracker = self._state.trackers.setdefault(each.config.name, Tracker())
            results[each] = iter(tracker.update(regions, now, each.config, self._settings))

        def tracked(view: View) -> tuple[int, View]:
            label, region = next(results[view.spectrograms.tiling])
            return label, replace(view, region=region)

        return [[tracked(view) for view in sighting.views] for sighting in sightings]

    def _candidate(self, source: Source, now: float) -> Candidate:
        time = source.coalescence_time
        if not source.merged:  # no merger has shown in the data, so it may still be to come
            time = time.model_copy(update={"upper": max(time.upper, now + HOUR)})
        rate = false_alarm_rate(source.log10_fap, len(self._tilings), foreseen=source.foreseen)
        rates = self._settings.rates
        return Candidate(
            track=source.track,
            chirp_mass=source.chirp_mass,
            coalescence_time=time,
            interval_kind=IntervalKind.FAP_CONTOUR,
            false_alarm_rate=rates.rate(strength_of_rate(rate)) if rates else rate,
            detections=source.detections,
            coincident=source.coincident,
        )
