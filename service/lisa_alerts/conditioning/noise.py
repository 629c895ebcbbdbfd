"""Fits the whitening filters: to the past stream, or to a spectrum that the ground segment gives.

A filter is a first difference, which tames the red noise, followed by an autoregressive predictor.
Its output has unit variance.
"""

from functools import cache
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, linalg, ndimage

from lisa_alerts.conditioning.whitening import causal_filter
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.search import STEP, decimation_gain
from lisa_alerts.core.units import DAY
from lisa_alerts.core.windows import centred_hann
from lisa_schemas import NoiseUpdate

LONGEST_FILTER = 257
"""Taps, and so the samples for which a transient shows in the output: three and a half hours."""

_ROUGH_ORDER = 48  # of the filter that flattens the data before its spectrum is measured
_BLOCK = 64  # samples whose power is judged together
_LOUD_BLOCK = 2.0  # times the median block's power, which noise passes once in 1e5 blocks
_SAMPLES_PER_TAP = 12  # with fewer, a predictor learns the noise of its own data
_REFRESH = 2 * DAY  # the Galaxy's power changes by a few per cent in this time
_GROWTH = 1.25  # of the data, which makes a new fit clearly better

_SIZE = 2048  # samples in a frame: resolves 0.01 mHz, finer than the longest filter can follow
_FREQUENCY = fft.rfftfreq(_SIZE, STEP)
_SMOOTHING = 0.2  # of the frequency: LISA's noise is a sum of power laws, which bend no faster
_SMOOTHING_RANGE = (1.5e-5, 1.5e-4)  # Hz
_LINE_WIDTH = 9  # frequencies, about as narrow as a filter can follow
_PASSING = 4.5  # times the median of a band that wide, which noise passes once in ten thousand frames
_LINE = 4.0  # standard deviations above the smooth spectrum at which a peak is a Galactic binary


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
    if usable.sum() < _SAMPLES_PER_TAP * 8 or scale == 0:
        return taps
    mask, forward = usable.astype(float), np.where(usable, differences / scale, 0)
    backward, predictor, count = forward.copy(), np.ones(1), int(usable.sum())
    for stage in range(1, order + 1):
        # The errors are shifted against each other by their views, and renewed in place.
        reflection, longer = _burg_stage(forward[stage:], backward[:-stage], mask, _SAMPLES_PER_TAP * stage)
        if longer < _SAMPLES_PER_TAP * stage:
            break
        if not abs(reflection) < 1 - 1e-12:  # a noiseless series is nothing to search in
            return taps
        count, predictor = longer, np.append(predictor, 0) + reflection * np.append(0, predictor[::-1])
    fitted, errors = len(predictor), forward[len(predictor) - 1 :]
    variance = errors @ errors / count * (count + fitted) / (count - fitted)  # Akaike: of new samples
    taps[:fitted] = predictor / (scale * np.sqrt(variance))
    return taps


@compiled
def _burg_stage(forward: Array, backward: Array, mask: Array, least: int) -> tuple[float, int]:
    """The next reflection coefficient, and the number of samples that it is from.

    `mask` is 1 where the last stage had its errors. It and they move on to this stage, if it has `least`.
    """
    product = power = count = 0.0
    for i in range(len(forward)):
        both = mask[i] * mask[i + 1]
        product += both * forward[i] * backward[i]
        power += both * (forward[i] ** 2 + backward[i] ** 2)
        count += both
    reflection = -2 * product / power
    if count >= least:
        for i in range(len(forward)):
            both, ahead, behind = mask[i] * mask[i + 1], forward[i], backward[i]
            mask[i] = both
            forward[i] = both * (ahead + reflection * behind)
            backward[i] = both * (behind + reflection * ahead)
    return reflection, int(count)


def spectrum_of(taps: Array) -> Array:
    """The power, at evenly spaced frequencies, of the differences that these taps whiten."""
    return np.asarray(np.abs(fft.rfft(taps, _SIZE)) ** -2.0)


def _taps_for(spectrum: Array, order: int) -> Array:
    """The inverse of `spectrum_of`, by the Yule-Walker equations.

    A dip at zero frequency that is too narrow for the filter would come out as ripple above it, so it is
    filled. Those frequencies then count for less than they could, which is the safe side.
    """
    edge = _SIZE // (2 * order)
    filled = np.r_[np.maximum(spectrum[:edge], spectrum[edge]), spectrum[edge:]]
    correlation = fft.irfft(filled + 1e-12 * filled.max())[: order + 1]  # solvable also without noise
    predictor = np.r_[1, -linalg.solve_toeplitz(correlation[:-1], correlation[1:])]
    return np.asarray(predictor / np.sqrt(predictor @ correlation))


@cache
def _smoother() -> Array:
    """A running Gaussian mean across frequency, as a matrix."""
    width = np.clip(_SMOOTHING * _FREQUENCY, *_SMOOTHING_RANGE)[:, None]
    kernel = np.exp(-(((_FREQUENCY - _FREQUENCY[:, None]) / width) ** 2) / 2)
    return np.asarray(kernel / kernel.sum(axis=1, keepdims=True))


