"""The list of events and an event's page, in headless Chromium."""

from urllib.parse import quote

from playwright.sync_api import expect

from lisa_alerts.pages.archive import Archive
from lisa_schemas import AlertType, Evidence, Milestone, Stretch
from tests.service.pages.archives import life
from tests.service.pages.statuses import cut_off, status


def test_from_a_spare_to_an_event_and_its_files(site, page):
    alerts = life(
        "L1", widths={2: 20, 4: 8, 6: 1}, alert_type=AlertType.MERGED, milestones=(Milestone.MERGED,)
    )
    site.topic.publish(alerts[:5])
    page.goto(site.url)
    page.get_by_role("link", name="All events").click()
    page.get_by_role("link", name="L1").click()
    expect(page.locator("#paragraph")).to_contain_text("is expected at LISA at 2035-04-12 00:00:00 UTC")
    expect(page.locator("#facts")).to_contain_text("2035-04-11 00:00 UTCto 2035-04-12 06:00 UTC")
    expect(page.locator("#sky")).to_contain_text("Alert 4, with data to 2035-04-09 00:00 UTC")

    site.topic.publish(alerts[5:])
    expect(page.locator("#milestones td:nth-child(2)")).to_have_text(["Became significant", "Merged"])
    expect(page.get_by_role("img", name="Close-up of the peak")).to_be_visible()
    expect(page.get_by_role("img", name="Sky area in 3 maps").locator(".dot")).to_have_count(6)
    expect(page.get_by_role("img", name="Merger time in 6 alerts")).to_be_visible()

    page.get_by_label("Earlier or later map").fill("0")
    expect(page.locator("#sky")).to_contain_text("Alert 2,")
    with page.expect_download() as download:
        page.locator("#sky").get_by_role("link", name="FITS").click()
    assert download.value.path().read_bytes() == alerts[1].sky_map
    page.get_by_text("Show every alert").click()
    expect(page.locator("#alerts tbody tr")).to_have_count(6)

    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    page.get_by_role("button", name="Copy").click()
    assert page.evaluate("navigator.clipboard.readText()") == page.locator("#paragraph").text_content()


def test_filters_narrow_the_list_and_last_in_its_address(site, page):
    weak = life("weak", 40, count=1, significant=False)
    site.topic.publish(life("false", 10, alert_type=AlertType.RETRACTION), weak, life("real", 30))
    page.goto(f"{site.url}events")
    names = page.locator("tbody th")
    expect(names).to_have_text(["real", "false", "weak"])
    page.get_by_label("Merger from").fill("2035-01-20")
    expect(names).to_have_text(["real", "weak"])
    page.get_by_label("Significance").select_option("Significant")
    expect(names).to_have_text(["real"])
    page.reload()
    expect(page.get_by_label("Significance")).to_have_value("true")
    page.get_by_label("Outcome").select_option("Retracted")
    expect(page.get_by_text("No event passes these filters")).to_be_visible()


def test_a_live_card_has_the_map_and_the_areas(site, page):
    alerts = life("L1", widths={2: 20, 4: 8})
    site.streams = [status(live_events=(alerts[-1],))]
    site.topic.publish(alerts)
    page.goto(site.url)
    regions = page.get_by_role("img", name="Sky map in ICRS").locator("path")
    expect(regions).to_have_count(2)
    covers = "(path, [x, y]) => path.isPointInFill(new DOMPoint(x, y))"
    peak, outskirts, elsewhere = (319, 60), (319, 45), (200, 100)
    for region, expected in zip(regions.all(), ([True, True, False], [True, False, False]), strict=True):
        assert [region.evaluate(covers, point) for point in (peak, outskirts, elsewhere)] == expected
    dots = page.get_by_role("img", name="Sky area in 2 maps").locator(".dot")
    old_90, new_90, old_50, new_50 = (float(dot.get_attribute("cy")) for dot in dots.all())
    assert old_90 < old_50 < new_90 < new_50  # downwards


def test_each_page_names_what_it_cannot_offer(site, page):
    site.streams = [status(live_events=(life("L1", widths={2: 20})[-1],))]
    site.topic.archive = Archive(notice="may not read lisa.alerts")
    for path in ("", "events", "events/L1"):
        page.goto(site.url + path)
        expect(page.get_by_text("may not read lisa.alerts")).to_be_visible()


def test_a_mistyped_address_says_so(site, page):
    page.goto(f"{site.url}events/%ff")
    expect(page.get_by_role("alert")).to_contain_text("no such event")


