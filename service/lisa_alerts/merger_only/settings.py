"""Settings of the merger-only search."""

from pydantic import Field

from lisa_alerts.core.rates import MassRangeSettings


class MergerOnlySettings(MassRangeSettings):
    """Which mergers are sought without an inspiral. The false-alarm rate is calibrated for the defaults."""

    SEARCH = "merger-only"

    min_chirp_mass: float = Field(1e5, ge=1e5)
    """Lightest template, in detector-frame solar masses."""
    max_chirp_mass: float = Field(5e7, le=5e7)
    """Heaviest template."""
