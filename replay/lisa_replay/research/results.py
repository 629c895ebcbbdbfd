"""What a search of a whole recording found."""

from dataclasses import dataclass, field

from astropy.table import Table
from matplotlib.figure import Figure

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.search import SearchMaps
from lisa_alerts.sky.skymap import SkyMap
from lisa_replay.evaluation.sky import last_map
from lisa_replay.report import figures, sky_figures
from lisa_replay.report.subjects import Subject
from lisa_replay.research.tables import alert_table
from lisa_schemas import Alert


@dataclass(eq=False)
class EventResult:
    """One event. The `plot` methods give Matplotlib figures, as in `lisa-replay report`."""

    event_id: str
    alerts: list[Alert] = field(default_factory=list, repr=False)
    """In their order."""
    posterior: Table | None = field(default=None, repr=False)
    """Weighted samples of its parameters, for the data up to `posterior.meta["data_end"]`."""
    _origin: float = field(default=0.0, repr=False)
    _search_maps: tuple[SearchMaps, ...] = field(default=(), repr=False)

    @property
    def significant(self) -> bool:
        """Whether it ever became fit to act on."""
        return self.alerts[-1].significant

    @property
    def sky_map(self) -> SkyMap | None:
        """Its newest map."""
        return found.map if (found := last_map(self.alerts)) else None

    def table(self) -> Table:
        """Its alerts, as `alert_table` gives them."""
        return alert_table(self.alerts)

    def plot_estimates(self) -> Figure:
        """Chirp mass and merger time against the days left, relative to their last estimates."""
        return figures.estimates(self._subject)

    def plot_sky(self, truth: tuple[float, float] | None = None) -> Figure:
        """The newest map's 50% and 90% regions. `truth`, as ra and dec in degrees, gets a cross."""
        return sky_figures.sky_map(self._required_map(), truth)

    def plot_areas(self) -> Figure:
        """The areas of those regions against the days left."""
        self._required_map()
        return sky_figures.sky_areas(self.alerts)

    def plot_excess_power(self) -> Figure:
        """The spectrogram and the maps of false-alarm probability, at its last milestone before merger."""
        if not (maps := self._search_maps):
            raise LisaAlertsError(
                f"{self.event_id} had no milestone before its merger while the excess-power search ran"
            )
        return figures.search_maps(figures.clearest(maps), self._subject.reference, self._origin)

    @property
    def _subject(self) -> Subject:
        return Subject(self.event_id, tuple(self.alerts))

    def _required_map(self) -> SkyMap:
        if (skymap := self.sky_map) is None:
            raise LisaAlertsError(
                f"{self.event_id} has no sky map: that needs a significant event, a matched filter"
                " and an orbit"
            )
        return skymap


@dataclass(frozen=True, eq=False)
class SearchResult:
    """All that the service would have published."""

    alerts: list[Alert] = field(repr=False)
    """In their order."""
    events: list[EventResult]
    """In the order of their discovery, weak ones included."""

    @property
    def significant(self) -> list[EventResult]:
        """The events that became fit to act on."""
        return [event for event in self.events if event.significant]

    def table(self) -> Table:
        """The alerts, as `alert_table` gives them."""
        return alert_table(self.alerts)
