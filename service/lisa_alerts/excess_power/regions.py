"""Regions of a FAP map, found by raising a level from the lowest point until it meets a saddle."""

import math
from dataclasses import dataclass

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array

_LEVELS = 10  # steps in which the level rises


@dataclass(frozen=True)
class Region:
    """Connected points of a map."""

    rows: Array
    """Index of each point along chirp mass."""
    columns: Array
    """Its index along merger time."""
    log10_fap: Array

    @property
    def lowest(self) -> float:
        """The lowest log10 FAP."""
        return float(self.log10_fap.min())

    def select(self, points: Array) -> "Region":
        """Some of the points."""
        return Region(self.rows[points], self.columns[points], self.log10_fap[points])

    def contour(self, percent: float) -> "Region":
        """The points whose log FAP is at least this percentage of the lowest."""
        return self.select(self.log10_fap <= self.lowest * percent / 100)


def find_regions(log10_fap: Array, *, ceiling: float, min_size: int, merge_distance: float) -> list[Region]:
    """The regions under a ceiling, lowest first.

    Where two basins meet, each keeps the points it had below the saddle. But a basin that is still
    too small then, or whose minimum is near a lower one, becomes part of the lower.
    """
    rows, columns = np.divmod(np.flatnonzero(log10_fap <= ceiling), log10_fap.shape[1])
    if len(rows) < min_size:
        return []
    order = np.argsort(log10_fap[rows, columns], kind="stable")
    points = Region(rows, columns, log10_fap[rows, columns]).select(order)
    rows, columns = points.rows, points.columns
    flooded, lower = np.full(np.add(log10_fap.shape, 2), -1), np.arange(len(rows))
    owner = np.full(len(rows), -1)  # for each point, the lowest point of its basin
    basins: list[int] = []
    levels = np.r_[np.linspace(points.lowest, ceiling, _LEVELS + 1)[1:-1], ceiling]
    for count in np.unique(np.searchsorted(points.log10_fap, levels, side="right")):
        component = _flood(flooded, lower, rows[:count], columns[:count])
        known, basins = basins, []
        for lowest in np.flatnonzero(component == np.arange(count)).tolist():
            kept = [lowest]
            for basin in sorted(b for b in known if component[b] == lowest and b != lowest):
                distance, nearest = min(
                    (math.hypot(rows[basin] - rows[k], columns[basin] - columns[k]), k) for k in kept
                )
                if (
                    distance < merge_distance
                    or min(np.sum(owner == basin), np.sum(owner == nearest)) < min_size
                ):
                    owner[owner == basin] = nearest
                else:
                    kept.append(basin)
            if len(kept) == 1:
                owner[:count][component == lowest] = lowest
            basins += kept
    return _cut([points.select(owner == basin) for basin in sorted(basins)], min_size, merge_distance)


@compiled
def _flood(flooded: Array, lower: Array, rows: Array, columns: Array) -> Array:
    """For each of these points, which are in rising order, the lowest one that it is connected with.

    Diagonal neighbours count, as a chirp's ridge runs that way. The first two arguments carry the work on to
    the next level: the map of the points' numbers, with a border of -1; and for each point a lower one that
    it is connected with, or itself.
    """
    for point in range(len(rows)):
        row, column = rows[point] + 1, columns[point] + 1
        if flooded[row, column] < 0:
            flooded[row, column] = point
            for neighbour in flooded[row - 1 : row + 2, column - 1 : column + 2].flat:
                if neighbour >= 0:
                    ours, theirs = _lowest(lower, point), _lowest(lower, neighbour)
                    lower[max(ours, theirs)] = min(ours, theirs)
    for point in range(len(rows)):
        lower[point] = lower[lower[point]]
    return lower[: len(rows)]


@compiled
def _lowest(lower: Array, point: int) -> int:
    while lower[point] != point:
        point = lower[point]
    return point


def _cut(basins: list[Region], min_size: int, merge_distance: float) -> list[Region]:
    """Merge basins that are near but never met, and drop the small ones. Lowest points come first."""
    regions: list[Region] = []
    for new in basins:
        for index, old in enumerate(regions):
            if math.hypot(new.rows[0] - old.rows[0], new.columns[0] - old.columns[0]) < merge_distance:
                regions[index] = Region(
                    np.r_[old.rows, new.rows],
                    np.r_[old.columns, new.columns],
                    np.r_[old.log10_fap, new.log10_fap],
                )
                break
        else:
            regions.append(new)
    return [region for region in regions if len(region.rows) >= min_size]
