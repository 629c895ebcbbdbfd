"""Draws the posterior samples of one search's milestones, so that no fault in them can cost an alert."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from lisa_alerts.core.models import Array
from lisa_alerts.core.search import Candidate
from lisa_alerts.pipeline.analysis import Analysis
from lisa_alerts.pipeline.timing import Timer
from lisa_schemas import Alert

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sampler:
    """Gives samples of the sources that the searches have just seen."""

    candidates: Mapping[str, Sequence[Candidate]]
    analysis: Analysis
    timer: Timer

    def __call__(
        self, alert: Alert, fitted: Mapping[str, Array] | None
    ) -> dict[str, tuple[float, ...]] | None:
        """The value of `alert.samples`: those that its merger's fit gave, or else its inspiral's.

        None if this search did not give the alert its estimates. It raises nothing.
        """
        try:
            from lisa_alerts.sky import samples  # It loads Astropy, which takes half a second.

            if fitted is None and (posterior := self._posterior(alert)):
                fitted = samples.inspiral_samples(posterior, alert)
            return samples.as_carried(fitted, alert.sky_map) if fitted else None
        except Exception:
            _LOG.exception("the posterior samples of %s failed", alert.alert_id)
            return None

    def _posterior(self, alert: Alert) -> dict[str, Array] | None:
        for search, candidates in self.candidates.items():
            if own := [each for each in candidates if each.chirp_mass == alert.chirp_mass]:
                with self.timer(search):
                    return self.analysis.posterior({search: own[0].track})
        return None
