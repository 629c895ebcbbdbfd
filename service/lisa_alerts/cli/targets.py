"""The map and the merger time of what a user names: an event, a map's file or an alert's file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from confluent_kafka import KafkaException
from pydantic import ValidationError

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.text import open_text, parse_utc
from lisa_alerts.kafka.clients import describe
from lisa_alerts.kafka.cluster import Cluster
from lisa_alerts.sky.skymap import SkyMap
from lisa_alerts.subscriber.reading import Subscriber
from lisa_schemas import Alert, AlertType, DecodeError, Topics, decode

MAX_FILE_BYTES = 32 * 2**20
"""Eighty times the largest map that an alert carries."""


@dataclass(frozen=True)
class Target:
    """Where and when to look."""

    sky: SkyMap
    merger: datetime
    caution: str = ""
    """What the user should know before they do."""


def find_target(source: str, time: str | None, kafka: KafkaSettings) -> Target:
    """`time` replaces that of the merger. Only an event's id needs Kafka. Raises LisaAlertsError."""
    merger = None if time is None else _utc(time, "--time")
    try:
        if re.fullmatch(r"[A-Za-z0-9-]+", source) and not Path(source).exists():
            return _of_alerts(_published(source, kafka), merger)
        return _of_file(Path(source), merger)
    except OSError as error:
        raise LisaAlertsError(f"cannot read {source}: {error.strerror}") from None
    except (LisaAlertsError, DecodeError, ValueError) as error:
        raise LisaAlertsError(f"{source}: {error}") from None


def _of_file(path: Path, merger: datetime | None) -> Target:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise LisaAlertsError(f"it is over {MAX_FILE_BYTES // 2**20} MiB, too large for a map or an alert")
    content = path.read_bytes()
    if content.startswith(b"SIMPLE"):
        sky = SkyMap.from_fits(content)
        if merger is None and "DATE-OBS" not in sky.cards:
            raise LisaAlertsError("the map has no DATE-OBS; give the merger's time with --time")
        return Target(sky, merger or _utc(str(sky.cards["DATE-OBS"]), "its DATE-OBS"))
    if content.startswith(b"Obj\x01"):
        return _of_alerts([decode(content, Alert)], merger)
    try:
        with open_text(path, errors="replace") as file:
            alert = Alert.model_validate_json(file.read())
    except ValidationError as error:
        first = error.errors()[0]
        cause = ": ".join([*map(str, first["loc"]), first["msg"]])
        raise LisaAlertsError(f"it is neither a FITS map nor one alert ({cause})") from None
    return _of_alerts([alert], merger)


def _published(event_id: str, kafka: KafkaSettings) -> Iterable[Alert]:
    topic = Topics(kafka.topic_prefix).alerts
    try:
        if Cluster(kafka, only=topic).missing_topics():
            raise LisaAlertsError(f"{topic} is missing, or hidden from these credentials")
        with Subscriber(kafka, from_beginning=True) as subscriber:
            alerts = [alert for alert in subscriber.drain() if alert.event_id == event_id]
    except (KafkaException, LisaAlertsError) as error:
        raise LisaAlertsError(
            f"no such file, and as an event it cannot be looked up: {describe(error)}"
        ) from None
    if not alerts:
        raise LisaAlertsError(f"no such file, and {topic} has no such event")
    return alerts


def _of_alerts(alerts: Iterable[Alert], merger: datetime | None) -> Target:
    """The newest map among one event's alerts, with the newest merger time."""
    newest_first = sorted(alerts, key=lambda alert: alert.record_number, reverse=True)
    newest = newest_first[0]
    if (content := next((alert.sky_map for alert in newest_first if alert.sky_map), None)) is None:
        advice = "; each milestone carries it" if newest.sky else ""
        raise LisaAlertsError(f"it has no sky map{advice}")
    caution = (
        f"the event is retracted: {newest.reason!r}" if newest.alert_type is AlertType.RETRACTION else ""
    )
    return Target(SkyMap.from_fits(content), merger or newest.coalescence_time_utc, caution)


def _utc(text: str, name: str) -> datetime:
    try:
        return parse_utc(text)
    except (ValueError, OverflowError):
        raise LisaAlertsError(f"{name} must be a UTC time such as 2035-02-25T13:00, not {text!r}") from None
