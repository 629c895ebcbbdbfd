"""Takes the sources out of one packet's maps one at a time, strongest first, masking each."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lisa_alerts.core.models import Array
from lisa_alerts.core.search import CHANNELS
from lisa_alerts.core.units import HOUR
from lisa_alerts.excess_power.maps import Spectrograms
from lisa_alerts.excess_power.masks import Chirp
from lisa_alerts.excess_power.regions import Region, find_regions
from lisa_alerts.excess_power.settings import ExcessPowerSettings
from lisa_schemas import Detection, Interval

_MOST_SOURCES = 6  # in one search, each of which costs a new map
_LEAKAGE = 0.04  # of a masked source's log FAP may be left in the map, from harmonics and cut windows
_LOUD, _LOUD_LEAKAGE = -1e4, 0.4  # and this share more of what is beyond, as its merger is near
_CORE = 90  # the contour whose centre is the estimate


def same_merger(a: float, b: float, now: float) -> bool:
    """Whether two estimates of a merger time are closer than this search can tell apart."""
    return abs(a - b) <= max(10 * HOUR, 0.2 * (max(a, b) - now))


@dataclass(frozen=True)
class View:
    """A source's region in one configuration."""

    spectrograms: Spectrograms
    """With all stronger sources masked."""
    region: Region

    def estimate(self, contour: float) -> tuple[Interval, Interval]:
        """Chirp mass and merger time, each with the extent of a contour."""
        slices = self.spectrograms.tiling.slices
        core, outline = self.region.contour(max(_CORE, contour)), self.region.contour(contour)

        def interval(grid: Array, inner: Array, outer: Array) -> Array:
            half = (grid[1] - grid[0]) / 2
            return np.array([grid[inner].mean(), grid[outer.min()] - half, grid[outer.max()] + half])

        mass = np.exp(interval(np.log(slices.chirp_masses), core.rows, outline.rows))
        time = interval(slices.merger_times, core.columns, outline.columns) + self.spectrograms.end
        return Interval(value=mass[0], lower=mass[1], upper=mass[2]), Interval(
            value=time[0], lower=time[1], upper=time[2]
        )

    def by_channel(self, settings: ExcessPowerSettings) -> tuple[list[Detection], bool]:
        """What A and E each see in the region, and whether both pass the threshold at the same points."""
        name = self.spectrograms.tiling.config.name
        a, e = maps = [self.spectrograms.channel_fap(index, self.region) for index in range(2)]
        detections = [
            Detection(search="excess-power", configuration=name, channel=channel, log10_fap=np.nanmin(values))
            for channel, values in zip(CHANNELS, maps, strict=True)
            if not np.isnan(values).all()
        ]
        both = np.count_nonzero(np.maximum(a, e) <= np.log10(settings.fap_threshold))
        return detections, bool(both >= settings.min_overlap)


@dataclass(frozen=True)
class Sighting:
    """One source in one packet."""

    views: list[View]
    """The configurations that see it, strongest first."""
    log10_fap: float
    """Of the first view, less what may have leaked from stronger sources."""


def find_sightings(spectrograms: Sequence[Spectrograms], settings: ExcessPowerSettings) -> list[Sighting]:
    """The sources in all configurations' spectrograms, strongest first."""
    threshold, now = np.log10(settings.fap_threshold), spectrograms[0].end
    sightings: list[Sighting] = []
    times: list[float] = []
    leakage = 0.0
    for _ in range(_MOST_SOURCES):
        views = [view for s in spectrograms if (view := _strongest(s, threshold + leakage, settings))]
        if not views:
            break
        views.sort(key=lambda view: view.region.lowest)
        estimates = [view.estimate(_CORE) for view in views]
        mass, time = estimates[0]
        # What is left at a stronger source's merger time is one of its harmonics.
        if not any(same_merger(time.value, other, now) for other in times):
            agree = [
                v for v, (_, t) in zip(views, estimates, strict=True) if same_merger(t.value, time.value, now)
            ]
            sightings.append(Sighting(agree, views[0].region.lowest - leakage))
            times.append(time.value)
        lowest = views[0].region.lowest
        leakage += _LEAKAGE * lowest + _LOUD_LEAKAGE * min(0, lowest - _LOUD)
        # A configuration that saw nothing will see nothing in what is left.
        spectrograms = [
            view.spectrograms.without([Chirp(time.value, mass.value, mass.value)]) for view in views
        ]
    return sightings


def _strongest(spectrograms: Spectrograms, threshold: float, settings: ExcessPowerSettings) -> View | None:
    log10_fap, ceiling = spectrograms.lit_map(threshold)
    regions = find_regions(
        log10_fap, ceiling=ceiling, min_size=settings.min_region_size, merge_distance=settings.merge_distance
    )
    return View(spectrograms, regions[0]) if regions else None
