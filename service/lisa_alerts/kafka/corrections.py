"""Sending an operator's correction through the log, and hearing what the service made of it."""

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaException, TopicPartition
from pydantic import ValidationError

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.events.review import stands
from lisa_alerts.kafka.clients import create_reader, describe
from lisa_alerts.kafka.cluster import TIMEOUT, Cluster, Layout
from lisa_alerts.kafka.history import read_history
from lisa_alerts.kafka.producer import PacketProducer
from lisa_alerts.kafka.reading import newest_messages
from lisa_schemas import Alert, Input, Review, Topics, Verdict, Veto

_POLL_SECONDS = 0.1
_REJECTION_SECONDS = 1.0  # by which a rejection may trail the commit, since the service does not wait for it
_RECENT_MESSAGES = 500  # several rounds of heartbeats, even with a hundred streams

M = TypeVar("M", bound=Input)


def send_review(
    settings: KafkaSettings, event_id: str, verdict: Verdict, reason: str, timeout: float
) -> Alert:
    """The alert that answers a review, or that had said the same before. Raises LisaAlertsError."""
    with _connected(settings) as layout:
        if not (before := _newest_alerts(settings, layout).get(event_id)):
            raise LisaAlertsError(f"{Topics(settings.topic_prefix).alerts} has no event {event_id!r}")
        review = _valid(Review, stream_id=before.stream_id, event_id=event_id, verdict=verdict, reason=reason)
        _deliver(settings, layout, review, timeout)
        # The history has an open event's milestones, so later alerts do not hide a confirmation.
        alerts = [alert for alert in _history(settings, layout) if alert.event_id == event_id]
    news = [alert for alert in alerts if alert.record_number > before.record_number]
    if answer := next((alert for alert in news or [before] if stands(review, alert)), None):
        return answer
    raise LisaAlertsError("the service has read the review, but the event's newest alert does not carry it")


def send_veto(settings: KafkaSettings, timeout: float, **fields: Any) -> list[Alert]:
    """Send the `Veto` of these fields. Raises LisaAlertsError.

    Returns the newest alert of each of the stream's events that has changed by the time it has been taken.
    """
    veto = _valid(Veto, **fields)
    with _connected(settings) as layout:
        before = _newest_alerts(settings, layout)
        _deliver(settings, layout, veto, timeout)
        after = _newest_alerts(settings, layout).values()
    return [
        alert for alert in after if alert.stream_id == veto.stream_id and alert != before.get(alert.event_id)
    ]


def choose_stream(settings: KafkaSettings, named: str | None) -> str:
    """The stream that is named, or else the service's only one. Raises LisaAlertsError.

    The streams are known by the settings, or else by the heartbeats. A veto of any other would start a new
    stream, and leave the one that was meant as it is.
    """
    names, topic = set(settings.streams), Topics(settings.topic_prefix).heartbeat
    if not names:
        with _connected(settings) as layout, closing(create_reader(settings)) as reader:
            for number in range(layout[topic].partitions if topic in layout else 0):
                keys = (message.key() for message in newest_messages(reader, topic, number, _RECENT_MESSAGES))
                names |= {key.decode(errors="replace") for key in keys if key}
    if named is not None:
        if names and named not in names:
            raise LisaAlertsError(f"there is no stream {named!r}; those known here are {sorted(names)}")
        return named
    if len(names) != 1:
        raise LisaAlertsError(f"name the stream with --stream; those known here are {sorted(names)}")
    return names.pop()


def _valid(model: type[M], **fields: Any) -> M:
    try:
        return model(**fields)
    except ValidationError as error:
        first = error.errors()[0]
        problem = first["msg"].removeprefix("Value error, ")
        raise LisaAlertsError(": ".join([*map(str, first["loc"]), problem])) from None


@contextmanager
def _connected(settings: KafkaSettings) -> Iterator[Layout]:
    topics, cluster = Topics(settings.topic_prefix), Cluster(settings)
    try:
        layout = cluster.layout()
        for topic in (topics.tdi, topics.alerts, topics.rejected):
            if topic not in layout:
                raise LisaAlertsError(f"the topic {topic} does not exist, or this user has no right to it")
        yield layout
    except KafkaException as error:
        raise LisaAlertsError(f"Kafka at {settings.bootstrap_servers}: {describe(error)}") from None


def _history(settings: KafkaSettings, layout: Layout) -> list[Alert]:
    if (told := read_history(settings, layout)) is None:
        raise LisaAlertsError(f"this needs the right to read {Topics(settings.topic_prefix).alerts}")
    return told


def _newest_alerts(settings: KafkaSettings, layout: Layout) -> dict[str, Alert]:
    return {alert.event_id: alert for alert in _history(settings, layout)}


def _deliver(settings: KafkaSettings, layout: Layout, message: Input, timeout: float) -> None:
    """Return when the service has taken the message, and has published the alerts that it causes."""
    topics = Topics(settings.topic_prefix)
    with closing(create_reader(settings)) as reader:
        _committed(reader, topics.tdi, 0)  # A lack of this right must show before anything is sent.
        with PacketProducer(settings) as producer:
            producer.send(message)
        ((partition, after),) = producer.acknowledged.items()
        deadline = time.monotonic() + timeout
        while _committed(reader, topics.tdi, partition) < after:
            if time.monotonic() > deadline:
                raise LisaAlertsError(
                    f"the service has not answered in {timeout:g} s. The message waits in {topics.tdi}, "
                    "and takes effect when the service gets to it"
                )
            time.sleep(_POLL_SECONDS)
        time.sleep(_REJECTION_SECONDS)
        origin = {"origin_partition": b"%d" % partition, "origin_offset": b"%d" % (after - 1)}
        for number in range(layout[topics.rejected].partitions):
            for rejection in newest_messages(reader, topics.rejected, number, _RECENT_MESSAGES):
                headers = dict(rejection.headers() or ())
                if origin.items() <= headers.items() and isinstance(cause := headers.get("reason"), bytes):
                    raise LisaAlertsError(f"the service rejected it: {cause.decode(errors='replace')}")


def _committed(reader: Consumer, topic: str, partition: int) -> int:
    (answer,) = reader.committed([TopicPartition(topic, partition)], timeout=TIMEOUT)
    if answer.error:
        raise KafkaException(answer.error)
    return answer.offset
