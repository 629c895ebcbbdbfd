"""Follows the level of the noise, around the month's average that the whitening filter is made for.

The instrument's noise can jump, which changes the whole band at once. The Galaxy turns with the
orbit, so its power in A and in E, and their correlation, drift over days.

Times and frequencies are given for the month's band. In the light band all is 3.3 times faster.
"""

import math
from typing import Self

import numpy as np
from scipy import fft, ndimage

from lisa_alerts.conditioning.bands import band_gains, rescale
from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array, State, StoredArray
from lisa_alerts.core.windows import centred_hann, cut_frames, frame_sums

_BLOCK = 20  # samples: 1000 s
# Most inspirals are slow enough that polynomials of degree 7 hold them within a block. What is left witnesses
# the noise, from 4 to 10 mHz. A binary that is loud there must be subtracted first.
_WITNESS = np.linalg.qr(np.polynomial.legendre.legvander(np.linspace(-1, 1, _BLOCK), _BLOCK - 1))[0][:, 8:]
_WITNESS = _WITNESS.astype(np.float32)
_PARTS = _WITNESS.shape[1]
_NEIGHBOURS = 4  # blocks on each side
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
_RENEWED_HOURS = _INSTRUMENT_HOURS + 12  # with the filter's start, and the frames' overlap


def jump_weights(white: Array, usable: Array) -> Array:
    """Factors for whitened A and E, shape (2, n), that undo sudden changes and leave unit variance."""
    weights = np.empty(white.shape, np.float32)
    for own, series, mask in zip(weights, white, usable, strict=True):
        skipped = len(series) % _BLOCK
        parts = series[skipped:].reshape(-1, _BLOCK) @ _WITNESS
        factors = _block_factors(*_calm_blocks(parts, np.ascontiguousarray(mask[skipped:])), len(parts))
        own[:skipped], own[skipped:].reshape(-1, _BLOCK)[:] = factors[0], factors[1:, None]
    return weights


@compiled
def _calm_blocks(parts: Array, usable: Array) -> tuple[Array, Array]:
    """The numbers of the blocks without a hole or a burst, and their mean power in the witness's parts."""
    whole, power, count = np.empty(len(parts), np.int64), np.empty(len(parts)), 0
    for block in range(len(parts)):
        present, energy = 0, 0.0
        for i in range(_BLOCK):
            present += usable[block * _BLOCK + i]
        for k in range(_PARTS):
            energy += parts[block, k] ** 2
        if present == _BLOCK:
            whole[count], power[count], count = block, energy / _PARTS + 1e-6, count + 1
    is_calm = np.empty(count, np.bool_)
    for k in range(count):
        comparable = 0
        for other in range(k - _NEIGHBOURS, k + _NEIGHBOURS + 1):
            comparable += power[k] <= _BURST * power[min(max(other, 0), count - 1)]
        is_calm[k] = comparable > _NEIGHBOURS  # most of them are, and so is their median
    return whole[:count][is_calm], power[:count][is_calm]


def _block_factors(good: Array, power: Array, count: int) -> Array:
    """For the samples before the first block and for each of `count` blocks, from the good ones' power."""
    level = np.ones(count + 1)
    if not len(good):
        return level
    total, edges = np.append(0, np.cumsum(power)), [0, len(good)]
    while len(edges) < _MOST_JUMPS + 2 and (jump := _clearest_jump(total, np.array(edges))):
        edges = sorted([*edges, jump])
    for start, jump, stop in zip(edges, edges[1:], edges[2:], strict=False):
        before, after = power[start:jump][-_REACH:], power[jump:stop][:_REACH]
        level[good[jump - 1] + 2 :] *= after.mean() / before.mean()
    level *= np.mean(power / level[good + 1])
    return np.asarray(1 / np.sqrt(level), np.float32)


