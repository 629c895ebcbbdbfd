"""The topics that the service uses: how it creates them, and what is amiss with those that exist."""

from collections.abc import Iterator, Mapping
from typing import Any

from lisa_alerts.config import KafkaSettings
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.clients import MAX_RECORD_BYTES
from lisa_schemas import Topics
from lisa_schemas.limits import MAX_MESSAGE_BYTES

RETENTION_DAYS = 45
MIN_RETENTION_DAYS = 10
"""The searches' buffer: a shorter log cannot refill it."""

_DAY_MS = 86_400_000
_INPUT_BYTES = MAX_MESSAGE_BYTES + 2**16  # The limit of a topic counts key, headers and framing too.
_ALERT_BYTES = 1_000_000  # Room for the largest map and the most samples, in JSON too.
_STREAM_BYTES = 6_000_000  # Room for one stream in a snapshot, with seven loud sources in it.


def alert_topics(settings: KafkaSettings) -> list[str]:
    """The topics that carry alerts, in one form or another."""
    topics = Topics(settings.topic_prefix)
    return [
        topics.alerts,
        topics.alerts_json,
        topics.milestones,
        *([topics.notices] if settings.notices else []),
        *([topics.igwn] if settings.igwn else []),
    ]


def topic_configs(settings: KafkaSettings) -> dict[str, dict[str, Any]]:
    """Each topic that the service uses, input first, with the configuration that it is created with."""
    topics = Topics(settings.topic_prefix)
    retention = {"retention.ms": RETENTION_DAYS * _DAY_MS}
    return {
        # The broker's clock, so that retention and data age do not depend on the producer's.
        topics.tdi: {
            **retention,
            "max.message.bytes": _INPUT_BYTES,
            "message.timestamp.type": "LogAppendTime",
        },
        topics.rejected: {**retention, "max.message.bytes": _INPUT_BYTES + 2**16},
        **{
            topic: {"retention.ms": -1, "max.message.bytes": _ALERT_BYTES} for topic in alert_topics(settings)
        },
        topics.heartbeat: {"retention.ms": 7 * _DAY_MS},
        # The newest segment is never compacted, and by default grows to 1 GiB.
        topics.snapshots: {
            "cleanup.policy": "compact",
            "max.message.bytes": MAX_RECORD_BYTES,
            "segment.bytes": 2**27,
        },
    }


def vital_topics(settings: KafkaSettings) -> tuple[str, ...]:
    """The topics that the service cannot run without.

    All others are side topics, and so is any that a later release adds: an installation whose
    credentials cannot create or write one goes on without it.
    """
    topics = Topics(settings.topic_prefix)
    return topics.tdi, topics.alerts, topics.snapshots


def config_warnings(settings: KafkaSettings, topic: str, config: Mapping[str, str]) -> Iterator[str]:
    """What is risky in a topic's configuration. Raises LisaAlertsError for a compacted input topic."""
    topics = Topics(settings.topic_prefix)
    if topic == topics.tdi:
        yield from _input_warnings(topic, config)
    elif topic == topics.snapshots:
        yield from _snapshot_warnings(topic, config, settings.max_streams_per_partition)
    elif topic in alert_topics(settings):
        yield from _alert_warnings(topic, config)
    elif topic == topics.rejected and "compact" in config["cleanup.policy"]:
        yield f"{topic} is compacted, and so refuses messages without a key: set cleanup.policy=delete"


def _input_warnings(topic: str, config: Mapping[str, str]) -> Iterator[str]:
    if "compact" in config["cleanup.policy"]:
        raise LisaAlertsError(f"{topic} is compacted, which deletes packets: set cleanup.policy=delete")
    if 0 <= (days := int(config["retention.ms"]) / _DAY_MS) < MIN_RETENTION_DAYS:
        yield (
            f"{topic} keeps {days:.3g} days, too short to rebuild a stream from: "
            f"raise retention.ms to {MIN_RETENTION_DAYS} days or more"
        )
    if int(config["retention.bytes"]) >= 0:
        yield f"{topic} has retention.bytes set, which may delete packets that recovery needs"
    if int(config["max.message.bytes"]) < _INPUT_BYTES:
        yield f"{topic} refuses the largest packets: raise max.message.bytes to {_INPUT_BYTES}"


def _snapshot_warnings(topic: str, config: Mapping[str, str], streams: int) -> Iterator[str]:
    if config["cleanup.policy"] != "compact":
        yield f"{topic} may delete the newest snapshot: set cleanup.policy=compact"
    if int(config["max.message.bytes"]) < (needed := _STREAM_BYTES * streams):
        yield f"{topic} may refuse snapshots: raise max.message.bytes to {needed}"


def _alert_warnings(topic: str, config: Mapping[str, str]) -> Iterator[str]:
    if (limit := int(config["max.message.bytes"])) < _ALERT_BYTES:
        yield (
            f"{topic} takes only {limit} bytes, so alerts may lose their samples and have a coarser sky map "
            f"or none: raise max.message.bytes to {_ALERT_BYTES}"
        )
    if "compact" in config["cleanup.policy"]:
        yield f"{topic} is compacted, and so keeps only each event's last alert: set cleanup.policy=delete"
    if "delete" not in config["cleanup.policy"]:
        return
    if (days := int(config["retention.ms"]) / _DAY_MS) >= 0:
        yield f"{topic} deletes alerts after {days:.3g} days: set retention.ms=-1 to keep them"
    if int(config["retention.bytes"]) >= 0:
        yield f"{topic} has retention.bytes set, which deletes old alerts"
