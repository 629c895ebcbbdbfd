"""A model for a glitch of any shape: a few wavelets in whitened A and E.

A wavelet is a tone under a Gaussian window,

    exp(-(t - centre)^2 / 2 width^2) cos(2 pi cycles (t - centre) / width + phase).

A disturbance of one test mass or one link reaches A and E as the same series, in a fixed ratio.
A binary's wave reaches them out of phase, unless it is seen edge-on. So all wavelets of a glitch
share one real direction in the plane of A and E, and what lies across it speaks against a glitch.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from lisa_alerts.conditioning.spans import runs
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array

WIDTHS = (1, 2, 4, 8, 16, 32, 64, 128)
"""In samples: 50 s to nearly two hours. Anything slower is left to the noise level."""
MOST_WAVELETS = 12
"""In one burst, which bounds the work."""

_REACH = 3.5  # widths, where the window has fallen to 0.2%
_CYCLES = np.arange(17) / 8  # to a quality factor of 12; neighbours share 85% of their power
_AHEAD = 2  # widths by which a wavelet that has only begun may be centred after the data
_FURTHER = 22.0  # squared SNR that a further wavelet must bring; noise near a glitch rarely gives more
_NOTHING = 3.0  # squared SNR that may be left outside a cut
# By which a wavelet's centre and width are varied in turn. Two leave 3% of its power, which matters from this
# squared SNR on.
_STEPS, _LOUD = (0.36, 0.18, 0.18, 0.09, 0.09), 400.0
_SMEAR = 2  # samples by which the decimation spreads a sudden onset


class Wavelet(NamedTuple):
    """One wavelet, and what the data holds of it. Times are in samples."""

    centre: float
    width: float
    cycles: float
    power: float
    """Squared SNR in the best direction in A and E."""
    across: float
    """Squared SNR across that direction."""

    @property
    def span(self) -> tuple[int, int]:
        """Start and stop of the samples outside which it holds no more power than noise does."""
        reach = self.width * math.sqrt(math.log1p(self.power / 4))
        return max(0, math.floor(self.centre - reach)), math.ceil(self.centre + reach) + 1


def _quadratures(offsets: Array, width: float, cycles: Array) -> Array:
    """Shape (2, cycles, offsets)."""
    x = offsets / width
    phase = 2 * np.pi * np.multiply.outer(cycles, x)
    return np.asarray(np.exp(-x * x / 2) * np.array([np.cos(phase), np.sin(phase)]))


@cache
def _kernels(width: int) -> tuple[Array, Array]:
    """At one width, a column for each tone's cosine and then each sine, with a row for each sample. And
    the same for the sums of cos^2, cos sin and sin^2 from that sample on."""
    reach = math.ceil(_REACH * width)
    cos, sin = _quadratures(np.arange(-reach, reach + 1), width, _CYCLES[: 4 * width + 1])
    quadratures, squares = np.vstack([cos, sin]), np.vstack([cos * cos, cos * sin, sin * sin])
    return np.ascontiguousarray(quadratures.T, np.float32), squares.T[::-1].cumsum(axis=0)[::-1].copy()


@compiled
def _along_and_across(
    ac: float, as_: float, ec: float, es: float, cc: float, cs: float, ss: float
) -> tuple[float, float]:
    """The power along the best direction in A and E, and across it, of one pair of quadratures.

    The arguments are sums of products over the usable samples: of A and E with cos and sin, and of those two.
    """
    # The floors keep the ratios quiet where a hole hides nearly all of a quadrature.
    cc += 1e-3
    as_, es, ss = as_ - ac * cs / cc, es - ec * cs / cc, ss - cs * cs / cc + 1e-3  # now orthogonal to cos
    total = (ac * ac + ec * ec) / cc + (as_ * as_ + es * es) / ss
    gap = math.sqrt(max(total * total - 4 * (ac * es - ec * as_) ** 2 / (cc * ss), 0.0))
    return (total + gap) / 2, (total - gap) / 2


@compiled
def _powers(data: Array, cos: Array, sin: Array, start: int) -> tuple[float, float]:
    """The same from the samples: `data` holds A, E and the mask; the quadratures begin at `start`."""
    a, e, mask = data[0, start:], data[1, start:], data[2, start:]
    ac = ec = as_ = es = cc = cs = ss = 0.0
    for i in range(len(cos)):
        c, s = cos[i] * mask[i], sin[i] * mask[i]
        ac, ec, as_, es = ac + a[i] * c, ec + e[i] * c, as_ + a[i] * s, es + e[i] * s
        cc, cs, ss = cc + c * c, cs + c * s, ss + s * s
    return _along_and_across(ac, as_, ec, es, cc, cs, ss)


@compiled
def _products(
    data: Array, edges: Array, since: int, width: int, quadratures: Array, tails: Array
) -> tuple[Array, Array, Array]:
    """Of A, E and the mask with one width's `_kernels`: a row for each centre from `since` on.

    The mask is given by its `edges`, at which it rises and falls in turn.
    """
    length, count = len(quadratures), data.shape[1]
    centres = range(since, count + _AHEAD * width, width)
    frames = np.zeros((2 * len(centres), length), np.float32)
    norms = np.zeros((len(centres), tails.shape[1]))
    for row, centre in enumerate(centres):
        start = centre - length // 2
        for k in range(2):
            frame, values = frames[k * len(centres) + row, max(0, -start) :], data[k, max(0, start) :]
            for i in range(min(len(frame), len(values))):
                frame[i] = values[i]
        first_rise = np.searchsorted(edges, start, "right") // 2 * 2
        for edge in range(first_rise, np.searchsorted(edges, start + length)):
            sign, at = 1 - 2 * (edge % 2), max(0, edges[edge] - start)
            for column in range(tails.shape[1]):
                norms[row, column] += sign * tails[at, column]
    products = frames @ quadratures
    return products[: len(centres)], products[len(centres) :], norms


@compiled
def _peaks(a: Array, e: Array, norms: Array, least: float) -> Array:
    """A row for each centre whose best tone beats `least` and the two centres either side.

    The arguments are the `_products`. The columns are the centre's index, the tone's, and its power along
    and across.
    """
    best, tones = np.zeros((len(a), 4)), a.shape[1] // 2
    for row in range(len(a)):
        for cos in range(tones):
            sin = cos + tones
            cc, cs, ss = norms[row, cos], norms[row, sin], norms[row, sin + tones]
            sums = (
                np.float64(a[row, cos]),
                np.float64(a[row, sin]),
                np.float64(e[row, cos]),
                np.float64(e[row, sin]),
            )
            if sums[0] ** 2 + sums[1] ** 2 + sums[2] ** 2 + sums[3] ** 2 < least * (min(cc, ss) - abs(cs)):
                continue  # Nearly all tones are too weak even by this bound, which takes no division.
            power, across = _along_and_across(*sums, cc, cs, ss)
            if power > best[row, 2]:
                best[row, 0], best[row, 1], best[row, 2], best[row, 3] = row, cos, power, across
    is_peak = np.zeros(len(a), np.bool_)
    for row in range(len(a)):
        is_peak[row] = best[row, 2] > least and best[row, 2] == best[max(0, row - 2) : row + 3, 2].max()
    return best[is_peak]


def scan(
    white: Array,
    usable: Array,
    least: float,
    widths: Sequence[int] = WIDTHS,
    starts: Mapping[int, int] | None = None,
) -> Iterator[Wavelet]:
    """At each width, the wavelets that beat their neighbours and this squared SNR.

    `white` has shape (2, n), and `usable` (n,). `starts` gives the first sample to try, by width.
    """
    data, edges = np.ascontiguousarray(white * usable, np.float32), np.array(runs(usable), np.int64).ravel()
    for width in widths:
        since = starts[width] if starts else 0
        products = _products(data, edges, since, width, *_kernels(width))
        for row, k, power, across in _peaks(*products, float(least)).tolist():
            yield Wavelet(since + row * width, width, float(_CYCLES[int(k)]), power, across)


def loudest(white: Array, usable: Array, widths: Sequence[int], least: float) -> float:
    """The highest SNR of any wavelet of these widths, or `least` if that is higher."""
    return math.sqrt(max((w.power for w in scan(white, usable, least**2, widths)), default=least**2))


def extent(wavelet: Wavelet, white: Array, usable: Array) -> tuple[int, int]:
    """Start and stop of the part of a wavelet's span in which the data follows it.

    A wavelet is symmetric, but a glitch often begins at once.
    """
    start, stop = wavelet.span
    data, mask = white[:, start:stop], usable[start:stop]
    offsets = start + np.arange(len(mask)) - wavelet.centre
    columns = (_quadratures(offsets, wavelet.width, np.array([wavelet.cycles]))[:, 0] * mask).T
    fitted = (columns @ np.linalg.lstsq(columns, data.T, rcond=1e-3)[0]).T
    gained = np.append(0, np.cumsum((fitted * (2 * data - fitted)).sum(axis=0)))
    last = int(np.argmax(gained))
    first = int(np.flatnonzero(gained[: last + 1] <= gained[: last + 1].min() + _NOTHING)[-1])
    return max(start, start + first - _SMEAR), min(stop, start + last + _SMEAR)


def refine(wavelet: Wavelet, white: Array, usable: Array) -> Wavelet:
    """The best wavelet between this one and its neighbours in the scan."""
    data = np.vstack([white, usable], dtype=float)
    for step in _STEPS if wavelet.power > _LOUD else _STEPS[:2]:
        centre, width, cycles = wavelet[:3]
        reach = _REACH * 1.5 * width
        at = np.arange(max(0, math.floor(centre - reach)), min(len(usable), math.ceil(centre + reach)))
        tones = (cycles + step / 8 * np.arange(-1, 2)) / width  # cycles a sample
        phases = (2 * np.pi * np.outer(tones, at - centre)).astype(np.float32)
        carriers = np.array([np.cos(phases), np.sin(phases)])
        centres, widths = centre + step * width * np.arange(-1, 2), width * 2 ** (step * np.arange(-1, 2))
        for other_centre, other_width in itertools.product(centres.tolist(), widths.tolist()):
            cos, sin = carriers * np.exp(-np.square((at - other_centre) / other_width, dtype=np.float32) / 2)
            for k, tone in enumerate(tones.tolist()):
                power, across = _powers(data, cos[k], sin[k], int(at[0]))
                if power > wavelet.power:
                    wavelet = Wavelet(other_centre, other_width, tone * other_width, power, across)
    return wavelet


class Burst(NamedTuple):
    """Wavelets that touch each other, and share one direction in A and E."""

    wavelets: tuple[Wavelet, ...]
    signal: Array
    """Their best fit to the data, shape (2, n)."""

    @property
    def power(self) -> float:
        """Squared SNR."""
        return float(np.square(self.signal).sum())

    @property
    def spans(self) -> list[tuple[int, int]]:
        """Start and stop of each wavelet, in samples."""
        return [wavelet.span for wavelet in self.wavelets]


def project(wavelets: Sequence[Wavelet], white: Array, usable: Array) -> tuple[Array, Array]:
    """The least-squares fit of wavelets that share a direction in A and E, and what is left along it.

    `white` and both results have shape (2, n), and `usable` has shape (n,).
    """
    samples = np.arange(len(usable))
    columns = np.vstack(
        [_quadratures(samples - w.centre, w.width, np.array([w.cycles]))[:, 0] for w in wavelets]
    )
    basis, sizes, _ = np.linalg.svd((columns * usable).T, full_matrices=False)
    basis = basis[:, sizes > 1e-3 * sizes[0]]
    amplitudes = white @ basis
    _, directions = np.linalg.eigh(amplitudes @ amplitudes.T)
    along = np.outer(directions[:, 1], directions[:, 1])
    signal = along @ amplitudes @ basis.T
    return signal, along @ white - signal


def fit_burst(first: Wavelet, white: Array, usable: Array) -> Burst:
    """Add wavelets to a first one while the data asks for them: orthogonal matching pursuit."""
    wavelets = [refine(first, white, usable)]
    while True:
        signal, rest = project(wavelets, white, usable)
        start, stop = min(w.span[0] for w in wavelets), max(w.span[1] for w in wavelets)
        near = [
            w for w in scan(rest, usable, _FURTHER) if start - 3 * w.width < w.centre < stop + 3 * w.width
        ]
        if not near or len(wavelets) == MOST_WAVELETS:
            return Burst(tuple(wavelets), signal)
        wavelets.append(refine(max(near, key=lambda w: w.power), rest, usable))
