"""A binary is fitted in the band where it first became sure, and only subtracted in the other.

There it is a guest: a component under the negative of its own number, whose amplitudes alone are fitted.
So each band's comparison knows the other's sources, and takes no harmonic of one for a new source.
"""

from collections.abc import Mapping
from typing import NamedTuple

from lisa_alerts.binary.imr import time_left
from lisa_alerts.coherent.schedule import SURE
from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.model.identity import is_same_binary
from lisa_alerts.model.model import Span
from lisa_alerts.model.sources import Source, last_orbits

_USABLE = 0.45  # of a band's sampling frequency, above which aliases drown a signal


class Known(NamedTuple):
    """What the other searches have found."""

    sources: Mapping[int, Source] = {}
    """The sure ones of the other band, by their numbers there."""
    mergers: tuple[Span, ...] = ()
    """Those that were seen without an inspiral."""


def with_guests(sources: Mapping[int, Source], known: Known, data: Conditioned) -> dict[int, Source]:
    """A band's sources, with the other band's in place of their fainter twins.

    A guest that has merged stays for as long as this band holds it.
    """
    result = {n: s for n, s in sources.items() if n > 0 or s.fit.binary.coalescence_time < data.end}
    for number, source in known.sources.items():
        if number < 0:  # This band's own, as the other one's guest.
            continue
        twins = {n: own for n, own in result.items() if n > 0 and is_same_binary(own.fit, source.fit)}
        if any(own.log_odds > SURE and own.fit.snr > source.fit.snr for own in twins.values()):
            continue
        old = sources.get(-number)
        result = {n: own for n, own in result.items() if n not in twins}
        result[-number] = old if old and old.fitted_at == source.fitted_at else _guest(source, data.step)
    return result


def _guest(source: Source, step: float) -> Source:
    """It is gated from where it leaves its own band, since its fit says nothing of what follows."""
    assert source.signal
    binary, (start, end) = source.fit.binary, last_orbits(source.fit, step)
    leaves = binary.coalescence_time - float(time_left(binary.chirp_mass, _USABLE / source.signal.step))
    gates = (*source.loud_merger, (min(start, leaves), end))
    return source._replace(signal=None, loud_merger=gates, is_live=False)
