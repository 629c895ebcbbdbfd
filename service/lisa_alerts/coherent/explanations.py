"""Is a candidate a new source, part of a known one, a glitch, a slow tone, or noise?

Each explanation has a log evidence against Gaussian noise, with its prior odds in it. `decide`
compares them, and is the only place where that question is answered.
"""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

WORTH_A_TRACK = -1.0
"""The strength from which a source is followed. Noise reaches it about twice a month."""


class Verdict(Enum):
    """What a candidate is taken for."""

    SOURCE = auto()
    PART = auto()
    GLITCH = auto()
    NOISE = auto()
    TONE = auto()


class Evidence(NamedTuple):
    """Natural logarithms of the odds of each explanation."""

    source: float
    """That a binary of its own made the candidate."""
    part: float = -math.inf
    """That it is a track, or a leftover, of a known source, or the tail of a glitch that was cut."""
    glitch: float = -math.inf
    noise: float = 0.0
    """Above 0 by as much as an uncertain or locally raised noise level can explain."""
    tone: float = -math.inf
    """That it is a piece of a Galactic line, or of a binary that is months from its merger."""

    @property
    def strength(self) -> float:
        """The log odds of a binary of its own against all the others together: the detection statistic.

        >>> round(Evidence(source=30.0, glitch=25.0).strength, 3)
        5.0
        """
        return self.source - float(np.logaddexp.reduce([self.part, self.glitch, self.noise, self.tone]))

    def __str__(self) -> str:
        values = (("strength", self.strength), *self._asdict().items())
        return ", ".join(f"{name} {value:.1f}" for name, value in values)


def decide(evidence: Evidence, least: float = WORTH_A_TRACK) -> Verdict:
    """A source if it has at least this strength, and otherwise the best of the other explanations.

    >>> decide(Evidence(source=30.0, glitch=25.0)).name, decide(Evidence(source=30.0, glitch=35.0)).name
    ('SOURCE', 'GLITCH')
    """
    if evidence.strength > least:
        return Verdict.SOURCE
    others = {
        Verdict.NOISE: evidence.noise,
        Verdict.GLITCH: evidence.glitch,
        Verdict.PART: evidence.part,
        Verdict.TONE: evidence.tone,
    }
    return max(others, key=lambda verdict: others[verdict])
