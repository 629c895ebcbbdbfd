"""The status page in headless Chromium."""

import math
import time
from datetime import UTC, datetime, timedelta
from itertools import combinations

import pytest
from playwright.sync_api import expect

from lisa_alerts.core.search import SEARCHES
from lisa_alerts.core.status import SearchState, SkyStatus
from lisa_alerts.core.units import DAY, HOUR, SOLAR_MASS, YEAR
from lisa_schemas import StreamState
from tests.service.pages.archives import found_by_its_merger
from tests.service.pages.statuses import NOW, alert, cut_off, status


def busy(**changes):
    soon = alert("soon", ahead=DAY + 4 * HOUR + 12 * 60, mass=7.8e5, false_alarm_rate=0.1 / YEAR)
    late = alert("late", ahead=9 * DAY, earlier=0, significant=False, snr=None)
    closed = (
        alert("done", kind="merged", merger_observed=False, data_end=NOW - 2 * DAY),
        alert("gone", kind="retraction", reason="faded"),
    )
    return status(**{"live_events": (late, soon), "closed_events": closed, **changes})


def test_state_and_events(site, page):
    site.streams = [busy()]
    site.sent_at["sangria"] = time.time() - 15 * HOUR
    page.goto(site.url)
    expect(page.locator("#overview dd")).to_contain_text(
        ["Searching", "15 h", "2035-04-1100:00 UTC", "97%", "On", "2"]
    )
    expect(page.locator("#overview")).not_to_contain_text("Stale")
    expect(page.locator(".card h3")).to_have_text(["soon", "late"])
    expect(page.locator(".countdown")).to_have_text(["T\u22121 d 04 h 12 min", "T\u22129 d 00 h 00 min"])
    for text in ("\u221210 min / +15 min", "7.80 \u00d7 10⁵ M☉", "\u22121% / +2%", "1 in 10 years"):
        expect(page.locator(".card").first).to_contain_text(text)
    expect(page.locator(".card").last).to_contain_text("Candidate")
    expect(page.locator("tbody td:last-child")).to_have_text(["No data at the merger", "faded"])


def test_it_opens_on_the_significant_events_and_they_come_first(site, page):
    weak = alert("passed", ahead=-HOUR, significant=False), alert("weak", ahead=DAY, significant=False)
    site.streams = [
        status("a"),
        status("b", live_events=weak),
        status("c", live_events=(*weak, alert("real", ahead=9 * DAY))),
    ]
    page.goto(site.url)
    expect(page.locator(".card h3")).to_have_text(["real", "weak", "passed"])


def test_the_glow_of_a_past_merger_is_explained_while_its_inspiral_is_in_the_maps(site, page):
    closed = alert("recent", kind="merged", ahead=-3 * DAY), alert("old", kind="merged", ahead=-11 * DAY)
    site.streams = [status(closed_events=closed)]
    page.goto(site.url)
    expect(page.locator("#glow")).to_contain_text("the inspiral of recent, drawn in white")
    expect(page.locator(".past")).to_have_count(2)
    site.streams = [status(closed_events=closed[1:])]
    expect(page.locator("#glow")).to_be_hidden()


def test_each_search_shows_its_own_state(site, page):
    states = dict(zip(SEARCHES, SearchState, strict=False))
    site.streams = [status(searches=states)]
    page.goto(site.url)
    words = [f"{name}: {state.lower().replace('_', ' ')}" for name, state in states.items()]
    expect(page.locator("#searches li")).to_have_text(words)
    expect(page.locator("#searches .warn")).to_have_count(1)
    site.ready = "Kafka is down"
    expect(page.locator("#searches .unknown")).to_have_count(len(states))


def test_a_light_binary_is_drawn_in_thousands_and_a_merger_alone_explains_no_glow(site, page):
    merged = found_by_its_merger("afterwards")[-1]
    site.streams = [status(live_events=(alert("light", mass=2e3),), closed_events=(merged,))]
    page.goto(site.url)
    expect(page.locator(".card").filter(has_text="light")).to_contain_text("Mass (10³ M☉)")
    expect(page.locator(".card").filter(has_text="afterwards")).to_contain_text("The merger alone")
    expect(page.locator("#maps svg[role=img]")).to_have_count(4)
    expect(page.locator("#glow")).to_be_hidden()
    assert "NaN" not in page.content()


def test_it_says_why_there_is_no_sky_map(site, page):
    events = alert("failed", ahead=DAY), alert("other"), alert("weak", significant=False)
    site.streams = [status(live_events=events, sky=SkyStatus("no orbit", {"failed": "<b>too slow</b>"}))]
    page.goto(site.url)
    expect(page.locator("#overview")).to_contain_text("Sky mapsNoneno orbit")
    expect(page.locator(".missing")).to_have_text(["No sky map: <b>too slow</b>.", "No sky map: no orbit."])


