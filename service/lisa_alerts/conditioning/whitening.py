"""Causal whitening of a series with holes."""

from concurrent.futures import Executor

import numpy as np
from numpy.typing import DTypeLike

from lisa_alerts.conditioning.filling import fills
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.core.threads import SERIAL

_BLOCK = 1024  # outputs that are summed at a time, and stay in the processor's first cache


def differences_of(samples: Array) -> Array:
    """Each sample less the one before it, along the last axis; NaN for the first.

    >>> differences_of(np.array([1.0, 3.0, 2.0]))
    array([nan,  2., -1.])
    """
    differences = np.empty(samples.shape, np.result_type(samples, np.float32))
    differences[..., :1] = np.nan
    np.subtract(samples[..., 1:], samples[..., :-1], out=differences[..., 1:])
    return differences


@compiled
def causal_filter(series: Array, taps: Array) -> Array:
    """y[i] = sum over k of taps[k] x[i - k], with zeros before the start of x. Both have one type.

    >>> causal_filter(np.array([1.0, 2.0, 4.0]), np.array([1.0, -1.0]))
    array([1., 1., 2.])
    """
    width = len(taps) + -len(taps) % 4
    padded, reverse = np.zeros(width + len(series), series.dtype), np.zeros(width, series.dtype)
    padded[width - 1 : -1], reverse[width - len(taps) :] = series, taps[::-1]
    output = np.zeros_like(series)
    for start in range(0, len(series), _BLOCK):
        block = output[start : start + _BLOCK]
        for k in range(0, width, 4):  # four taps at once, to load and store each output less often
            (a, b, c, d), x = reverse[k : k + 4], padded[start + k :]
            for i in range(len(block)):
                block[i] += a * x[i] + b * x[i + 1] + c * x[i + 2] + d * x[i + 3]
    return output


class Whitener:
    """Applies a causal filter to one channel's first differences, with the holes filled by their
    conditional mean.

    The fill that minimises the whitened power is the noise model's best guess at the missing
    values. With it the output is an orthogonal projection of white noise, so a hole leaves no
    edge, and sums of products of outputs are exact noise-weighted inner products of what is left.
    Since it is differences that are filled, the series may come out of a hole at any offset.
    The first len(taps) outputs are zero, since the filter has no past there.
    """

    def __init__(self, taps: Array, missing: Array) -> None:
        self.usable: Array = usable_samples(taps, missing)
        # Taps of about 1 keep single precision in range, whatever the unit of the samples.
        self._scale = max(float(np.abs(taps).max()), 1e-300)
        self._taps = taps / self._scale
        # Outputs without a past must not steer a fill, so with a hole among them all count as one.
        self._missing = ~self.usable if missing[1 : len(taps)].any() else missing
        holes = np.flatnonzero(self._missing)
        if not self._missing[1:2].any():
            holes = holes[holes > 0]  # a first difference is always missing
        self._fills = fills(self._taps, holes, len(missing)) if self.usable.any() else None

    def __call__(self, differences: Array, dtype: DTypeLike = np.float64, unit: float = 1.0) -> Array:
        """Whiten differences in this unit, with this precision. Their values in the holes do not matter.

        If there are fewer than samples, the rest are zero.
        """
        white, given = np.zeros(len(self._missing), dtype), len(differences)
        if self._fills is None:
            return white
        np.multiply(differences, self._scale * unit, white[:given], casting="same_kind")
        np.copyto(white, 0, where=self._missing)
        reached = white[: given + len(self._taps)]
        reached[:] = causal_filter(reached, self._taps.astype(dtype))
        for start, fill in self._fills:
            fill.apply(white[start:])
        white[: len(self._taps)] = 0
        return white


def usable_samples(taps: Array, missing: Array) -> Array:
    """The samples that count as data, for the filters of one channel or of several."""
    usable = ~missing
    if (is_dead := ~taps.any(axis=-1)).any():
        usable[is_dead] = False
    usable[..., : taps.shape[-1]] = False
    return np.asarray(usable)


def whiten_channels(
    taps: Array, differences: Array, executor: Executor = SERIAL, dtype: DTypeLike = np.float64
) -> Array:
    """A and E, shape (2, n) with NaN in their holes, each through its filter."""
    return np.array(
        list(executor.map(lambda own, x: Whitener(own, np.isnan(x))(x, dtype), taps, differences))
    )
