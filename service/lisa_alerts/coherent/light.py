"""The coherent search in the light band, which has a conditioning of its own."""

from concurrent.futures import Executor

from pydantic import Field

from lisa_alerts.coherent.guests import Known
from lisa_alerts.coherent.search import CoherentSearch, CoherentState
from lisa_alerts.coherent.settings import LightSettings
from lisa_alerts.conditioning.light import light_band
from lisa_alerts.conditioning.settings import StreamSettings
from lisa_alerts.conditioning.stage import Conditioner, ConditioningState
from lisa_alerts.core.models import State
from lisa_alerts.core.search import Candidate, Segment


class LightState(State):
    """What the search remembers."""

    conditioning: ConditioningState = Field(default_factory=ConditioningState)
    inspirals: CoherentState = Field(default_factory=CoherentState)


class LightSearch:
    """Finds and follows the binaries that gather their SNR above the month's bank."""

    def __init__(
        self, settings: LightSettings, stream: StreamSettings, state: LightState, executor: Executor
    ) -> None:
        self._conditioner = Conditioner(stream, state.conditioning, executor)
        self.inspirals = CoherentSearch(settings, state.inspirals, executor)
        self.band: Segment | None = None
        """That of the last search."""

    def search(self, segment: Segment, known: Known) -> list[Candidate] | None:
        """The sources in the segment's last days; None while those are too few to know the noise."""
        band = self.band = light_band(segment)
        if not (band and (data := self._conditioner.condition(band, None, self.inspirals.expected_in(band)))):
            return None
        found = self.inspirals.search(data, known)
        self._conditioner.learn(band, data, [] if found is None else [self.inspirals.explained()])
        return found
