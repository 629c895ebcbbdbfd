"""A binary as a component of the model."""

import math
from typing import NamedTuple

from lisa_alerts.conditioning.noise import LONGEST_FILTER
from lisa_alerts.core.evidence import Evidence
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.signal import Signal
from lisa_alerts.fitting.subtraction import Subtraction, fit_signal
from lisa_alerts.model.model import Model, Span, Term

EARLIEST = 100.0
"""Total masses before the merger, when a binary may first seem too loud for its inspiral."""
_RINGDOWN = 170.0  # total masses, in which a ringdown falls by a factor 1e4 or more


class Source(NamedTuple):
    """Its inspiral is subtracted, and its merger gated."""

    fit: Fit
    fitted_at: float
    """The end of the data that the fit saw, in mission seconds."""
    evidence: Evidence = Evidence(-math.inf)
    """From its last comparison with the other explanations."""
    signal: Signal | None = None
    """As it was last subtracted."""
    loud_merger: tuple[Span, ...] = ()
    """Where the data has shown its merger, whatever the fit says."""
    is_live: bool = True
    """False once it has merged, or if it is only what another component's signal has left. It is then no
    longer fitted, and its signal stays as it is."""
    is_unsettled: bool = False
    """Whether a change of the model has just brought it to light; see `comparison.is_unsettled`."""

    def __deepcopy__(self, memo: object) -> "Source":
        """Nothing in it ever changes, so copies of a state can share it."""
        return self

    @property
    def log_odds(self) -> float:
        """The detection statistic."""
        return self.evidence.log_odds

    def gates(self, step: float) -> list[Span]:
        """Its merger, by the fit and by the data."""
        return [merger_span(self.fit, step), *self.loud_merger]

    def fitted_to(self, data: Residual, *, rigid: bool = False) -> Term:
        """With new amplitudes; see `fit_signal`."""
        return self._term(fit_signal(self.fit, data.gated(self.gates(data.step)), rigid=rigid))

    def placed_in(self, data: Residual) -> Term:
        """With the amplitudes that it has, if any. They forecast the data since they were fitted."""
        return self._term(Subtraction.of(self.signal, data)) if self.signal else self.fitted_to(data)

    def _term(self, found: Subtraction) -> Term:
        log_weight = self.fit.log_occam + found.signal.log_occam
        return Term(self._replace(signal=found.signal), found.white, log_weight)


def source_of(model: Model, number: int) -> Source:
    """The model's binary of this number."""
    return model.all_of(Source)[number]


def amended(model: Model, number: int, source: Source) -> Model:
    """With a new record of a source whose signal stays the same."""
    term = model.terms[number]
    return model.with_term(number, Term(source, term.white, term.log_weight))


def merger_span(found: Fit, step: float) -> Span:
    """From the end of the modelled inspiral until the ringdown has left the whitening filter."""
    return found.binary.inspiral_end - step, found.binary.coalescence_time + ringing(found, step)


def last_orbits(found: Fit, step: float) -> Span:
    """From when the merger may begin to show until it has left the whitening filter."""
    earliest = found.estimates.coalescence_time.lower - EARLIEST * found.binary.total_mass
    return earliest, merger_span(found, step)[1]


def ringing(found: Fit, step: float) -> float:
    """Seconds from the merger until its ringdown has left the whitening filter."""
    return _RINGDOWN * found.binary.total_mass + LONGEST_FILTER * step
