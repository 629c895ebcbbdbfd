"""What other people's software needs of the IGWN layout and of the notices."""

import base64
import io
import json
from importlib.resources import files

import fastavro
import jsonschema
import pytest

from lisa_schemas import Alert, decode, igwn, sample, to_notice
from schemas.generate import FOLDER

PUBLISHED = files("igwn_gwalert_schema")
LIFE = [decode(sample(f"{name}.avro"), Alert) for name in ("initial", "milestone", "merged", "retraction")]
MILESTONE = LIFE[1]


@pytest.mark.parametrize("alert", LIFE, ids=lambda alert: alert.alert_id)
def test_the_layout_is_valid_by_igwns_schemas_for_avro_and_json(alert):
    schema = json.loads((PUBLISHED / "igwn.alerts.Alert.avsc").read_text())
    (written,) = fastavro.reader(io.BytesIO(igwn.encode(alert)))
    fastavro.validate(written, schema, strict=True)
    (resolved,) = fastavro.reader(io.BytesIO(igwn.encode(alert)), schema)
    assert resolved | {"sequence_num": alert.record_number} == written
    as_json = json.loads(json.dumps(written, default=lambda content: base64.b64encode(content).decode()))
    jsonschema.validate(as_json, json.loads((PUBLISHED / "igwn.alerts.Alert.schema.json").read_text()))


def test_a_reader_of_the_kept_sample_reads_todays_layout():
    kept = fastavro.reader(io.BytesIO(sample("milestone.igwn", version=3)))
    (today,) = fastavro.reader(io.BytesIO(igwn.encode(MILESTONE)), kept.writer_schema)
    (then,) = kept
    assert (today.keys(), today["superevent_id"]) == (then.keys(), then["superevent_id"])


def test_the_layout_follows_the_life_of_an_event():
    records = list(map(igwn.to_igwn, LIFE))
    assert [record["alert_type"] for record in records] == [
        *["EARLYWARNING"] * 2,
        "PRELIMINARY",
        "RETRACTION",
    ]
    assert [record["superevent_id"] for record in records] == [alert.event_id for alert in LIFE]
    assert [record["event"]["skymap"] for record in records[:2]] == [None, MILESTONE.sky_map]
    assert records[-1]["event"] is None
    assert records[1]["event"]["time"] == f"{MILESTONE.coalescence_time_utc:%Y-%m-%dT%H:%M:%S.%f}"[:-3] + "Z"
    assert records[1]["urls"] == {"lisa": MILESTONE.url}
    assert igwn.to_igwn(MILESTONE.model_copy(update={"url": None}))["urls"] == {}


def test_a_merger_that_is_found_afterwards_is_no_early_warning():
    found = LIFE[0].model_copy(update={"snr": None, "total_snr": 31.0})
    assert igwn.to_igwn(found)["alert_type"] == "PRELIMINARY"


def test_a_confirmation_is_igwns_initial_and_later_alerts_are_updates():
    confirmed = decode(sample("confirmed.avro"), Alert)
    later = [alert.model_copy(update={"review": confirmed.review}) for alert in LIFE[1:]]
    kinds = [igwn.to_igwn(alert)["alert_type"] for alert in (confirmed, *later)]
    assert kinds == ["INITIAL", "UPDATE", "UPDATE", "RETRACTION"]


def test_a_notice_names_its_schema_and_its_page():
    schema, notice = json.loads((FOLDER / "Notice.schema.json").read_text()), to_notice(MILESTONE)
    assert (notice["$schema"], notice["data_archive_page"]) == (schema["$id"], MILESTONE.url)
    assert notice.keys() <= schema["properties"].keys()


def test_notices_have_what_skyportal_tells_events_notices_and_maps_apart_by():
    later = MILESTONE.model_copy(update={"alert_id": "later", "coalescence_time_utc": MILESTONE.utc(0)})
    other = MILESTONE.model_copy(update={"alert_id": "other", "event_id": "ML350101-0"})
    notices = [to_notice(alert, named_map=True) for alert in (MILESTONE, later, other)]
    (alias,) = notices[0]["aliases"]
    assert [notice["ref_ID"] in alias for notice in notices] == [True, True, False]
    assert len({notice["type"] for notice in notices}) == 3
    name, content = notices[1]["healpix_file"].split(";base64,")
    assert (name, base64.b64decode(content)) == ("name=later.multiorder.fits", MILESTONE.sky_map)
    assert [to_notice(alert).get("superevent_id") for alert in LIFE] == [None, None, None, LIFE[-1].event_id]
