"""What a chart of a sky map must show, on the pages and in the report."""

from typing import NamedTuple

import erfa
import numpy as np

from lisa_alerts.core.models import Array
from lisa_alerts.sky.skymap import SkyMap

CLOSE_UP_AREA = 500.0
"""Square degrees. A smaller 90% region is a few specks on the whole sky, and so gets a close-up too."""
NEAR = np.radians(20)
"""What lies further from the peak is another mode, and not in the close-up."""


class Region(NamedTuple):
    """Pixels of a map. Angles are in radians, and areas in steradians."""

    ra: Array
    dec: Array
    area: Array
    level: Array
    """The credible level at which the map reaches each."""


def region_90(sky: SkyMap) -> Region:
    """The 90% region, which has the densest pixel at least."""
    ra, dec = sky.pixels.angles
    levels = sky.level_at(np.degrees(ra), np.degrees(dec))
    inside = levels <= max(0.9, levels.min())
    return Region(ra[inside], dec[inside], sky.pixels.area[inside], levels[inside])


def close_up_radius(sky: SkyMap) -> float | None:
    """Radians around the peak that hold its part of the 90% region, and a margin; None for a large region."""
    if sky.area(0.9) > CLOSE_UP_AREA:
        return None
    region = region_90(sky)
    apart = erfa.seps(region.ra, region.dec, *np.radians(sky.peak))
    return float(1.2 * (apart + np.sqrt(region.area))[apart < NEAR].max())
