import math

import pytest

from lisa_alerts.core.units import YEAR
from lisa_alerts.pages.brightness import eddington_brightness
from lisa_alerts.pages.circular import paragraph
from lisa_schemas import AlertType, Interval, IntervalKind, Sky
from tests.service.pages.archives import found_by_its_merger, life, with_outlook

DISTANCE = Interval(value=18_040, lower=12_000, upper=25_500)
NARROW = Interval(value=782_120, lower=781_930, upper=782_380)
LIGHT = Interval(value=5000.123, lower=5000.121, upper=5000.126)
SKY = Sky(ra=60.123, dec=-3.5, area_50=312.4, area_90=1234.5, luminosity_distance=DISTANCE, data_end=0)
MERGER_SKY = SKY.model_copy(update={"includes_merger": True})


def test_a_live_event():
    alert = life("L1", 101.5, mock=False, sky=SKY, snr=41.26, false_alarm_rate=0.01 / YEAR)[-1]
    alert = with_outlook(alert).model_copy(update={"url": "https://example.org/lisa/events/L1"})
    assert paragraph(alert, now=alert.data_end, map_number=4, site="http://127.0.0.1:8000/") == (
        "LISA data shows L1, a significant candidate for a merger of two massive black holes, with a "
        "signal-to-noise ratio of 41.3 and a false-alarm rate of one in 100 years. The merger is expected at "
        "LISA at 2035-04-12 12:00:00 UTC (90% credible: 10 minutes earlier to 15 minutes later). Its arrival "
        "at Earth differs by up to about three minutes. The chirp mass in the detector frame is 0.78 million "
        "solar masses (90% credible: 0.779 to 0.782). The total mass in the detector frame is 3 million "
        "solar masses (90% credible: 2.9 to 3.2). The total mass in the source frame is 1 million solar "
        "masses (90% credible: 0.8 to 1.2). From the inspiral alone, the 90% credible region covers 1,230 "
        "square degrees, and the 50% region 312. The map peaks at RA 60.12, Dec -3.50 degrees (ICRS), but "
        "may have several modes, so point with the map itself. Of its probability, 12% lies within 45 "
        "degrees of the Sun. The luminosity distance is 18 Gpc (90% credible: 12 to 25.5). The redshift is 2 "
        "(90% credible: 1.5 to 2.6), by Planck 2018. The map is L1-4.multiorder.fits "
        "(https://example.org/lisa/api/v1/archive/L1/4.fits). The forecast for the 90% region is 900 square "
        "degrees (400 to 2,000) with data up to 2035-04-12 08:00:00 UTC, then 12 square degrees (1.5 to 150) "
        "with the merger itself. At the Eddington limit the source would have a bolometric flux of 3.2e-15 "
        "erg/s/cm2, or an AB magnitude of 26.8 with a tenth of that in the r band. This is a scale and not a "
        "prediction. LISA's data should not be interrupted from 2035-04-11 12:00:00 UTC to 2035-04-12 "
        "18:00:00 UTC. This is alert 6, from data of the stream sangria up to 2035-04-11 12:00:00 UTC. The "
        "event's page (https://example.org/lisa/events/L1) has the newest."
    )


def test_the_eddington_brightness_is_that_of_the_textbook_formula():
    brightness = eddington_brightness(with_outlook(life("L1", sky=SKY)[-1]))
    flux = 1.257e38 * 1e6 / (4 * math.pi * (18_040 * 3.0857e24) ** 2)
    assert brightness.flux == pytest.approx(flux, rel=1e-3, abs=0)
    assert brightness.magnitude == pytest.approx(-2.5 * math.log10(flux / 10 / 4.835e14) - 48.6, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "said", "unsaid"),
    [
        ({"chirp_mass": NARROW}, "0.7821 million solar masses (90% credible: 0.7819 to 0.7824)", "0.782 "),
        ({"total_snr": 812.34}, "ratio of 812.3, merger and ringdown included", "poorly"),
        ({"poor_fit": True}, "fits the merger poorly", "Eddington"),
        ({"sky": MERGER_SKY}, "inspiral, merger and ringdown", "alone"),
        ({"chirp_mass": LIGHT}, "5,000.123 solar masses (90% credible: 5,000.121 to 5,000.126)", "million"),
        ({"poor_fit": True}, "the estimates are those of the inspiral", "widened"),
        ({"poor_fit": True, "merger_observed": False}, "estimates are those of the inspiral", "poorly"),
        ({"poor_fit": True, "total_snr": 90, "sky": MERGER_SKY}, "the map have been widened", "rough"),
        ({"alert_type": AlertType.RETRACTION, "total_snr": 8}, "had been placed at", "predicted"),
        ({"alert_type": AlertType.RETRACTION, "reason": "It faded."}, "retracted: It faded. Its", ".."),
        ({"mock": True}, "This is a test", "square degrees"),
        ({"significant": False, "false_alarm_rate": 7.6 / YEAR}, "7.6 a year", "interrupted"),
        ({"false_alarm_rate": 0, "snr": None}, "with a false-alarm rate of less than one in 10,000", "noise"),
        ({"interval_kind": IntervalKind.FAP_CONTOUR}, "false-alarm contour", "credible"),
        ({"alert_type": AlertType.MERGED, "merger_observed": True}, "merger reached LISA", "interrupted"),
        ({"alert_type": AlertType.MERGED, "merger_observed": False}, "no data of that moment", "reached"),
        (
            {"alert_type": AlertType.RETRACTION, "reason": "it faded"},
            "is retracted: it faded.",
            "significant",
        ),
    ],
)
def test_it_claims_no_more_than_the_alert(changes, said, unsaid):
    alert = life("L1", **changes)[-1]
    text = paragraph(alert, now=alert.data_end)
    assert said in text
    assert unsaid not in text


@pytest.mark.parametrize("alert", found_by_its_merger("L1"), ids=lambda alert: alert.alert_type)
def test_a_merger_that_is_found_afterwards(alert):
    text = paragraph(alert, now=alert.data_end)
    for said in ("The merger reached LISA", "without its earlier inspiral", "There is no sky map"):
        assert said in text
    for unsaid in ("expected", "interrupted", "widened"):
        assert unsaid not in text