def _periodogram(white: Array, usable: Array) -> Array:
    """Welch's mean power at _FREQUENCY, of a nearly white series with holes.

    A loud inspiral is left out: it passes through a frequency, where noise and the Galaxy's lines stay.
    """
    window = centred_hann(_SIZE)
    frames, masks = (
        sliding_window_view(np.pad(x, _SIZE), _SIZE)[:: _SIZE // 4] * window for x in (white * usable, usable)
    )
    power, weights = np.square(np.abs(fft.rfft(frames))), np.square(masks).sum(axis=1, keepdims=True)
    narrow, full = _narrow(power), weights[:, 0] > weights.max() / 2
    kept = narrow <= _PASSING * weights * np.median(narrow[full] / weights[full], axis=0)
    return np.asarray((power * kept).sum(axis=0) / (weights * kept).sum(axis=0))


def _narrow(power: Array) -> Array:
    """A running mean across frequency, about as wide as a line."""
    return np.asarray(ndimage.convolve1d(power, np.ones(_LINE_WIDTH) / _LINE_WIDTH, mode="mirror"))


def _smooth(spectrum: Array, count: int) -> Array:
    """A periodogram of `count` samples without its scatter, but with its lines.

    The scatter would cost SNR twice: it misweighs the data, and it holds the sources not yet found.
    """
    limit = 1 + _LINE * np.sqrt(_SIZE / (count * _LINE_WIDTH))
    smooth = np.exp(_smoother() @ np.log(_narrow(spectrum)))
    for _ in range(2):  # smoothing the ratio lets slopes and bends through unchanged
        ratio = spectrum / smooth
        smooth *= _smoother() @ (ratio * np.minimum(1, limit / _narrow(ratio)))
    return np.asarray(smooth * np.maximum(1, _narrow(spectrum / smooth) / limit))


def _loud(series: Array) -> Array:
    """Where the series, NaN in its holes, has far more power than it usually does."""
    usable = ~np.isnan(series)
    if not usable.any():
        return usable
    power = np.where(usable, series, 0) ** 2
    blocks = np.add.reduceat(power, np.arange(0, len(power), _BLOCK)).repeat(_BLOCK)[: len(power)]
    loud = blocks > _LOUD_BLOCK * np.median(blocks[usable][::_BLOCK])
    return np.asarray(ndimage.maximum_filter1d(loud, _BLOCK) if loud.any() else loud)


def fit_filter(differences: Array, order: int) -> Array:
    """One channel's filter, from first differences with NaN in their holes; all zero if they are too few.

    A short filter flattens the data roughly. That shows the glitches and mergers, which are left out,
    and lets the spectrum be measured across holes without leakage.
    """
    loud = _loud(differences)
    for _ in range(2):
        if not (taps := burg(np.where(loud, np.nan, differences), _ROUGH_ORDER)).any():
            return np.zeros(order + 1)
        white = causal_filter(differences, np.trim_zeros(taps, "b"))
        white[:_ROUGH_ORDER] = np.nan
        loud = _loud(white)
    usable = ~(np.isnan(white) | loud)
    spectrum = _periodogram(np.nan_to_num(white), usable) * spectrum_of(taps)
    return _taps_for(_smooth(spectrum, int(usable.sum())), order)


def filter_from_psd(frequencies: Array, psd: Array, order: int, own: Array | None = None) -> Array:
    """The filter for noise of this one-sided PSD. Beyond the PSD's ends it has the shape of the filter
    `own`, or without one the PSD is held level."""
    band = np.maximum(_FREQUENCY, _FREQUENCY[1] / 2)
    folded = sum(
        np.exp(np.interp(np.log(f), np.log(frequencies), np.log(psd))) * decimation_gain(f) ** 2
        for f in (band, 1 / STEP - band)
    )
    spectrum = folded * (2 * np.sin(np.pi * band * STEP)) ** 2 / (2 * STEP)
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
    def fit(cls, differences: Array, weights: Array, time: float, counts: Array, order: int) -> Self:
        """From first differences of shape (2, n), NaN where missing, and weights that undo jumps of level."""
        drift = tuple(map(mean_drift, differences))
        level = (differences - np.array(drift)[:, None]) * weights
        taps = [fit_filter(channel, order) for channel in level]
        return cls(taps=np.array(taps), drift=drift, time=time, counts=tuple(counts.tolist()))

    def is_due(self, counts: Array, time: float) -> bool:
        """Whether the filters are old, or a channel has much more data than they were made from."""
        grown = np.any(counts > _GROWTH * np.array(self.counts))
        return bool(grown) or time >= self.time + _REFRESH

    def adopt(self, update: NoiseUpdate) -> Array | None:
        """The filters for the ground segment's spectra, or None unless those are within a factor 4 of this
        model's, and nowhere 25 times off."""
        taps, band = self.taps.copy(), (_FREQUENCY >= 1e-4) & (_FREQUENCY <= 4e-3)
        for row, psd in zip(taps, (update.psd_a, update.psd_e), strict=True):
            if not row.any():
                continue
            try:
                with np.errstate(all="raise", under="ignore"):
                    other = filter_from_psd(np.array(update.frequencies), np.array(psd), len(row) - 1, row)
                    distance = np.abs(np.log(spectrum_of(row) / spectrum_of(other)))[band]
            except (ArithmeticError, ValueError):
                return None
            if not (np.median(distance) < np.log(4) and np.all(distance < np.log(25))):
                return None
            row[:] = other
        return taps


def count_samples(samples: Array) -> Array:
    """How many of each channel's samples are not NaN."""
    return np.asarray(np.count_nonzero(~np.isnan(samples), axis=1))
