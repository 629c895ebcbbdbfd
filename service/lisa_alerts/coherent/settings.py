"""Settings of the coherent search, in the month's band and in the light one."""

import math
from typing import ClassVar

from pydantic import Field

from lisa_alerts.coherent.layouts import LIGHT, MONTH, Layout
from lisa_alerts.core.rates import MassRangeSettings


class InspiralSettings(MassRangeSettings):
    """What both have."""

    LAYOUT: ClassVar[Layout]

    OUT_OF_PLACE: ClassVar[float] = math.inf
    """The chirp mass from which a fit has strayed into what other searches see better. It is then
    subtracted, but is no candidate."""

    warm_up_days: float
    max_sources: int = Field(12, ge=1, le=64)
    """The most sources that are followed at once. While that many are, the stream is `DEGRADED`."""


class CoherentSettings(InspiralSettings):
    """What the matched filter looks for. Its false-alarm rate is calibrated for the defaults."""

    SEARCH = "coherent"
    LAYOUT = MONTH

    min_chirp_mass: float = Field(3e4, ge=3e4)
    """Lightest template, in detector-frame solar masses."""
    max_chirp_mass: float = Field(2e7, le=2e7)
    """Heaviest template."""
    warm_up_days: float = Field(3.0, ge=2, le=20)
    """Days of usable data that the noise estimate needs before the first search."""


class LightSettings(InspiralSettings):
    """The same for light binaries in their last days. Its false-alarm rate is calibrated likewise."""

    SEARCH = "light"
    LAYOUT = LIGHT
    OUT_OF_PLACE = 1.3e5

    min_chirp_mass: float = Field(5e3, ge=5e3)
    """Lightest template, in detector-frame solar masses."""
    max_chirp_mass: float = Field(1.3e5, le=1.3e5)
    """Heaviest template."""
    warm_up_days: float = Field(1.5, ge=1, le=4)
    """Days of usable data that the noise estimate needs before the first search."""
