"""Stretches of time, and the samples that they cover."""

import math
from collections.abc import Iterable

import numpy as np

from lisa_alerts.core.models import Array


def runs(mask: Array) -> list[tuple[int, int]]:
    """Start and stop index of each run of True.

    >>> runs(np.array([True, True, False, True]))
    [(0, 2), (3, 4)]
    """
    padded = np.zeros(len(mask) + 2, bool)
    padded[1:-1] = mask
    edges = (padded[1:] != padded[:-1]).nonzero()[0].tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def count_each(masks: Array) -> Array:
    """The number of True in each row. NumPy counts ten times faster when it is given no axis."""
    return np.array([np.count_nonzero(mask) for mask in masks])


def covered(spans: Iterable[tuple[float, float]], first: int, count: int, step: float) -> Array:
    """Which of `count` samples, at the times (first + k) step, lie within any span."""
    mask = np.zeros(count, bool)
    for start, end in spans:
        mask[max(0, math.ceil(start / step) - first) : max(0, math.floor(end / step) + 1 - first)] = True
    return mask


def joined(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    """The same stretches of time in order, with those that overlap made one.

    >>> joined([(5, 7), (0, 2), (1, 3)])
    [(0, 3), (5, 7)]
    """
    result: list[tuple[float, float]] = []
    for start, end in sorted(spans):
        if result and start <= result[-1][1]:
            result[-1] = result[-1][0], max(result[-1][1], end)
        else:
            result.append((start, end))
    return result
