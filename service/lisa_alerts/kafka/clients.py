"""Kafka clients, configured for low latency and for delivery at least once."""

import logging
import re
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError

MAX_RECORD_BYTES = 96_000_000
"""What a client will send: a snapshot of the most streams, and under the 100 MB that a consumer receives.

The topics' own `max.message.bytes` are the limits that count.
"""

PRODUCER = {
    "enable.idempotence": True,  # which implies acks=all, and retries that keep the order
    "linger.ms": 0,
    "message.timeout.ms": 30_000,
    "message.max.bytes": MAX_RECORD_BYTES,
    "partitioner": "murmur2_random",  # Java's; librdkafka's default would put a key on another partition
}

_ANY = {
    "client.id": "lisa-alerts",
    "socket.nagle.disable": True,
    "socket.keepalive.enable": True,
    "reconnect.backoff.max.ms": 2000,
}

_SESSION_MS = 10_000
_REPEAT_SECONDS = 30.0

Client = TypeVar("Client")


class _Quiet(logging.Filter):
    """Drops what librdkafka says needlessly."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()
        self._since = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if not text.startswith("FAIL "):
            # One table of properties serves producers and consumers, and each would warn of the other's.
            return "will be ignored by this" not in text
        # With every broker down, each client reports a failed connection twenty times a second.
        if time.monotonic() - self._since > _REPEAT_SECONDS:
            self._seen, self._since = set(), time.monotonic()
        kind = re.sub(r" \(after .*", "", text)
        is_new = kind not in self._seen
        self._seen.add(kind)
        return is_new


_library_log = logging.getLogger("librdkafka")
_library_log.addFilter(_Quiet())


def create(kind: Callable[..., Client], settings: KafkaSettings, defaults: Mapping[str, Any]) -> Client:
    """A producer, consumer or admin client. The user's librdkafka properties override `defaults`."""
    try:
        ours = {**_ANY, **_group_timing(settings), **defaults, "logger": _library_log}
        return kind(ours | settings.client_config())
    except (KafkaException, TypeError, ValueError) as error:
        raise LisaAlertsError(f"kafka.librdkafka: {describe(error)}") from None


def create_reader(settings: KafkaSettings, properties: Mapping[str, Any] | None = None) -> Consumer:
    """A consumer that can look up the group's offsets, but neither joins the group nor commits."""
    config = {
        "group.id": settings.group_id,
        "enable.auto.commit": False,
        "enable.partition.eof": True,
        "auto.offset.reset": "earliest",
        "fetch.wait.max.ms": 10,
        **(properties or {}),
    }
    return create(Consumer, settings, config)


def group_member(settings: KafkaSettings) -> dict[str, Any]:
    """The properties of the consumer of the input topic."""
    config = {
        "group.id": settings.group_id,
        # The background commit, which retries by itself, takes only the offsets that the service stores.
        "enable.auto.commit": True,
        "enable.auto.offset.store": False,
        "auto.commit.interval.ms": 50,
        "auto.offset.reset": "earliest",
        "enable.partition.eof": True,
        "check.crcs": True,
        "statistics.interval.ms": 1000,
        # The embedded broker lets a fetch wait this long even when data arrives; Apache Kafka does not.
        "fetch.wait.max.ms": 100,
        "fetch.queue.backoff.ms": 50,
    }
    if uses_consumer_protocol(settings):
        return config  # There the broker shares out the partitions, and librdkafka refuses a strategy.
    return config | {"partition.assignment.strategy": "cooperative-sticky"}


def uses_consumer_protocol(settings: KafkaSettings) -> bool:
    """Whether the user has chosen Kafka 4's protocol for groups, in place of the classic one."""
    return str(settings.librdkafka.get("group.protocol")).lower() == "consumer"


def _group_timing(settings: KafkaSettings) -> dict[str, Any]:
    """Defaults that fit the user's properties. Any consumer checks them, even one that joins no group."""
    if uses_consumer_protocol(settings):
        return {}  # There the broker decides these, and librdkafka refuses them.

    def given(name: str, default: int) -> int:
        text = str(settings.librdkafka.get(name))
        return int(text) if text.isdecimal() else default

    session = given("session.timeout.ms", min(_SESSION_MS, given("max.poll.interval.ms", _SESSION_MS)))
    return {
        "group.protocol": "classic",  # Named, since librdkafka is going to change its default.
        "session.timeout.ms": session,
        "heartbeat.interval.ms": min(1000, session // 3),
    }


def describe(error: Exception | KafkaError) -> str:
    """The text of an error, without the wrapping of its type."""
    cause = error.args[0] if isinstance(error, KafkaException) else error
    return cause.str() if isinstance(cause, KafkaError) else str(cause)


def refusal(error: KafkaError) -> LisaAlertsError | None:
    """The error to end with, if a first connection has failed in a way that waiting cannot mend."""
    if error.code() == KafkaError._AUTHENTICATION and "disconnect" not in error.str().lower():
        return LisaAlertsError(f"Kafka refused the credentials: {error.str()}")
    if "certificate verify failed" in error.str():
        return LisaAlertsError(f"the broker's certificate is not trusted: {error.str()}")
    return None


def raise_if_fatal(error: KafkaError) -> None:
    """An `error_cb`. librdkafka recovers from all other errors by itself, and logs them."""
    if error.fatal() or error.code() == KafkaError._FATAL:
        raise LisaAlertsError(f"the Kafka client cannot go on: {error.str()}")
