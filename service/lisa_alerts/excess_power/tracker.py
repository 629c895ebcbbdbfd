"""Follows regions from one map to the next, by the paper's flow chart."""

from collections.abc import Sequence
from typing import Self

import numpy as np
from pydantic import Field

from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.units import DAY
from lisa_alerts.excess_power.regions import Region
from lisa_alerts.excess_power.settings import Configuration, ExcessPowerSettings


class Track(State):
    """A live region."""

    label: int
    points: StoredArray
    """Its grid points, numbered so that they stay put in mission time while the grid slides."""
    log10_fap: float
    seen: float
    """Mission time of its last update."""


class Tracker(State):
    """The live regions of one configuration."""

    tracks: list[Track] = Field(default_factory=list)
    labels_used: int = 0

    def __deepcopy__(self, memo: object = None) -> Self:
        """A track is never changed, so copies of a state can share them."""
        return self.model_copy(update={"tracks": list(self.tracks)})

    def update(
        self, regions: Sequence[Region], time: float, config: Configuration, settings: ExcessPowerSettings
    ) -> list[tuple[int, Region]]:
        """For each region of the map at `time`, its label and the part of it that is kept."""
        old = [track for track in self.tracks if time - track.seen <= settings.expiry_days * DAY]
        slide = round(time / config.time_step)
        points = [(r.columns + slide) * config.mass_count + r.rows for r in regions]
        # One to many: a track goes on in the region that it overlaps most, and the others are new.
        heirs = [_largest_overlap(track, points, settings.min_overlap) for track in old]
        self.tracks = [track for track, heir in zip(old, heirs, strict=True) if heir is None]
        labelled = []
        for index, (region, kept) in enumerate(zip(regions, points, strict=True)):
            if parents := [track for track, heir in zip(old, heirs, strict=True) if heir == index]:
                # Many to one: the track with the lowest FAP goes on, and the others end.
                label = min(parents, key=lambda track: track.log10_fap).label
                if settings.tracking == "overlap":
                    shared = np.isin(kept, np.concatenate([track.points for track in parents]))
                    region, kept = region.select(shared), kept[shared]
            else:
                label = self.labels_used
                self.labels_used += 1
            self.tracks.append(Track(label=label, points=kept, log10_fap=region.lowest, seen=time))
            labelled.append((label, region))
        return labelled


def _largest_overlap(track: Track, regions: Sequence[Array], least: int) -> int | None:
    overlaps = [len(np.intersect1d(points, track.points, assume_unique=True)) for points in regions]
    return int(np.argmax(overlaps)) if max(overlaps, default=0) >= least else None
