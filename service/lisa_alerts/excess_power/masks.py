"""Keeps known sources out of the search for others."""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import HOUR
from lisa_alerts.excess_power.slices import time_left
from lisa_alerts.excess_power.spectrogram import Frames

# Room for the errors of the estimates and of the quadrupole formula.
_TIME_MARGIN = 3 * HOUR
_MASS_MARGIN = 1.2
_LOBE = 2.0  # bins
# Hours around a merger at which its gate starts to close, is shut, starts to open and is open.
_MERGER_HOURS = np.array([-6, -2, 2, 3])


class Chirp(NamedTuple):
    """What to mask."""

    merger_time: float
    """Mission seconds."""
    lightest: float
    heaviest: float
    """The range of chirp masses. A harmonic runs along the track of a lighter binary."""


def chirp_pixels(chirps: Iterable[Chirp], frames: Frames, rows: Array | slice, end: float) -> Array:
    """The pixels in some of the frames that any of the chirps may light up, shape (rows, bins)."""
    times, (enters, leaves) = frames.times[rows] + end, _passages(frames)
    lit = np.zeros((len(times), len(enters)), bool)
    margin = _TIME_MARGIN + len(frames.window) * frames.step / 3
    for time, lightest, heaviest in chirps:
        first = times.searchsorted(time - margin - enters * lightest ** (-5 / 3), "right")
        _mark(lit, first, times.searchsorted(time + margin - leaves * heaviest ** (-5 / 3)))
    return lit


@lru_cache(16)
def _passages(frames: Frames) -> tuple[Array, Array]:
    """The seconds before its merger at which a chirp of one solar mass may enter each bin, and leave it."""
    f, lobe = frames.frequencies, _LOBE / (len(frames.window) * frames.step)
    return time_left(1 / _MASS_MARGIN, np.maximum(f - lobe, f / 2)), time_left(_MASS_MARGIN, f + lobe)


@compiled
def _mark(lit: Array, first: Array, stop: Array) -> None:
    for q in range(len(first)):
        lit[first[q] : stop[q], q] = True


def merger_gate(mergers: Iterable[float], count: int, end: float, step: float) -> Array:
    """Factors from 0 to 1 for the `count` samples before `end`, which take out the mergers at these times."""
    gate = np.ones(count, np.float32)
    for time in mergers:
        _shut(gate, count + (time + _MERGER_HOURS * HOUR - end) / step)
    return gate


@compiled
def _shut(gate: Array, knots: Array) -> None:
    closing, shut, opening, opened = knots[0], knots[1], knots[2], knots[3]
    for i in range(max(0, int(closing)), min(len(gate), int(opened))):
        share = max((shut - i) / (shut - closing), (i - opening) / (opened - opening), 0.0)
        gate[i] *= np.sin(min(share, 1.0) * np.pi / 2) ** 2


def merger_span(time: float) -> tuple[float, float]:
    """Where the gate of a merger at this mission time is shut."""
    return time + float(_MERGER_HOURS[1]) * HOUR, time + float(_MERGER_HOURS[2]) * HOUR
