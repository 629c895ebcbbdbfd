"""How much of a map the Sun hides from telescopes."""

import math
from datetime import datetime

import numpy as np
from erfa import ufunc as erfa

from lisa_alerts.core.units import DAY, UNIX_EPOCH
from lisa_alerts.sky.skymap import SkyMap

_AVOIDANCE = math.radians(45)  # about the nearest to the Sun that most telescopes point


def sun_fraction(skymap: SkyMap, time: datetime) -> float:
    """The probability within 45 degrees of the Sun, as seen from the Earth at this time.

    A pixel on that circle counts in part, as if it were a square that the circle cuts along a side.
    """
    earth = erfa.epv00(UNIX_EPOCH, time.timestamp() / DAY)[0]["p"]
    pixels = skymap.pixels
    inside = 0.5 + (_AVOIDANCE - erfa.sepp(pixels.directions, -earth)) / np.sqrt(pixels.area)
    return min(float(skymap.probability @ inside.clip(0, 1)), 1.0)
