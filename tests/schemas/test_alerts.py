import base64
import json
from datetime import UTC, datetime, timedelta, timezone

import jsonschema
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lisa_schemas import (
    Alert,
    AlertType,
    Interval,
    Milestone,
    decode,
    encode,
    sample,
    to_json,
    to_notice,
    to_text,
)
from lisa_schemas.readable import format_duration
from schemas.generate import FOLDER

DAY = 86400
LIGHT = Interval(value=5000.12, lower=5000.01, upper=5000.26)
MERGER_SKY = decode(sample("milestone.avro"), Alert).sky.model_copy(update={"includes_merger": True})


def alert(**changes):
    """An alert with round numbers."""
    fields = decode(sample("update.avro"), Alert).model_dump() | {
        "event_id": "ML1",
        "stream_id": "lisa",
        "record_number": 2,
        "significant": True,
        "data_end": 50 * DAY,
        "chirp_mass": Interval(value=7.8e5, lower=7.1e5, upper=1.04e6),
        "coalescence_time": Interval(value=55 * DAY, lower=55 * DAY - 600, upper=55.25 * DAY),
        "coalescence_time_utc": datetime(2035, 2, 25, tzinfo=UTC),
        "interval_kind": "CREDIBLE_90",
        "protected_period": {"start": 54 * DAY, "end": 56 * DAY},
        "false_alarm_rate": 1e-9,
        "snr": 9.54,
    }
    return Alert(**fields | changes)


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        *((kind.lower(), kind) for kind in AlertType),
        ("milestone", AlertType.UPDATE),
        ("confirmed", AlertType.UPDATE),
    ],
)
def test_the_samples_of_each_type_agree(name, kind):
    message = decode(sample(f"{name}.avro"), Alert)
    assert message.alert_type is kind
    assert message == Alert.model_validate_json(sample(f"{name}.json"))
    assert json.loads(sample(f"{name}.json")).items() <= json.loads(to_json(message)).items()
    assert json.loads(sample(f"{name}.notice.json")).items() <= to_notice(message).items()
    jsonschema.validate(to_notice(message), json.loads((FOLDER / "Notice.schema.json").read_text()))


@settings(derandomize=True, deadline=None, database=None)
@given(
    time=st.datetimes(datetime(1700, 1, 1), datetime(2400, 1, 1)),
    minutes=st.integers(-720, 720),
    number=st.floats(allow_nan=False, allow_infinity=False) | st.integers(0, 9),
    reason=st.text(),
)
def test_json_is_the_same_before_and_after_avro(time, minutes, number, reason):
    time = time.replace(tzinfo=timezone(timedelta(minutes=minutes)))
    original = alert(created_at=time, coalescence_time_utc=time, data_end=number, reason=reason)
    text = to_json(original)
    assert to_json(decode(encode(original), Alert)) == text
    assert Alert.model_validate_json(text) == original
    assert "\n" not in text


def test_an_alert_with_samples_survives_avro_and_json_and_can_be_kept_in_a_set():
    original = alert(samples={"ra": [0.5, 6.0], "chirp_mass": [7e5, 8e5]})
    copies = {original, decode(encode(original), Alert), Alert.model_validate_json(to_json(original))}
    assert [copy.samples for copy in copies] == [{"ra": (0.5, 6.0), "chirp_mass": (7e5, 8e5)}]


def test_times_have_one_spelling():
    time = datetime(2035, 1, 1, 2, tzinfo=timezone(timedelta(hours=2)))
    assert json.loads(to_json(alert(created_at=time)))["created_at"] == "2035-01-01T00:00:00.000000Z"


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"snr": float("nan")}, "finite"),
        ({"chirp_mass": {"value": 1, "lower": 0, "upper": float("inf")}}, "finite"),
        ({"chirp_mass": {"value": 1, "lower": 2, "upper": 0}}, "above the upper bound"),
        ({"created_at": datetime(2035, 1, 1)}, "timezone"),
        ({"created_at": "0001-01-01T00:00:00+02:00"}, "out of range"),
        ({"record_number": 0}, "greater than or equal to 1"),
        ({"samples": {"ra": [1, 2], "dec": [1]}}, "one count"),
        ({"samples": {"ra": [1] * 501}}, "at most 500"),
        ({"samples": {"ra": [float("nan")]}}, "finite"),
    ],
)
def test_bad_alerts_cannot_be_made(changes, reason):
    with pytest.raises(ValueError, match=reason):
        alert(**changes)


def test_notice_speaks_gcn():
    expected = {
        "alert_tense": "current",
        "alert_type": "update",
        "merged": True,
        "id": ["ML1"],
        "mission": "LISA",
        "messenger": "GW",
        "record_number": 2,
        "far": 1e-9,
        "trigger_time": "2035-02-25T00:00:00.000000Z",
        "trigger_time_interval": ["2035-02-24T23:50:00.000000Z", "2035-02-25T06:00:00.000000Z"],
        "protected_period": ["2035-02-24T00:00:00.000000Z", "2035-02-26T00:00:00.000000Z"],
    }
    assert expected.items() <= to_notice(alert(alert_type="MERGED", mock=False)).items()
    assert to_notice(alert(mock=True))["alert_tense"] == "test"
    assert to_notice(alert(alert_type="MERGED", total_snr=15.0))["total_snr"] == 15