@compiled
def _clearest_jump(total: Array, edges: Array) -> int:
    """The first block after a further jump, or 0, given the cumulative power and the jumps found so far."""
    clearest, highest = 0, 1.0
    for k in range(len(edges) - 1):
        for split in range(edges[k] + 1, edges[k + 1]):
            left, right = min(split - edges[k], _REACH), min(edges[k + 1] - split, _REACH)
            before, after = total[split] - total[split - left], total[split + right] - total[split]
            later, earlier = max(after * left, 1e-9), max(before * right, 1e-9)
            if max(later, earlier) <= _LEAST_JUMP * min(later, earlier):
                continue
            ratio = later / earlier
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
    starts = np.arange(0, white.shape[1], _SLOW_BLOCK) - (_FRAME - _SLOW_BLOCK) // 2
    masks = usable.astype(np.float32)
    spectra = np.array([fft.rfft(cut_frames(x, starts, window)) for x in white.astype(np.float32) * masks])
    expected = np.array([frame_sums(mask, starts, np.square(window)) for mask in masks])[..., None]
    loud = np.square(np.abs(spectra)).sum(axis=0) > _LOUD_PIXEL * expected.sum(axis=0)
    kept = ~loud
    kept[:, 1:] &= ~loud[:, :-1]
    kept[:, :-1] &= ~loud[:, 1:]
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
        low, galaxy = np.square(band_gains(fft.rfftfreq(_FRAME))).astype(np.float32)
        power = np.square(np.abs(spectra))

        def total(values: Array, band: Array, hours: int) -> Array:
            """Over a band and these hours, in degrees of freedom."""
            hourly = (values @ band).astype(float) * (2 * _SLOW_BLOCK / _FRAME)
            return np.asarray(ndimage.convolve1d(hourly, np.ones(hours + 1), mode="constant"))

        # The low band has few degrees of freedom, so it is left alone unless it is 2 to 3 sigma off.
        freedom = total(expected.sum(axis=0), low, _INSTRUMENT_HOURS) + 1
        # It is only ever turned down. Holes and subtractions take power out of its lowest frequencies, and to
        # make up for that would raise the rest of the band above the true noise.
        level = np.maximum(1, (total(power.sum(axis=0), low, _INSTRUMENT_HOURS) + 1) / freedom)
        clear = clean * np.clip(np.log(level) / np.sqrt(2 / freedom) - 2, 0, 1)

        # A prior of six hours at unit variance keeps the covariance sound across gaps and dead channels.
        prior = 6 * galaxy.sum() * (2 * _SLOW_BLOCK / _FRAME)
        counts = total(expected, galaxy, _GALAXY_HOURS) + prior
        a, e = (total(power, galaxy, _GALAXY_HOURS) + prior) / counts
        cross = total((spectra[0] * spectra[1].conj()).real, galaxy, _GALAXY_HOURS) / np.sqrt(
            counts.prod(axis=0)
        )
        # The inverse square root of [[a, cross], [cross, e]].
        root = np.sqrt(a * e - cross**2)
        mixing = np.array([[e + root, -cross], [-cross, a + root]]) / (root * np.sqrt(a + e + 2 * root))
        return cls(
            first=first,
            low=(level ** (-clear / 2)).astype(np.float32),
            mixing=mixing.astype(np.float32),
        )

    @property
    def stop(self) -> int:
        """Index in the stream of the end of the data that was measured."""
        return self.first + len(self.low) * _SLOW_BLOCK

    @property
    def renewal_start(self) -> int:
        """Index in the stream of the first sample that is needed to go on to newer data."""
        return self.stop - _RENEWED_HOURS * _SLOW_BLOCK

    def followed_by(self, recent: Self) -> Self:
        """With the hours that new data changes, from a measurement that begins at `renewal_start`."""
        if recent.first <= self.first:
            return recent
        skipped = (recent.first - self.first) // _SLOW_BLOCK
        unsure = _RENEWED_HOURS // 2  # its first hours lack the data before them
        return type(self)(
            first=self.first,
            low=np.concatenate([self.low[: skipped + unsure], recent.low[unsure:]]),
            mixing=np.concatenate(
                [self.mixing[..., : skipped + unsure], recent.mixing[..., unsure:]], axis=-1
            ),
        )

    def matrices(self, sample: int, frequency: Array) -> Array:
        """What `undo` does around one sample, by cycles a sample: shape (2, 2, frequencies)."""
        hour = min(max((sample - self.first) // _SLOW_BLOCK, 0), len(self.low) - 1)
        (low, galaxy), same = band_gains(frequency), np.eye(2)[..., None]
        return np.asarray(
            same * (1 + (self.low[hour] - 1) * low) + (self.mixing[..., hour, None] - same) * galaxy
        )

    def undo(self, white: Array, first: int) -> Array:
        """Whitened A and E, shape (2, n), from sample `first` on, rescaled and unmixed."""
        return rescale(white, self.low, self.mixing, first - self.first, _SLOW_BLOCK)
