"""Which templates the bank holds.

A binary weeks from merger shows a narrow band and few features, and one hours from merger a wide
band and many. So the space is cut into tiles by chirp mass and time left, and each tile gets its
own band, length of data, grid of merger times and templates.
"""

import itertools
import math
from dataclasses import dataclass

import numpy as np
from scipy import spatial

from lisa_alerts.binary.response import typical_noise
from lisa_alerts.binary.waveform import Inspirals
from lisa_alerts.coherent.layouts import Layout, Zone
from lisa_alerts.coherent.zoom import fast_size, stride_for
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY, SOLAR_MASS
from lisa_alerts.fitting.prior import eta_and_spin, time_weight

_MASS_FACTOR = 1.6  # across a tile, whose frequencies then differ by a third
_TIME_LOSS = 0.09  # mean loss of squared SNR between merger times
_DRAWS = 4000  # binaries from the prior that a tile's templates must cover
_UNCOVERED = 0.03  # share of those that may be left: the last ones would take a template each


@dataclass(frozen=True)
class Tile:
    """Templates that share a band and a range of merger times."""

    layout: Layout
    time_left: tuple[float, float]
    """Seconds from the newest sample to the merger."""
    duration: float
    """Of the Fourier transform: the data read, plus the range of merger times."""
    bins: slice
    """The band, as multiples of 1 / duration."""
    size: int
    """Points in the inverse transform, which sets the spacing of merger times."""
    stride: int
    """Only one in so many of those points is transformed; see `zoom`."""
    chirp_mass: Array
    eta: Array
    spin: Array
    turns: int
    """The templates are shared out over this many searches of the tile."""
    period: int
    """The tile is searched once in this many searches of the stream."""
    prior: float
    """The tile's share of the prior, up to a constant factor."""
    is_covered: bool
    """False if templates have been left out."""


def _frequency(layout: Layout, chirp_mass: float, time_left: Array) -> Array:
    _, frequency = Inspirals(np.array([0.22]), np.zeros(1))(np.array([chirp_mass]), time_left[None])
    return np.asarray(np.clip(frequency[0], *layout.band))


def _spectrum(layout: Layout, chirp_mass: float, soonest: float, history: float) -> tuple[Array, Array]:
    """Frequencies that a binary passes in the data, and the share of the squared SNR at each."""
    low, high = _frequency(layout, chirp_mass, np.array([soonest + history, soonest]))
    frequency = np.geomspace(low, high, 48)
    weight = frequency ** (-4 / 3) / typical_noise(frequency)
    return frequency, weight / weight.sum()


def _phases(chirp_mass: Array, eta: Array, spin: Array, frequency: Array, weight: Array) -> Array:
    """At second post-Newtonian order, and weighted: shape (binaries, frequencies)."""
    v = np.cbrt(np.pi * SOLAR_MASS * (chirp_mass * eta**-0.6)[:, None] * frequency)
    eta, spin = eta[:, None], spin[:, None]
    second = 15293365 / 508032 + 27145 / 504 * eta + 3085 / 72 * eta**2 - (405 / 8 - 5 / 2 * eta) * spin**2
    series = 3715 / 756 + 55 / 9 * eta + v * ((113 - 76 * eta) / 3 * spin - 16 * np.pi + v * second)
    return np.asarray(3 / (128 * eta * v**5) * (1 + v * v * series) * np.sqrt(weight))


def _cover(points: Array, frequency: Array, weight: Array, mismatch: float, most: int) -> list[int]:
    """Greedily picks binaries until each is close to a pick, in `_phases` less their best-fitting line."""
    line = np.linalg.qr(np.sqrt(weight)[:, None] * np.vander(frequency / frequency[-1], 2))[0]
    points = points - points @ line @ line.T
    points -= points.mean(axis=0)
    points = points @ np.linalg.eigh(points.T @ points)[1][:, -4:]

    # Random order reaches the likely binaries first, so stopping early gives up the unlikely ones.
    tree = spatial.KDTree(points)
    uncovered, picks = np.ones(len(points), bool), list[int]()
    while len(picks) < most and uncovered.mean() > _UNCOVERED:
        first = int(np.argmax(uncovered))
        near = np.array(tree.query_ball_point(points[first], 1.5 * math.sqrt(mismatch)))
        near = near[uncovered[near]][:48]
        covers = spatial.distance.cdist(points[near], points[near], "sqeuclidean") <= mismatch
        picks.append(int(near[np.argmax(covers.sum(axis=1))]))
        uncovered[tree.query_ball_point(points[picks[-1]], math.sqrt(mismatch))] = False
    return picks


