"""Every comparison of a run, and those among them that concern one source."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.search import SHARES
from lisa_alerts.core.units import HOUR
from lisa_alerts.pipeline import Pipeline
from lisa_replay.playback.orbit import Input
from lisa_schemas import Alert

_MASS_FACTOR = 2.5  # a track that is taken for the next harmonic has 1.9 times the mass, or half
_TIME_SLACK = 8 * HOUR


class Target(NamedTuple):
    """A source that is asked about."""

    merger: float
    """Mission seconds."""
    chirp_mass: float | None = None

    def is_near(self, fit: Comparison) -> bool:
        """Whether the fit may be of this source: within its own interval, or a quarter of the time left."""
        time, mass = fit.coalescence_time, fit.chirp_mass.value
        slack = max(_TIME_SLACK, (self.merger - fit.data_end) / 4)
        is_on_time = abs(time.value - self.merger) < slack or time.lower < self.merger < time.upper
        return is_on_time and abs(math.log(mass / (self.chirp_mass or mass))) < math.log(_MASS_FACTOR)


@dataclass
class History:
    """Of one run."""

    comparisons: list[Comparison] = field(default_factory=list)
    alerts: dict[str, list[Alert]] = field(default_factory=dict)
    """By event id."""

    @classmethod
    def of(cls, pipeline: Pipeline, messages: Iterable[Input]) -> "History":
        """Search these messages."""
        history = cls()
        for message in messages:
            for alert in pipeline.process(message):
                history.alerts.setdefault(alert.event_id, []).append(alert)
            history.comparisons += pipeline.comparisons()
        return history

    def target_of(self, event_id: str) -> Target:
        """By the event's last estimates."""
        if event_id not in self.alerts:
            known = ", ".join(self.alerts) or "none"
            raise LisaAlertsError(f"a run with these options has no event {event_id!r}. Its events: {known}")
        last = self.alerts[event_id][-1]
        return Target(last.coalescence_time.value, last.chirp_mass.value)

    def about(self, target: Target, event_id: str | None = None) -> dict[str, list[Comparison]]:
        """The comparisons of the source, by the name of each matched filter that made any."""
        each = {search: self._by(search, target, event_id) for search in SHARES}
        return {search: fits for search, fits in each.items() if fits}

    def _by(self, search: str, target: Target, event_id: str | None) -> list[Comparison]:
        """One comparison from each time that this search weighed the source.

        It is the one in the event's alert, or else the last word on the loudest fit near the target.
        """
        told = {alert.chirp_mass for alert in self.alerts.get(event_id or "", ())}
        made = (fit for fit in self.comparisons if fit.search == search)
        last = {(c.data_end, c.track or -index): c for index, c in enumerate(made, 1)}
        own = [fit for fit in last.values() if fit.chirp_mass in told or target.is_near(fit)]
        own.sort(key=lambda fit: (fit.data_end, fit.chirp_mass in told, fit.snr))
        each = list({fit.data_end: fit for fit in own}.values())
        # A source that is followed is not fitted in every search, and what is weighed in between is another.
        ends: dict[int | None, float] = {fit.track: fit.data_end for fit in each if fit.track}
        kept: list[Comparison] = []
        for fit in each:
            if not kept or fit.track == kept[-1].track or fit.data_end > ends.get(kept[-1].track, -math.inf):
                kept.append(fit)
        return kept
