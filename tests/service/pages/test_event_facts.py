"""An event's paragraph and facts, as its page shows them in headless Chromium."""

from datetime import UTC, datetime, timedelta

from playwright.sync_api import expect

from lisa_alerts.core.units import DAY
from lisa_alerts.sky.visibility import Observer, nights
from lisa_schemas import AlertType, Judgement, Milestone
from tests.service.pages.archives import found_by_its_merger, gaussians, life, located, with_outlook
from tests.service.pages.statuses import status


def test_a_source_whose_stream_is_no_longer_searched_is_not_called_false(site, page):
    reason = "its stream is no longer searched; the source may well be real"  # as stored alerts have it
    site.topic.publish(life("L1", widths={2: 20}, alert_type=AlertType.RETRACTION, reason=reason))
    page.goto(f"{site.url}events/L1")
    for text in ("is no longer watched", "may well be real", "0.78 million solar masses", "square degrees"):
        expect(page.locator("#paragraph")).to_contain_text(text)
    expect(page.locator("#paragraph")).not_to_contain_text("no follow-up")
    expect(page.locator("#badges")).to_contain_text("No longer watched")


def test_a_retracted_event_has_no_protected_period(site, page):
    alerts = life("L1", alert_type=AlertType.RETRACTION, reason="it faded")
    site.topic.publish(alerts[:5])
    page.goto(f"{site.url}events/L1")
    expect(page.locator("#facts")).to_contain_text("Protected period")
    site.topic.publish(alerts[5:])
    expect(page.locator("#paragraph")).to_contain_text("It needs no follow-up")
    expect(page.locator("#facts")).not_to_contain_text("Protected period")


def test_a_review_shows_as_text(site, page):
    review = Judgement(verdict="CONFIRMED", reason="<b>seen</b> by the global fit")
    site.topic.publish(life("L1", review=review))
    page.goto(f"{site.url}events/L1")
    expect(page.locator("#facts")).to_contain_text(f"Confirmed{review.reason}")
    expect(page.locator("#paragraph")).to_contain_text(f"confirmed it: {review.reason}.")


def test_the_tense_follows_the_stream_and_for_a_real_event_the_clock(site, page):
    passed = datetime.now(UTC) - timedelta(hours=1)
    site.topic.publish(life("mock"), life("real", mock=False, coalescence_time_utc=passed))
    page.goto(f"{site.url}events/real")
    expect(page.locator("#paragraph")).to_contain_text("The merger was expected")
    page.goto(f"{site.url}events/mock")
    expect(page.locator("#paragraph")).to_contain_text("The merger is expected")
    site.streams = [status(data_end=102 * DAY)]  # There was no data at the merger, and so no new alert.
    expect(page.locator("#paragraph")).to_contain_text("The merger was expected")
    expect(page.locator("#paragraph")).not_to_contain_text("interrupted")


def test_the_paragraph_names_the_map_and_its_address_and_bounds_share_a_unit(site, page):
    alerts = life("L1", widths={2: 20, 4: 8}, count=9)
    site.topic.publish(alerts)
    time = alerts[-1].coalescence_time
    lopsided = time.model_copy(update={"lower": time.value - 1800, "upper": time.value + 9000})
    site.topic.publish([alerts[-1].model_copy(update={"record_number": 10, "coalescence_time": lopsided})])
    page.goto(f"{site.url}events/L1")
    address = f"{site.url}api/v1/archive/L1/4.fits"
    for text in (
        f"L1-4.multiorder.fits ({address})",
        f"({site.url}events/L1)",
        "0.5 hours earlier to 2.5 hours",
    ):
        expect(page.locator("#paragraph")).to_contain_text(text)
    expect(page.locator("#facts")).to_contain_text("\u22120.5 h / +2.5 h")
    answer = page.request.get(address)
    assert answer.body() == alerts[3].sky_map
    assert "L1-4.multiorder.fits" in answer.headers["content-disposition"]


