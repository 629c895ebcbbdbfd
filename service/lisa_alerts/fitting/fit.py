"""The fit of one binary: each likely reading of its track is sampled, and the results are pooled."""

import math
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.harmonics import QUADRUPOLE, Harmonic
from lisa_alerts.binary.waveform import Binary
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.estimates import Estimates, summarise
from lisa_alerts.fitting.heterodyne import Heterodyne
from lisa_alerts.fitting.likelihood import Likelihood
from lisa_alerts.fitting.posterior import Posterior, sample
from lisa_alerts.fitting.readings import Reading, readings
from lisa_alerts.fitting.residual import Residual

_MOST_PASSES = 5  # bounds the work on a start that leads nowhere
_FIRST_PASS_SHORTFALL = 2.0  # of log evidence, which a pass from a rough start may lack
_UNLIKELY = 3.0  # log odds behind the best reading at which another cannot move a 90% interval


class Fit(NamedTuple):
    """One binary's best parameters, credible intervals and evidence."""

    binary: Binary
    leading: Harmonic
    """Its strongest harmonic."""
    estimates: Estimates
    snrs: tuple[float, float]
    """In A and in E."""
    log_evidence: float
    frequency: float = 1e-4
    """Hz at which the leading harmonic has half of its SNR."""
    log_occam: float = 0.0
    """The log of the likelihood's mean over the prior of the masses, time, spin and eccentricity, less that
    of the best binary. It is what those parameters cost."""
    converged: bool = True
    """See `Posterior.converged`."""
    log_precessing: float = 0.0
    """The log of the probability that it precesses strongly."""

    @property
    def snr(self) -> float:
        """In A and E together."""
        return math.hypot(*self.snrs)


class FitWithSamples(NamedTuple):
    """A fit, and the posterior behind it, which is too large to keep from one search to the next."""

    fit: Fit
    samples: Array
    """As `Posterior` has them: shape (n, 5)."""
    weights: Array
    """They add up to 1."""


class _Sampled(NamedTuple):
    reading: Reading
    posterior: Posterior
    log_evidence: float
    """Of the track and its companions, with the heterodyne's weights."""
    is_exact: bool
    """Whether the reference was so near the best sample that binning lost nothing."""
    frequency: float
    log_precessing: float


def fit(
    start: Binary,
    data: Array,
    residual: Residual,
    *,
    leading: Harmonic = QUADRUPOLE,
    floor: float = -math.inf,
    reread: bool = True,
) -> Fit | None:
    """Fit whitened data of shape (2, n), which has the residual's filters and holes.

    The fit moves its reference from the rough start to the best sample until the two agree, since
    only there is the binned likelihood that of the exact waveform.

    The start's track is its harmonic `leading`, and with `reread` it may be another of another binary.

    Returns None if they never agree, if the data holds too little of that inspiral, or if the log
    evidence is under the floor.
    """
    result = fit_with_samples(start, data, residual, leading=leading, floor=floor, reread=reread)
    return result.fit if result else None


def fit_with_samples(
    start: Binary,
    data: Array,
    residual: Residual,
    *,
    leading: Harmonic,
    reread: bool,
    floor: float = -math.inf,
) -> FitWithSamples | None:
    """The same as `fit`, with the samples."""
    result = None
    for _ in range(_MOST_PASSES):
        if not (bins := Heterodyne.along(start, leading, data, residual)):
            break
        options = list(readings(bins, others=reread))
        least = max(option.log_odds for option in options) - _UNLIKELY
        likely = [option for option in options if option.log_odds > least]
        own_floor = min(floor, floor * bins.discount) - _FIRST_PASS_SHORTFALL
        if not (
            sampled := list(filter(None, (_sample(each, bins, data, residual, own_floor) for each in likely)))
        ):
            break
        best = max(sampled, key=lambda each: each.log_evidence)
        if best.is_exact:
            result = _pool(sampled, best, bins.discount, residual.data.end)
            if best.reading.leading == leading == best.reading.strongest:
                break
        start, leading = best.posterior.best, best.reading.strongest
    return result if result and result.fit.log_evidence > floor else None


def _sample(
    reading: Reading, made: Heterodyne, data: Array, residual: Residual, floor: float
) -> _Sampled | None:
    reference, now = reading.binary, residual.data.end
    bins = (
        made
        if (reference, reading.leading) == (made.reference, made.leading)
        else Heterodyne.along(reference, reading.leading, data, residual, like=made)
    )
    if not bins:
        return None
    likelihood = Likelihood(bins)
    if not (posterior := sample(bins, likelihood, reading.eccentricities, now, floor - reading.log_odds)):
        return None
    best, (log_likelihood, power) = posterior.best, likelihood.at_reference()
    shortfall = posterior.log_likelihood - log_likelihood
    # The bins hold the data up to the reference's end, which must be about where the best sample ends.
    first_end, last_end = sorted((reference.inspiral_end, best.inspiral_end))
    between = residual.usable[:, (first_end < residual.times) & (residual.times < last_end)].any(axis=0)
    is_exact = (
        shortfall < 0.15 * power and (np.count_nonzero(between) - 2) * residual.step < 15 * best.total_mass
    )
    frequency = float(np.interp(bins.pivots[1], bins.times, bins.orbit.frequency_of(reading.leading)))
    log_evidence = posterior.log_evidence + reading.log_odds
    return _Sampled(
        reading, posterior, log_evidence, bool(is_exact), frequency, likelihood.log_precessing(best)
    )


def _pool(sampled: list[_Sampled], best: _Sampled, discount: float, now: float) -> FitWithSamples:
    odds = np.exp([result.log_evidence - best.log_evidence for result in sampled])
    weights = np.concatenate(
        [result.posterior.weights * own for result, own in zip(sampled, odds, strict=True)]
    )
    samples = np.concatenate([result.posterior.samples for result in sampled])
    squared = best.posterior.squared_snr * (
        1 + best.reading.squared_snr / (best.posterior.squared_snr.sum() + 1e-9)
    )
    a, e = np.sqrt(squared / discount).tolist()
    # What the waveform's error took from the squared SNR is put back, so that fits of any loudness compare.
    log_evidence = best.log_evidence + math.log(odds.sum()) + float(squared.sum()) * (1 / discount - 1) / 2
    weights /= odds.sum()
    estimates = summarise(samples, weights, now)
    top = best.posterior
    found = Fit(
        top.best,
        best.reading.leading,
        estimates,
        (a, e),
        log_evidence,
        best.frequency,
        log_occam=top.log_evidence - top.log_likelihood,
        converged=top.converged,
        log_precessing=best.log_precessing,
    )
    return FitWithSamples(found, samples, weights)
