"""One stream's data, from packets in any order to segments that are ready to search."""

import logging
import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Self

import numpy as np
from pydantic import Field

from lisa_alerts.conditioning.admission import Form, check_date
from lisa_alerts.conditioning.buffer import BUFFER_SPAN, Buffer
from lisa_alerts.conditioning.channels import read_channels
from lisa_alerts.conditioning.conversion import Conversion
from lisa_alerts.conditioning.pages import Pages
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.spans import runs
from lisa_alerts.conditioning.timeline import CONTACT_GAP, PROBATION, Stretch, Timeline
from lisa_alerts.core.errors import PacketRejectedError
from lisa_alerts.core.models import Array, State
from lisa_alerts.core.search import HISTORY, Segment
from lisa_alerts.core.units import DAY
from lisa_schemas import Packet

_URGENT_CADENCE = 600.0  # seconds

log = logging.getLogger(__name__)


class Stream(State):
    """The buffer, with all that is needed to fill it."""

    form: Form
    buffer: Buffer
    timeline: Timeline
    searched_until: float
    """The end of the last segment."""
    unsearched: float = 0.0
    """Seconds of data placed since then."""
    changed_since: float = math.inf
    """The earliest data that has come since then."""
    packets: int = 0
    """Those that brought anything new."""
    misfits: tuple[int, Stretch] | None = None
    """While the stream is young: how many rejected packets have gone on in a row, and the last one."""
    may_be_real: bool = False
    """A snapshot of format 1 calls the stream mock, which one stray packet was enough for."""
    repeated_samples: int = 0
    empty_channels: list[str] = Field(default_factory=list)
    """Channels with nothing usable in the newest packet."""
    conversion: Conversion = Field(default_factory=Conversion)
    revisions: Pages = Field(default_factory=lambda: Pages(shape=(16384,), dtype="uint16"))
    """For each sample, the highest revision of a packet that has covered it."""
    revised_since: float = math.inf
    """The earliest data that had been searched, and that the newest packet has replaced."""

    @classmethod
    def starting_at(cls, packet: Packet) -> Self:
        """An empty stream that this packet fits."""
        form, conversion = Form.of(packet), Conversion.of(packet)
        start = packet.start_time - conversion.lag(form.step)
        return cls(
            form=form,
            conversion=conversion,
            buffer=Buffer(origin=start, step=form.step),
            timeline=Timeline(stretches=[Stretch(start, start)]),
            searched_until=start,
        )

    @property
    def end_time(self) -> float:
        """One step after the newest sample, in mission seconds."""
        return self.timeline.end

    @property
    def is_young(self) -> bool:
        """Whether the first packets can still be outvoted."""
        return self.timeline.received < PROBATION

    @property
    def is_outvoted(self) -> bool:
        """Whether the first packets were the odd ones: twice as many, or two more, were rejected since."""
        return self.misfits is not None and self.misfits[0] >= min(2 * self.packets, self.packets + 2)

    def add(self, packet: Packet, settings: StreamSettings) -> float | None:
        """Place a packet, or raise PacketRejectedError.

        If the packet shows that the stream had run ahead of the true time, returns the mission time
        from which on the earlier segments are void.
        """
        buffer, timeline = self.buffer, self.timeline
        index = self._admit(packet)
        samples, empty = read_channels(packet)
        outdated = self._revise(packet.revision, index, samples)
        samples = self.conversion.convert(packet, index, samples)
        times = Stretch(buffer.time(index), buffer.time(index + packet.sample_count))

        end_before, waiting = timeline.end, [stretch for stretch, _ in timeline.aside]
        self._drop_misdated(times, index, samples)
        lowest_end = timeline.end
        timeline.add(
            times,
            trusted_jump=min(settings.max_jump_days * DAY, CONTACT_GAP),
            lead=settings.search_cadence,
        )
        for stretch in timeline.expire():
            self._erase(stretch)
        self._note_revision(packet, index)
        new, repeats = buffer.place(index, samples)
        sure_until = timeline.doubt(timeline.end).since
        buffer.forget(sure_until)
        self.revisions.forget(buffer.index(sure_until - BUFFER_SPAN))
        if buffer.recent and buffer.recent.is_full:
            self._mark_changed(buffer.fill_lost_samples())

        self._count_repeats(packet, repeats + outdated)
        self.packets += new > 0 or timeline.end > end_before
        if times.end == timeline.end != end_before:
            self.empty_channels, self.form.mark = empty, (index, packet.start_time)
        if new and times.end <= timeline.end:
            self.unsearched += new * buffer.step
            self._mark_changed(times.start)
        for stretch in waiting:
            if stretch.start < timeline.end and stretch.end > end_before:
                self._mark_changed(max(stretch.start, end_before))

        if (lowest_end := min(lowest_end, timeline.end)) >= self.searched_until:
            return None
        self.searched_until = lowest_end
        return lowest_end

    def segments(
        self, packet: Packet, settings: StreamSettings, *, urgent: bool = False
    ) -> Iterator[Segment]:
        """The segments that are due once this packet has been added; each then counts as searched.

        A packet that is longer than the cadence gives one at each step of the cadence. If the stream
        is `urgent`, one is also due whenever its end has moved on by ten minutes.
        """
        buffer = self.buffer
        stride = math.floor(settings.search_cadence / buffer.step + 1e-6)
        stop = buffer.index(self.end_time)
        start = buffer.index(max(self.searched_until, self.timeline.stretches[-1].start))
        moved = stop - buffer.index(self.searched_until)
        new = max(round(self.unsearched / buffer.step), moved)
        if packet.sample_count > stride and stop - start >= stride:
            for index in range(start + stride, stop + 1, stride):
                yield self.segment(buffer.time(index))
        elif new >= stride or (urgent and moved >= math.floor(_URGENT_CADENCE / buffer.step + 1e-6)):
            yield replace(self.segment(), trials=max(1, round(stride / max(new, 1))))

    def segment(self, end: float | None = None) -> Segment:
        """The history up to `end`, or to the stream's end, which from now on counts as searched."""
        end = self.end_time if end is None else end
        changed_since = min(self.changed_since, self.buffer.fill_lost_samples())
        self.searched_until, self.unsearched = end, 0.0
        self.changed_since = max(end, changed_since) if end < self.end_time else math.inf
        first, samples = self.buffer.read(end)
        read_fine = cache(partial(self.buffer.fine.read, end)) if self.buffer.fine else None
        return Segment(
            samples, first, self.buffer.node_step, end, self.form.tdi_generation, changed_since, read_fine
        )

    def has_searched(self, start: float, end: float) -> bool:
        """Whether the last segment may have had data in this span of mission time."""
        buffer = self.buffer
        start = max(start, buffer.time(buffer.start), self.searched_until - HISTORY)
        if (end := min(end, self.searched_until)) <= start:
            return False
        first, stop = buffer.index(start), buffer.index(end)
        return start < self.end_time - BUFFER_SPAN or bool(
            buffer.seen.read(first, max(stop, first + 1)).any()
        )

    def _revise(self, revision: int, index: int, samples: Array) -> int:
        """Take the lower revisions out of a packet's way, and make it NaN where a higher one stands.

        Returns how many of its samples were outdated in that way.
        """
        buffer, held = self.buffer, self.revisions.read(index, index + samples.shape[1])
        self.revised_since = math.inf
        for first, last in runs(held < revision):
            start, stop = index + first, index + last
            self.conversion.erase(start, stop)
            if buffer.seen.read(start, stop).any():
                if self.has_searched(buffer.time(start), buffer.time(stop)):
                    self.revised_since = min(self.revised_since, buffer.time(start))
                buffer.make_room(start, stop + self.conversion.memory)
                self._mark_changed(buffer.time(start))
        samples[:, held > revision] = np.nan
        return int(np.count_nonzero(held > revision))

    def _note_revision(self, packet: Packet, index: int) -> None:
        held = self.revisions.read(index, index + packet.sample_count)
        self.revisions.add(index, np.maximum(held, packet.revision) - held)

    def _count_repeats(self, packet: Packet, count: int) -> None:
        self.repeated_samples += count
        if count:
            where = {"stream": packet.stream_id, "start_time": packet.start_time, "samples": count}
            log.warning(
                "dropped samples whose times were filled by the same or a higher revision", extra=where
            )

    def _admit(self, packet: Packet) -> int:
        times = Stretch(packet.start_time, packet.end_time)
        if self.may_be_real and self.misfits and self.misfits[1].is_followed_by(times):
            self.form.mock = packet.mock
        try:
            self.conversion.check(packet)
            index = self.form.locate(packet)
            check_date(self.buffer.time(index), self.timeline.doubt(self.end_time).since, self.end_time)
        except PacketRejectedError:
            if self.is_young or self.may_be_real:
                self._count_misfit(times)
            raise
        self.misfits, self.may_be_real = None, False
        return index

    def _count_misfit(self, times: Stretch) -> None:
        count, last = self.misfits or (0, None)
        if times != last:
            self.misfits = (count + 1 if last and last.is_near(times, CONTACT_GAP) else 1), times

    def _drop_misdated(self, times: Stretch, index: int, samples: Array) -> None:
        while (disputed := self.timeline.disputed_by(times)) and self.buffer.contradicts(index, samples):
            self.timeline.drop(disputed)
            self._erase(disputed)

    def _erase(self, stretch: Stretch) -> None:
        start = max(stretch.start, self.end_time)
        self.buffer.erase(start, stretch.end)
        indices = self.buffer.index(start), self.buffer.index(stretch.end)
        self.conversion.erase(*indices)
        self.revisions.clear(*indices)

    def _mark_changed(self, time: float) -> None:
        self.changed_since = min(self.changed_since, time)