def test_rejections_and_warnings_are_shown_as_text(site, page):
    site.streams, site.warnings = [status()], ["only one replica"]
    page.goto(site.url)
    expect(page.locator("#warnings")).to_contain_text("only one replica")
    expect(page.locator("#rejections")).to_be_hidden()
    for _ in range(3):
        site.metrics.count_rejection("too_old", "<b>before</b> the buffer", b"<i>\xff")
    expect(page.locator("#rejections")).to_contain_text("3 messages were rejected as too_old")
    expect(page.locator("#rejections")).to_contain_text("<b>before</b> the buffer")
    expect(page.locator("#rejections")).to_be_visible()


def points(locator):
    return [tuple(map(float, pair.split(","))) for pair in locator.get_attribute("points").split()]


def test_bands_narrow_as_the_estimates_do(site, page):
    site.streams = [busy()]
    page.goto(site.url)
    for name in ("Merger time", "Chirp mass"):
        band = points(page.get_by_role("img", name=f"{name} in 4 alerts of soon").locator(".band"))
        widths = [band[i][1] - band[-1 - i][1] for i in range(4)]
        assert [width / widths[0] for width in widths] == pytest.approx([1, 1 / 2, 1 / 4, 1 / 8], abs=0.01)


def test_maps_and_tracks_lie_on_their_axes(site, page):
    site.streams = [status(live_events=(alert("one", ahead=DAY, mass=5e5),))]
    page.goto(site.url)
    plot = page.get_by_role("img", name="Whitened spectrogram, A")
    track = points(plot.locator(".track"))

    def tick(label, axis):
        return float(plot.get_by_text(label, exact=True).get_attribute(axis))

    tau = 5 / 256 * (5e5 * SOLAR_MASS) ** (-5 / 3) * (math.pi * 5e-4) ** (-8 / 3)
    x = tick("10 Apr", "x") + (2 - tau / DAY) * (tick("10 Apr", "x") - tick("6 Apr", "x")) / 4
    assert min(math.dist(point, (x, tick("0.5", "y") - 4)) for point in track) < 2

    red = "(c, y) => c.getContext('2d').getImageData(c.width / 2, y * c.height, 1, 1).data[0]"
    for name in ("Whitened spectrogram", "False-alarm probability"):
        a, e = (page.get_by_role("img", name=f"{name}, {channel}").locator("canvas") for channel in "AE")
        assert a.evaluate(red, 0.97) > 200 > max(a.evaluate(red, 0.1), e.evaluate(red, 0.97))


def test_countdowns_follow_the_data_and_only_real_events_the_clock(site, page):
    merger = datetime.now(UTC) - timedelta(hours=3, minutes=30)
    events = (
        alert("mock", ahead=HOUR),
        alert("real", ahead=12 * HOUR, mock=False, coalescence_time_utc=merger),
    )
    site.streams = [status(live_events=events)]
    page.goto(site.url)
    expect(page.locator(".card").first).to_contain_text("By your clockT+03 h")
    expect(page.locator(".card").last).not_to_contain_text("By your clock")
    site.streams = [status(live_events=events, data_end=NOW + 2 * HOUR)]
    expect(page.locator(".countdown")).to_have_text(["T\u221210 h 00 min", "T+01 h 00 min"])


def test_choosing_a_configuration_and_a_stream(site, page):
    cold = status("second", state=StreamState.WAITING, reason="no packet yet", data_end=None, maps=tuple)
    site.streams = [busy(), cold]
    site.sent_at["second"] = time.time() - 19 * HOUR
    page.goto(site.url)
    expect(page.locator(".map")).to_have_count(4)
    page.get_by_label("Configuration").select_option("high-frequency")
    expect(
        page.get_by_role("img", name="Whitened spectrogram, A").get_by_text("5", exact=True)
    ).to_be_visible()
    page.get_by_role("link", name="second").click()
    for text in ("no packet yet", "overdue", "No live events", "No maps until"):
        expect(page.get_by_text(text)).to_be_visible()
    page.goto(f"{site.url}#stream=third")
    expect(page.get_by_text("no stream named “third”")).to_be_visible()


def test_a_spare_member_and_one_that_stops(page, site):
    site.ready = "no broker"
    page.goto(site.url)
    expect(page.get_by_text("No stream yet")).to_be_visible()
    expect(page.get_by_role("alert")).to_contain_text("the service is not ready: no broker")
    page.route("**/api/**", lambda route: route.abort())
    expect(page.get_by_role("alert")).to_contain_text("does not answer")


