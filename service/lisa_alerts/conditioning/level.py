"""Follows the level of the noise, around the month's average that the whitening filter is made for.

The instrument's noise can jump, which changes the whole band at once. The Galaxy turns with the
orbit, so its power in A and in E, and their correlation, drift over days.
"""

import math
from typing import Self

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, ndimage

from lisa_alerts.conditioning.bands import band_gains, rescale
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.search import STEP
from lisa_alerts.core.windows import centred_hann

_BLOCK = 20  # samples: 1000 s
# An inspiral is slow enough that polynomials of degree 7 hold it within a block. What is left
# witnesses the noise alone, from 4 to 10 mHz.
_WITNESS = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, _BLOCK), _BLOCK - 1))[0][:, 8:]
_WITNESS = _WITNESS.astype(np.float32)
_BURST = 4.0  # times the median of its neighbours, which a block of noise passes once in a million
_REACH = 150  # blocks compared on each side of a jump: too few for the Galaxy to change
_LEAST_JUMP = 1.35  # in power; the Galaxy alone moves the witness by less
# Log likelihood ratios. A rise that is missed makes false alarms, and so does a fall that is not real.
_RISE, _FALL = 8.0, 18.0
_MOST_JUMPS = 8

_SLOW_BLOCK = 72  # samples: an hour
_FRAME = 4 * _SLOW_BLOCK  # resolves 0.07 mHz
_LOUD_PIXEL = 7.0  # times the mean of A and E together, which noise passes once in 80,000 pixels
_GALAXY_HOURS = 6 * 24  # measures its power to 3%, and lags the newest data by a few per cent
_INSTRUMENT_HOURS = 8 * 24  # longer, since the low band is narrow: about 800 degrees of freedom


def jump_weights(white: Array, usable: Array) -> Array:
    """Factors for whitened A and E, shape (2, n), that undo sudden changes and leave unit variance."""
    return np.array([_jump_weights(*channel) for channel in zip(white, usable, strict=True)])


