"""What the service says about a replay: the packets that it rejects, and how much of the stream it has."""

import logging
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from typing import Self

from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.clients import create_reader, describe
from lisa_replay.playback.orbit import Input
from lisa_schemas import DecodeError, Heartbeat, Topics, decode

_TIMEOUT = 10.0
_RECENT_HEARTBEATS = 500  # several rounds, even of a service with a hundred streams
_ADVICE = "The service keeps each stream's state, so give a new replay its own --stream-id"

log = logging.getLogger(__name__)


class Feedback:
    """Listens from before a replay's first packet. With no right to do so, it warns and hears nothing."""

    def __init__(self, settings: KafkaSettings, stream_id: str) -> None:
        self._settings, self._stream_id = settings, stream_id
        self._topics = Topics(settings.topic_prefix)
        self._sent = 0
        self._rejected: dict[tuple[int, int], str] = {}
        """The code of each, by its place in the input topic, since a rejection may be repeated."""
        self._first_reason = ""
        self._rejections = _Reader(settings, self._topics.rejected)
        self._inputs_before: dict[int, int] = {}
        self._deaf = False

    def __enter__(self) -> Self:
        try:
            self._inputs_before = self._rejections.ends(self._topics.tdi)
            self._rejections.start(back=0)
        except KafkaException as error:
            self._give_up(error)
        return self

    def __exit__(self, *_: object) -> None:
        self._rejections.close()

    def warn_of_repeats(self, start_time: float) -> None:
        """Warn if the service has the stream beyond this time. It drops repeats without rejecting them."""
        data_end = None
        with closing(_Reader(self._settings, self._topics.heartbeat)) as reader, suppress(KafkaException):
            reader.start(back=_RECENT_HEARTBEATS)
            for message in reader.to_end():
                if message.key() == self._stream_id.encode():
                    with suppress(DecodeError):
                        data_end = decode(message.value(), Heartbeat).data_end
        if data_end is not None and data_end > start_time + 1:  # a second's grace for rounding
            log.warning(
                "the service already has the stream %s up to %.0f s, and this replay starts at %.0f s. "
                "Samples that it has will change nothing. %s.",
                *(self._stream_id, data_end, start_time, _ADVICE),
            )

    def watch(self, packets: Iterable[Input]) -> Iterator[Input]:
        """Pass the packets and orbit updates on, and log the first rejection as soon as it comes."""
        for message in packets:
            yield message
            self._sent += 1
            self._hear(self._rejections.waiting())

    def conclude(self) -> None:
        """Raise LisaAlertsError if the service has rejected any of the messages by now."""
        self._hear(self._rejections.to_end())
        if self._rejected:
            codes = ", ".join(f"{n} {code}" for code, n in Counter(self._rejected.values()).most_common())
            raise LisaAlertsError(
                f"the service rejected {len(self._rejected)} of {self._sent} messages ({codes}); "
                f"the first because {self._first_reason}. {_ADVICE}"
            )

    def _hear(self, messages: Iterable[Message]) -> None:
        try:
            for message in () if self._deaf else messages:
                if message.key() == self._stream_id.encode():
                    self._note(message)
        except KafkaException as error:
            self._give_up(error)

    def _note(self, message: Message) -> None:
        headers = {name: _text(value) for name, value in dict(message.headers() or ()).items()}
        try:
            partition, offset = int(headers["origin_partition"]), int(headers["origin_offset"])
        except (KeyError, ValueError):
            return  # not written by the service
        if offset < self._inputs_before.get(partition, 0):
            return  # of an earlier replay, which the service was still reading
        if not self._rejected:
            self._first_reason = headers.get("reason", "").rstrip(".")
            log.warning("the service is rejecting messages: %s", self._first_reason)
        self._rejected[partition, offset] = headers.get("code", "")

    def _give_up(self, error: KafkaException) -> None:
        self._deaf = True
        log.warning("cannot read %s, so rejections will not show: %s", self._topics.rejected, describe(error))


class _Reader:
    """Reads a topic, which need not exist yet, without joining a group. Raises KafkaException."""

    def __init__(self, settings: KafkaSettings, topic: str) -> None:
        properties = {"enable.partition.eof": False, "fetch.wait.max.ms": 100, "log_level": 2}
        self._consumer, self._topic = create_reader(settings, properties), topic
        self._positions: dict[int, int] = {}

    def ends(self, topic: str) -> dict[int, int]:
        """The offset that the next message of each partition will get."""
        return {partition: end for partition, (_, end) in self._bounds(topic).items()}

    def start(self, back: int) -> None:
        """Read from this many messages before the present end of each partition."""
        self._assign({p: max(first, end - back) for p, (first, end) in self._bounds(self._topic).items()})

    def waiting(self) -> Iterator[Message]:
        """The messages that have been fetched already."""
        while self._positions and (message := self._poll(0)) is not None:
            yield message

    def to_end(self) -> Iterator[Message]:
        """The messages that the topic holds now."""
        bounds = self._bounds(self._topic)
        self._assign({p: first for p, (first, _) in bounds.items() if p not in self._positions})
        deadline = time.monotonic() + _TIMEOUT
        while any(max(first, self._positions[p]) < end for p, (first, end) in bounds.items()):
            if (message := self._poll(0.1)) is not None:
                deadline = time.monotonic() + _TIMEOUT
                yield message
            elif time.monotonic() > deadline:
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT))

    def close(self) -> None:
        self._consumer.close()

    def _bounds(self, topic: str) -> dict[int, tuple[int, int]]:
        found = self._consumer.list_topics(topic, _TIMEOUT).topics[topic]
        if found.error and found.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
            raise KafkaException(found.error)
        return {
            p: self._consumer.get_watermark_offsets(TopicPartition(topic, p), _TIMEOUT)
            for p in found.partitions
        }

    def _assign(self, starts: dict[int, int]) -> None:
        if starts:
            self._consumer.incremental_assign(
                [TopicPartition(self._topic, *start) for start in starts.items()]
            )
            self._positions |= starts

    def _poll(self, seconds: float) -> Message | None:
        message = self._consumer.poll(seconds)
        if message is None:
            return None
        if error := message.error():
            if error.code() == KafkaError.TOPIC_AUTHORIZATION_FAILED:
                raise KafkaException(error)
            return None  # librdkafka recovers from the others by itself.
        self._positions[message.partition() or 0] = (message.offset() or 0) + 1
        return message


def _text(value: str | bytes | None) -> str:
    """A header's value, fit for one line of a terminal."""
    text = value.decode(errors="replace") if isinstance(value, bytes) else value or ""
    return "".join(character if character.isprintable() else " " for character in text)
