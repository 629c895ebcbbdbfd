"""The inverse Fourier transform of templates times data, at a narrow range of lags only.

A tile's merger times fill a small part of its transform. So the products x are smoothed along frequency with
a window h, and only each D-th is transformed:

    sum over j and k of h[k - j D] x[k] exp(2 pi i j D t / N) = H(t) sum over k of x[k] exp(2 pi i k t / N).

H is the window's own transform, and is divided out. The lags t + N / D and so on leak in, at up to 2% of
their amplitude. This is the gridding of radio astronomy (Jackson et al. 1991), with time for the image.
"""

import math

import numpy as np
from scipy import fft

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array

_WIDTH = 4  # of the window, in steps of D bins
_FILLED = 0.76  # the share of the shorter transform that the lags may fill
_MOST_STRIDE = 8  # beyond which the transform costs less than the products
_FULL_SCALE = np.iinfo(np.int16).max


def stride_for(share: float) -> int:
    """The D for lags that fill this share of the whole transform."""
    return min(max(int(_FILLED / share), 1), _MOST_STRIDE)


def fast_size(least: int, stride: int) -> int:
    """An N for which the shorter transform is fast, and of even length."""
    return 2 * stride * int(fft.next_fast_len(math.ceil(least / (2 * stride)), real=True))


class Zoom:
    """For spectra of `width` bins, and these lags of a transform of `size` points."""

    def __init__(self, size: int, stride: int, width: int, lags: slice) -> None:
        self._stride, self._size, self._width = stride, size // stride, width
        middle, bins = (lags.start + lags.stop) // 2, np.arange(width)
        offsets = np.arange(lags.start, lags.stop) - middle
        self.first = self._size // 2 + int(offsets[0])
        """The index of the first lag in the result of `overlaps`."""
        # The alternating signs move the middle lag from the start of the result to its middle.
        self._shift = (np.exp(2j * np.pi * bins * middle / size) * (-1) ** (bins // stride)).astype("c8")
        points = (np.arange(_WIDTH * stride) + 0.5) / (_WIDTH * stride) * 2 - 1
        window = np.i0(np.pi * _WIDTH * (1 - len(offsets) / self._size / 2) * np.sqrt(1 - points**2))
        window *= stride / window.sum()
        self._taps = (window.reshape(_WIDTH, stride)[::-1].T * (-1) ** np.arange(_WIDTH)).astype("f4", "C")
        gain = np.exp(2j * np.pi * np.outer(offsets, np.arange(len(window))) / size) @ window / stride
        self.correction: Array = (np.abs(gain) ** -2).astype(np.float32)
        """The factor on the squared overlap at each lag."""

    def packed(self, spectra: Array) -> tuple[Array, Array]:
        """Complex rows as `overlaps` takes them, in 16 bits, and the factor by which each has been scaled."""
        parts = self._interleaved(spectra * self._shift)
        scales = _FULL_SCALE / np.maximum(np.abs(parts).max(axis=(1, 2, 3)), np.float32(1e-30))
        return np.rint(parts * scales[:, None, None, None]).astype(np.int16), scales

    def overlaps(self, templates: Array, chosen: Array, data: Array) -> Array:
        """Of the chosen `packed` rows with each channel's spectrum: shape (chosen, channels, lags and more).

        Their phases mean nothing.
        """
        products = _smoothed_products(templates, chosen, self._interleaved(data), self._taps, self._size)
        return np.asarray(fft.ifft(products.view(np.complex64), norm="forward", overwrite_x=True))

    def _interleaved(self, spectra: Array) -> Array:
        """Shape (rows, D, real and imaginary, bins / D), so that the loops can use vector instructions."""
        padded = np.zeros((len(spectra), -(-self._width // self._stride) * self._stride), np.complex64)
        padded[:, : self._width] = spectra
        parts = padded.view(np.float32).reshape(len(spectra), -1, self._stride, 2)
        return np.ascontiguousarray(parts.transpose(0, 2, 3, 1))


@compiled
def _smoothed_products(templates: Array, chosen: Array, data: Array, taps: Array, size: int) -> Array:
    """Real and imaginary parts in turn: shape (chosen, channels, 2 size)."""
    channels, stride, _, count = data.shape
    result = np.empty((len(chosen), channels, 2 * size), np.float32)
    products, sums = np.zeros((2, count + 2 * _WIDTH), np.float32), np.empty((2, size + _WIDTH), np.float32)
    real, imaginary = products[0, _WIDTH - 1 :], products[1, _WIDTH - 1 :]
    for row, channel in np.ndindex(len(chosen), channels):
        sums[:] = 0
        for phase in range(stride):
            template, values = templates[chosen[row], phase], data[channel, phase]
            for k in range(count):
                x, y = np.float32(template[0, k]), np.float32(template[1, k])
                real[k] = x * values[0, k] - y * values[1, k]
                imaginary[k] = x * values[1, k] + y * values[0, k]
            a, b, c, d = taps[phase, 0], taps[phase, 1], taps[phase, 2], taps[phase, 3]
            for part in range(2):
                own, total = products[part], sums[part]
                for k in range(count + _WIDTH - 1):
                    total[k] += a * own[k + 3] + b * own[k + 2] + c * own[k + 1] + d * own[k]
        for part, k in np.ndindex(2, _WIDTH):  # The transform is periodic.
            sums[part, k] += sums[part, size + k]
        out = result[row, channel]
        for k in range(size):
            out[2 * k], out[2 * k + 1] = sums[0, k], sums[1, k]
    return result
