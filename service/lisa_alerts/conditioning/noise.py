"""Fits the whitening filters: to the past stream, or to a spectrum that the ground segment gives.

A filter is a first difference, which tames the red noise, followed by an autoregressive predictor.
Its output has unit variance.
"""

from concurrent.futures import Executor
from functools import partial
from typing import Self

import numpy as np
from scipy import fft, linalg, ndimage

from lisa_alerts.conditioning.spans import runs
from lisa_alerts.conditioning.spectrum import FREQUENCY, SIZE, measure
from lisa_alerts.conditioning.whitening import causal_filter
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.search import decimation_gain
from lisa_alerts.core.units import DAY
from lisa_schemas import NoiseUpdate

LONGEST_FILTER = 257
"""Taps, and so the samples for which a transient shows in the output: three and a half hours."""

_ROUGH_ORDER = 48  # of the filter that flattens the data before its spectrum is measured
_BLOCK = 64  # samples whose power is judged together
_LOUD_BLOCK = 2.0  # times the median block's power, which noise passes once in 1e5 blocks
_SAMPLES_PER_TAP = 12  # with fewer, a predictor learns the noise of its own data
_FEWEST_SAMPLES = 8 * _SAMPLES_PER_TAP
_REFRESH = 4 * DAY  # an eighth of the data is new by then; faster changes are followed by `level`
_GROWTH = 1.25  # of the data, which makes a new fit clearly better


def filter_order(tdi_generation: float) -> int:
    """Past samples that predict the next. TDI 2 has a difference of its own, and undoing ours takes long."""
    return LONGEST_FILTER - 1 if tdi_generation >= 2 else (LONGEST_FILTER - 1) // 2


def burg(differences: Array, order: int) -> Array:
    """The filter, of order + 1 taps, that whitens these first differences; all zero if they are too few.

    Burg's recursion, on the stretches without NaN. It stops at a lower order if they are too short.
    """
    usable = ~np.isnan(differences)
    scale = np.abs(differences[usable]).max(initial=0)
    taps = np.zeros(order + 1)
    if usable.sum() < _FEWEST_SAMPLES or scale == 0:
        return taps
    stretches = np.array(runs(usable))
    forward = np.where(usable, differences / scale, 0)
    backward, predictor = forward.copy(), np.ones(1)
    for reflection in _reflections(forward, backward, stretches, order):
        if not abs(reflection) < 1 - 1e-12:  # a noiseless series is nothing to search in
            return taps
        predictor = np.append(predictor, 0) + reflection * np.append(0, predictor[::-1])
    fitted = len(predictor)
    errors = np.concatenate([forward[start + fitted - 1 : stop] for start, stop in stretches])
    count = len(errors)
    variance = errors @ errors / count * (count + fitted) / (count - fitted)  # Akaike: of new samples
    taps[:fitted] = predictor / (scale * np.sqrt(variance))
    return taps


@compiled
def _reflections(forward: Array, backward: Array, stretches: Array, order: int) -> Array:
    """The reflection coefficients, for as many stages as these starts and stops have enough samples.

    `forward` and `backward` come as the series, and the first is left as the errors of its prediction.
    """
    reflections = np.zeros(order)
    reflection = 0.0
    for stage in range(order + 1):
        product, power, count = 0.0, 0.0, 0
        for start, stop in stretches:  # One pass takes this stage's step, and sums for the next.
            ahead, behind = forward[start + stage : stop], backward[start:stop]
            last = len(ahead) - 1
            for i in range(last):
                later, earlier = ahead[i + 1] + reflection * behind[i + 1], behind[i] + reflection * ahead[i]
                ahead[i], behind[i] = ahead[i] + reflection * behind[i], earlier
                product += later * earlier
                power += later**2 + earlier**2
            if last >= 0:
                ahead[last] += reflection * behind[last]
                count += last
        if stage == order or count < _SAMPLES_PER_TAP * (stage + 1):
            return reflections[:stage]
        reflection = reflections[stage] = -2 * product / power
    return reflections


def spectrum_of(taps: Array) -> Array:
    """The power, at evenly spaced frequencies, of the differences that these taps whiten."""
    return np.asarray(np.abs(fft.rfft(taps, SIZE)) ** -2.0)


def _taps_for(spectrum: Array, order: int) -> Array:
    """The inverse of `spectrum_of`, by the Yule-Walker equations.

    A dip at zero frequency that is too narrow for the filter would come out as ripple above it, so it is
    filled. Those frequencies then count for less than they could, which is the safe side.
    """
    edge = SIZE // (2 * order)
    filled = np.r_[np.maximum(spectrum[:edge], spectrum[edge]), spectrum[edge:]]
    correlation = fft.irfft(filled + 1e-12 * filled.max())[: order + 1]  # solvable also without noise
    predictor = np.r_[1, -linalg.solve_toeplitz(correlation[:-1], correlation[1:])]
    return np.asarray(predictor / np.sqrt(predictor @ correlation))


