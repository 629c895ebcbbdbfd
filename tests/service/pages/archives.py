"""Made-up events with sky maps, and an alert topic in memory."""

from datetime import UTC, datetime, timedelta
from functools import cache

import numpy as np
from astropy.coordinates import angular_separation

from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.pages.archive import Archive, Place
from lisa_alerts.sky.pixels import Pixels
from lisa_alerts.sky.skymap import SkyMap
from lisa_schemas import (
    Alert,
    AlertType,
    Detection,
    Evidence,
    Forecast,
    Interval,
    Milestone,
    Sky,
    Span,
    sample,
)

SAMPLE = Alert.model_validate_json(sample("update.json")).model_copy(update={"history": ()})
MODES = ((60.0, 30.0, 0.7), (250.0, -45.0, 0.3))
"""Right ascension, declination and share of the probability."""
EXPECTATIONS = {
    "total_mass": Interval(value=3e6, lower=2.9e6, upper=3.2e6),
    "source_total_mass": Interval(value=1e6, lower=8e5, upper=1.2e6),
    "redshift": Interval(value=2, lower=1.5, upper=2.6),
}


@cache
def gaussians(width, modes=MODES):
    """A map whose modes have this standard deviation, in degrees."""

    def apart(pixels):
        angles = [angular_separation(*pixels.angles, *np.radians(mode[:2])) for mode in modes]
        return np.degrees(angles)

    pixels = Pixels.whole_sky(3)
    while (size := np.degrees(np.sqrt(pixels.area.min()))) > width / 4:
        near = apart(pixels).min(axis=0) < 3.5 * width + size
        pixels = pixels[~near] + pixels[near].children()
    density = np.array(modes)[:, 2] @ np.exp(-((apart(pixels) / width) ** 2) / 2)
    return SkyMap(pixels.uniq, density / (density @ pixels.area), *np.ones((3, len(pixels))))


def located(width, data_end):
    """The fields of an alert that brings a new map."""
    sky_map = gaussians(width)
    sky = Sky(
        ra=sky_map.peak[0],
        dec=sky_map.peak[1],
        area_50=sky_map.area(0.5),
        area_90=sky_map.area(0.9),
        luminosity_distance=Interval(value=18_000, lower=12_000, upper=25_000),
        data_end=data_end,
    )
    return {"sky": sky, "sky_map": sky_map.to_fits()}


def with_outlook(alert):
    """An alert that has a map, with all that says what to expect. Its first forecast has passed."""
    merger = alert.coalescence_time.value
    forecast = (
        Forecast(time=alert.data_end, area_90=5000, lower=3000, upper=8000),
        Forecast(time=merger - 4 * HOUR, area_90=900, lower=400, upper=2000),
        Forecast(time=merger + HOUR, area_90=12, lower=1.5, upper=150),
    )
    sky = alert.sky.model_copy(update={"sun_fraction": 0.123, "forecast": forecast})
    return alert.model_copy(update={"sky": sky, **EXPECTATIONS})


def life(event_id, merger_day=101.0, *, count=6, widths=None, **ending):
    """An event's alerts, one a day up to a day before the merger. `ending` changes the last.

    `widths` gives, by record number, the width of a new map.
    """
    merger, sky, alerts = merger_day * DAY, None, []
    for number in range(1, count + 1):
        left = count + 1 - number
        fields = {
            "event_id": event_id,
            "alert_id": f"{event_id}-{number}",
            "record_number": number,
            "alert_type": AlertType.UPDATE if alerts else AlertType.INITIAL,
            "stream_id": "sangria",
            "data_end": merger - left * DAY,
            "chirp_mass": Interval(value=7.8e5, lower=7.8e5 - 1e3 * left, upper=7.8e5 + 2e3 * left),
            "coalescence_time": Interval(value=merger, lower=merger - 600 * left, upper=merger + 900 * left),
            "coalescence_time_utc": datetime(2035, 1, 1, tzinfo=UTC) + timedelta(merger_day),
            "protected_period": Span(start=merger - DAY, end=merger + DAY / 4),
            "milestones": (Milestone.SIGNIFICANT,) if number == 2 else (),
            "sky": sky,
            "sky_map": None,
        }
        if width := (widths or {}).get(number):
            fields |= located(width, fields["data_end"])
        alerts.append(SAMPLE.model_copy(update=fields | (ending if number == count else {})))
        sky = fields["sky"]
    return alerts


def found_by_its_merger(event_id):
    """The two alerts of a merger-only event whose fit has failed, 20 minutes after the merger."""
    (first,) = life(
        event_id,
        count=1,
        data_end=101 * DAY + 1200,
        milestones=(Milestone.SIGNIFICANT,),
        snr=None,
        total_snr=31.0,
        detections=(Detection(search="merger-only", configuration="default", channel="A", snr=31),),
        evidence=Evidence(log_odds=30, binary=400, noise=2, glitch=370),
        trace=(),
    )
    ending = {"alert_type": AlertType.MERGED, "merger_observed": True, "poor_fit": True, "evidence": None}
    return [first, first.model_copy(update=ending | {"record_number": 2, "milestones": (Milestone.MERGED,)})]


class Topic:
    """A list of alerts with its archive. Set an item of `log` to None to delete it."""

    def __init__(self):
        self.log, self.fetched = [], 0
        self.restart()

    def publish(self, *lives):
        for alert in (alert for alerts in lives for alert in alerts):
            self.log.append(alert)
            self.archive.add(Place(0, len(self.log) - 1), alert)

    def restart(self):
        self.archive = Archive(self._fetch, notice="")
        for offset, alert in enumerate(self.log):
            self.archive.note(alert.event_id, Place(0, offset))
        self.archive.catch_up()

    def _fetch(self, places):
        self.fetched += len(places)
        return ((place, self.log[place.offset]) for place in sorted(places) if self.log[place.offset])
