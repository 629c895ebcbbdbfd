"""Finds the glitches that are plain by themselves, whatever else the data holds.

A plain glitch comes out of quiet data, dies away, and has the fixed pattern in A and E that
`wavelets` describes. A merger never comes out of quiet data: each of its cycles follows one almost
as loud. The whitening is causal, so the time before a transient can be judged on its own.

A loud inspiral that is seen edge-on has that pattern too, and pulses where its harmonics beat. So a glitch
must also be louder than the known sources can be.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from lisa_alerts.conditioning.noise import LONGEST_FILTER
from lisa_alerts.conditioning.spans import runs
from lisa_alerts.conditioning.wavelets import WIDTHS, Wavelet, extent, loudest, refine, scan
from lisa_alerts.conditioning.whitening import usable_samples, whiten_channels
from lisa_alerts.core.models import Array

SETTLING = 72
"""Samples after a cut in which new data can still show that it was part of an inspiral."""
UNSETTLED = 4 * WIDTHS[-1]
"""Samples before new data in which a glitch may have been waiting for that data to be judged."""
CONTEXT = 6 * WIDTHS[-1] + LONGEST_FILTER
"""Samples before a glitch that are needed to judge it."""

_GARBAGE = 1e7  # standard deviations; no measurement is so large, and its rounding would swamp the rest
_QUIET_SNR = 4.7  # the loudest wavelet in two hours of noise stays under this 99 times in 100
_SILENT_SHARE = 0.02  # of a transient's SNR; the cycles before a merger hold more
_BACKGROUND_SHARE = 0.4  # the same, for a signal that goes on after it, or a glitch too faint to cut
_FADED_SHARE = 0.7  # what follows a glitch is fainter than it, and what follows part of an inspiral louder
_PER_CYCLE = 20.0  # more squared SNR for a wavelet that rings, as noise can lift a few cycles of an inspiral
_ACROSS_NOISE = 9.0  # squared SNR that noise gives across a wavelet three times in a thousand
_ACROSS_SHARE = 0.04  # of its power: filters from a few days of data differ by 0.2 radians
_TAIL_SNR = 5.0  # next to a cut there are few trials, so a fainter wavelet is still part of the glitch
_SHORTEST_STRETCH = 13  # samples; less data than this between two cuts holds no cycle of a source
_WAITING = 12  # widths after its centre: its own span, and the data after that by which it is judged
_BRIEF = 4  # samples; no chirp has so sudden a rise, so such a wavelet need not have ended to be judged
_MOST_TRIES = 4  # and one for each `SETTLING`: a loud chirp is full of wavelets, and none is a glitch
_CUTS_PER_SAMPLE = 0.01  # bounds the work on a stream that is nothing but glitches


def pattern_excess(along: float, across: float) -> float:
    """The squared SNR across a transient's direction that neither noise, nor the small differences
    between the filters of A and E, would give a glitch.

    >>> pattern_excess(along=400, across=20), pattern_excess(along=400, across=400)  # the second is face-on
    (0.0, 375.0)
    """
    return max(0.0, across - _ACROSS_NOISE - _ACROSS_SHARE * along)


class Found(NamedTuple):
    """Glitches, in samples."""

    cuts: list[tuple[int, int]]
    """Start and stop of each."""
    open_since: int | None
    """The start of what would be one, but is slow and still going on, as a heavy binary's inspiral is."""


