"""The evidence for each explanation of something in the data."""

import math
from typing import NamedTuple

import numpy as np

from lisa_schemas import Interval, Stretch


class Evidence(NamedTuple):
    """Natural logarithms of the odds of each explanation, with its prior, against Gaussian noise.

    An explanation that was not tried, because nothing in the data points to it, has minus infinity.
    """

    binary: float
    """That it is a binary of its own."""
    noise: float = 0.0
    """Above 0 by as much as an uncertain or locally raised noise level can explain."""
    glitch: float = -math.inf
    line: float = -math.inf
    """That it is a steady line, or a binary that is months from its merger."""
    other_binaries: float = -math.inf
    """That it belongs to a binary that is known already."""
    converged: bool = True
    """False if the integral for `binary` rests on too few samples, and so may be off by a few."""

    @property
    def log_odds(self) -> float:
        """Of a binary of its own against all other explanations together: the detection statistic.

        >>> round(Evidence(binary=30.0, glitch=25.0).log_odds, 3)
        5.0
        """
        others = self.noise, self.glitch, self.line, self.other_binaries
        return self.binary - float(np.logaddexp.reduce(others))

    @property
    def log_odds_of_chirp(self) -> float:
        """That it is some binary's inspiral, its own or a known one's, against noise, a glitch or a line."""
        return self._replace(other_binaries=-math.inf).log_odds


class Comparison(NamedTuple):
    """A binary that one search has fitted, and weighed against the other explanations."""

    data_end: float
    """Mission seconds."""
    track: int | None
    """That of its `Candidate`, or None if the search does not follow it."""
    chirp_mass: Interval
    coalescence_time: Interval
    snr: float
    evidence: Evidence
    trace: tuple[Stretch, ...]
    search: str = "coherent"
    """The one that made it. Each numbers its tracks by itself."""
