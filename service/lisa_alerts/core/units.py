"""Constants, in seconds unless they say otherwise."""

import math

HOUR = 3600.0
DAY = 86400.0
YEAR = 365.25 * DAY
SOLAR_MASS = 4.925490947641267e-6
"""G M_sun / c^3."""
UNIX_EPOCH = 2440587.5
"""As a Julian date."""
WHOLE_SKY = 4 * math.pi * math.degrees(1) ** 2
"""In square degrees."""
