"""Which events a list shows, and in what order."""

from collections.abc import Iterable
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, field_validator

from lisa_alerts.core.text import parse_utc
from lisa_alerts.pages.summaries import Outcome, outcome_of
from lisa_schemas import Alert


class Selection(BaseModel):
    """The query of a list. What it leaves out is not filtered on."""

    model_config = ConfigDict(extra="forbid")

    since: datetime | None = None
    """The merger is at or after this time."""
    until: datetime | None = None
    """The merger is before this time."""
    significant: bool | None = None
    outcome: Outcome | None = None
    stream: str | None = None

    @field_validator("since", "until", mode="before")
    @classmethod
    def _read_time(cls, text: Any) -> datetime:
        """ISO 8601, in UTC unless it says otherwise. Pydantic would take "2035" for a count of seconds."""
        try:
            return parse_utc(text)
        except (ValueError, OverflowError):
            raise ValueError("give a date or a time, such as 2035-02-25 or 2035-02-25T13:00Z") from None

    def apply(self, events: Iterable[Alert]) -> list[Alert]:
        """Of the newest alerts of events, those that pass: first real, then significant, then the latest."""
        return sorted(
            filter(self._admits, events),
            key=lambda alert: (not alert.mock, alert.significant, alert.coalescence_time_utc),
            reverse=True,
        )

    def _admits(self, alert: Alert) -> bool:
        return (
            (self.since is None or self.since <= alert.coalescence_time_utc)
            and (self.until is None or alert.coalescence_time_utc < self.until)
            and self.significant in (None, alert.significant)
            and self.outcome in (None, outcome_of(alert))
            and self.stream in (None, alert.stream_id)
        )
