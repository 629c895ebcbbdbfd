"""The light band: A and E of the recent days, at a step that holds light binaries up to 30 mHz.

It is made from the fine band, under the same cubic B-spline as the month's band. So both have the same
`decimation_gain`, and the same conditioning and model serve both.
"""

import math
from dataclasses import replace

import numpy as np

from lisa_alerts.conditioning.buffer import spline_sums
from lisa_alerts.core.search import Band, Segment

LIGHT_STEP = 15.0
"""Seconds. Aliases add 3% to the noise at 25 mHz, and a fifth at 30 mHz."""

_EDGE = 4  # nodes at either end that lack some of their samples


def light_band(segment: Segment) -> Segment | None:
    """From the first sample that the segment's fine band has. None if it has none."""
    if segment.read_fine is None:
        return None
    band = thinned(segment.read_fine(), slice(0, 2))
    if not (present := ~np.isnan(band.samples).all(axis=0)).any():
        return None
    start = int(np.argmax(present))
    return replace(segment, samples=band.samples[:, start:], first=band.first + start, step=LIGHT_STEP)


def thinned(fine: Band, channels: slice) -> Band:
    """Two channels of the fine band at the light band's step. A node is NaN if any of its samples is."""
    samples, position = np.ascontiguousarray(fine.samples[channels]), fine.times / LIGHT_STEP
    total, weight = spline_sums(position, samples, np.ones(samples.shape, bool))[..., _EDGE:-_EDGE]
    return Band(total / weight, math.floor(position[0]) - 1 + _EDGE, LIGHT_STEP)
