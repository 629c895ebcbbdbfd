"""Reads the topic of the alerts, or that of the milestones."""

import hashlib
import logging
import time
from collections import OrderedDict
from collections.abc import Iterator
from datetime import datetime
from functools import partial
from itertools import islice
from typing import Self

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, Message, TopicPartition

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.clients import create, raise_if_fatal, refusal
from lisa_alerts.kafka.cluster import EMBEDDED_ID, Cluster
from lisa_alerts.subscriber.bookmark import RECENT_ALERTS, Bookmark
from lisa_schemas import Alert, DecodeError, Topics, decode

log = logging.getLogger(__name__)

REMEMBERED_ALERTS = 100_000
_TIMEOUT = 3.0
_REFRESH = 10.0
"""Seconds between looks for new partitions, and for a topic that was made anew."""


class Subscriber:
    """Gives each alert once, in order within its event, and outlasts outages and foreign messages.

    It joins no consumer group and commits nothing, so it starts at once and needs no write access.
    Like the service, it raises LisaAlertsError if its password or the broker's certificate is refused
    at the start. Once it has found the topic, it takes that for an outage too.

    It starts at `bookmark`, or else with the alerts made `since` a time, or else with the topic's first alert
    if `from_beginning`, or else with its next one.
    """

    def __init__(
        self,
        settings: KafkaSettings,
        *,
        from_beginning: bool = False,
        milestones: bool = False,
        since: datetime | None = None,
        bookmark: Bookmark | None = None,
    ) -> None:
        topics = Topics(settings.topic_prefix)
        self._topic = topics.milestones if milestones else topics.alerts
        if bookmark and bookmark.topic != self._topic:
            raise LisaAlertsError(
                f"the bookmark is of {bookmark.topic!r}, not {self._topic}; name a new file"
            )
        self._since = None if bookmark else since
        self._skip_past = not bookmark and bool(since or not from_beginning)
        self._marked = bookmark.offsets if bookmark else {}
        self._positions: dict[int, int] = {}
        self._next_refresh = 0.0
        self._seen: OrderedDict[str, None] = OrderedDict.fromkeys(bookmark.recent if bookmark else ())
        self._warned: dict[int, float] = {}
        self._refusal: LisaAlertsError | None = None
        properties = {
            "group.id": f"{settings.topic_prefix}-listen",  # The client demands one.
            "enable.auto.commit": False,
            "auto.offset.reset": "earliest",
            "fetch.wait.max.ms": 100,
            "error_cb": self._warn,
            "log_level": 2,  # Errors come through the callback, which does not repeat itself.
        }
        self._new_consumer = partial(create, Consumer, settings, properties)
        self._consumer = self._new_consumer()
        self._cluster = Cluster(settings, only=self._topic)
        self._topic_id = bookmark.topic_id if bookmark else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._consumer.close()

    def __iter__(self) -> Iterator[Alert]:
        """Alerts as they come, without end."""
        while True:
            if alert := self.poll(0.5):
                yield alert

    def poll(self, timeout: float) -> Alert | None:
        """The next alert; None if none came in `timeout` seconds, or the next message was skipped."""
        if time.monotonic() >= self._next_refresh:
            self._refresh()
        message = self._consumer.poll(timeout)
        if self._refusal:
            raise self._refusal
        if message is None:
            return None
        if error := message.error():
            self._warn(error)
            return None
        return self._new_alert(message)

    def drain(self) -> Iterator[Alert]:
        """The unread alerts that the topic holds now. Raises `KafkaException` if the broker has gone."""
        self._refresh()
        for partition in list(self._positions):
            start, end = self._watermarks(partition)
            asked_at = time.monotonic()
            while max(start, self._positions[partition]) < end:
                if alert := self.poll(0.1):
                    yield alert
                elif time.monotonic() - asked_at > _TIMEOUT:
                    # A poll shows neither an outage, nor the marker that ends a transaction.
                    (reached,) = self._consumer.position([TopicPartition(self._topic, partition)])
                    start, asked_at = max(self._watermarks(partition)[0], reached.offset), time.monotonic()

    def find_place(self) -> Bookmark | None:
        """Like `bookmark`, after asking the broker if need be. No alert is read. Raises like `poll`."""
        if self._skip_past:
            self._refresh()
        if self._skip_past:  # Nothing is assigned yet, so this only pauses and serves the errors.
            self._consumer.poll(0.2)
        if self._refusal:
            raise self._refusal
        return self.bookmark()

    def bookmark(self) -> Bookmark | None:
        """The place after the alerts that have been given; None until the broker has told where that is."""
        if self._skip_past:
            return None
        return Bookmark(
            topic=self._topic,
            topic_id=self._topic_id,
            offsets={number: at for number, at in (self._marked | self._positions).items() if at >= 0},
            recent=tuple(islice(reversed(self._seen), RECENT_ALERTS))[::-1],
        )

    def _new_alert(self, message: Message) -> Alert | None:
        partition, offset = message.partition() or 0, message.offset() or 0
        self._positions[partition] = offset + 1
        try:
            alert = decode(message.value(), Alert)
        except DecodeError as error:
            log.warning("skipped offset %d of %s partition %d: %s", offset, self._topic, partition, error)
            return None
        digest = hashlib.blake2b(alert.alert_id.encode(), digest_size=8).hexdigest()  # however long the id
        if digest in self._seen or (self._since and alert.created_at < self._since):
            return None
        self._seen[digest] = None
        if len(self._seen) > REMEMBERED_ALERTS:
            self._seen.popitem(last=False)
        return alert

    def _refresh(self) -> None:
        """Take up new partitions. All that is in one that appears after the first look is news."""
        try:
            topic = self._consumer.list_topics(self._topic, _TIMEOUT).topics[self._topic]
            if topic.error and topic.error.code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
                self._skip_past = False
            if topic.error:
                raise KafkaException(topic.error)
            self._follow_new_topic()
            new = {number: self._start(number) for number in topic.partitions.keys() - self._positions.keys()}
        except KafkaException as error:
            self._warn(error.args[0])
            self._next_refresh = time.monotonic() + 0.2
            return
        if new:
            self._consumer.incremental_assign([TopicPartition(self._topic, *start) for start in new.items()])
            self._positions |= new
            log.info("listening to %s", self._topic)
        self._skip_past = False
        self._next_refresh = time.monotonic() + _REFRESH

    def _start(self, partition: int) -> int:
        """The first offset to read."""
        if not self._skip_past:
            return self._marked.get(partition, OFFSET_BEGINNING)
        end = self._watermarks(partition)[1]
        if not self._since:
            return end
        if str(self._consumer.list_topics(self._topic, _TIMEOUT).cluster_id).startswith(EMBEDDED_ID):
            return OFFSET_BEGINNING  # That broker cannot look up a time.
        time_sought = TopicPartition(self._topic, partition, max(0, int(self._since.timestamp() * 1000)))
        (found,) = self._consumer.offsets_for_times([time_sought], _TIMEOUT)
        if found.error:
            raise KafkaException(found.error)
        return end if found.offset < 0 else found.offset

    def _follow_new_topic(self) -> None:
        """A consumer would go on at its old offset in a topic that was made anew, and skip what is before."""
        try:
            shape = self._cluster.layout().get(self._topic)
        except LisaAlertsError:
            return  # The consumer reports what keeps it from the broker.
        if shape and self._topic_id not in (None, shape.id):
            log.warning("%s was made anew; reading it from its start", self._topic)
            self._consumer.close()
            self._consumer, self._positions, self._skip_past = self._new_consumer(), {}, False
            self._marked = {}
        self._topic_id = shape.id if shape else self._topic_id

    def _watermarks(self, partition: int) -> tuple[int, int]:
        return self._consumer.get_watermark_offsets(TopicPartition(self._topic, partition), _TIMEOUT)

    def _warn(self, error: KafkaError) -> None:
        """Log each kind of error at most once a minute."""
        raise_if_fatal(error)
        if not self._positions:
            self._refusal = self._refusal or refusal(error)
        if self._refusal:
            return
        now = time.monotonic()
        if now >= self._warned.get(error.code(), now):
            self._warned[error.code()] = now + 60
            log.warning("%s: %s; still trying", self._topic, error.str())
