"""Settings of the stream's buffer and its cleaning."""

from pydantic import Field

from lisa_alerts.core.models import Options


class StreamSettings(Options):
    """How packets become data to search."""

    search_cadence: float = Field(12000.0, ge=600, le=86400)
    """Seconds of new data between searches, however long the packets are."""
    max_jump_days: float = Field(3.5, ge=0.1, le=30)
    """A noise update this far ahead is rejected. A packet this far, or 25 hours, waits for another."""
    glitch_snr: float = Field(7.0, ge=5)
    """Isolated transients above this signal-to-noise ratio are cut from the data."""
    external_noise_days: float = Field(10.0, gt=0)
    """Days of data for which a noise update from the ground segment is used."""
