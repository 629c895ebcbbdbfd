"""Settings of events and their alerts."""

import re
from datetime import datetime

from pydantic import Field, NaiveDatetime, field_validator

from lisa_alerts.core.models import Options


class EventSettings(Options):
    """When a candidate is published, and what its alerts say."""

    significant_per_year: float = Field(1.0, gt=0)
    """An event is significant once its false-alarm rate, over all searches, is below this."""
    candidates_per_year: float = Field(12.0, gt=0, le=100)
    """Weaker candidates are published, marked as not significant, up to this false-alarm rate."""
    expiry_days: float = Field(2.0, gt=0)
    """An event is retracted when this much searched data has not shown it again. A significant one gets
    as much for each fortnight, or part of one, that is left to its merger."""
    protect_before_hours: float = Field(24.0, ge=0, le=10_000)
    """The protected period starts this long before the earliest likely merger time."""
    protect_after_hours: float = Field(6.0, ge=0, le=10_000)
    """The protected period ends this long after the latest likely merger time."""
    epoch: NaiveDatetime = datetime(2035, 1, 1)
    """Mission time zero, on the TCB scale. The default is the provisional epoch of `lisaconstants`."""
    public_url: str = Field("", max_length=200)
    """The address at which subscribers reach the pages. If set, each alert links to its event's page."""

    @field_validator("public_url")
    @classmethod
    def _check_url(cls, url: str) -> str:
        # Every subscriber sees it, and the path of a page is added to it.
        if url and not re.fullmatch(r"https?://[\w.:\[\]-]+(/[\w./~%-]*)?", url, re.ASCII):
            raise ValueError("must be an http or https address in ASCII, without a password, a ? or a #")
        return url.rstrip("/")