def _jump_weights(white: Array, usable: Array) -> Array:
    count, skipped = len(white), len(white) % _BLOCK
    is_whole = np.ones(count // _BLOCK, bool)
    is_whole[np.flatnonzero(~usable[skipped:]) // _BLOCK] = False
    good = np.flatnonzero(is_whole)
    if not len(good):
        return np.ones(count, np.float32)
    parts = white[skipped:].reshape(-1, _BLOCK) @ _WITNESS
    power = np.einsum("ij,ij->i", parts, parts)[good].astype(float) / _WITNESS.shape[1] + 1e-6
    calm = power <= _BURST * ndimage.median_filter(power, 9, mode="nearest")
    good, power = good[calm], power[calm]

    total, edges = np.r_[0, np.cumsum(power)], [0, len(good)]
    while len(edges) < _MOST_JUMPS + 2 and (jump := _clearest_jump(total, np.array(edges))):
        edges = sorted([*edges, jump])
    level = np.ones(count // _BLOCK + 1)  # the first is for the samples before the first whole block
    for start, jump, stop in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = power[start:jump][-_REACH:], power[jump:stop][:_REACH]
        level[good[jump - 1] + 2 :] *= after.mean() / before.mean()
    level *= np.mean(power / level[good + 1])
    return (level**-0.5).astype(np.float32).repeat(_BLOCK)[-count:]


@compiled
def _clearest_jump(total: Array, edges: Array) -> int:
    """The first block after a further jump, or 0, given the cumulative power and the jumps found so far."""
    clearest, highest = 0, 1.0
    for k in range(len(edges) - 1):
        for split in range(edges[k] + 1, edges[k + 1]):
            left, right = min(split - edges[k], _REACH), min(edges[k + 1] - split, _REACH)
            before, after = total[split] - total[split - left], total[split + right] - total[split]
            ratio = max(after * left, 1e-9) / max(before * right, 1e-9)
            if 1 / _LEAST_JUMP <= ratio <= _LEAST_JUMP:
                continue
            # Blocks are Gamma variables of shape 6; this tests two scales against one.
            both = (left + right) * math.log((left + right * ratio) / (left + right))
            evidence = 6 * (both - right * math.log(ratio)) / (_RISE if ratio > 1 else _FALL)
            if evidence > highest:
                clearest, highest = split, evidence
    return clearest


def _pixels(white: Array, usable: Array) -> tuple[Array, Array]:
    """The spectra of A and E around each hour, and the mean power that noise gives them: shape
    (2, hours, frequencies). Both are zero along the track of a loud source."""
    window = centred_hann(_FRAME, np.float32)
    margin = (0, 0), ((_FRAME - _SLOW_BLOCK) // 2, (_FRAME + _SLOW_BLOCK) // 2 - 1)
    frames, masks = (
        sliding_window_view(np.pad(x, margin), _FRAME, axis=1)[:, ::_SLOW_BLOCK] * window
        for x in ((white * usable).astype(np.float32), usable)
    )
    spectra, expected = fft.rfft(frames), np.square(masks).sum(axis=2, keepdims=True)
    loud = np.square(np.abs(spectra)).sum(axis=0) > _LOUD_PIXEL * expected.sum(axis=0)
    kept = ~ndimage.maximum_filter1d(loud, 3, mode="constant")
    norm = np.sum(window**2)
    return spectra * (kept / np.sqrt(norm)), expected * (kept / norm)


class Drift(State):
    """What undoes the slow changes of the noise, hour by hour. Newer data gets the last hour's."""

    first: int
    """Index in the stream of the first hour's first sample."""
    low: StoredArray
    """The factor for the band below the Galaxy's, shape (hours,)."""
    mixing: StoredArray
    """The matrix for A and E in the Galaxy's band, shape (2, 2, hours)."""

    @classmethod
    def measure(cls, white: Array, usable: Array, first: int, *, clean: bool) -> Self:
        """From whitened A and E, shape (2, n), without their jumps.

        The low band is so narrow that even a faint source would count, so it is followed only in
        `clean` data, from which the sources have been subtracted.
        """
        spectra, expected = _pixels(white, usable)
        low, galaxy = np.square(band_gains(fft.rfftfreq(_FRAME, STEP)))
        power = np.square(np.abs(spectra))

        def total(values: Array, band: Array, hours: int) -> Array:
            """Over a band and these hours, in degrees of freedom."""
            hourly = values @ band * (2 * _SLOW_BLOCK / _FRAME)
            return np.asarray(ndimage.convolve1d(hourly, np.ones(hours + 1), mode="constant"))

        # The low band has few degrees of freedom, so it is left alone unless it is 2 to 3 sigma off.
        freedom = total(expected.sum(axis=0), low, _INSTRUMENT_HOURS) + 1
        # It is only ever turned down. Holes and subtractions take power out of its lowest frequencies, and to
        # make up for that would raise the rest of the band above the true noise.
        level = np.maximum(1, (total(power.sum(axis=0), low, _INSTRUMENT_HOURS) + 1) / freedom)
        clear = clean * np.clip(np.log(level) / np.sqrt(2 / freedom) - 2, 0, 1)

        # A prior of half a day at unit variance keeps the covariance sound across gaps and dead channels.
        prior = 12 * galaxy.sum() * (2 * _SLOW_BLOCK / _FRAME)
        counts = total(expected, galaxy, _GALAXY_HOURS) + prior
        a, e = (total(power, galaxy, _GALAXY_HOURS) + prior) / counts
        cross = total((spectra[0] * spectra[1].conj()).real, galaxy, _GALAXY_HOURS) / np.sqrt(
            counts.prod(axis=0)
        )
        # The inverse square root of [[a, cross], [cross, e]].
        root = np.sqrt(a * e - cross**2)
        mixing = np.array([[e + root, -cross], [-cross, a + root]]) / (root * np.sqrt(a + e + 2 * root))
        return cls(
            first=first, low=(level ** (-clear / 2)).astype(np.float32), mixing=mixing.astype(np.float32)
        )

    @property
    def stop(self) -> int:
        """Index in the stream of the end of the data that was measured."""
        return self.first + len(self.low) * _SLOW_BLOCK

    def undo(self, white: Array, first: int) -> Array:
        """Whitened A and E, shape (2, n), from sample `first` on, rescaled and unmixed."""
        return rescale(white, self.low, self.mixing, first - self.first, _SLOW_BLOCK)
