"""The other explanations of a merger that came without an inspiral, with the model's priors for each.

A glitch happens on one test mass or one link. At low frequencies that puts it into A and E in a real ratio,
as `wavelets` assume. From a few mHz on the light's travel time matters: with the delay D along an arm, X and
Y get (1, -D) from a link, and (1 + D^2, -2 D) from a test mass. The first is loud in T, unlike a merger.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from lisa_alerts.binary.antenna import NOMINAL_ARM, XYZ_TO_AET
from lisa_alerts.conditioning.spans import covered
from lisa_alerts.conditioning.wavelets import WIDTHS, fit_burst, scan
from lisa_alerts.core.models import Array
from lisa_alerts.merger_only.posterior import Found
from lisa_alerts.merger_only.window import Window
from lisa_alerts.model.glitches import WORTH_A_FIT, cost_of
from lisa_alerts.model.leftover import LEFT_OVER_COST
from lisa_alerts.model.model import Span
from lisa_alerts.model.noise import freedom_at, log_tail_ratio, raised_level

_TRIED = 2  # of the twelve places where a glitch can happen: those whose pattern the signal comes closest to
_PATTERN_ERROR = 0.02  # of a glitch's squared SNR, from unequal arms
_ELSEWHERE = 4.0  # log odds against a glitch that has none of those patterns
_HARMONICS = 0.1  # of the power of a merger that is seen edge-on, and so has a glitch's pattern
_LEFT_OVER = 0.25  # of a known source's power nearby, which precession's sidebands can have
_CORE = 0.01, 0.99  # the shares of a signal's power between which it is said to lie


class Transient(NamedTuple):
    """A glitch that stands in for a merger."""

    log_evidence: float
    span: Span
    squared_snr: float = 0.0

    def against(self, found: Found) -> float:
        """Its log evidence, less what its wavelets gain on a merger by following the higher harmonics."""
        gained = min(max(self.squared_snr - found.snr**2, 0.0), _HARMONICS * found.snr**2)
        return self.log_evidence - gained / 2


class _Burst(NamedTuple):
    squared_snr: float
    cost: float
    span: Span


class _Pattern(NamedTuple):
    """How a glitch in one place shows."""

    direction: Array
    """A unit vector in whitened A and E, shape (2, frequencies)."""
    null_ratio: float
    """Its squared SNR in T, over that in A and E. Zero without T."""
    null_seen: float
    """The most squared SNR that T can hold at its time."""

    def borne_out(self, squared_snr: float) -> float:
        """What is left of a squared SNR s in A and E, when the amplitude must also fit T:

            s - (sqrt(ratio s) - sqrt(seen))^2 / (1 + ratio),    if T has too little.

        T's phase is left free, so this holds whatever the TDI's conventions.
        """
        lack = max(0.0, math.sqrt(self.null_ratio * squared_snr) - math.sqrt(self.null_seen))
        return squared_snr - lack**2 / (1 + self.null_ratio)


def core_of(white: Array, window: Window) -> Span:
    """The mission times between which a whitened signal has its power."""
    total = np.cumsum(np.square(white).sum(axis=0))
    start, stop = np.searchsorted(total, np.multiply(_CORE, total[-1])).tolist()
    return (window.first + start) * window.step, (window.first + stop + 1) * window.step


def best_glitch(white: Array, window: Window) -> Transient:
    """The likeliest glitch where a merger's template has this whitened signal, against noise.

    It is on a test mass or a link. Or it is a rare fault that reaches A and E in some other real ratio.
    """
    core = core_of(white, window)
    each = [Transient(-math.inf, core)]
    if other := _burst(window.white, core, window):
        each.append(Transient(other.squared_snr / 2 - other.cost - _ELSEWHERE, other.span, other.squared_snr))
    for pattern in _closest_patterns(white, core, window):
        along = fft.irfft((pattern.direction.conj() * window.spectrum).sum(axis=0), window.size)
        if own := _burst(np.array([along, np.zeros_like(along)]), core, window):
            squared_snr = pattern.borne_out(own.squared_snr) * (1 + _PATTERN_ERROR)
            each.append(Transient(squared_snr / 2 - own.cost, own.span, squared_snr))
    return max(each)


def _burst(data: Array, core: Span, window: Window) -> _Burst | None:
    """The wavelets that begin with the loudest one near these mission times, in data of shape (2, size)."""
    start, stop = (round(time / window.step) - window.first for time in core)
    margin = min(2 * (stop - start), 4 * WIDTHS[-1]) + 32
    part = slice(offset := max(0, start - margin), stop + margin)
    data, usable = data[:, part], np.logical_or(*window.usable[:, part])
    near = (w for w in scan(data, usable, WORTH_A_FIT) if w.span[0] + offset < stop)
    if not (
        first := max((w for w in near if w.span[1] + offset > start), key=lambda w: w.power, default=None)
    ):
        return None
    burst = fit_burst(first, data, usable)
    ends = min(a for a, _ in burst.spans), max(b for _, b in burst.spans)
    begin, end = ((window.first + offset + each) * window.step for each in ends)
    # A glitch beside the merger is no explanation of it.
    count = sum(a + offset < stop and start < b + offset for a, b in burst.spans)
    reach = (stop - start) // 2
    inside = float(np.square(burst.signal[:, max(0, start - offset - reach) : stop - offset + reach]).sum())
    return _Burst(inside, cost_of(max(count, 1), window.data.glitches_per_day), (begin, end))


def _closest_patterns(white: Array, core: Span, window: Window) -> list[_Pattern]:
    """Those that could take most of a whitened signal, which lies between these mission times."""
    half = np.exp(-1j * np.pi * NOMINAL_ARM * window.frequency)
    factors = [(half.conj(), -half), (np.real(half * half), -np.ones_like(half))]
    # The phase that A and E share is left out, so that a glitch stays where it is.
    gain = window.gain * np.exp(-1j * np.angle(window.gain.sum(axis=0)))
    mixing, spectrum, null = window.mixing_at(sum(core) / 2), fft.rfft(white), window.null_channel
    inside = covered([core], window.first, window.size, window.step)
    if null and not null.usable[inside].all():
        null = None
    count = int(inside.sum())
    seen = float(np.square(null.white[inside]).sum()) - count + 2 * math.sqrt(2 * count) if null else 0.0
    ranked = []
    for (own, other), (first, second) in itertools.product(itertools.permutations(range(3), 2), factors):
        aet = np.outer(XYZ_TO_AET[:, own], first) + np.outer(XYZ_TO_AET[:, other], second)
        direction = np.einsum("ijf,jf->if", mixing, aet[:2] * gain)
        size = np.linalg.norm(direction, axis=0) + 1e-30
        power = np.square(np.abs((direction.conj() * spectrum).sum(axis=0) / size)) * 2 / window.size
        ratios = np.square(np.abs(aet[2] * null.gain) / size) if null else np.zeros_like(size)
        pattern = _Pattern(direction / size, float(np.average(ratios, weights=power + 1e-30)), max(seen, 0.0))
        ranked.append((pattern.borne_out(float(power.sum())), pattern))
    return [pattern for _, pattern in sorted(ranked, key=lambda each: -each[0])[:_TRIED]]


def log_evidence_of_noise(found: Found, window: Window) -> float:
    """That noise of an uncertain or locally raised level made it, as in `model.noise`."""
    power = np.square(np.abs(fft.rfft(found.white))).sum(axis=0)
    frequency = float(power @ window.frequency / power.sum())
    level = raised_level(window.white - found.white, window.usable, found.white, frequency * window.step)
    return log_tail_ratio(found.snr**2, level, freedom_at(frequency, window.data.noise_days))


def log_evidence_of_leftover(found: Found, window: Window) -> float:
    """That it is an error of the known sources' signals, by their power at its time and frequencies."""
    if not window.subtracted.any():
        return -math.inf
    size = np.linalg.norm(fft.rfft(found.white), axis=0)
    near = fft.irfft(fft.rfft(window.subtracted) * size / size.max(), window.size)
    start, stop = (round(time / window.step) - window.first for time in core_of(found.white, window))
    return min(found.snr**2, _LEFT_OVER * float(np.square(near[:, start:stop]).sum())) / 2 - LEFT_OVER_COST