def test_markup_stays_text_and_nothing_is_cut_off_on_a_phone_behind_a_prefix(site, page):
    def strip_prefix(route):
        route.fulfill(response=route.fetch(url=route.request.url.replace("/lisa/", "/", 1)))

    text = "<em>a&b=#?%/../</em>" + "w" * 44
    ending = {"alert_type": AlertType.RETRACTION, "reason": text, "stream_id": text}
    site.topic.publish(life(text, widths={2: 1}, **ending))
    page.route("**/*", lambda route: strip_prefix(route) if "/lisa/" in route.request.url else route.abort())
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(f"{site.url}lisa/events")
    expect(page.get_by_text(text, exact=True)).to_have_count(3)
    assert cut_off(page) == []
    page.get_by_role("link", name=text).click()
    expect(page).to_have_url(f"{site.url}lisa/events/{quote(text, safe='')}")
    expect(page.locator("svg[role=img]")).to_have_count(5)
    page.get_by_text("Show every alert").click()
    expect(page.get_by_text(text, exact=True)).to_have_count(3)
    assert page.locator("em").count() == 0
    assert cut_off(page) == []
    page.unroute_all(behavior="ignoreErrors")


def test_a_cards_map_says_how_old_it_is(site, page):
    alerts = life("L1", widths={2: 20, 4: 8})
    site.streams = [status(live_events=(alerts[-1],))]
    site.topic.publish(alerts)
    page.goto(site.url)
    expect(page.locator(".sky figcaption")).to_contain_text("data to 2035-04-09 00:00 UTC, 2.0 d old")


def test_a_history_says_from_which_record_it_starts(site, page):
    site.topic.publish(life("L1", widths={2: 20}))
    page.goto(f"{site.url}events/L1")
    expect(page.locator("#sky")).to_contain_text("Alert 2,")
    expect(page.locator("#missing-start")).to_be_hidden()
    site.topic.archive.starts = {0: 3}
    expect(page.locator("#missing-start")).to_contain_text("starts at alert 4: the earlier ones have left")
    expect(page.locator("#sky")).to_have_text("No alert that can be read here carries this event's sky map.")
    expect(page.locator("#paragraph")).not_to_contain_text(".fits")
    site.topic.archive.starts = {0: 6}
    expect(page.locator("#missing-start")).to_contain_text("no history here: its alerts have left")


def test_real_events_lead_the_list(site, page):
    site.topic.publish(life("mock", 30), life("real", 10, mock=False))
    page.goto(f"{site.url}events")
    expect(page.locator("tbody th")).to_have_text(["real", "mock"])


def test_a_date_filter_that_has_a_value_can_be_edited(site, page):
    site.topic.publish(life("early", 10), life("late", 50))
    page.goto(f"{site.url}events#since=2035-01-05")
    expect(page.locator("tbody th")).to_have_text(["late", "early"])
    field = page.get_by_label("Merger from")
    field.focus()
    for keys in ("02", "01", "2035"):  # A leading zero leaves the field without a value for a moment.
        page.keyboard.type(keys, delay=100)
    expect(field).to_have_value("2035-02-01")
    expect(page.locator("tbody th")).to_have_text(["late"])
    expect(page).to_have_url(f"{site.url}events?since=2035-02-01")


def test_a_query_or_a_trailing_slash_is_taken(site, page):
    site.topic.publish(life("done", 10, alert_type=AlertType.MERGED), life("a:b", 30))
    for path, names in (
        ("events?outcome=", ["a:b", "done"]),
        ("events?outcome=merged&from=elsewhere", ["done"]),
        ("events/", ["a:b", "done"]),
        ("events/?outcome=live", ["a:b"]),
    ):
        page.goto(site.url + path)
        expect(page.locator("tbody th")).to_have_text(names)
    expect(page.get_by_label("Outcome")).to_have_value("live")
    page.goto(f"{site.url}events/a:b/?outcome=")
    expect(page.locator("#paragraph")).to_contain_text("LISA data shows a:b")
    for path in ("archive", "archive/done"):
        plain = page.request.get(f"{site.url}api/v1/{path}").json()
        assert page.request.get(f"{site.url}api/v1/{path}/?outcome=").json() == plain


def test_the_page_shows_the_odds_against_each_explanation_and_the_data_along_the_fit(site, page):
    stretches = tuple(
        Stretch(start=k * 86400, end=(k + 1) * 86400, signal=k, data=k + 0.5) for k in range(90, 95)
    )
    alerts = [
        alert.model_copy(
            update={
                "evidence": Evidence(log_odds=1, binary=10.0 * k, noise=2, glitch=None if k else 5.0),
                "trace": stretches,
            }
        )
        for k, alert in enumerate(life("L1"))
    ]
    site.topic.publish(alerts, life("unweighed"))
    page.goto(f"{site.url}events/L1")
    odds = page.get_by_role("img", name="Odds in 6 alerts")
    expect(odds.locator(".against-noise .dot")).to_have_count(6)
    expect(odds.locator(".against-glitch .dot")).to_have_count(1)
    expect(page.locator("#why .key")).to_have_text(["noise", "a glitch"])
    heights = odds.locator(".against-noise .dot").evaluate_all(
        "dots => dots.map((dot) => dot.cy.baseVal.value)"
    )
    assert heights == sorted(heights, reverse=True)
    expect(page.get_by_role("img", name="Data and signal in 5 stretches").locator(".dot")).to_have_count(5)

    page.goto(f"{site.url}events/unweighed")
    expect(page.locator("#why")).to_contain_text("No matched filter has weighed this event")
