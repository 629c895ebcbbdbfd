"""What goes into a search, and what comes out."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_schemas import Detection, Interval, IntervalKind

CHANNELS = ("A", "E")

SHARES = {"coherent": 0.8, "light": 0.1, "merger-only": 0.1}
"""The matched filters, each with its share of the false events that are allowed.

The coherent search has most of the sources, and a background whose tail falls slowly. In the others a tenth
of the rate costs about 3% of SNR.
"""
SEARCHES: tuple[str, ...] = (*SHARES, "excess-power")
"""In the order in which they run. Excess power is the least sensitive."""

HISTORY = 30 * DAY
"""The longest segment. Merged sources are remembered for as long as their signal is in it."""

SECURE_SNR = 12.0
"""Below this, a fit may sit on the wrong peak."""
CERTAIN_SNR = 25.0
"""By this SNR the companions of a track have shown which harmonic it is."""
FEW_CYCLES = 3e6
"""The chirp mass in solar masses from which a binary has under a hundred cycles in its last four days."""
OTHER_HARMONIC = 0.3
"""In log chirp mass: half the step from the quadrupole's track to the third harmonic's."""

_COINCIDENT_SNR = 4.0


def decimation_gain(frequency: Array, step: float) -> Array:
    """The amplitude of a tone in a segment, over its amplitude in the packets: sinc(f step)^4."""
    return np.square(np.square(np.sinc(frequency * step)))


@dataclass(frozen=True)
class Band:
    """Evenly spaced samples of a stream."""

    samples: Array
    """A, E and perhaps T, shape (channels, n), float64 in the packets' unit, NaN where missing."""
    first: int
    """Sample k is at mission time (first + k) step."""
    step: float
    """Seconds between samples."""

    @cached_property
    def present(self) -> Array:
        """False where `samples` is NaN."""
        return np.asarray(~np.isnan(self.samples))

    @property
    def times(self) -> Array:
        """Of the samples, in mission seconds."""
        return np.asarray((self.first + np.arange(self.samples.shape[1])) * self.step)


@dataclass(frozen=True)
class Segment(Band):
    """A and E of the past 30 days, or as much of them as there has been, averaged under a cubic B-spline."""

    data_end: float
    """End of the newest packet. The last sample lies two to three steps before it."""
    tdi_generation: float
    changed_since: float = math.inf
    """Mission time of the earliest samples that have come since the last segment."""
    read_fine: Callable[[], Band] | None = None
    """Gives the recent days at a finer step, with T, until the stream takes its next packet."""
    trials: int = 1
    """How many segments now come in the time of one, as they do near a merger."""


@dataclass(frozen=True)
class Doubt:
    """How far a stream's time can be trusted: a recent hole in it may be a jump of the clock."""

    since: float
    """Mission time up to which the time stamps are sure. It is the stream's end if none is in doubt."""
    lag: float = 0.0
    """Seconds of holes since then: the most by which the stream's end can be ahead of the true time."""


@dataclass(frozen=True)
class Candidate:
    """One source, as one search sees it now in all its channels and configurations."""

    track: int
    """Stays the same from one search to the next, and is never used for another source."""
    chirp_mass: Interval
    coalescence_time: Interval
    interval_kind: IntervalKind
    false_alarm_rate: float
    """Rate in Hz at which this search alone finds so strong a source in noise."""
    detections: tuple[Detection, ...]
    coincident: bool
    snr: float | None = None
    """Of the inspiral."""
    total_snr: float | None = None
    """Of a merger that has rung down, if that is what the search has seen."""
    mass_ratio: Interval | None = None
    """The heavier mass over the lighter."""
    spin: Interval | None = None
    """Effective aligned spin."""
    eccentricity: Interval | None = None
    """30 days before the merger."""
    renewed: bool = True
    """False if the search still follows the source, but could not renew its estimates this time."""
    comparison: Comparison | None = None
    """For each explanation of it, if the search has weighed them this time."""


def detections(search: str, snrs: tuple[float, float]) -> tuple[Detection, ...]:
    """Those of a matched filter that has these SNRs in A and E."""
    pairs = zip(CHANNELS, snrs, strict=True)
    return tuple(Detection(search=search, configuration="default", channel=c, snr=snr) for c, snr in pairs)


def is_coincident(snrs: tuple[float, float]) -> bool:
    """Whether A and E each see it, with an SNR that noise gives a known track three times in 10,000."""
    return min(snrs) > _COINCIDENT_SNR


@dataclass(frozen=True)
class SearchMaps:
    """What one excess-power configuration last saw, for display. The arrays are never written again."""

    configuration: str
    frame_times: Array
    """Mission seconds, shape (frames,)."""
    frequencies: Array
    """Hz, shape (bins,)."""
    power: Array
    """Whitened spectrograms of A and E, shape (2, bins, frames): mean 1 in noise, NaN without data."""
    chirp_masses: Array
    """Solar masses, shape (masses,)."""
    coalescence_times: Array
    """Mission seconds, shape (times,)."""
    log10_fap: Array
    """Maps of A and E, shape (2, masses, times): at most 0, NaN where there is no slice."""
