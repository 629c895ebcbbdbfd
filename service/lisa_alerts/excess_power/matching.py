"""Decides which known source each sighting belongs to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.excess_power.sightings import same_merger
from lisa_alerts.excess_power.sources import Source
from lisa_schemas import Interval

_NEAR = 12 * HOUR  # about the width of a slice in merger time
_FAINT = -60.0  # log10 FAP above which the lowest point still wanders along its ridge
_RIDGE = 0.25  # how closely the log frequencies of two tracks on one ridge agree
_LOOK_BACK = np.array([0.3, 1, 2, 4]) * DAY  # the moments at which two tracks are compared


class Estimate(NamedTuple):
    """A sighting, once the trackers have had it."""

    labels: dict[str, int]
    chirp_mass: Interval
    coalescence_time: Interval
    log10_fap: float


def match(estimates: Sequence[Estimate], sources: Sequence[Source], now: float) -> list[Source | None]:
    """The source of each estimate, or None for a new one. Estimates come strongest first."""
    owners: list[Source | None] = [None] * len(estimates)
    for belongs in (_continues, _shares_ridge):
        for index, estimate in enumerate(estimates):
            if owners[index] is None:
                # Two faint sources may take turns as one ridge's lowest point; the last one seen goes on.
                owners[index] = min(
                    (s for s in sources if s not in owners and belongs(estimate, s, now)),
                    key=lambda s: (not s.merged, -s.seen, _apart(estimate, s)),
                    default=None,
                )
    return owners


def _apart(estimate: Estimate, source: Source) -> float:
    return abs(estimate.coalescence_time.value - source.coalescence_time.value)


def _continues(estimate: Estimate, source: Source, now: float) -> bool:
    times = estimate.coalescence_time.value, source.coalescence_time.value
    if source.merged:
        return _apart(estimate, source) <= _NEAR
    # A loud merger's region covers other sources' tracks, so a label alone is not enough.
    within_reach = _apart(estimate, source) <= max(_NEAR, 0.7 * (max(times) - now))
    return same_merger(*times, now) or (
        within_reach and bool(estimate.labels.items() & source.labels.items())
    )


def _shares_ridge(estimate: Estimate, source: Source, now: float) -> bool:
    """Whether both are faint, and their tracks run through the same recent pixels.

    A short piece of a chirp fixes its frequency well, and its slope hardly at all.
    """
    if source.merged or min(estimate.log10_fap, source.lowest_log10_fap) < _FAINT:
        return False
    left = [np.maximum(x.coalescence_time.value - now + _LOOK_BACK, HOUR) for x in (estimate, source)]
    masses = estimate.chirp_mass.value / source.chirp_mass.value
    return bool(np.abs(3 * np.log(left[0] / left[1]) + 5 * np.log(masses)).min() / 8 < _RIDGE)  # Eq. 8
