"""Settings of events and their alerts."""

from datetime import datetime

from pydantic import Field, NaiveDatetime

from lisa_alerts.core.models import Options


class EventSettings(Options):
    """When a candidate is published, and what its alerts say."""

    significant_per_year: float = Field(1.0, gt=0)
    """An event is significant once its false-alarm rate, over all searches, is below this."""
    candidates_per_year: float = Field(12.0, gt=0, le=100)
    """Weaker candidates are published, marked as not significant, up to this false-alarm rate."""
    expiry_days: float = Field(2.0, gt=0)
    """An event is retracted when this much searched data has not shown it again."""
    protect_before_hours: float = Field(24.0, ge=0, le=10_000)
    """The protected period starts this long before the earliest likely merger time."""
    protect_after_hours: float = Field(6.0, ge=0, le=10_000)
    """The protected period ends this long after the latest likely merger time."""
    epoch: NaiveDatetime = datetime(2035, 1, 1)
    """Mission time zero, on the TCB scale. The default is the provisional epoch of `lisaconstants`."""