def find_glitches(
    differences: Array, taps: Array, *, since: int, snr: float, explained: Array, judged: int = 0
) -> Found:
    """The plain glitches in A and E, from sample `since` on.

    Parameters
    ----------
    differences
        Shape (2, n), NaN where missing.
    taps
        The whitening filters.
    snr
        The least that is cut.
    explained
        Shape (n,): the squared SNR that known sources may put into each sample. A glitch must add to that.
        It is infinite where one of them is expected to merge.
    judged
        The sample at which the data ended when it was last searched. Only slow wavelets lie long before it
        and can still be waiting.
    """
    too_large = np.abs(differences) * np.abs(taps).max(axis=1, keepdims=True) > _GARBAGE
    if (cut := np.logical_or(*too_large)).any():
        cut = ndimage.maximum_filter1d(cut, 7)
    for _ in range(8 + int(_CUTS_PER_SAMPLE * (len(cut) - since))):
        left = np.where(cut, np.nan, differences)
        white, usable = whiten_channels(taps, left), np.logical_or(*usable_samples(taps, np.isnan(left)))
        found = plain_glitches(
            white,
            usable,
            since=since,
            snr=snr,
            explained=explained,
            cut=cut,
            memory=taps.shape[1],
            judged=judged,
        )
        if not found.cuts:
            break
        for start, stop in found.cuts:
            cut[start:stop] = True
        cut |= ndimage.binary_closing(cut, np.ones(_SHORTEST_STRETCH))
    return Found(runs(cut), found.open_since)


def plain_glitches(
    white: Array,
    usable: Array,
    *,
    since: int,
    snr: float,
    explained: Array,
    cut: Array,
    memory: int,
    judged: int = 0,
) -> Found:
    """One round of `find_glitches`, in whitened data of shape (2, n).

    `usable`, `explained` and `cut` have shape (n,), and `memory` is the length of the whitening filter.
    """
    found: list[tuple[int, int]] = []
    unfinished, tries = [], _MOST_TRIES + (len(usable) - since) // SETTLING
    starts = {w: since + w * max(0, (judged - SETTLING - since) // w - _WAITING) for w in WIDTHS}
    for wavelet in sorted(scan(white, usable, _TAIL_SNR**2, starts=starts), key=lambda w: -w.power):
        start, stop = wavelet.span
        is_tail = cut[max(0, start - int(wavelet.width)) : stop].any()
        # A louder glitch rings on in the filter, so what lies near it waits for the next round.
        waits = any(start < b + memory and a - memory < stop for a, b in found)
        least = _TAIL_SNR**2 if is_tail else snr**2 + _PER_CYCLE * wavelet.cycles
        if waits or wavelet.power < least + explained[start:stop].sum():
            continue
        if wavelet.width > _BRIEF and not pattern_excess(wavelet.power, wavelet.across):
            wavelet = refine(wavelet, white, usable)  # or its own flanks would count as a lead-up
            start, stop = wavelet.span
        if not _is_plain(wavelet, white, usable, snr):
            if not (tries := tries - 1):
                break
            continue
        if wavelet.width > _BRIEF and stop + wavelet.width > len(usable):
            unfinished.append(start)
        else:
            found.append(extent(wavelet, white, usable))
    return Found(found, min(unfinished, default=None))


def _is_plain(wavelet: Wavelet, white: Array, usable: Array, faintest_cut: float) -> bool:
    (start, stop), snr = wavelet.span, math.sqrt(wavelet.power)
    has_pattern = not pattern_excess(wavelet.power, wavelet.across)
    if not has_pattern and _SILENT_SHARE * snr < _QUIET_SNR:
        return False
    length, widths = max(SETTLING, 8 * int(wavelet.width)), [w for w in WIDTHS if w <= 4 * wavelet.width]

    def loudest_in(part: slice, widths: list[int]) -> float:
        return loudest(white[:, part], usable[part], widths, _QUIET_SNR - 1)

    # An inspiral's earlier cycles are slower than its later ones, so a far briefer wavelet is no lead-up.
    before = loudest_in(slice(max(0, start - length), start), [w for w in widths if 4 * w >= wavelet.width])
    if before > max(_QUIET_SNR, (_BACKGROUND_SHARE if has_pattern else _SILENT_SHARE) * snr):
        return False
    after = loudest_in(slice(stop, stop + length), widths)
    background = after if after > _QUIET_SNR else 0.0  # a signal that goes on may be there before it too
    is_quiet = before < max(_QUIET_SNR, _SILENT_SHARE * snr, faintest_cut, 2 * background)
    return is_quiet and after < max(_QUIET_SNR, _FADED_SHARE * snr)