def _durations(layout: Layout, chirp_mass: float, earliest: float, latest: float) -> list[float]:
    """Those worth trying, longest first: from one that loses the least of `lost_power` to the most."""
    durations = np.array(layout.durations) * DAY
    frequency, weight = _spectrum(layout, chirp_mass, latest, layout.history)
    starts = frequency[np.searchsorted(np.cumsum(weight), layout.lost_power)]
    enough = _frequency(layout, chirp_mass, durations + earliest) <= starts[:, None]
    enough &= 2 * (latest - earliest) <= durations
    enough[:, -1] = True
    longest, shortest = enough.argmax(axis=1)
    return [float(duration) for duration in durations[shortest : longest + 1][::-1]]


def _best_tile(layout: Layout, masses: tuple[float, float], earliest: float, zone: Zone) -> Tile:
    """The one with the most data for which the zone's work still covers the prior.

    Less data loses SNR, but needs far fewer templates, and shorter ones.
    """
    for duration in _durations(layout, math.sqrt(math.prod(masses)), earliest, zone.latest):
        if (tile := _tile(layout, masses, earliest, zone, duration)).is_covered:
            break
    return tile


def _tile(layout: Layout, masses: tuple[float, float], earliest: float, zone: Zone, duration: float) -> Tile:
    (light, heavy), latest, rng = masses, zone.latest, np.random.default_rng(0)
    middle, soonest = math.sqrt(light * heavy), max(earliest, layout.last_stretch)
    history = min(duration - (latest - earliest), layout.history)

    frequency, weight = _spectrum(layout, middle, soonest, history)
    spread = math.sqrt(weight @ (frequency - weight @ frequency) ** 2)
    low = 0.9 * _frequency(layout, heavy, np.array([duration + earliest]))[0]
    high = min(1.25 * _frequency(layout, light, np.array([max(earliest, 0)]))[0], layout.band[1])
    bins = slice(int(low * duration), int(high * duration))
    times = duration * 2 * np.pi * spread / math.sqrt(12 * _TIME_LOSS)
    stride = stride_for((latest - earliest) / duration)
    size = fast_size(max(bins.stop - bins.start, int(times)), stride)

    chirp_mass = np.exp(rng.uniform(math.log(light), math.log(heavy), _DRAWS))
    eta, spin = eta_and_spin(*rng.standard_normal((2, _DRAWS)))
    at_once = math.ceil(zone.points / max(1, zone.rare_below / middle) / size)
    phases = _phases(chirp_mass, eta, spin, frequency, weight)
    picks = _cover(phases, frequency, weight, zone.mismatch, at_once * zone.turns)
    return Tile(
        layout,
        (earliest, latest),
        duration,
        bins,
        size,
        stride,
        chirp_mass[picks],
        eta[picks],
        spin[picks],
        turns=math.ceil(len(picks) / at_once),
        period=1 if middle > zone.sudden_above else zone.period,
        prior=math.log(heavy / light) * math.log(time_weight(latest) / time_weight(earliest)),
        is_covered=len(picks) < at_once * zone.turns,
    )


def place(layout: Layout, min_chirp_mass: float, max_chirp_mass: float) -> list[Tile]:
    """The tiles that cover this range of chirp mass, and the prior's mass ratios and spins."""
    count = math.ceil(math.log(max_chirp_mass / min_chirp_mass, _MASS_FACTOR))
    edges = np.geomspace(min_chirp_mass, max_chirp_mass, count + 1)
    tiles = []
    for masses in itertools.pairwise(edges):
        earliest = -layout.look_back
        for zone in (zone for zone in layout.zones if math.sqrt(math.prod(masses)) < zone.heaviest):
            tiles.append(_best_tile(layout, masses, earliest, zone))
            earliest = zone.latest
    return tiles