def test_a_notice_has_gcns_localization_where_it_is_known_and_never_a_null_for_it():
    distance = {"value": 2e4, "lower": 1e4, "upper": 4e4}
    where = {"ra": 10.0, "dec": -20.0, "area_50": 30.0, "area_90": 400.0}
    sky, content = where | {"luminosity_distance": distance, "data_end": 0}, bytes(range(256))
    without, brief, whole = (
        to_notice(alert(sky=s, sky_map=m)) for s, m in ((None, None), (sky, None), (sky, content))
    )
    added = where | {"luminosity_distance": 2e4, "luminosity_distance_interval": [1e4, 4e4]}
    assert not without.keys() & {*added, "healpix_file"}
    assert brief == without | added
    jsonschema.validate(whole, json.loads((FOLDER / "Notice.schema.json").read_text()))
    assert base64.b64decode(whole.pop("healpix_file"), validate=True) == content
    assert whole == brief


def test_readable_line():
    assert to_text(alert()) == (
        "ML1 #2   UPDATE     | significant, mock | merger in 5.0 d [-10 min, +6.0 h], 2035-02-25 00:00 UTC"
        " | Mc 7.80e5 [7.10e5, 1.04e6] Msun, 90% | SNR 9.5 | FAR 0.032/yr | stream lisa"
    )


@pytest.mark.parametrize(
    ("changes", "part"),
    [
        ({"significant": False, "mock": False}, "| candidate |"),
        ({"data_end": 56 * DAY}, "merger 24.0 h ago"),
        ({"merger_observed": False}, "no data at the merger"),
        ({"snr": None, "interval_kind": "FAP_CONTOUR", "false_alarm_rate": 0}, "FAP contour | FAR <1e-6/yr"),
        ({"total_snr": 1020.04}, "| SNR 9.5, 1020.0 with the merger |"),
        ({"snr": None, "total_snr": 88}, "| SNR 88.0 with the merger |"),
        ({"poor_fit": True, "total_snr": 88, "sky": MERGER_SKY}, "| poor fit, errors widened |"),
        ({"poor_fit": True, "total_snr": 88}, "| poor fit |"),
        ({"poor_fit": True}, "| merger not fitted |"),
        ({"chirp_mass": LIGHT}, "| Mc 5.0001e3 [5.0000e3, 5.0003e3] Msun"),
        ({"alert_type": "RETRACTION", "total_snr": 8}, "| was placed at 2035-02-25 00:00 UTC |"),
        ({"url": "https://example.org/events/ML1"}, "| stream lisa | https://example.org/events/ML1"),
        ({"milestones": ["PROTECTION_GREW"]}, "| protected period grew |"),
        ({"alert_type": "RETRACTION"}, "| was expected 2035-02-25 00:00 UTC |"),
        ({"reason": "a\n\x1b[2Jb"}, r"| a\n\x1b[2Jb"),
    ],
)
def test_readable_variations(changes, part):
    assert part in to_text(alert(**changes))


def test_a_milestones_line_says_what_changed_and_what_to_protect():
    sky = {"ra": 1, "dec": 2, "area_50": 1, "luminosity_distance": alert().chirp_mass, "data_end": 0}
    before = alert(
        sky=sky | {"area_90": 5400.2}, coalescence_time={"value": 58 * DAY, "lower": 0, "upper": 1e7}
    )
    now = alert(
        sky=sky | {"area_90": 2.54},
        milestones=["TIME_MOVED", "SKY_SHRANK", "WEEK_LEFT"],
        protected_period={"start": 54 * DAY + 50, "end": 56 * DAY + 10},
    )
    assert to_text(now, previous=before).split(" | ")[2:6] == [
        "merger time moved 3.0 d earlier, sky area shrank from 5400 deg2, under a week left",
        "merger in 5.0 d [-10 min, +6.0 h], 2035-02-25 00:00 UTC",
        "protect 2035-02-24 00:00 to 2035-02-26 00:01 UTC",
        "sky 2.5 deg2, 90%",
    ]
    assert "| merger time moved, sky area shrank, under" in to_text(now)
    assert "protect" not in to_text(alert(alert_type="RETRACTION", milestones=["RETRACTED"]))
    assert "calendar" in to_text(
        alert(milestones=list(Milestone), protected_period={"start": 0, "end": 1e300})
    )


def test_a_merger_that_is_found_afterwards_is_no_warning_and_asks_for_no_protection():
    found = alert(
        alert_type="INITIAL", milestones=["SIGNIFICANT"], snr=None, total_snr=31, data_end=55 * DAY + 1200
    )
    assert "| became significant after its merger | merger 20 min ago" in to_text(found)
    assert "protect" not in to_text(found)


def test_short_durations_are_seconds():
    assert format_duration(-40.4) == "40 s"
