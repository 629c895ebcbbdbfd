"""How much of a sky map a telescope on the ground can reach, night by night.

Astropy gives the Sun, and ERFA, the library under it, the Earth's rotation. Astropy's `AltAz` frame is not
used, since it wants the IERS's tables, which reach one year ahead and have to be downloaded. All that they
add is UT1 - UTC and the motion of the pole, under 15 arcseconds. Aberration and refraction are left out too.
"""

from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta

import erfa
import numpy as np
from astropy.coordinates import get_sun
from astropy.time import Time
from pydantic import Field

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.models import Array, Options
from lisa_alerts.core.units import DAY, UNIX_EPOCH
from lisa_alerts.sky.skymap import SkyMap

_YEARS = range(1901, 2099)  # those of ERFA's ephemeris of the Earth
_MINUTES = np.arange(24 * 60) + 0.5  # the middle of each, from noon to noon
_COARSEST = 5  # HEALPix order: a pixel counts whole by its centre, so none may be over 2 degrees wide


class Observer(Options):
    """A site, and what its telescope needs. Angles are in degrees."""

    latitude: float = Field(ge=-90, le=90)
    """Geodetic; north is positive."""
    longitude: float = Field(ge=-180, le=360)
    """East is positive."""
    altitude: float = Field(default=30, ge=0, lt=90)
    """The least height above the horizon at which a source counts as visible."""
    twilight: float = Field(default=-18, ge=-90, le=0)
    """It is dark while the Sun is below this altitude."""
    nights: int = Field(default=3, ge=0, le=30)
    """How many to give on either side of the merger's own."""


@dataclass(frozen=True)
class Night:
    """From one local noon to the next."""

    evening: date
    """The date at the site on which it begins."""
    has_merger: bool
    """The merger falls between its two noons, though perhaps by daylight."""
    dusk: datetime | None
    dawn: datetime | None
    """The start and end of the dark, in UTC; None if the Sun never sinks low enough."""
    probability: float
    """That the source is above the altitude at some time in the dark; to three decimals."""
    hours: float
    """For how long it then is: the mean over that part of the map, or 0 if there is none."""


def nights(sky: SkyMap, merger: datetime, observer: Observer) -> list[Night]:
    """The nights around a merger, to the minute. Raises LisaAlertsError for a year beyond the ephemeris.

    A direction n is visible at the time t if n . z(t) > sin(altitude) and s(t) . z(t) < sin(twilight), with
    z the site's zenith and s the Sun, as unit vectors. If pixel k has the probability p_k and is visible for
    the time T_k, then `probability` = sum of p_k over T_k > 0, and `hours` = sum of p_k T_k / `probability`.
    """
    if merger.year not in _YEARS:
        raise LisaAlertsError(
            f"the Sun's place is known from {_YEARS[0]} to {_YEARS[-1]}, not in {merger.year}"
        )
    directions, shares = _fine_pixels(sky)
    ahead_of_utc = timedelta(days=((observer.longitude + 180) % 360 - 180) / 360)
    merger_evening = (merger.astimezone(UTC) + ahead_of_utc - timedelta(hours=12)).date()
    found = []
    for offset in range(-observer.nights, observer.nights + 1):
        evening = merger_evening + timedelta(days=offset)
        noon = (datetime.combine(evening, time(12), UTC) - ahead_of_utc).replace(second=0, microsecond=0)
        dark, zeniths = _dark_minutes(noon, observer)
        minutes = np.zeros(len(shares))
        for zenith in zeniths:
            minutes += directions @ zenith > np.sin(np.radians(observer.altitude))
        probability = float(shares @ (minutes > 0))
        found.append(
            Night(
                evening=evening,
                has_merger=offset == 0,
                dusk=noon + timedelta(minutes=dark[0] - 0.5) if dark.size else None,
                dawn=noon + timedelta(minutes=dark[-1] + 0.5) if dark.size else None,
                probability=round(probability, 3),
                hours=float(shares @ minutes) / 60 / probability if round(probability, 3) else 0.0,
            )
        )
    return found


def _fine_pixels(sky: SkyMap) -> tuple[Array, Array]:
    """Unit vectors, shape (pixels, 3), and the shares of the probability."""
    pixels = sky.pixels.overlaid(sky.pixels.whole_sky(_COARSEST))
    probability = sky.density_at(*np.degrees(pixels.angles)) * pixels.area
    return pixels.directions, probability / probability.sum()


def _dark_minutes(noon: datetime, observer: Observer) -> tuple[Array, Array]:
    """The minutes after `noon` that are dark, and the zenith at each, as ICRS unit vectors."""
    days = noon.timestamp() / DAY + _MINUTES / _MINUTES.size
    # The Sun and the Earth's axis move slowly, so the minute between UTC and their time scales is ignored.
    hourly = np.linspace(days[0], days[-1], 25)
    sun_hourly = get_sun(Time(UNIX_EPOCH, hourly, format="jd", scale="tdb")).cartesian
    sun = np.transpose([np.interp(days, hourly, axis) for axis in (sun_hourly / sun_hourly.norm()).xyz.value])
    turned = np.radians(observer.longitude) + erfa.era00(UNIX_EPOCH, days)
    zeniths = erfa.s2c(turned, np.radians(observer.latitude)) @ erfa.c2i06a(UNIX_EPOCH, days.mean())
    is_dark = np.sum(sun * zeniths, axis=1) < np.sin(np.radians(observer.twilight))
    return _MINUTES[is_dark], zeniths[is_dark]