def test_what_to_expect_and_then_the_merger(site, page):
    alerts = life("L1", count=3, milestones=(Milestone.PROTECTION_GREW,))
    site.topic.publish(alerts[:2])
    page.goto(f"{site.url}events/L1")
    expect(page.locator("#facts")).to_contain_text("Number 2")
    expect(page.locator("#expect")).to_be_hidden()

    warning = with_outlook(alerts[2].model_copy(update=located(20, alerts[2].data_end)))
    site.topic.publish([warning])
    expect(page.locator("#expectations dd")).to_contain_text(
        [
            "21.5 to 2.6",
            "1.00 \u00d7 10⁶ M☉",
            "12% of the map",
            "3.2 \u00d7 10⁻¹⁵ erg/s/cm²26.8 mag (AB), with a tenth in the r band. "
            "A scale and not a prediction",
            "900 deg² (400 to 2000)2035-04-11 20:00 UTC",
            "12 deg² (1.5 to 150)With the merger",
        ]
    )
    expect(page.locator("#milestones")).to_contain_text("The protected period grew")
    expect(page.locator("#facts")).to_contain_text("The inspiral alone")

    final = located(1, 101.01 * DAY)
    final["sky"] = final["sky"].model_copy(update={"includes_merger": True})
    ending = {"alert_type": AlertType.MERGED, "record_number": 4, "total_snr": 1234.5, "poor_fit": True}
    site.topic.publish([warning.model_copy(update=final | ending)])
    for text in ("SNR 1234.5", "Total mass3.00 \u00d7 10⁶", "Inspiral, merger and ringdown", "fits poorly"):
        expect(page.locator("#facts")).to_contain_text(text)
    expect(page.locator("#badges")).to_contain_text("Poor fit")
    expect(page.locator("#expectations")).not_to_contain_text("Forecast")


def test_the_nights_of_a_site_follow_the_newest_map_and_last_in_the_address(site, page):
    def expect_nights(width, altitude):
        observer = Observer(latitude=19.82, longitude=-155.47, altitude=altitude)
        found = nights(gaussians(width), alerts[0].coalescence_time_utc, observer)
        expect(page.locator("#nights [data-label=Probability]")).to_have_text(
            [f"{night.probability:.1%}" for night in found]
        )
        expect(page.locator("#nights tbody tr").nth(3)).to_contain_text(
            f"2035-04-11 merger{found[3].dusk:%Y-%m-%d %H:%M} UTC"
        )
        expect(page.locator("#nights [data-label=Hours]").last).to_have_text(f"{found[-1].hours:.1f}")

    alerts = life("L1", widths={2: 20, 6: 8})
    site.topic.publish(alerts[:5])
    page.goto(f"{site.url}events/L1?longitude=-155.47&latitude=95")
    expect(page.locator("#nights")).to_have_text("Give the latitude, from \u221290 to 90 degrees.")
    page.get_by_label("Latitude").fill("19.82")
    page.keyboard.press("Tab")
    expect_nights(20, altitude=30)
    site.topic.publish(alerts[5:])
    expect_nights(8, altitude=30)
    page.get_by_label("Altitude above").fill("20")
    page.keyboard.press("Enter")
    page.reload()
    expect_nights(8, altitude=20)


def test_a_merger_that_is_found_afterwards_and_cannot_be_fitted(site, page):
    first, last = found_by_its_merger("L1")
    site.topic.publish([first])
    page.goto(f"{site.url}events/L1")
    for text in ("The merger alone", "merger-only", "SNR 31.0"):
        expect(page.locator("#facts")).to_contain_text(text)
    expect(page.locator("#facts")).not_to_contain_text("Protected period")
    site.topic.publish([last])
    expect(page.locator("#facts")).to_contain_text("Rough: the waveform fits poorly")
    expect(page.locator("#sky")).to_contain_text("needs a fit of its merger")
    expect(page.locator("#why svg[role=img]")).to_have_count(1)
    expect(page.locator("#histories svg[role=img]")).to_have_count(2)
    assert "NaN" not in page.content()
