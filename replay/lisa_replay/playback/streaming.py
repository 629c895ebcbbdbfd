"""Sending packets to Kafka: at a multiple of real time, or as fast as the service takes them."""

import logging
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing

from confluent_kafka import Consumer, KafkaException, TopicPartition

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.clients import create, describe
from lisa_alerts.kafka.producer import PacketProducer
from lisa_replay.playback.orbit import Input
from lisa_schemas import Packet, encode

# The embedded broker silently keeps only the newest 5 MB of a partition; this is about half of that.
_BATCH_BYTES = 800_000
_BATCHES_AHEAD = 3
_ENVELOPE_BYTES = 4096  # more than a packet's schema and headers
_POLL_SECONDS = 0.02
_HINT_SECONDS = 10.0

log = logging.getLogger(__name__)


def send_at_speed(packets: Iterable[Input], settings: KafkaSettings, speed: float) -> None:
    """Send the first packet now, and each other when its last sample is due at `speed` times real time."""
    origin = None
    with PacketProducer(settings) as producer:
        for message in packets:
            if isinstance(message, Packet):
                origin = origin or (time.monotonic(), message.end_time)
                due = origin[0] + (message.end_time - origin[1]) / speed
                if due > time.monotonic():
                    producer.flush()  # A failure is reported now, not hours later.
                    time.sleep(max(due - time.monotonic(), 0))
            producer.send(message)


def send_as_consumed(
    packets: Iterable[Input],
    settings: KafkaSettings,
    timeout: float,
    check: Callable[[], None] = lambda: None,
    *,
    hint: str = "",
) -> None:
    """Keep a little ahead of the service, and return when it has published the alerts of the last packet.

    Gives up if the service makes no progress for `timeout` seconds. `check` may raise to end a wait.
    A caller that knows the service to be running gives the `hint` that explains a long wait.
    """
    # It never subscribes, so it reads the group's offsets without joining the group.
    onlooker = create(Consumer, settings, {"group.id": settings.group_id, "enable.auto.commit": False})
    with closing(onlooker), PacketProducer(settings) as producer:
        group = _Group(onlooker, settings.group_id, producer.topic, timeout, check, hint)
        pending: deque[dict[int, int]] = deque()
        for batch in _batches(packets):
            if len(pending) == _BATCHES_AHEAD:
                group.wait_for(pending.popleft())
            for message in batch:
                producer.send(message)
            producer.flush()
            pending.append(dict(producer.acknowledged))
        group.wait_for(producer.acknowledged)


def _batches(packets: Iterable[Input]) -> Iterator[list[Input]]:
    batch: list[Input] = []
    total = 0
    for message in packets:
        if isinstance(message, Packet):
            size = sum(map(len, message.channels.values())) + _ENVELOPE_BYTES
        else:
            size = len(encode(message))
        if batch and total + size > _BATCH_BYTES:
            yield batch
            batch, total = [], 0
        batch.append(message)
        total += size
    yield batch


class _Group:
    """The service's consumer group, watched from outside."""

    def __init__(
        self, client: Consumer, name: str, topic: str, timeout: float, check: Callable[[], None], hint: str
    ) -> None:
        self._client, self._name, self._topic = client, name, topic
        self._timeout, self._check, self._hint = timeout, check, hint
        self._committed: dict[int, int] = {}
        self._trouble = ""

    def wait_for(self, offsets: dict[int, int]) -> None:
        """Return when the group has committed these offsets, given by partition."""
        moved_at, hinted = time.monotonic(), False
        while any(self._committed.get(partition, -1) < offset for partition, offset in offsets.items()):
            self._check()
            if self._advance(offsets):
                moved_at = time.monotonic()
                continue
            idle = time.monotonic() - moved_at
            if idle > self._timeout:
                raise LisaAlertsError(self._explain(idle))
            if idle > _HINT_SECONDS and not hinted:
                log.warning("%s Still waiting.", self._hint or self._explain(idle))
                hinted = True
            time.sleep(_POLL_SECONDS)

    def _advance(self, partitions: Iterable[int]) -> bool:
        try:
            answer = self._client.committed([TopicPartition(self._topic, p) for p in partitions], timeout=2)
        except KafkaException as error:  # The broker may be restarting.
            self._trouble = f" Its offsets cannot be read: {describe(error)}."
            return False
        self._trouble = ""
        news = {p.partition: p.offset for p in answer if p.offset > self._committed.get(p.partition, -1)}
        self._committed |= news
        return bool(news)

    def _explain(self, idle: float) -> str:
        return (
            f"the group {self._name} has taken nothing from {self._topic} for {idle:.0f} s.{self._trouble} "
            "Is `lisa-alerts serve` running, with this group and topic prefix?"
        )
