"""What the bank of each band covers, and how much work each part of it gets."""

import math
from typing import NamedTuple

from lisa_alerts.conditioning.fine import FINE_SPAN
from lisa_alerts.core.search import HISTORY
from lisa_alerts.core.units import DAY, HOUR

FAR_PERIOD = 4
"""Binaries more than four days from merger gain a few per cent in this many searches."""


class Zone(NamedTuple):
    """A range of merger times, from the end of the last zone before it that has such masses."""

    latest: float
    """Seconds after the newest sample."""
    period: int
    """It is searched once in this many searches of the stream."""
    points: int
    """Templates times `Tile.size`, each time that a tile is searched. Templates that need more take turns."""
    turns: int
    """The most that they take. Templates beyond those would come too late, so the tile reads less data."""
    mismatch: float
    """The largest loss of squared SNR between templates, to second order. The mean is a third of it."""
    rare_below: float = 0.0
    """The chirp mass under which a binary is rarely first seen so late, and gets fewer points."""
    sudden_above: float = math.inf
    """The chirp mass from which the SNR grows so fast here that it is searched every time."""
    heaviest: float = math.inf
    """The chirp mass from which the next zone takes over these times, or another band if there is none."""


class Layout(NamedTuple):
    """Of the bank in one band."""

    band: tuple[float, float]
    """Hz."""
    history: float
    """Seconds of data."""
    look_back: float
    """Mergers are sought up to this many seconds in the past."""
    zones: tuple[Zone, ...]
    durations: tuple[float, ...]
    """Days, of Fourier transforms: few, so that tiles share those of the data."""
    lost_power: tuple[float, float]
    """The share of the squared SNR that may lie before the data that a tile reads: as a rule, and if it
    cannot afford the templates for so much data. A fit regains it."""
    last_stretch: float
    """Seconds before the merger in which templates need not match."""
    past_penalty: float
    """In squared SNR, for a binary that has merged, and so would be loud."""

    @property
    def horizon(self) -> float:
        """Mergers are sought up to this many seconds ahead."""
        return self.zones[-1].latest


MONTH = Layout(
    band=(2e-5, 2.4e-3),
    history=HISTORY,
    look_back=1.5 * DAY,
    zones=(
        Zone(0.5 * DAY, 1, 120_000, 3, mismatch=0.55, rare_below=2e5),
        Zone(1.5 * DAY, 1, 90_000, 4, mismatch=0.55, heaviest=3e5),
        Zone(4 * DAY, 2, 140_000, 4, mismatch=0.5, sudden_above=8e5),
        Zone(10 * DAY, FAR_PERIOD, 250_000, 3, mismatch=0.45, heaviest=1.2e5),
        Zone(30 * DAY, FAR_PERIOD, 300_000, 4, mismatch=0.4),
    ),
    durations=(4, 6, 8, 11, 14, 20, 32, 44, 56),
    lost_power=(0.12, 0.45),
    last_stretch=1.5 * HOUR,
    past_penalty=35.0,
)

# In its last hours a light binary needs the most templates, but gains SNR so fast that few are enough.
LIGHT = Layout(
    band=(1e-3, 24e-3),
    history=FINE_SPAN,
    look_back=6 * HOUR,
    zones=(
        Zone(HOUR / 2, 1, 100_000, 2, mismatch=0.7),
        Zone(6 * HOUR, 1, 80_000, 1, mismatch=0.7),
        Zone(DAY, 1, 100_000, 2, mismatch=0.6, heaviest=8e4),
        Zone(4 * DAY, 2, 130_000, 4, mismatch=0.5, heaviest=4e4),
    ),
    durations=(0.75, 1, 1.5, 2, 3, 4, 6),
    lost_power=(0.35, 0.6),
    last_stretch=0.0,
    past_penalty=0.0,  # These merge above the band.
)
