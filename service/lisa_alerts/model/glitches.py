"""A glitch as a component of the model, and the glitches that could stand in for a binary."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lisa_alerts.conditioning.glitches import UNSETTLED
from lisa_alerts.conditioning.spans import covered, runs
from lisa_alerts.conditioning.wavelets import MOST_WAVELETS, WIDTHS, Wavelet, fit_burst, project, scan
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.model import Span, Term

REACH = 3 * UNSETTLED
"""Samples that one glitch can span."""
WORTH_A_FIT = 22.0
"""The squared SNR of a first wavelet, which noise gives once in a week."""

# What a glitch of one or more wavelets costs in log evidence, at one glitch a day: the chance that
# there is one at this time, of this shape and of this size; then the trials of each further wavelet.
_FIRST_WAVELET, _FURTHER_WAVELET = 17.0, 10.0
# Wavelets miss this share of a faint glitch's squared SNR. A louder glitch gets more of them.
_MISSED, _MOST_MISSED = 0.1, 40.0

_BRIEF = 72  # samples: an hour
_BRIEF_COST = 25.0  # in log evidence; glitches without a glitch's pattern in A and E are rare
# A slow transient can pass for this many of a binary's cycles, up to where that has this share of its power.
_SUDDEN_CYCLES, _MOST_OF_IT = 3, 0.95
_SUDDEN_COST = 10.0  # in log evidence, beyond the binary's own: few transients have such a shape
# A transient that has been taken out may go on, too slowly for any wavelet, for this many times its length.
# A tail with more squared SNR than this would have been taken with it.
_TAIL_LENGTH, _LOUDEST_TAIL = 2, 100.0
_TAIL_COST = 8.0  # in log evidence: half of what a new glitch costs, since its time is known


class Glitch(NamedTuple):
    """A disturbance of one test mass or link: wavelets that share a direction in A and E."""

    wavelets: tuple[Wavelet, ...]
    """Their centres are indices in the stream."""
    log_weight: float
    """The log of its prior odds and its Occam factor."""
    is_clear: bool = False
    """Whether it has ended, and beaten the binary so clearly that it is kept."""

    def spans(self, step: float) -> list[Span]:
        """Where it has more power than noise."""
        return [(start * step, (stop - 1) * step) for start, stop in (w.span for w in self.wavelets)]

    @property
    def is_complete(self) -> bool:
        """Whether its wavelets have left only noise."""
        return len(self.wavelets) < MOST_WAVELETS

    def gates(self, step: float) -> list[Span]:
        """It needs none, since it is subtracted."""
        del step
        return []

    def fitted_to(self, data: Residual) -> Term:
        """With the amplitudes and the direction that fit best."""
        first, margin = data.data.first, 2 * WIDTHS[-1]
        start = max(0, min(w.span[0] for w in self.wavelets) - first - margin)
        part = slice(start, max(start, max(w.span[1] for w in self.wavelets) - first + margin))
        white, window = np.zeros_like(data.ungated), data.window[:, part].max(axis=0, initial=0)
        if window.any():
            local = [w._replace(centre=w.centre - first - start) for w in self.wavelets]
            white[:, part] = project(local, data.ungated[:, part] * (window > 0), window > 0)[0]
        return Term(self, white, self.log_weight)


class Hypothesis(NamedTuple):
    """A glitch that stands in for a binary."""

    log_evidence: float
    """Against noise, for the part of it that the binary would explain too."""
    spans: list[Span]
    """Where it is. Empty for the tail of a known one."""
    glitch: Glitch | None = None
    """Its shape, if it has one."""


def cost_of(wavelets: int, per_day: float | None) -> float:
    """In log evidence: of a new glitch if so many come in a day, or with None of more of a known one."""
    onset = 0 if per_day is None else _FIRST_WAVELET - _FURTHER_WAVELET - math.log(per_day)
    return onset + _FURTHER_WAVELET * wavelets


def best_glitch(found: Fit, signal: Term, data: Residual, known: list[Span]) -> Hypothesis:
    """The likeliest glitch that would explain the same feature of the data as a binary does.

    Parameters
    ----------
    found, signal
        The binary. A fit of few cycles can claim more SNR than its signal has, and a glitch then gets as
        much more.
    data
        In which it is not subtracted.
    known
        The glitches that have been subtracted.
    """
    gain, squared_snr = signal.gain(data), found.snr**2
    credit = max(0.0, squared_snr - float(gain.sum()))
    shares = squared_snr * gain / max(float(gain.sum()), 1e-9)
    removed = covered(known, data.data.first, len(gain), data.step)
    hidden = data.data.present & ~np.logical_or(*data.usable)
    each = [
        *_wavelets(signal, data, removed, credit),
        _burst(shares, data),
        _sudden(found, signal, gain, data),
        _tail(shares, hidden | removed),
    ]
    best = max(each, key=lambda one: one.log_evidence)
    if not best.spans:
        return best
    # Wavelets can follow a binary's last hours better than the waveform does. But a glitch has no lead-up.
    lead_up = float(gain[data.times < min(best.spans)[0]].sum()) / 2 + signal.log_weight
    return best._replace(log_evidence=min(best.log_evidence, found.log_evidence - lead_up))


def _wavelets(binary: Term, data: Residual, removed: Array, credit: float) -> list[Hypothesis]:
    """The glitches that begin with the loudest wavelets where the binary has most of its power."""
    signal, usable = binary.white * data.window, np.logical_or(*data.usable)
    cut = removed | (data.data.present & data.data.missing.all(axis=0))
    per_day = data.data.glitches_per_day + len(runs(removed)) * DAY / (len(removed) * data.step)
    power, each = np.square(signal).sum(axis=0), []
    busiest = [np.argmax(ndimage.uniform_filter1d(power, 4 * w, mode="constant")) for w in WIDTHS[2::5]]
    for centre in {int(sample) // UNSETTLED for sample in busiest}:
        part = slice(start := max(0, (centre - 1) * UNSETTLED), (centre + 2) * UNSETTLED)
        white, mask = data.white[:, part], usable[part]
        for first in sorted(scan(white, mask, WORTH_A_FIT), key=lambda w: -w.power)[:2]:
            burst = fit_burst(first, white, mask)
            # Next to another it can be a further wavelet of that one: a slow glitch outlasts its onset.
            goes_on = any(cut[max(0, start + 2 * a - b) : start + b].any() for a, b in burst.spans)
            costs = [cost_of(count + 1, None if goes_on else per_day) for count in range(len(burst.wavelets))]
            # Both may be there, so what the glitch would keep beside the binary does not count.
            powers = _kept(burst.wavelets, white - signal[:, part], mask)
            beside = max(kept / 2 - cost for kept, cost in zip(powers, costs, strict=True))
            missed = min(_MISSED * max(burst.power - powers[-1], 0), _MOST_MISSED)
            evidence = (burst.power + missed + credit) / 2 - costs[-1] - max(0.0, beside)
            offset = data.data.first + start
            glitch = Glitch(tuple(w._replace(centre=w.centre + offset) for w in burst.wavelets), -costs[-1])
            each.append(Hypothesis(evidence, glitch.spans(data.step), glitch))
    return each


def _kept(wavelets: Sequence[Wavelet], white: Array, usable: Array) -> list[float]:
    """The squared SNR that the best one, two and so on of these wavelets have in other data."""

    def power(chosen: Sequence[Wavelet]) -> float:
        return float(np.square(project(chosen, white, usable)[0]).sum())

    ranked = sorted(wavelets, key=lambda wavelet: -power([wavelet]))
    return [power(ranked[:count]) for count in range(1, len(ranked) + 1)]


def _burst(shares: Array, data: Residual) -> Hypothesis:
    """A burst of any shape and pattern, in the hour that has most of these shares of a squared SNR.

    A binary's SNR builds up along its track, so it beats such a burst by what its other hours hold.
    """
    hourly = _BRIEF * ndimage.uniform_filter1d(shares, _BRIEF, mode="constant")
    centre = float(data.times[np.argmax(hourly)])
    span = centre - _BRIEF / 2 * data.step, centre + (_BRIEF / 2 - 1) * data.step
    return Hypothesis(min(float(hourly.max()), float(shares.sum())) / 2 - _BRIEF_COST, [span])


def _sudden(found: Fit, signal: Term, gain: Array, data: Residual) -> Hypothesis:
    """A slow transient that has the shape of the binary's last few cycles, and nothing before them.

    It beats the binary by as much as the earlier data speaks against that one's signal.
    """
    power = np.cumsum(np.square(signal.white * data.window).sum(axis=0), dtype=float)
    last = int(np.searchsorted(power, _MOST_OF_IT * power[-1]))
    first = max(0, last - round(_SUDDEN_CYCLES / (found.frequency * data.step)))
    lead_ups = np.append(0, np.cumsum(gain))[first : last + 1]
    span = float(data.times[first + np.argmin(lead_ups)]), float(data.times[last])
    return Hypothesis(found.log_evidence - float(lead_ups.min()) / 2 - _SUDDEN_COST, [span])


def _tail(shares: Array, removed: Array) -> Hypothesis:
    """The tails of the transients that were `removed`."""
    after = np.zeros(len(shares), bool)
    for start, stop in runs(removed):
        after[stop : stop + _TAIL_LENGTH * (stop - start)] = True
    return Hypothesis(min(float(shares[after].sum()), _LOUDEST_TAIL) / 2 - _TAIL_COST, [])
