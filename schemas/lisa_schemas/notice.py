"""An alert as a notice, in the field names and enums of the GCN core schemas.

The shared names are those of Alert, Event, DateTime, Reporter, FollowUp, Statistics, Localization and
Distance in nasa-gcn/gcn-schema.
"""

import base64
from typing import Any, Literal
from urllib.parse import quote

from pydantic import ConfigDict, Field

from lisa_schemas.alert import Alert, AlertType, Interval, IntervalKind
from lisa_schemas.base import SCHEMA_VERSION, Message, UtcTime

SCHEMA_ID = f"urn:lisa-alerts:schema:v{SCHEMA_VERSION}:Notice"
"""The `$id` of `Notice.schema.json`. It is a name and no address, since the file comes with this package."""

_GCN_TYPES: dict[AlertType, Literal["initial", "update", "retraction"]] = {
    AlertType.INITIAL: "initial",
    AlertType.UPDATE: "update",
    AlertType.MERGED: "update",
    AlertType.RETRACTION: "retraction",
}


class Notice(Message):
    """A LISA pre-merger notice. The fields up to `far`, and `ra` to `healpix_file`, are GCN's.

    GCN allows no null in a position, so the fields from `ra` on are left out where there is none.
    """

    model_config = ConfigDict(json_schema_extra={"$id": SCHEMA_ID})

    schema_id: str = Field(SCHEMA_ID, alias="$schema")
    """The `$id` of the schema that describes the notice."""
    alert_datetime: UtcTime
    """When the notice was made, in UTC."""
    alert_tense: Literal["current", "test"]
    """`test` for replayed or simulated data."""
    alert_type: Literal["initial", "update", "retraction"]
    """The last notice of a real source is an `update` with `merged` set."""
    id: tuple[str]
    """The event's id, the same in all its notices."""
    trigger_time: UtcTime
    """Arrival of the merger at the constellation, in UTC. It may be past in the first notice."""
    mission: Literal["LISA"]
    """The reporting mission."""
    messenger: Literal["GW"]
    """Gravitational waves."""
    record_number: int
    """Count from 1 within the event."""
    far: float
    """False-alarm rate over all searches, in Hz."""
    schema_version: int
    """Version of this format."""
    alert_id: str
    """Deterministic: a repeat of this notice has the same id."""
    significant: bool
    """Fit to act on: confirmed by a person, or with a false-alarm rate under a cut, by default 1 a year."""
    merged: bool
    """The merger time has passed, and this is the event's last notice."""
    interval_kind: IntervalKind
    """What `trigger_time_interval` and the bounds of `chirp_mass` mean."""
    trigger_time_interval: tuple[UtcTime, UtcTime]
    """Earliest and latest merger time, in UTC. It is not GCN's one-sigma `trigger_time_error`."""
    protected_period: tuple[UtcTime, UtcTime]
    """No interruption of the data should be scheduled between these times, in UTC."""
    chirp_mass: Interval
    """Detector-frame solar masses."""
    snr: float | None
    """Signal-to-noise ratio of the inspiral in A and E together; null if no matched filter sees it."""
    reason: str | None
    """On a retraction, why; otherwise null."""
    ra: float | None = None
    """Right ascension of the sky map's peak, in ICRS degrees. Most maps have several modes."""
    dec: float | None = None
    """Declination of the sky map's peak, in ICRS degrees."""
    luminosity_distance: float | None = None
    """The median over the whole sky, in Mpc."""
    healpix_file: str | None = None
    """The sky map as a multi-order HEALPix FITS file in base 64, where the alert carries it."""
    luminosity_distance_interval: tuple[float, float] | None = None
    """The central 90%, in Mpc. It is not GCN's one-sigma `luminosity_distance_error`."""
    area_50: float | None = None
    """Square degrees in the 50% credible region."""
    area_90: float | None = None
    """Square degrees in the 90% credible region. That is no ellipse, so there is no `ra_dec_error`."""
    data_archive_page: str | None = None
    """As in GCN: the event's page, where the operator has set a public address."""
    ref_ID: str | None = None
    """As in GCN: the event's id. SkyPortal seeks it among its events' aliases, and else goes by time."""
    aliases: tuple[str, ...] = ()
    """For SkyPortal: the name under which it keeps the event."""
    type: str | None = None
    """For SkyPortal, which takes only one notice of a type each second: `LISA` and the alert's id."""
    superevent_id: str | None = None
    """For SkyPortal, which marks an event as retracted only by this: on a retraction, the event's id."""
    total_snr: float | None = None
    """Signal-to-noise ratio of the whole signal, once the merger has been seen."""


def to_notice(alert: Alert, *, named_map: bool = False) -> dict[str, Any]:
    """The notice of an alert, ready for `json.dumps`.

    With `named_map`, `healpix_file` starts with `name=NAME;base64,`. SkyPortal keeps only an event's first
    map without that, but it is not the plain base 64 that GCN asks for.
    """
    merger, protected, utc = alert.coalescence_time, alert.protected_period, alert.utc
    return Notice(
        alert_datetime=alert.created_at,
        alert_tense="test" if alert.mock else "current",
        alert_type=_GCN_TYPES[alert.alert_type],
        id=(alert.event_id,),
        trigger_time=alert.coalescence_time_utc,
        mission="LISA",
        messenger="GW",
        record_number=alert.record_number,
        far=alert.false_alarm_rate,
        schema_version=SCHEMA_VERSION,
        alert_id=alert.alert_id,
        significant=alert.significant,
        merged=alert.alert_type is AlertType.MERGED,
        interval_kind=alert.interval_kind,
        trigger_time_interval=(utc(merger.lower), utc(merger.upper)),
        protected_period=(utc(protected.start), utc(protected.end)),
        chirp_mass=alert.chirp_mass,
        snr=alert.snr,
        reason=alert.reason,
        **_localization(alert, named_map),
        **_references(alert),
        **({"total_snr": alert.total_snr} if alert.total_snr else {}),
    ).model_dump(mode="json", by_alias=True, exclude_unset=True)


def _references(alert: Alert) -> dict[str, Any]:
    fields = {
        "$schema": SCHEMA_ID,
        "ref_ID": alert.event_id,
        "aliases": (f"LISA#{alert.event_id}",),
        "type": f"LISA {alert.alert_id}",
    }
    if alert.url:
        fields["data_archive_page"] = alert.url
    if alert.alert_type is AlertType.RETRACTION:
        fields["superevent_id"] = alert.event_id
    return fields


def _localization(alert: Alert, named_map: bool) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    if sky := alert.sky:
        distance = sky.luminosity_distance
        fields = sky.model_dump(include={"ra", "dec", "area_50", "area_90"})
        fields["luminosity_distance"] = distance.value
        fields["luminosity_distance_interval"] = (distance.lower, distance.upper)
    if alert.sky_map:
        name = f"name={quote(alert.alert_id, safe='')}.multiorder.fits;base64," if named_map else ""
        fields["healpix_file"] = name + base64.b64encode(alert.sky_map).decode()
    return fields
