"""What the conditioning hands to every search, and what a search hands back."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from lisa_alerts.conditioning.bands import RINGING
from lisa_alerts.conditioning.level import Drift
from lisa_alerts.conditioning.spans import count_each
from lisa_alerts.conditioning.whitening import usable_samples
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY


@dataclass(frozen=True)
class Conditioned:
    """Up to 30 days of whitened A and E, with the glitches cut. Arrays are (2, n), and never written."""

    filtered: Array
    """The output of the whitening filters, in single precision."""
    missing: Array
    """Where the filters had no input: gaps and cuts."""
    weights: Array
    """Factors that undo the jumps of the noise level."""
    drift: Drift
    """What undoes its slow changes."""
    taps: Array
    """The whitening filters, for first differences in the packets' unit: shape (2, taps)."""
    present: Array
    """Shape (n,): where there was data before any cut."""
    first: int
    """Sample k is at mission time (first + k) step."""
    step: float
    """Seconds between samples."""
    tdi_generation: float
    changed_since: float
    """Mission time of the earliest samples that have come since the last search."""
    noise_days: float
    """Days of data that the filters were fitted to."""
    external_noise: bool
    """Whether the filters come from the ground segment's spectra."""
    glitches_per_day: float
    glitch_snr: float = math.inf
    """From which a plain glitch is cut."""
    suspect_since: float = math.inf
    """From this mission time the data may hold a slow glitch that is still going on. Only a search that
    can hold a chirp against it should use that part."""

    @property
    def end(self) -> float:
        """Mission time one step after the newest sample."""
        return float((self.first + self.filtered.shape[1]) * self.step)

    @cached_property
    def usable(self) -> Array:
        """Where the output counts as data."""
        return usable_samples(self.taps, self.missing)

    def newest_white(self, count: int) -> Array:
        """The last `count` samples, with all changes of the noise level undone: white noise of unit variance,
        but for the sources."""
        start = max(0, self.filtered.shape[1] - count - RINGING)
        return self.drift.undo(self.filtered[:, start:] * self.weights[:, start:], self.first + start)[
            :, -count:
        ]

    def has_warmed_up(self, days: float) -> Array:
        """For A and for E, whether it has had this much data."""
        unusable_start = self.taps.shape[1]
        return np.asarray((count_each(self.usable) + unusable_start) * self.step >= days * DAY)


@dataclass(frozen=True)
class Explained:
    """What a search has found to be no noise. Spans are in mission seconds."""

    signal: Array | None = None
    """The sum of its sources, shape (2, n), in the packets' unit."""
    mergers: list[tuple[float, float]] = field(default_factory=list)
    """Past and expected. They stay out of the noise model, and are never cut as glitches."""
    glitches: list[tuple[float, float]] = field(default_factory=list)
    """To be cut from now on."""
    transients: list[tuple[float, float]] = field(default_factory=list)
    """Glitches that the search subtracts for itself, and loud stretches that it cannot explain. They stay
    out of the noise model."""
