"""The messages of lisa-alerts: their models, Avro schemas and codecs."""

from lisa_schemas.alert import (
    Alert,
    AlertType,
    DataQuality,
    Detection,
    Evidence,
    Forecast,
    Interval,
    IntervalKind,
    Milestone,
    PastEstimate,
    Sky,
    Span,
    Stretch,
    Versions,
)
from lisa_schemas.base import SCHEMA_VERSION
from lisa_schemas.codec import AVRO_HEADERS, Input, decode, decode_input, encode, to_json
from lisa_schemas.errors import DecodeError
from lisa_schemas.heartbeat import Heartbeat, StreamState
from lisa_schemas.notice import to_notice
from lisa_schemas.orbit import OrbitUpdate
from lisa_schemas.packet import NoiseUpdate, Packet, Unit
from lisa_schemas.readable import to_text
from lisa_schemas.review import Judgement, Review, Verdict
from lisa_schemas.samples import sample
from lisa_schemas.topics import Topics
from lisa_schemas.veto import Veto

__all__ = [
    "AVRO_HEADERS",
    "SCHEMA_VERSION",
    "Alert",
    "AlertType",
    "DataQuality",
    "DecodeError",
    "Detection",
    "Evidence",
    "Forecast",
    "Heartbeat",
    "Input",
    "Interval",
    "IntervalKind",
    "Judgement",
    "Milestone",
    "NoiseUpdate",
    "OrbitUpdate",
    "Packet",
    "PastEstimate",
    "Review",
    "Sky",
    "Span",
    "StreamState",
    "Stretch",
    "Topics",
    "Unit",
    "Verdict",
    "Versions",
    "Veto",
    "decode",
    "decode_input",
    "encode",
    "sample",
    "to_json",
    "to_notice",
    "to_text",
]
