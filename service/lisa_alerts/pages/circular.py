"""An event in one paragraph of plain English, fit to be pasted into a circular."""

from urllib.parse import quote

from lisa_alerts.core.units import DAY, HOUR, YEAR
from lisa_alerts.monitoring.responses import plain_file_name
from lisa_alerts.pages.brightness import eddington_brightness
from lisa_alerts.pages.summaries import Outcome, forecasts, is_unwatched, map_name, outcome_of
from lisa_schemas import Alert, Interval, IntervalKind, Verdict

_RAREST = 10_000
"""Years. A false-alarm rate below one in so many is extrapolated too far to be quoted."""
_CREDIBLE = "90% credible"
_LIGHT = 1e5
"""The chirp mass below which masses are not given in millions."""


def paragraph(alert: Alert, *, now: float, map_number: int | None = None, site: str = "") -> str:
    """What the newest alert of an event says. It is ASCII, unless the event's own names or reason are not.

    `now` is in mission seconds, and sets the tense. `map_number` is that of an alert which carries the
    newest map. `site` is the address of the pages; the alert's own `url` goes before it.
    """
    site = alert.url.rpartition("/events/")[0] if alert.url else site.rstrip("/")
    name = quote(alert.event_id, safe="")
    sentences = ["This is a test: the data was simulated or replayed."] if alert.mock else []
    if outcome_of(alert) is Outcome.RETRACTED and not is_unwatched(alert):
        sentences += _retraction(alert)
    else:
        sentences += [_withdrawal(alert), _finding(alert), _confirmation(alert), _merger(alert, now)]
        sentences += [_poor_fit(alert), *_masses(alert), *_sky(alert)]
        if map_number is not None:
            file = plain_file_name(map_name(alert.event_id, map_number))
            sentences.append(f"The map is {file} ({site}/api/v1/archive/{name}/{map_number}.fits).")
        sentences += [_forecast(alert), _brightness(alert), _request(alert, now)]
    sentences += [
        f"This is alert {alert.record_number}, from data of the stream {alert.stream_id} "
        f"up to {_time(alert, alert.data_end)}.",
        f"The event's page ({alert.url or f'{site}/events/{name}'}) has the newest.",
    ]
    return " ".join(filter(None, sentences))


def _retraction(alert: Alert) -> list[str]:
    when = _time(alert, alert.coalescence_time.value)
    return [
        f"The LISA candidate {alert.event_id} is retracted{_because(alert.reason)}.",
        f"Its merger had been {'placed at' if alert.has_rung_down else 'predicted for'} {when}.",
        "It needs no follow-up.",
    ]


def _withdrawal(alert: Alert) -> str:
    if not is_unwatched(alert):
        return ""
    return (
        f"The LISA candidate {alert.event_id} is no longer watched, because its stream is no longer "
        "searched. The source may well be real. These are the last estimates, and they will not be updated."
    )


def _finding(alert: Alert) -> str:
    kind = "a significant candidate" if alert.significant else "a weak candidate, not fit to act on,"
    snr = "" if alert.snr is None else f"a signal-to-noise ratio of {alert.snr:.1f} and "
    if alert.total_snr is not None:
        snr = f"a signal-to-noise ratio of {alert.total_snr:.1f}, merger and ringdown included, and "
    return (
        f"LISA data shows {alert.event_id}, {kind} for a merger of two massive black holes, "
        f"with {snr}a false-alarm rate of {_false_alarms(alert.false_alarm_rate * YEAR)}."
    )


def _confirmation(alert: Alert) -> str:
    if not alert.review or alert.review.verdict is not Verdict.CONFIRMED:
        return ""
    return f"A person has reviewed and confirmed it{_because(alert.review.reason)}."


def _because(reason: str | None) -> str:
    """The end of a sentence, which has its own full stop."""
    return f": {reason.rstrip('.')}" if reason else ""


def _merger(alert: Alert, now: float) -> str:
    time = alert.coalescence_time
    when = f"{_time(alert, time.value)} ({_bounds(alert)}: {_earlier_to_later(time)})"
    if alert.has_rung_down and alert.snr is None:
        sentence = f"The merger reached LISA at {when}, and is seen without its earlier inspiral."
    elif alert.has_rung_down or alert.merger_observed:
        sentence = f"The merger reached LISA at {when}."
    elif outcome_of(alert) is Outcome.MERGED:
        sentence = f"The merger was due at LISA at {when}, but there is no data of that moment."
    elif time.value > now:
        sentence = f"The merger is expected at LISA at {when}."
    else:
        sentence = f"The merger was expected at LISA at {when}, and has not been confirmed."
    return f"{sentence} Its arrival at Earth differs by up to about three minutes."


