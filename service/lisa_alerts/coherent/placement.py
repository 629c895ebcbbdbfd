"""Which templates the bank holds.

A binary weeks from merger shows a narrow band and few features, and one hours from merger a wide
band and many. So the space is cut into tiles by chirp mass and time left, and each tile gets its
own band, length of data, grid of merger times and templates.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, spatial

from lisa_alerts.binary.response import typical_noise
from lisa_alerts.binary.waveform import Inspirals
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY, HOUR, SOLAR_MASS
from lisa_alerts.fitting.prior import eta_and_spin, time_weight

HORIZON = 30 * DAY
"""Mergers are sought up to this far ahead."""
LOOK_BACK = 1.5 * DAY
"""And this far in the past."""

_DURATIONS = np.array([4, 8, 14, 20, 32, 56]) * DAY  # few, so that tiles share transforms of the data
_MASS_FACTOR = 1.6  # across a tile, whose frequencies then differ by a third
_BAND = (2e-5, 2.4e-3)  # Hz; a binary that is first seen above it has only hours left
_LOST_POWER = 0.12  # share of the squared SNR that may lie before the data that a tile reads
_MISMATCH = 0.35  # largest loss of squared SNR between templates; the mean is a third of it
_TIME_LOSS = 0.09  # mean loss of squared SNR between merger times
_DRAWS = 4000  # binaries from the prior that a tile's templates must cover
_UNCOVERED = 0.03  # share of those that may be left: the last ones would take a template each
# Light binaries need most of the templates, and gain SNR slowly: theirs take turns.
_TILE_POINTS = 1_600_000  # of inverse transforms, for one channel
_POINTS = 200_000  # each time that a tile is searched
_LIGHT = {0.5 * DAY: 6e5, 4 * DAY: 3e5}  # solar masses under which a binary is rarely first seen so late
FAR_PERIOD = 4
"""Binaries more than four days from merger gain a few per cent in this many searches."""
_PERIODS = {0.5 * DAY: 1, 4 * DAY: 2, HORIZON: FAR_PERIOD}  # by most time left
# From this chirp mass a binary is often first seen in its last day, when its squared SNR grows by a fifth
# in one search. Its tiles are small, so those within four days are searched every time.
_SUDDEN = 8e5


@dataclass(frozen=True)
class Tile:
    """Templates that share a band and a range of merger times."""

    time_left: tuple[float, float]
    """Seconds from the newest sample to the merger."""
    duration: float
    """Of the Fourier transform: the data read, plus the range of merger times."""
    bins: slice
    """The band, as multiples of 1 / duration."""
    size: int
    """Points in the inverse transform, which sets the spacing of merger times."""
    chirp_mass: Array
    eta: Array
    spin: Array
    turns: int
    """The templates are shared out over this many searches of the tile."""
    period: int
    """The tile is searched once in this many searches of the stream."""
    prior: float
    """The tile's share of the prior, up to a constant factor."""


def _frequency(chirp_mass: float, time_left: Array) -> Array:
    _, frequency = Inspirals(np.array([0.22]), np.zeros(1))(np.array([chirp_mass]), time_left[None])
    return np.asarray(np.clip(frequency[0], *_BAND))


def _spectrum(chirp_mass: float, soonest: float, history: float) -> tuple[Array, Array]:
    """Frequencies that a binary passes in the data, and the share of the squared SNR at each."""
    low, high = _frequency(chirp_mass, np.array([soonest + history, soonest]))
    frequency = np.geomspace(low, high, 48)
    weight = frequency ** (-4 / 3) / typical_noise(frequency)
    return frequency, weight / weight.sum()


