"""The data as Gaussian noise plus a list of components.

A component's signal s is linear in its amplitudes, which have a Gaussian prior. For whitened data d,

    log Z = (|d|^2 - |d - sum s|^2) / 2 + sum log w,

where each w is that component's prior odds times its Occam factor. When each has been fitted with the
others subtracted until none changes, the signals are the joint best fit. Z is then the mean-field bound on
the integral over all amplitudes together: exact for components that do not overlap, and else a little low.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Protocol, Self, TypeVar

import numpy as np

from lisa_alerts.conditioning.whitening import causal_filter
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.residual import Residual

Span = tuple[float, float]
"""Start and end in mission seconds."""

SMOOTHING = 18
"""Samples over which a power is measured: a quarter of an hour."""
WORST_MISFIT = 4.0
"""Times a signal's power, which is left if it is subtracted in antiphase."""

_QUIET_POWER = 4.0  # of A and E together, where noise has 2 with a standard deviation of 0.5
_BLOCK = 432  # samples: six hours, in which the amplitudes of a signal are about constant


class Component(Protocol):
    """Something in the data that is no noise."""

    def fitted_to(self, data: Residual) -> "Term":
        """With the amplitudes that best fit this data, in which it is not subtracted."""

    def gates(self, step: float) -> list[Span]:
        """The stretches in which its signal is not known."""


_Kind = TypeVar("_Kind", bound=Component)


@dataclass(frozen=True, eq=False)
class Term:
    """A component, as it shows in one search's data."""

    component: Component
    white: Array
    """Its whitened signal, shape (2, n)."""
    log_weight: float
    """The log of its prior odds and its Occam factor."""

    @cached_property
    def power(self) -> Array:
        """Squared SNR in each sample."""
        return smoothed_power(self.white)

    def gain(self, data: Residual) -> Array:
        """The power that it takes out of each sample of data in which it is not subtracted."""
        signal = self.white * data.window
        return np.asarray((signal * (2 * data.white - signal)).sum(axis=0, dtype=float))

    def log_evidence(self, data: Residual) -> float:
        """The log odds that such data holds it, against noise."""
        return float(self.gain(data).sum()) / 2 + self.log_weight

    def overlap(self, white: Array) -> float:
        """About the squared SNR of another whitened signal that a change of its amplitudes could take."""
        starts = np.arange(0, white.shape[1], _BLOCK)
        products, norms = (np.add.reduceat(x * self.white, starts, axis=1) for x in (white, self.white))
        return 2 * float(np.sum(np.square(products, dtype=float) / (norms + 1e-20)))


@dataclass(frozen=True, eq=False)
class Model:
    """One explanation of the data. It never changes: each method gives a new one."""

    data: Residual
    """With nothing subtracted."""
    terms: Mapping[int, Term] = field(default_factory=dict)
    """By their numbers, which last from search to search."""
    cuts: tuple[Span, ...] = ()
    """What no component describes, and so is hidden."""
    last_number: int = 0
    """The highest that has ever been given."""

    def all_of(self, kind: type[_Kind]) -> dict[int, _Kind]:
        """The components of one kind, by their numbers."""
        return {n: term.component for n, term in self.terms.items() if isinstance(term.component, kind)}

    def with_term(self, number: int, term: Term) -> Self:
        """With this term in place of any of that number."""
        return replace(self, terms={**self.terms, number: term}, last_number=max(number, self.last_number))

    def with_new(self, term: Term) -> Self:
        """With one more term, whose number becomes `last_number`."""
        return self.with_term(self.last_number + 1, term)

    def without(self, number: int) -> Self:
        """With that component's signal back in the residual."""
        return replace(self, terms={n: term for n, term in self.terms.items() if n != number})

    def with_cuts(self, spans: Iterable[Span]) -> Self:
        """With these stretches hidden too."""
        new = tuple(span for span in spans if span not in self.cuts)
        return replace(self, cuts=self.cuts + new) if new else self

    @cached_property
    def white(self) -> Array:
        """The sum of the whitened signals."""
        return _sum((term.white for term in self.terms.values()), like=self.data.ungated)

    @cached_property
    def residual(self) -> Residual:
        """The data less all components: what a search for a further one reads."""
        return self.seen_by(None)

    def seen_by(self, number: int | None) -> Residual:
        """The data less all components but one, whose own gates are open.

        What the others leave counts as noise. Where the residual has more power than noise gives it, the
        excess is shared among the components by their own power, as far as a misfit could be that loud.
        """
        others = [term for n, term in self.terms.items() if n != number]
        own = self.terms[number] if number is not None and number in self.terms else None
        gates = [span for term in others for span in term.component.gates(self.data.step)]
        data = self.data.minus(self.white - own.white if own else self.white).gated([*self.cuts, *gates])
        if not others:
            return data
        loud, excess = self._excess
        theirs = sum(term.power[loud] for term in others)
        share = theirs / (theirs + (own.power[loud] if own else 0) + 1e-20)
        factors = np.ones(len(data.times), np.float32)
        factors[loud] = 1 / np.sqrt(1 + np.minimum(share * excess, WORST_MISFIT * theirs) / 2)
        return data.weighted(factors)

    def log_odds(self, other: "Model") -> float:
        """The log Bayes factor of this model against another, from the data that neither hides."""
        window = np.minimum(self.residual.window, other.residual.window)
        ours, theirs = self.residual.ungated * window, other.residual.ungated * window
        gain = float(((theirs - ours) * (theirs + ours)).sum(dtype=float))
        return gain / 2 + self._log_weight - other._log_weight

    @property
    def _log_weight(self) -> float:
        return sum(term.log_weight for term in self.terms.values())

    @cached_property
    def _excess(self) -> tuple[Array, Array]:
        """The samples in which the residual has more power than noise can have, and how much more."""
        gates = [span for term in self.terms.values() for span in term.component.gates(self.data.step)]
        left = self.data.minus(self.white).gated([*self.cuts, *gates]).white
        excess = smoothed_power(left) - _QUIET_POWER
        loud = np.flatnonzero(excess > 0)
        return loud, excess[loud]


def _sum(arrays: Iterable[Array], like: Array) -> Array:
    total = np.zeros_like(like)
    for each in arrays:
        total += each
    return total


def smoothed_power(white: Array, samples: int = SMOOTHING) -> Array:
    """Of A and E together, shape (n,), as a running mean."""
    power = np.pad(white[0] ** 2 + white[1] ** 2, (samples // 2, (samples - 1) // 2), "symmetric")
    return causal_filter(power, np.full(samples, 1 / samples, power.dtype))[samples - 1 :]
