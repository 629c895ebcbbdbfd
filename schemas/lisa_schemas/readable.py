"""An alert as one line for people."""

from lisa_schemas.alert import Alert, AlertType, IntervalKind, Milestone

_YEAR = 365.25 * 86400
_KINDS = {IntervalKind.CREDIBLE_90: "90%", IntervalKind.FAP_CONTOUR: "FAP contour"}
_NEWS = {
    Milestone.SIGNIFICANT: "became significant",
    Milestone.TIME_MOVED: "merger time moved",
    Milestone.SKY_SHRANK: "sky area shrank",
    Milestone.PROTECTION_GREW: "protected period grew",
    Milestone.WEEK_LEFT: "under a week left",
    Milestone.DAY_LEFT: "under a day left",
    Milestone.HOURS_LEFT: "last hours",
    Milestone.MERGED: "has merged",
    Milestone.RETRACTED: "retracted",
    Milestone.CONFIRMED: "confirmed",
    Milestone.OTHER: "other news",
}


def to_text(alert: Alert, *, previous: Alert | None = None) -> str:
    """One line without control characters. The countdown starts at `data_end`, so it holds for replays.

    A milestone's line says what changed, and by how much if the event's `previous` milestone is given.
    """
    return " | ".join(to_phrases(alert, previous=previous))


def to_phrases(alert: Alert, *, previous: Alert | None = None) -> list[str]:
    """The parts of `to_text`: the alert's name, its standing, and then one for each fact, the news first."""
    is_over = alert.alert_type is AlertType.RETRACTION or alert.has_rung_down
    parts = [
        f"{alert.event_id} #{alert.record_number:<3} {alert.alert_type:<10}",
        ("significant" if alert.significant else "candidate") + (", mock" if alert.mock else ""),
        ", ".join(_news(milestone, alert, previous) for milestone in alert.milestones),
        _merger(alert),
        _protection(alert) if alert.milestones and not is_over else "",
        f"sky {_area(alert.sky.area_90)}, 90%" if alert.sky else "",
        _mass(alert),
        _snr(alert),
        _false_alarms(alert.false_alarm_rate),
        "no data at the merger" if alert.merger_observed is False else "",
        _poor_fit(alert) if alert.poor_fit else "",
        alert.reason,
        _review(alert),
        f"stream {alert.stream_id}",
        alert.url,
    ]
    return ["".join(c if c.isprintable() else ascii(c)[1:-1] for c in part) for part in parts if part]


def format_duration(seconds: float) -> str:
    """The size of a time span, in the unit that suits it: `40 s`, `12 min`, `3.5 h` or `8.6 d`."""
    seconds = abs(seconds)
    if seconds < 120:
        return f"{seconds:.0f} s"
    if seconds < 2 * 3600:
        return f"{seconds / 60:.0f} min"
    if seconds < 2 * 86400:
        return f"{seconds / 3600:.1f} h"
    return f"{seconds / 86400:.1f} d"


def _news(milestone: Milestone, alert: Alert, previous: Alert | None) -> str:
    if alert.has_rung_down and milestone is Milestone.SIGNIFICANT:
        return f"{_NEWS[milestone]} after its merger"
    if previous and milestone is Milestone.TIME_MOVED:
        shift = alert.coalescence_time.value - previous.coalescence_time.value
        return f"{_NEWS[milestone]} {format_duration(shift)} {'later' if shift > 0 else 'earlier'}"
    if previous and previous.sky and milestone is Milestone.SKY_SHRANK:
        return f"{_NEWS[milestone]} from {_area(previous.sky.area_90)}"
    return _NEWS[milestone]


def _poor_fit(alert: Alert) -> str:
    if not alert.has_rung_down:
        return "merger not fitted"
    return "poor fit, errors widened" if alert.sky and alert.sky.includes_merger else "poor fit"


def _review(alert: Alert) -> str:
    if not (review := alert.review):
        return ""
    reason = "" if review.reason in ("", alert.reason) else f": {review.reason}"
    return f"{review.verdict.lower()} in review{reason}"


def _protection(alert: Alert) -> str:
    period = alert.protected_period
    try:
        start, end = alert.utc(period.start), alert.utc(period.end + 59.999)  # Both are rounded outwards.
    except OverflowError:
        return "protected period outside the calendar"
    return f"protect {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M} UTC"


def _area(square_degrees: float) -> str:
    return f"{square_degrees:.0f} deg2" if square_degrees >= 10 else f"{square_degrees:.2g} deg2"


def _merger(alert: Alert) -> str:
    time = alert.coalescence_time
    when = f"{alert.coalescence_time_utc:%Y-%m-%d %H:%M} UTC"
    if alert.alert_type is AlertType.RETRACTION:
        return f"was {'placed at' if alert.has_rung_down else 'expected'} {when}"
    left = time.value - alert.data_end
    countdown = f"in {format_duration(left)}" if left >= 0 else f"{format_duration(left)} ago"
    offsets = (bound - time.value for bound in (time.lower, time.upper))
    bounds = ", ".join(("-" if offset < 0 else "+") + format_duration(offset) for offset in offsets)
    return f"merger {countdown} [{bounds}], {when}"


def _mass(alert: Alert) -> str:
    """With three digits, or as many more as it takes to tell the bounds apart, as for a light binary."""
    mass = alert.chirp_mass
    places = next((n for n in range(2, 9) if f"{mass.lower:.{n}e}" != f"{mass.upper:.{n}e}"), 2)
    figures = (f"{x:.{places}e}".replace("e+0", "e") for x in (mass.value, mass.lower, mass.upper))
    value, lower, upper = figures
    return f"Mc {value} [{lower}, {upper}] Msun, {_KINDS[alert.interval_kind]}"


def _snr(alert: Alert) -> str:
    forms = ((alert.snr, "{:.1f}"), (alert.total_snr, "{:.1f} with the merger"))
    known = ", ".join(form.format(snr) for snr, form in forms if snr is not None)
    return known and f"SNR {known}"


def _false_alarms(rate: float) -> str:
    per_year = rate * _YEAR
    return "FAR <1e-6/yr" if per_year < 1e-6 else f"FAR {per_year:.2g}/yr"