def _cover(
    chirp_mass: Array, eta: Array, spin: Array, frequency: Array, weight: Array, most: int
) -> list[int]:
    """Greedily picks binaries until each is close to a pick, in 2PN phase less its best-fitting line."""
    v = np.cbrt(np.pi * SOLAR_MASS * (chirp_mass * eta**-0.6)[:, None] * frequency)
    eta, spin = eta[:, None], spin[:, None]
    second = 15293365 / 508032 + 27145 / 504 * eta + 3085 / 72 * eta**2 - (405 / 8 - 5 / 2 * eta) * spin**2
    series = 3715 / 756 + 55 / 9 * eta + v * ((113 - 76 * eta) / 3 * spin - 16 * np.pi + v * second)
    points = 3 / (128 * eta * v**5) * (1 + v * v * series) * np.sqrt(weight)
    line = np.linalg.qr(np.sqrt(weight)[:, None] * np.vander(frequency / frequency[-1], 2))[0]
    points -= points @ line @ line.T
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, -4:]

    # Random order reaches the likely binaries first, so stopping early gives up the unlikely ones.
    tree = spatial.KDTree(points)
    uncovered, picks = np.ones(len(points), bool), list[int]()
    while len(picks) < most and uncovered.mean() > _UNCOVERED:
        first = int(np.argmax(uncovered))
        near = np.array(tree.query_ball_point(points[first], 1.5 * math.sqrt(_MISMATCH)))
        near = near[uncovered[near]][:48]
        covers = spatial.distance.cdist(points[near], points[near], "sqeuclidean") <= _MISMATCH
        picks.append(int(near[np.argmax(covers.sum(axis=1))]))
        uncovered[tree.query_ball_point(points[picks[-1]], math.sqrt(_MISMATCH))] = False
    return picks


def _tile(masses: tuple[float, float], time_left: tuple[float, float], rng: np.random.Generator) -> Tile:
    (light, heavy), (earliest, latest) = masses, time_left
    middle, soonest = math.sqrt(light * heavy), max(earliest, 1.5 * HOUR)

    frequency, weight = _spectrum(middle, latest, HORIZON)
    start = frequency[np.searchsorted(np.cumsum(weight), _LOST_POWER)]
    enough = (_frequency(middle, _DURATIONS + earliest) <= start) & (2 * (latest - earliest) <= _DURATIONS)
    duration = _DURATIONS[np.argmax(enough)] if enough.any() else _DURATIONS[-1]
    history = min(duration - (latest - earliest), HORIZON)

    frequency, weight = _spectrum(middle, soonest, history)
    spread = math.sqrt(weight @ (frequency - weight @ frequency) ** 2)
    low = 0.9 * _frequency(heavy, np.array([duration + earliest]))[0]
    high = min(1.25 * _frequency(light, np.array([max(earliest, 0)]))[0], _BAND[1])
    bins = slice(int(low * duration), int(high * duration))
    times = duration * 2 * np.pi * spread / math.sqrt(12 * _TIME_LOSS)
    size = fft.next_fast_len(max(bins.stop - bins.start, int(times)), real=True)

    chirp_mass = np.exp(rng.uniform(math.log(light), math.log(heavy), _DRAWS))
    eta, spin = eta_and_spin(*rng.standard_normal((2, _DRAWS)))
    picks = _cover(chirp_mass, eta, spin, frequency, weight, _TILE_POINTS // size)
    points = _POINTS * (2.5 if latest == HORIZON else min(1, middle / _LIGHT[latest]))
    return Tile(
        time_left,
        float(duration),
        bins,
        size,
        chirp_mass[picks],
        eta[picks],
        spin[picks],
        turns=math.ceil(len(picks) * size / points),
        period=1 if middle > _SUDDEN and latest < HORIZON else _PERIODS[latest],
        prior=math.log(heavy / light) * math.log(time_weight(latest) / time_weight(earliest)),
    )


def place(min_chirp_mass: float, max_chirp_mass: float) -> list[Tile]:
    """The tiles that cover this range of chirp mass, and the prior's mass ratios and spins."""
    count = math.ceil(math.log(max_chirp_mass / min_chirp_mass, _MASS_FACTOR))
    edges = np.geomspace(min_chirp_mass, max_chirp_mass, count + 1)
    rng = np.random.default_rng(0)
    return [
        _tile(m, zone, rng)
        for m in itertools.pairwise(edges)
        for zone in itertools.pairwise([-LOOK_BACK, *_PERIODS])
    ]
