"""Figures that one source may lack, which are NaN then, and what is typical of many."""

import math
from collections.abc import Callable, Iterable, Sequence

from lisa_schemas import Interval


def holds(interval: Interval | None, truth: float | None) -> float:
    """1 if the interval holds the truth, 0 if not, and NaN if either is unknown."""
    if interval is None or truth is None:
        return math.nan
    return float(interval.lower <= truth <= interval.upper)


def inside(sky_level: float, region: float) -> float:
    """1 if a map that reaches the truth at this level has it in that credible region, and 0 if not."""
    return math.nan if math.isnan(sky_level) else float(sky_level < region)


class Mapped:
    """What follows from the credible level at which a score's map reaches the truth. NaN without one."""

    sky_level: float

    @property
    def inside_50(self) -> float:
        """1 if the truth lies in the map's 50% region, and 0 if not."""
        return inside(self.sky_level, 0.5)

    @property
    def inside_90(self) -> float:
        """The same for the 90% region."""
        return inside(self.sky_level, 0.9)


def known(values: Iterable[float]) -> list[float]:
    """Those that are not NaN."""
    return [value for value in values if not math.isnan(value)]


def typical(
    scores: Sequence[object], names: Iterable[str], statistic: Callable[[list[float]], float]
) -> dict[str, float]:
    """The statistic of each named figure, over the scores that have it."""
    values = {name: known(getattr(score, name) for score in scores) for name in names}
    return {name: statistic(each) if each else math.nan for name, each in values.items()}
