"""Finds the mergers that stand out in the whitened series itself."""

import numpy as np
from scipy import fft

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array

BLOCK = 20
"""Samples in a block: 1000 s."""

_LEAST_ENERGY = 150.0  # above the noise, in one block of A and E: an SNR of 12
_ALONE = 21  # blocks on either side, among which it is the loudest: six hours
_DECAY = 8.0  # a ringdown has lost more of its power than this within half an hour
_QUIET = 20.0  # excess energy of a block that noise alone can give


def find_mergers(white: Array, usable: Array) -> list[int]:
    """The samples at the peaks of the loud transients that have died away, in A and E of shape (2, n).

    The conditioning has cut the glitches. A peak after which a loud inspiral goes on is no merger either.
    """
    energy, whole = _blocks(white, usable)
    if energy.max() < _LEAST_ENERGY:
        return []
    ordered = np.sort(energy[energy > 0])
    excess = energy - ordered[len(ordered) // 2]
    mergers = []
    for peak in _peaks(excess).nonzero()[0].tolist():
        before, after = (
            excess[s][whole[s]]
            for s in (slice(max(0, peak - 4), max(0, peak - 1)), slice(peak + 2, peak + 6))
        )
        if len(after) and after.mean() < excess[peak] / _DECAY:
            goes_on = len(before) and before.mean() > _QUIET and after.min() > before.mean() / 3
            if not goes_on:
                power = np.square(white[:, peak * BLOCK :][:, :BLOCK]).sum(axis=0)
                mergers.append(peak * BLOCK + int(np.argmax(power)))
    return mergers


@compiled
def _blocks(white: Array, usable: Array) -> tuple[Array, Array]:
    """Each block's energy in A and E together, and whether either has all of it."""
    energy, whole = np.zeros(white.shape[1] // BLOCK, np.float32), np.zeros(white.shape[1] // BLOCK, np.bool_)
    for channel in range(len(white)):
        for block in range(len(energy)):
            total, is_whole = np.float32(0), True
            for i in range(BLOCK):
                total += white[channel, block * BLOCK + i] ** 2
                is_whole &= usable[channel, block * BLOCK + i]
            energy[block] += total
            whole[block] |= is_whole
    return energy, whole


@compiled
def _peaks(excess: Array) -> Array:
    is_peak = excess > _LEAST_ENERGY
    for block in np.flatnonzero(is_peak):
        is_peak[block] = excess[block] == excess[max(0, block - _ALONE) : block + _ALONE + 1].max()
    return is_peak


def median_frequency(white: Array, peak: int, step: float) -> float:
    """Hz below which a merger has half of its power."""
    around = white[:, max(0, peak - 3 * BLOCK) : peak + 3 * BLOCK]
    power = np.sum(np.abs(fft.rfft(around)) ** 2, axis=0) - around.size
    return max(1, int(np.argmax(np.cumsum(power) > power.sum() / 2))) / float(around.shape[1] * step)
