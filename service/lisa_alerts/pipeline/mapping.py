"""Makes the sky maps of one search, so that no fault in a map can cost an alert."""

import logging
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

from lisa_alerts.binary.constellation import Constellation
from lisa_alerts.core.errors import SkyMapError
from lisa_alerts.core.merger import Locate
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.pipeline.timing import Timer
from lisa_schemas import Alert, Sky

_LOG = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mapper:
    """Maps the sources whose inspirals have just been seen."""

    sightings: Sequence[Sighting]
    orbit: Constellation
    timer: Timer
    executor: Executor

    def __call__(self, alert: Alert) -> tuple[Sky, bytes]:
        """The map of an alert's source, in brief and as a FITS file. Raises SkyMapError, and nothing else."""
        # Only the very fit whose estimates the alert gives will do: the event's track may have strayed.
        own = (each for each in self.sightings if each.fit.estimates.chirp_mass == alert.chirp_mass)
        if (sighting := next(own, None)) is None:
            raise SkyMapError("no search sees the source's inspiral")
        if not len(self.orbit.times):
            raise SkyMapError(self.orbit.lack(alert.data_end, alert.data_end))
        with self.timer("sky"):
            return guarded(partial(self._map, sighting), alert)

    def _map(self, sighting: Sighting, alert: Alert) -> tuple[Sky, bytes]:
        # Astropy takes half a second to load, which a run without maps is spared.
        from lisa_alerts.sky import locate, product

        return product.product(locate.locate(sighting, self.orbit, self.executor), alert)


def guarded(locate: Locate, alert: Alert) -> tuple[Sky, bytes]:
    """The map that `locate` gives for an alert. Any fault in it is logged, and becomes a SkyMapError."""
    try:
        return locate(alert)
    except SkyMapError as error:
        _LOG.warning("no sky map for %s: %s", alert.alert_id, error)
        raise
    except Exception as error:
        _LOG.exception("the sky map of %s failed", alert.alert_id)
        raise SkyMapError(f"the map failed with {type(error).__name__}; see the log") from error