def test_markup_stays_text_and_fits_a_phone(site, page):
    text = "<em>a&b=#/../</em>" + "w" * 46
    closed = (alert("gone", kind="retraction", reason=text),)
    site.streams = [busy(stream_id=text, reason=text, live_events=(alert(text),), closed_events=closed)]
    page.set_viewport_size({"width": 340, "height": 700})
    page.goto(site.url)
    page.locator("nav").get_by_role("link", name=text).click()
    expect(page.locator(".map svg[role=img]")).to_have_count(4)
    expect(page.get_by_text(text, exact=True)).to_have_count(4)
    assert page.locator("em").count() == 0
    assert cut_off(page) == []


def test_a_service_that_stops_turns_the_lamps_off_and_the_data_goes_on_ageing(site, page):
    site.streams, site.sent_at["sangria"] = [busy()], time.time() - 10 * HOUR
    page.clock.install()
    page.goto(site.url)
    expect(page.locator(".lamp.good")).to_have_count(2 + len(SEARCHES))
    page.route("**/api/**", lambda route: route.abort())
    expect(page.get_by_role("alert")).to_contain_text("does not answer, and last answered at")
    expect(page.locator(".lamp.good")).to_have_count(0)
    page.clock.fast_forward("03:00:00")
    expect(page.locator("#overview dd")).to_contain_text(["UnknownLast: searching", "13 h"])
    expect(page.locator(".card h3")).to_have_text(["soon", "late"])


def test_a_service_that_hangs_is_noticed_within_a_minute(site, page):
    site.streams = [busy()]
    page.clock.install()  # Its timers replace the quick ones of the other tests.
    page.goto(site.url)
    expect(page.locator(".map")).to_have_count(4)
    page.clock.pause_at(datetime.now(UTC) + timedelta(seconds=10))
    held = []
    page.route("**/api/**", lambda route: held.append(route))
    for _ in range(60):
        page.clock.run_for(1000)
    assert held
    assert "does not answer" in page.get_by_role("alert").text_content()


def test_each_lamp_tells_its_own_streams_state(site, page):
    site.streams = [status("a"), status("b"), status("c", state=StreamState.WARMING_UP)]
    site.sent_at = {"a": time.time(), "b": time.time() - 19 * HOUR, "c": time.time()}
    page.goto(site.url)
    expect(page.locator("nav .lamp")).to_have_class(["lamp good", "lamp warn", "lamp idle"])
    expect(page.locator("nav small")).to_have_text(["0 live", "Stale", "Warming up"])


def test_a_real_event_opens_before_a_mock_one(site, page):
    real = alert("real", ahead=9 * DAY, mock=False)
    site.streams = [status("a", live_events=(alert("mock"),)), status("b", live_events=(real,))]
    page.goto(site.url)
    expect(page.locator(".card h3")).to_have_text(["real"])


def test_a_merged_event_keeps_its_card_for_a_day(site, page):
    closed = alert("done", kind="merged", ahead=-HOUR), alert("gone", kind="retraction")
    events = {"live_events": (alert("next"),), "closed_events": closed}
    site.streams = [status(**events, data_end=NOW + 23 * HOUR)]
    page.goto(site.url)
    expect(page.locator(".card h3")).to_have_text(["done", "next"])
    expect(page.locator(".card").first).to_contain_text("Merged")
    expect(page.locator(".map .label")).to_have_text(["2"] * 4)
    site.streams = [status(**events, data_end=NOW + 25 * HOUR)]
    expect(page.locator(".card h3")).to_have_text(["next"])


def test_a_dozen_like_events_can_be_told_apart(site, page):
    site.streams = [status(live_events=tuple(alert(f"L{n}", ahead=DAY + 60 * n) for n in range(12)))]
    page.goto(site.url)
    expect(page.locator(".map .label")).to_have_count(4 * 12)
    colours = "(all, name) => all.map((element) => getComputedStyle(element)[name])"
    of_cards = page.locator(".number").evaluate_all(colours, "backgroundColor")
    assert len(set(of_cards)) == 12
    for plot in page.locator(".map").all():
        discs = plot.locator(".label circle")
        assert discs.evaluate_all(colours, "fill") == of_cards
        centres = discs.evaluate_all("(all) => all.map((c) => [c.cx.baseVal.value, c.cy.baseVal.value])")
        assert min(math.dist(*pair) for pair in combinations(centres, 2)) >= 18


def test_the_last_day_of_a_long_event_can_be_read(site, page):
    site.streams = [status(live_events=(alert("long", earlier=10), alert("short", ahead=3 * DAY)))]
    page.goto(site.url)

    def newest_bar(name):
        (_, low), (_, high) = points(page.get_by_role("img", name=name).locator(".line").last)
        return low - high

    assert newest_bar("Merger time in 11 alerts of long") < 1  # pixel
    assert newest_bar("Merger time, last day in 2 alerts of long") > 40
    expect(page.get_by_role("img", name="last day")).to_have_count(1)
