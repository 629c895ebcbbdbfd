"""Lets the data say how far the signal is from the waveform."""

from collections.abc import Callable
from concurrent.futures import Executor

from lisa_alerts.core.threads import SERIAL
from lisa_alerts.merger.errors import ErrorLevel

WIDEST = ErrorLevel(2.0, modulation=0.1)
"""The highest level at which a fit is still believed."""

_LEVELS = (
    *map(ErrorLevel, (0.25, 0.5, 1.0, 2.0)),
    ErrorLevel(1.0, modulation=0.03),  # spins that are tilted by a few degrees
    WIDEST,
)
# A face-on binary has no other modes either, so their lack must be clear. This is its log prior odds.
_QUADRUPOLE_ALONE, _ALONE_ODDS = ErrorLevel(0.5, quadrupole_alone=True), -3.0
_NO_LIKENESS = ErrorLevel(4.0, modulation=0.3)  # then the templates may be of another binary altogether


def choose_level(
    log_evidence: Callable[[ErrorLevel], float], executor: Executor = SERIAL
) -> ErrorLevel | None:
    """The level of error that the data favours; None if the waveform does not describe it at all.

    The envelopes hold about 130 numbers more than a binary can fit, and those measure the level.
    """
    levels = (*_LEVELS, _QUADRUPOLE_ALONE, _NO_LIKENESS)
    evidence = dict(zip(levels, executor.map(log_evidence, levels), strict=True))
    best = max(levels, key=lambda level: evidence[level] + _ALONE_ODDS * level.quadrupole_alone)
    return None if best == _NO_LIKENESS else best
