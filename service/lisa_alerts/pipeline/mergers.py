"""Fits the mergers of one search, so that no fault in a fit can cost an alert."""

import logging
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

from lisa_alerts.binary.constellation import Constellation
from lisa_alerts.core.merger import Merger, Ringing
from lisa_alerts.merger.fit import fit_merger
from lisa_alerts.merger.intrinsic import VagueForecastError
from lisa_alerts.merger.scene import Scene
from lisa_alerts.pipeline.mapping import guarded
from lisa_alerts.pipeline.timing import Timer
from lisa_schemas import Alert

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class MergerFitter:
    """Fits and maps the mergers in what the matched filters have just seen."""

    scene: Scene
    orbit: Constellation
    sky_maps: bool
    timer: Timer
    executor: Executor

    def __call__(self, alert: Alert) -> Merger | Ringing | None:
        """The merger that an alert expects. It raises nothing."""
        with self.timer("merger"):
            try:
                found = fit_merger(self.scene, alert, self.orbit, self.executor, sky_map=self.sky_maps)
            except VagueForecastError as error:
                _LOG.info("the merger of %s is not fitted: %s", alert.event_id, error)
                return None
            except Exception:
                _LOG.exception("the fit of the merger of %s failed", alert.event_id)
                return None
        if found is None:
            _LOG.info("the waveform does not describe the data at the merger of %s", alert.event_id)
        if isinstance(found, Merger) and found.locate:
            return replace(found, locate=partial(guarded, found.locate))
        return found
