"""The changes that can be made to a model. Each gives a new one, and none says whether it is better."""

from collections.abc import Callable, Iterable
from functools import partial

import numpy as np

from lisa_alerts.binary.harmonics import QUADRUPOLE
from lisa_alerts.core.search import CERTAIN_SNR
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.fit import Fit, FitWithSamples, fit_with_samples
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.gating import loud_spans
from lisa_alerts.model.identity import is_other_binary
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import Source, source_of

_DISTURBED = 4.0  # squared SNR of a change within a component's reach, from which it is fitted again
_WAVEFORM_ERROR = 1e-3  # of a binary's squared SNR: a smaller change moves only its amplitudes
_HIDDEN = 10.0  # squared SNR; a signal that bends by less hides no neighbour from the bank
_MOST_ROUNDS = 4  # of fits in turn, which bounds the work; the next search goes on from there


def birth(model: Model, source: Source, number: int | None = None) -> Model:
    """With one more binary, under a new number or one that it had before."""
    term = source.fitted_to(model.residual)
    return model.with_new(term) if number is None else model.with_term(number, term)


def data_for(model: Model, number: int) -> Residual:
    """The data that a binary is fitted to."""
    source = source_of(model, number)
    data = model.seen_by(number).gated(source.loud_merger)
    if source.fit.estimates.coalescence_time.lower < data.data.end + DAY:
        return data
    # Far from its merger nothing loud is its own, and its signal must not bend to take it up.
    return data.gated(loud_spans(model.residual, model.terms[number].power))


def sample(model: Model, number: int, start: Fit | None = None) -> FitWithSamples | None:
    """A binary's posterior with the other components subtracted: around its own fit, or another.

    Its track may turn out to be another harmonic of another binary, but not of one that fits worse.
    """
    data, own = data_for(model, number), source_of(model, number).fit
    # A neighbour on another harmonic can make a quadrupole pass for a higher one, however loud it is.
    reread = start is not None or own.snr < CERTAIN_SNR or own.leading != QUADRUPOLE
    around = partial(fit_with_samples, (start or own).binary, data.even, data, leading=(start or own).leading)
    found = around(reread=reread)
    if found and reread and is_other_binary(found.fit, own) and found.fit.log_evidence < own.log_evidence:
        return None if start else around(reread=False)
    return found


def refit(model: Model, number: int, start: Fit | None = None) -> Model | None:
    """With all parameters of one binary fitted again. None if the fit finds nothing."""
    if not (found := sample(model, number, start)):
        return None
    source = source_of(model, number)._replace(fit=found.fit, fitted_at=model.data.data.end)
    return model.with_term(number, source.fitted_to(data_for(model, number)))


def refit_amplitudes(model: Model, number: int) -> Model:
    """With one component's amplitudes fitted again."""
    component = model.terms[number].component
    data = data_for(model, number) if isinstance(component, Source) else model.seen_by(number)
    return model.with_term(number, component.fitted_to(data))


def settle(model: Model, before: Model, due: Iterable[int] = ()) -> Model:
    """Fit the binaries that are due, loudest first, and all that the changes disturb, until none is.

    `before` is the model in which the other components were last fitted. Those that overlap no change
    cost nothing.
    """
    due, known = set(due), dict.fromkeys(model.terms, before)
    known.update((n, model) for n, term in model.terms.items() if term is not before.terms.get(n))
    for _ in range(_MOST_ROUNDS):
        start = model
        for number in sorted(model.terms, key=lambda n: -float(model.terms[n].power.sum())):
            source = model.terms[number].component
            if isinstance(source, Source) and not source.is_live:
                continue
            change = _disturbance(model, known[number], number)
            if number not in due and change < _DISTURBED:
                continue
            is_moved = (
                isinstance(source, Source) and change > _DISTURBED + _WAVEFORM_ERROR * source.fit.snr**2
            )
            refitted = refit(model, number) if number in due or is_moved else None
            model = known[number] = refitted or refit_amplitudes(model, number)
            due.discard(number)
        if model is start:
            break
    return model


def _disturbance(model: Model, known: Model, number: int) -> float:
    """The squared SNR, within one component's reach, by which the others have changed since `known`."""
    if model is known:
        return 0.0
    term = model.terms[number]
    change = (model.white - term.white) - (known.white - known.terms[number].white)
    return term.overlap(change * model.residual.window)


def merge(model: Model, number: int, into: int) -> Model | None:
    """With one binary in place of two, under the second's number: the better of the fits from each."""
    gone, kept, alone = source_of(model, number).fit, source_of(model, into).fit, model.without(number)
    fits = [refit(alone, into, kept)]
    if gone.snr > kept.snr / 3 and (other := refit(alone, into, gone)):
        # If it is no better than the second one was, it has only left that for the first.
        fits += [other] if source_of(other, into).fit.log_evidence > kept.log_evidence else []
    return max(filter(None, fits), key=lambda each: each.log_odds(model), default=None)


def split(model: Model, number: int, old: Source, search: Callable[[Residual], Fit | None]) -> Model | None:
    """With two binaries in place of one, the second under a new number. None if `search` finds no second.

    A new source that crosses a known one's harmonics can pass for its eccentricity or precession. So the
    search gets the data with only the rigid track of the `old` fit taken out.
    """
    rigid = model.with_term(number, old.fitted_to(data_for(model, number), rigid=True))
    uncovered = (model.terms[number].white - rigid.terms[number].white) * rigid.residual.window
    if np.square(uncovered).sum() < _HIDDEN or not (found := search(rigid.residual)):
        return None
    two = rigid.with_new(Source(found, model.data.data.end).fitted_to(rigid.residual, rigid=True))
    refitted = refit(two, number)
    return refit(refitted, two.last_number) if refitted else None