def _loud(series: Array) -> Array:
    """Where the series, NaN in its holes, has far more power than it usually does."""
    usable = ~np.isnan(series)
    if not usable.any():
        return usable
    starts = np.arange(0, len(series), _BLOCK)
    energy = np.add.reduceat(np.where(usable, series, 0) ** 2, starts)
    counts = np.add.reduceat(usable, starts, dtype=np.int32)
    # A block with holes is held to the energy of a whole one, which chance cannot give its few samples.
    usual = _BLOCK * np.median(energy[counts > 0] / counts[counts > 0])
    loud = (energy > _LOUD_BLOCK * usual).repeat(_BLOCK)[: len(series)]
    return np.asarray(ndimage.maximum_filter1d(loud, _BLOCK) if loud.any() else loud)


def fit_filter(differences: Array, order: int) -> Array:
    """One channel's filter, from first differences with NaN in their holes; all zero if they are too few.

    A short filter flattens the data roughly. That shows the glitches and mergers, which are left out,
    and lets the spectrum be measured across holes.
    """
    loud = _loud(differences)
    for _ in range(2):
        if not (taps := burg(np.where(loud, np.nan, differences), _ROUGH_ORDER)).any():
            return np.zeros(order + 1)
        white = causal_filter(differences, np.trim_zeros(taps, "b"))
        white[:_ROUGH_ORDER] = np.nan
        left_out, loud = loud, _loud(white)
        if np.array_equal(loud, left_out):
            break
    usable = ~(np.isnan(white) | loud)
    if np.count_nonzero(usable) < _FEWEST_SAMPLES:  # the holes are so close that the short filter is all
        return np.pad(taps, (0, order - _ROUGH_ORDER))
    spectrum = measure(np.where(usable, white, 0), usable, spectrum_of(taps), fade=order // 2)
    return _taps_for(spectrum, order)


def filter_from_psd(
    frequencies: Array, psd: Array, order: int, step: float, own: Array | None = None
) -> Array:
    """The filter for noise of this one-sided PSD. Beyond the PSD's ends it has the shape of the filter
    `own`, or without one the PSD is held level."""
    band = np.maximum(FREQUENCY, FREQUENCY[1] / 2) / step
    folded = sum(
        np.exp(np.interp(np.log(f), np.log(frequencies), np.log(psd))) * decimation_gain(f, step) ** 2
        for f in (band, 1 / step - band)
    )
    spectrum = folded * (2 * np.sin(np.pi * band * step)) ** 2 / (2 * step)
    if own is not None:
        given = (frequencies[0] <= band) & (band <= frequencies[-1])
        spectrum = spectrum_of(own) * np.interp(band, band[given], (spectrum / spectrum_of(own))[given])
    return _taps_for(spectrum, order)


def mean_drift(differences: Array) -> float:
    """The mean of the differences, leaving out steps and other outliers; zero unless it is clear.

    The filter would turn the error of an estimate that is only noise into an offset.
    """
    some = differences[:: 1 + len(differences) // 256]
    if not len(some := some[~np.isnan(some)]):
        return 0.0
    middle = np.median(some)
    spread = np.median(np.abs(some - middle))
    kept = np.abs(differences - middle) <= 20 * spread
    total, ends = differences.sum(where=kept), 2 + np.count_nonzero(kept[1:] != kept[:-1])
    return float(total / np.count_nonzero(kept)) if abs(total) > 10 * spread * np.sqrt(ends) else 0.0


class NoiseModel(State):
    """The whitening filters of A and E, from the stream itself."""

    taps: StoredArray
    """Shape (2, order + 1), for first differences; a channel with too little data has zeros."""
    drift: tuple[float, ...]
    """The mean difference of each channel, which is taken out before the filter."""
    time: float
    """The stream's end when the filters were made."""
    counts: tuple[int, ...]
    """How many samples each channel had then."""

    @classmethod
    def fit(
        cls, differences: Array, weights: Array, time: float, counts: Array, order: int, executor: Executor
    ) -> Self:
        """From first differences of shape (2, n), NaN where missing, and weights that undo jumps of level."""
        drift = tuple(map(mean_drift, differences))
        level = (differences - np.array(drift)[:, None]) * weights
        taps = list(executor.map(partial(fit_filter, order=order), level))
        return cls(taps=np.array(taps), drift=drift, time=time, counts=tuple(counts.tolist()))

    def is_due(self, counts: Array, time: float) -> bool:
        """Whether the filters are old, or a channel has much more data than they were made from."""
        grown = np.any(counts > _GROWTH * np.array(self.counts))
        return bool(grown) or time >= self.time + _REFRESH

    def adopt(self, update: NoiseUpdate, step: float) -> Array | None:
        """The filters for the ground segment's spectra, or None unless those are within a factor 4 of this
        model's, and nowhere 25 times off."""
        taps, band = self.taps.copy(), (1e-4 * step <= FREQUENCY) & (4e-3 * step >= FREQUENCY)
        for row, psd in zip(taps, (update.psd_a, update.psd_e), strict=True):
            if not row.any():
                continue
            try:
                with np.errstate(all="raise", under="ignore"):
                    other = filter_from_psd(
                        np.array(update.frequencies), np.array(psd), len(row) - 1, step, row
                    )
                    distance = np.abs(np.log(spectrum_of(row) / spectrum_of(other)))[band]
            except (ArithmeticError, ValueError):
                return None
            if not (np.median(distance) < np.log(4) and np.all(distance < np.log(25))):
                return None
            row[:] = other
        return taps
