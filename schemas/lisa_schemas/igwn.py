"""An alert in the layout of LIGO, Virgo and KAGRA's, for the software that observatories already run.

The names and types are those of `igwn.alerts.Alert` in the package igwn-gwalert-schema, version 1.3.
"""

import json
from datetime import datetime
from typing import Any

import fastavro

from lisa_schemas import container
from lisa_schemas.alert import Alert, AlertType, Milestone


def _record(name: str, **fields: tuple[Any, str]) -> dict[str, Any]:
    described = [{"name": field, "type": kind, "doc": doc} for field, (kind, doc) in fields.items()]
    return {"type": "record", "name": name, "namespace": "igwn.alerts", "fields": described}


_SYMBOLS = ["EARLYWARNING", "PRELIMINARY", "INITIAL", "UPDATE", "RETRACTION"]
_PROBABILITIES = {"type": "map", "values": "double"}
_EVENT = _record(
    "EventInfo",
    time=("string", "When the merger reaches LISA, in UTC. It lies ahead until the source merges."),
    far=("double", "Over all searches, in Hz."),
    significant=("boolean", "Fit to act on."),
    instruments=({"type": "array", "items": "string"}, "LISA."),
    group=("string", "CBC."),
    pipeline=("string", "lisa-alerts."),
    search=("string", "MBHB, for massive black-hole binaries."),
    classification=(_PROBABILITIES, "What the source is, if it is real. Whether it is, only `far` tells."),
    properties=(_PROBABILITIES, "All zero: such a binary has no star, and no light black hole."),
    mchirp_source=("null", "Not given."),
    duration=("null", "For bursts only."),
    central_frequency=("null", "For bursts only."),
    skymap=(["null", "bytes"], "The newest sky map as multi-order HEALPix FITS, if there is one."),
)
_SCHEMA = _record(
    "Alert",
    alert_type=({"type": "enum", "name": "AlertType", "symbols": _SYMBOLS}, "The stage of the event."),
    time_created=("string", "When the alert was made, in UTC."),
    superevent_id=("string", "The event's id. It starts with M for mock data."),
    event=(["null", _EVENT], "Null on a retraction."),
    external_coinc=("null", "None is sought."),
    urls=({"type": "map", "values": "string"}, "Under `lisa`, the event's page, if it has a public one."),
    sequence_num=(
        "long",
        "The record number: not IGWN's, but the TOM Toolkit drops repeats by it.",
    ),
)


def to_igwn(alert: Alert) -> dict[str, Any]:
    """The record that hop-client gives for an alert, with the sky map as bytes."""
    return {
        "alert_type": _type(alert),
        "time_created": _time(alert.created_at),
        "superevent_id": alert.event_id,
        "event": None if alert.alert_type is AlertType.RETRACTION else _event(alert),
        "external_coinc": None,
        "urls": {"lisa": alert.url} if alert.url else {},
        "sequence_num": alert.record_number,
    }


def encode(alert: Alert) -> bytes:
    """That record in an Avro container, with its schema."""
    text = json.dumps(_SCHEMA, separators=(",", ":")).encode()
    return container.pack(text, fastavro.parse_schema(_SCHEMA), to_igwn(alert))


def _type(alert: Alert) -> str:
    """IGWN keeps its own INITIAL and UPDATE for events that a person has vetted."""
    if alert.alert_type is AlertType.RETRACTION:
        return "RETRACTION"
    if alert.review:
        return "INITIAL" if Milestone.CONFIRMED in alert.milestones else "UPDATE"
    return "PRELIMINARY" if alert.alert_type is AlertType.MERGED or alert.has_rung_down else "EARLYWARNING"


def _event(alert: Alert) -> dict[str, Any]:
    return {
        "time": _time(alert.coalescence_time_utc),
        "far": alert.false_alarm_rate,
        "significant": alert.significant,
        "instruments": ["LISA"],
        "group": "CBC",
        "pipeline": "lisa-alerts",
        "search": "MBHB",
        # Readers look these up by name, and fail if one is missing.
        "classification": {"BBH": 1.0, "BNS": 0.0, "NSBH": 0.0},
        "properties": {"HasNS": 0.0, "HasRemnant": 0.0, "HasMassGap": 0.0, "HasSSM": 0.0},
        "mchirp_source": None,
        "duration": None,
        "central_frequency": None,
        "skymap": alert.sky_map,
    }


def _time(time: datetime) -> str:
    return time.isoformat(timespec="milliseconds").replace("+00:00", "Z")