def _poor_fit(alert: Alert) -> str:
    if not alert.poor_fit:
        return ""
    if alert.merger_observed is False:
        return "The estimates are those of the inspiral."
    if not alert.has_rung_down:
        outcome = "the estimates are those of the inspiral"
    elif alert.sky and alert.sky.includes_merger:
        outcome = "the intervals and the map have been widened"
    else:
        outcome = "the estimates are rough"
    return f"The waveform fits the merger poorly, so {outcome}."


def _masses(alert: Alert) -> list[str]:
    masses = (
        ("chirp mass in the detector frame", alert.chirp_mass, _bounds(alert)),
        ("total mass in the detector frame", alert.total_mass, _CREDIBLE),
        ("total mass in the source frame", alert.source_total_mass, _CREDIBLE),
    )
    scale, unit = (1, " solar masses") if alert.chirp_mass.value < _LIGHT else (1e6, " million solar masses")
    return [f"The {name} is {_estimate(mass, scale, unit, bounds)}." for name, mass, bounds in masses if mass]


def _sky(alert: Alert) -> list[str]:
    if (sky := alert.sky) is None:
        return ["There is no sky map."]
    sentences = [
        f"From the inspiral{', merger and ringdown' if sky.includes_merger else ' alone'}, the 90% credible "
        f"region covers {_figure(sky.area_90)} square degrees, and the 50% region {_figure(sky.area_50)}.",
        f"The map peaks at RA {sky.ra:.2f}, Dec {sky.dec:+.2f} degrees (ICRS), but may have several modes, "
        "so point with the map itself.",
    ]
    if sky.sun_fraction is not None:
        sentences.append(f"Of its probability, {sky.sun_fraction:.0%} lies within 45 degrees of the Sun.")
    sentences.append(f"The luminosity distance is {_estimate(sky.luminosity_distance, 1e3, ' Gpc')}.")
    if alert.redshift:
        sentences.append(f"The redshift is {_estimate(alert.redshift, 1, '')}, by Planck 2018.")
    return sentences


def _forecast(alert: Alert) -> str:
    parts = [
        f"{_figure(forecast.area_90, 2)} square degrees "
        f"({_figure(forecast.lower, 2)} to {_figure(forecast.upper, 2)}) "
        + (
            "with the merger itself"
            if forecast.time > alert.coalescence_time.value
            else f"with data up to {_time(alert, forecast.time)}"
        )
        for forecast in forecasts(alert)
    ]
    return f"The forecast for the 90% region is {', then '.join(parts)}." if parts else ""


def _brightness(alert: Alert) -> str:
    if (brightness := eddington_brightness(alert)) is None:
        return ""
    return (
        f"At the Eddington limit the source would have a bolometric flux of {brightness.flux:.1e} erg/s/cm2, "
        f"or an AB magnitude of {brightness.magnitude:.1f} with a tenth of that in the r band. "
        "This is a scale and not a prediction."
    )


def _request(alert: Alert, now: float) -> str:
    period = alert.protected_period
    is_over = alert.has_rung_down or period.end <= now
    if not alert.significant or outcome_of(alert) is not Outcome.LIVE or is_over:
        return ""
    start, end = _time(alert, period.start), _time(alert, period.end)
    return f"LISA's data should not be interrupted from {start} to {end}."


def _bounds(alert: Alert) -> str:
    return _CREDIBLE if alert.interval_kind is IntervalKind.CREDIBLE_90 else "extent of a false-alarm contour"


def _estimate(interval: Interval, scale: float, unit: str, bounds: str = _CREDIBLE) -> str:
    """With three digits, or as many more as it takes to tell the value from its bounds."""
    numbers = interval.value, interval.lower, interval.upper
    for digits in range(3, 10):
        figures = [_figure(x / scale, digits) for x in numbers]
        if len(set(figures)) == len(set(numbers)):
            break
    value, lower, upper = figures
    return f"{value}{unit} ({bounds}: {lower} to {upper})"


def _false_alarms(per_year: float) -> str:
    if per_year < 1 / _RAREST:
        return f"less than one in {_RAREST:,} years"
    return f"{_figure(per_year, 2)} a year" if per_year > 0.5 else f"one in {_figure(1 / per_year, 2)} years"


def _earlier_to_later(time: Interval) -> str:
    """Both bounds in the unit that suits the wider one."""
    sides = time.value - time.lower, time.upper - time.value
    units = (("days", DAY), ("hours", HOUR), ("minutes", 60))
    name, length = next((unit for unit in units if max(sides) >= 2 * unit[1]), ("seconds", 1))
    earlier, later = (_figure(side / length, 2) for side in sides)
    return f"{earlier} {name} earlier to {later} {name} later"


def _time(alert: Alert, mission_seconds: float) -> str:
    return f"{alert.utc(mission_seconds):%Y-%m-%d %H:%M:%S} UTC"


def _figure(value: float, digits: int = 3) -> str:
    """Rounded to so many significant digits, and written out: 12,300 or 0.782."""
    return f"{float(f'{value:.{digits}g}'):,.12g}"
