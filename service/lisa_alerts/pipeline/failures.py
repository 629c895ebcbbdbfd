"""What becomes of a search that raises an exception, so that it costs no packet and no other search's alerts.

One failure changes nothing: the search goes back to its state from before, and its events wait for the next
segment. From the second in a row it counts as switched off. It then forgets its state, which may be the
cause, and is tried afresh at growing intervals.
"""

from typing import Self

from lisa_alerts.core.models import State

_LONGEST_REST = 7  # segments: about a day at the default cadence, and a fresh start costs several searches


class Failure(State):
    """A search that has raised on each of its latest tries."""

    count: int
    """Of those tries."""
    error: str
    """The type of the last exception. Its text may hold anything, so only the log has it."""
    rest: int
    """Segments to leave out before the next try."""
    changed_since: float
    """Mission time of the earliest samples that were new to it at the last try."""

    @classmethod
    def after(cls, before: "Failure | None", error: Exception, changed_since: float) -> Self:
        """The record of one more failure. The rests are 0, 0, 1, 3, 7, 7 and so on."""
        count = before.count + 1 if before else 1
        rest = 2 ** min(max(count - 2, 0), _LONGEST_REST.bit_length()) - 1
        return cls(count=count, error=type(error).__name__, rest=rest, changed_since=changed_since)

    @property
    def is_lasting(self) -> bool:
        """Whether the search counts as switched off, and has forgotten its state."""
        return self.count > 1

    def describe(self, search: str) -> str:
        """For the status and the heartbeat."""
        times = f"{self.count} times in a row, last " if self.is_lasting else ""
        return f"the {search} search has failed {times}with {self.error}; see the log"
