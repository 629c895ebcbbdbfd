"""All settings that decide an alert."""

import hashlib
from typing import Any, Self

from pydantic import Field

from lisa_alerts.coherent.settings import CoherentSettings, LightSettings
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.core.models import Options
from lisa_alerts.core.rates import RateSettings, SearchName
from lisa_alerts.core.search import SHARES
from lisa_alerts.events.settings import EventSettings
from lisa_alerts.excess_power.settings import ExcessPowerSettings
from lisa_alerts.merger_only.settings import MergerOnlySettings


def field_of(search: str) -> str:
    """The name under which a search has its settings, and its state."""
    return search.replace("-", "_")


class PipelineSettings(Options):
    """The searches, and how their candidates become alerts."""

    searches: tuple[SearchName, ...] = Field(
        ("merger-only", "light", "excess-power", "coherent"), min_length=1
    )
    """The searches to run."""
    concurrent: bool = True
    """Work on two threads. The alerts are the same either way."""
    sky_maps: bool = True
    """Give significant events a sky map and a distance. That needs a matched filter and the orbit."""
    stream: StreamSettings = StreamSettings()
    excess_power: ExcessPowerSettings = ExcessPowerSettings()
    coherent: CoherentSettings = CoherentSettings()
    light: LightSettings = LightSettings()
    merger_only: MergerOnlySettings = MergerOnlySettings()
    events: EventSettings = EventSettings()

    def of(self, search: str) -> RateSettings:
        """The settings of one search, by its name."""
        own: RateSettings = getattr(self, field_of(search))
        return own

    def share_of(self, search: str) -> float:
        """Of the false events that are allowed: what a matched filter may raise, beside those that are on."""
        if search not in SHARES:
            return 1.0
        return SHARES[search] / sum(SHARES.get(name, 0) for name in {search, *self.searches})

    def with_own_rates(self) -> Self:
        """These settings without any `false_alarm_file`."""
        parts = {name: part.with_own_rates() for name, part in self if isinstance(part, RateSettings)}
        return self.model_copy(update=parts)

    def digest(self) -> str:
        """A short name for these settings: in one release, equal digests give equal alerts.

        Defaults are left out, so that a release with a new setting still opens older snapshots.
        """
        return self._digest(exclude={"concurrent"}, exclude_defaults=True)

    def full_digest(self) -> str:
        """Like `digest`, but it also changes when a release changes a default."""
        return self._digest(exclude={"concurrent"})

    def analysis_digest(self) -> str:
        """Like `full_digest`, of only those settings that what the searches remember depends on."""
        # The stored digests of snapshots are older than `public_url`.
        return self.for_analysis()._digest(exclude={"concurrent": True, "events": {"public_url"}})

    def for_analysis(self) -> Self:
        """These settings, with the default for each that leaves the searches' memory valid."""
        defaults = PipelineSettings()
        timing = defaults.stream.model_dump(include={"search_cadence", "max_jump_days"})
        stream = self.stream.model_copy(update=timing)
        downstream = {"events": defaults.events, "sky_maps": defaults.sky_maps}
        return self.with_own_rates().model_copy(update={"stream": stream, **downstream})

    def _digest(self, **options: Any) -> str:
        canonical = self.model_copy(update={"searches": tuple(sorted(set(self.searches), reverse=True))})
        return hashlib.sha256(canonical.model_dump_json(**options).encode()).hexdigest()[:12]
