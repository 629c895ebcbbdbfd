"""The one path from packets to alerts, for the service, the offline run and library users."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from datetime import UTC, datetime
from importlib.metadata import version
from typing import Self

from lisa_alerts.conditioning.admission import check_update
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.core.errors import PacketRejectedError, SnapshotError
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.memory import trim_heap
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import HISTORY, SEARCHES, SHARES, Doubt, Segment
from lisa_alerts.core.status import StreamStatus
from lisa_alerts.core.threads import TwoThreads, serial_blas
from lisa_alerts.core.units import DAY, YEAR
from lisa_alerts.events.compose import Occasion
from lisa_alerts.events.review import answer
from lisa_alerts.events.takeover import adopt, follow_with, forget_tracks, keep_kind
from lisa_alerts.pipeline.analysis import Analysis
from lisa_alerts.pipeline.mapping import Mapper
from lisa_alerts.pipeline.mergers import MergerFitter
from lisa_alerts.pipeline.sampling import Sampler
from lisa_alerts.pipeline.settings import PipelineSettings
from lisa_alerts.pipeline.snapshot import PipelineState, dump, load
from lisa_alerts.pipeline.status import describe, describe_searches, describe_sky
from lisa_alerts.pipeline.takeover import fit, is_from, restart_searches
from lisa_alerts.pipeline.timing import ExclusiveTimer, Timer
from lisa_schemas import (
    SCHEMA_VERSION,
    Alert,
    DataQuality,
    Input,
    NoiseUpdate,
    OrbitUpdate,
    Packet,
    Review,
    Versions,
    Veto,
)


def _now() -> datetime:
    return datetime.now(UTC)


class Pipeline:
    """Searches one stream. Its alerts are a function of the settings and the messages, in their order.

    Parameters
    ----------
    settings
        The defaults if None.
    snapshot
        What `snapshot()` returned, to go on exactly from there. Raises SnapshotError if it is
        corrupt or from other settings; for those there is `take_over`.
    timer
        Called with the name of each stage; the stage runs inside the context that it returns.
    now
        The source of `Alert.created_at`, which decides nothing.
    """

    def __init__(
        self,
        settings: PipelineSettings | None = None,
        *,
        snapshot: bytes | None = None,
        timer: Timer = nullcontext,
        now: Callable[[], datetime] = _now,
    ) -> None:
        self._settings = settings or PipelineSettings()
        self._timer, self._now = ExclusiveTimer(timer), now
        self._executor = TwoThreads(concurrent=self._settings.concurrent)
        self._comparisons: list[Comparison] = []
        digest = self._settings.digest()
        self._versions = Versions(
            schema_version=SCHEMA_VERSION, software=version("lisa-alerts"), configuration=digest
        )
        state = PipelineState(configuration=digest) if snapshot is None else load(snapshot)
        if not is_from(state, self._settings):
            raise SnapshotError(
                f"the snapshot is from other search settings ({state.configuration}, now {digest}); "
                "Pipeline.take_over can go on from it"
            )
        fit(state, self._settings)
        self._adopt(state)

    @classmethod
    def take_over(
        cls,
        settings: PipelineSettings | None = None,
        *,
        snapshot: bytes | None = None,
        told: Iterable[Alert] = (),
        timer: Timer = nullcontext,
        now: Callable[[], datetime] = _now,
    ) -> Self:
        """A pipeline whose events go on under their ids and record numbers, whatever has changed.

        Parameters
        ----------
        snapshot
            Of any settings, or None if there is none. Raises SnapshotError if it is corrupt.
        told
            Alerts of this stream that were published: at least the newest of each event. Those that the
            snapshot does not know count as given, so the messages behind them can be run again.

        The other parameters are those of the class.
        """
        pipeline = cls(settings, timer=timer, now=now)
        state = pipeline._state if snapshot is None else load(snapshot)
        fit(state, pipeline._settings)
        adopt(state.ledger, told)
        follow_with(state.ledger, pipeline._settings.searches)
        pipeline._adopt(state)
        return pipeline

    def process(self, message: Input) -> list[Alert]:
        """Take the stream's next message, and return the alerts that it gives.

        Raises PacketRejectedError for a message that does not fit the stream; the next one may follow.
        """
        self._comparisons = []
        if self._state.stream_id not in (None, message.stream_id):
            raise PacketRejectedError(
                "other_stream", f"this pipeline serves {self._state.stream_id!r}, not {message.stream_id!r}"
            )
        if isinstance(message, NoiseUpdate):
            if self._state.stream:
                max_jump = self._settings.stream.max_jump_days * DAY
                check_update(message, self._state.noise, self._state.stream.end_time, max_jump)
            self._state.stream_id, self._state.noise = message.stream_id, message
            return []
        if isinstance(message, OrbitUpdate):
            self._state.orbit = self._state.orbit.updated(message)
            self._state.stream_id = message.stream_id
            return []
        if isinstance(message, Review):
            return self._review(message)
        with serial_blas():
            due = self._veto(message) if isinstance(message, Veto) else self._take(message)
            return [alert for each in due for alert in self._search(each, message.stream_id)]

    def withdraw(self, reason: str) -> list[Alert]:
        """Retract the open events, for a stream that is not going to be searched any more."""
        ledger = self._state.ledger
        if not (live := [event.last for event in ledger.events if event.is_open]):
            return []
        last = max(live, key=lambda alert: alert.data_end)
        occasion = self._occasion(
            last.stream_id, last.mock, last.data_end, Doubt(last.data_end), last.data_quality
        )
        return ledger.withdraw(reason, occasion)

    def posterior(self, event_id: str) -> dict[str, Array] | None:
        """Samples of an event's parameters: those of its merger's fit, or else from the last search.

        The keys are `chirp_mass`, `coalescence_time`, `mass_ratio`, `spin`, `eccentricity` and `weight`.
        None if no search saw its inspiral then. No later alert depends on this call.
        """
        event = next((each for each in self._state.ledger.events if each.last.event_id == event_id), None)
        if event and event.last.total_snr and event.last.samples:
            from lisa_alerts.sky.samples import from_carried  # It loads Astropy, which takes half a second.

            return from_carried(event.last.samples)
        with serial_blas():
            return self._analysis.posterior(event.tracks_by_rank if event else {})

    def comparisons(self) -> list[Comparison]:
        """Each fit that a matched filter weighed for the last message, also those that it turned down."""
        return self._comparisons

    def snapshot(self) -> bytes:
        """The whole state, in a versioned format."""
        return dump(self._state)

    def status(self) -> StreamStatus:
        """The stream's state and events."""
        state, stream = self._state, self._state.stream
        condition, reason = describe(state)
        kinds = {name in SHARES for name in self._settings.searches}  # The matched filters share one rate.
        per_year = self._settings.events.candidates_per_year * len(kinds)
        return StreamStatus(
            stream_id=state.stream_id or "",
            state=condition,
            reason=reason,
            data_end=stream.end_time if stream else None,
            buffer_fill=state.quality.usable_fraction if state.quality else 0.0,
            repeated_samples=stream.repeated_samples if stream else 0,
            live_events=tuple(event.last for event in state.ledger.events if event.is_open),
            closed_events=tuple(event.told for event in state.ledger.events if not event.is_open),
            maps=self._analysis.maps(),
            at_max_sources=bool(state.analysis.full),
            expected_weak_events=per_year * HISTORY / YEAR,
            sky=describe_sky(state, self._settings),
            searches=describe_searches(state, self._settings),
        )

    def _adopt(self, state: PipelineState) -> None:
        self._state = state
        self._analysis = Analysis(self._settings, state.analysis, self._timer, self._executor)

    def _review(self, review: Review) -> list[Alert]:
        state, name = self._state, (review.stream_id, review.event_id)
        named = (
            event for event in state.ledger.events if (event.last.stream_id, event.last.event_id) == name
        )
        if (event := next(named, None)) is None:
            raise PacketRejectedError(
                "unknown_event",
                f"the stream has no event {review.event_id!r} that is open, "
                f"or was closed in the past {HISTORY / DAY:g} days of data",
            )
        state.stream_id, last = review.stream_id, event.last
        stream_end = state.stream.end_time if state.stream else None
        end = last.data_end if stream_end is None else stream_end
        occasion = self._occasion(
            last.stream_id, last.mock, end, Doubt(end), state.quality or last.data_quality
        )
        return answer(event, review, occasion, stream_end)

    def _veto(self, veto: Veto) -> Iterator[Segment]:
        """Set or lift a veto, and give the segment that is due for it, if any."""
        state, stream = self._state, self._state.stream
        is_news = state.vetoes.apply(veto)
        state.stream_id = veto.stream_id
        if is_news and stream and stream.has_searched(veto.start, veto.end):
            challenge = "it rested on data that was vetoed" + (veto.reason and f": {veto.reason}")
            if self._reconsider(stream, veto.start, "" if veto.lifted else challenge):
                yield stream.segment()

    def _take(self, packet: Packet) -> Iterator[Segment]:
        """Place a packet, and give the segments that are due."""
        with self._timer("conditioning"):
            stream = self._add(packet)
        state, end = self._state, stream.end_time
        state.vetoes.forget(stream.timeline.doubt(end).since)
        if stream.revised_since < math.inf:
            challenge = f"it rested on data that revision {packet.revision} has replaced"
            # Of a run of revised packets only the first is searched at once, and the others at the cadence.
            if self._reconsider(stream, stream.revised_since, challenge) and state.revised_at != end:
                state.revised_at = end
                yield stream.segment()
        yield from stream.segments(packet, self._settings.stream, urgent=state.ledger.expects_merger(end))

    def _reconsider(self, stream: Stream, since: float, challenge: str) -> bool:
        """Start the searches again, since their data has changed. True if an open event waits for that."""
        state = self._state
        restart_searches(state)
        self._adopt(state)
        return state.searching and state.ledger.reconsider(since, stream.end_time, challenge)

    def _add(self, packet: Packet) -> Stream:
        state = self._state
        if state.stream is None:
            keep_kind(state.ledger, mock=packet.mock)
        stream = state.stream = state.stream or Stream.starting_at(packet)
        stream.buffer.keep_fine_band(any(name in SHARES for name in self._settings.searches))
        try:
            void_since = stream.add(packet, self._settings.stream)
        except PacketRejectedError:
            if not stream.is_outvoted or not all(event.inherited for event in state.ledger.events):
                raise
            forget_tracks(state.ledger)
            kept = ("configuration", "analysis_digest", "noise", "orbit", "vetoes", "ledger")
            self._adopt(PipelineState(**{name: getattr(state, name) for name in kept}))
            return self._add(packet)
        state.stream_id = packet.stream_id
        if void_since is not None:
            self._rewind(stream, void_since)
        return stream

    def _rewind(self, stream: Stream, time: float) -> None:
        """Forget what was learnt from the segments after this mission time."""
        state = self._state
        state.ledger.rewind(time)
        checkpoint = state.checkpoints.restore(time)
        unseen = max(checkpoint.changed_since, stream.buffer.time(stream.buffer.start))
        stream.changed_since = min(stream.changed_since, unseen)
        state.analysis = checkpoint.analysis
        self._adopt(state)

    def _search(self, due: Segment, stream_id: str) -> list[Alert]:
        state, stream = self._state, self._state.stream
        assert stream
        trim_heap()
        segment, doubt = state.vetoes.hide(due), stream.timeline.doubt(due.data_end)
        state.checkpoints.note(state.analysis, segment, doubt, stream.timeline.stretches[-1].start)
        noise = stream.conversion.spectra(state.noise, stream.form.step)
        found = self._analysis.run(segment, noise)
        self._comparisons += found.comparisons
        results, failed, state.quality = found.candidates, tuple(state.analysis.failures), found.quality
        state.searching = bool(results or failed)
        state.warming_up = [name for name in SEARCHES if name not in (*results, *failed)]
        for name in found.restarted:
            forget_tracks(state.ledger, [name])
        with self._timer("events"):
            if not results and stream.is_young:
                return []  # Its first packets may be misdated, and must not close an event that it inherited.
            occasion = self._occasion(stream_id, stream.form.mock, segment.data_end, doubt, state.quality)
            occasion = replace(occasion, failed=failed)
            if self._settings.sky_maps:
                mapper = Mapper(found.sightings, state.orbit, self._timer, self._executor)
                occasion = replace(occasion, locate=mapper)
            if found.scene:
                fitter = MergerFitter(
                    found.scene, state.orbit, self._settings.sky_maps, self._timer, self._executor
                )
                sampler = Sampler(results, self._analysis, self._timer)
                occasion = replace(occasion, fit_merger=fitter, sample=sampler)
            return state.ledger.advance(results, segment, occasion)

    def _occasion(
        self, stream_id: str, mock: bool, data_end: float, doubt: Doubt, quality: DataQuality
    ) -> Occasion:
        return Occasion(
            settings=self._settings.events,
            stream_id=stream_id,
            mock=mock,
            data_end=data_end,
            doubt=doubt,
            quality=quality,
            versions=self._versions,
            now=self._now(),
        )
