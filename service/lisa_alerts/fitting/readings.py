"""Which harmonic of which binary a track is.

A track alone cannot say: the third harmonic of one binary is the quadrupole of another, about half
as heavy. The rest of the family can. So the data is filtered for the companions that each reading
of the track predicts. An eccentric binary's companions have the track's pattern in A and E, and a
size that the eccentricity sets, which leaves free only a phase and the advance of the periastron.
For a companion of expected SNR r, where the filter finds z,

    L = exp(-r^2 / 2) I0(r |z|).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.eccentricity import decay
from lisa_alerts.binary.harmonics import QUADRUPOLE, Harmonic, Orbit, strain
from lisa_alerts.binary.waveform import Binary, phasor
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import FEW_CYCLES, SECURE_SNR
from lisa_alerts.fitting.heterodyne import Heterodyne
from lisa_alerts.fitting.likelihood import CIRCULAR
from lisa_alerts.fitting.matching import with_track
from lisa_alerts.fitting.prior import ADVANCE_RANGE, ECCENTRICITIES, ECCENTRICITY_PRIOR

_ECCENTRIC = (QUADRUPOLE, Harmonic(2, 1), Harmonic(2, 2))
_COMPANIONS = (*_ECCENTRIC, Harmonic(2, 3))
_HIGHER = (Harmonic(3), Harmonic(4))
_TRIAL_ECCENTRICITY = 0.25  # about where a sideband outshines the quadrupole
_SIZES = np.geomspace(0.55, 1.3, 4)  # of a companion, over what is expected: the filter for it is rough
_MOST_TURNING = (
    0.3  # of the periastron in an orbit; near the merger the tracks of a family run into each other
)
_LOUDEST = 1e8  # SNR; keeps single precision in range
_MOST_ADVANCES = 72  # trial values, which bounds the work
_CLEARLY = 2.0  # times the leading harmonic's squared SNR, from which another takes the lead
_SEEN = 9.0  # squared SNR of a quadrupole under a higher harmonic, which noise gives once in 16 tries


class Reading(NamedTuple):
    """One way to take a track."""

    binary: Binary
    leading: Harmonic
    """The harmonic that the track is."""
    eccentricities: Array
    """The probability of each of ECCENTRICITIES, by the prior and the companions."""
    log_odds: float
    """What the companions add to the log evidence."""
    squared_snr: float
    """Theirs, if they are seen."""
    strongest: Harmonic
    """The track's harmonic, or a companion that is louder."""


def readings(bins: Heterodyne, *, others: bool) -> Iterator[Reading]:
    """The heterodyne's leading track: as the harmonic that it is taken for, and if asked as the others."""
    leading = bins.leading
    for harmonic in (leading, *(h for h in _ECCENTRIC + _HIGHER if others and h != leading)):
        if harmonic in _HIGHER and harmonic != leading:
            ratio = 2 / harmonic.m
            below = bins.track_sums(
                leading, ratio, ratio * bins.orbit.frequency_of(leading), bins.orbit.speed**2
            )
            if below.squared_snr < _SEEN:
                continue
        guess = bins.reference
        if harmonic != leading:
            guess = guess._replace(
                chirp_mass=guess.chirp_mass * (harmonic.multiple / leading.multiple) ** (8 / 5),
                eccentricity=_TRIAL_ECCENTRICITY if harmonic.j else 0.0,
            )
        if binary := _on_track(guess, harmonic, bins):
            reading = _weigh(binary, harmonic, bins)
            is_plain = reading.strongest == harmonic == leading and not leading.j
            yield reading._replace(strongest=_loudest_circular(bins)) if is_plain else reading


def _loudest_circular(bins: Heterodyne) -> Harmonic:
    """A fit that has its SNR from another harmonic than the leading one may have misread that track.

    Only a binary with few cycles lies so far down the noise's slope that a higher harmonic can be louder.
    """
    if bins.reference.chirp_mass > FEW_CYCLES:
        return bins.leading
    bar = max(_CLEARLY * bins.track.squared_snr, SECURE_SNR**2)
    return max(
        CIRCULAR, key=lambda harmonic: bar if harmonic == bins.leading else bins.sums(harmonic).squared_snr
    )


def _on_track(guess: Binary, harmonic: Harmonic, bins: Heterodyne) -> Binary | None:
    if (guess, harmonic) == (bins.reference, bins.leading):
        return guess
    return with_track(guess, harmonic, bins.pivots, Orbit(bins.reference, bins.pivots).phase_of(bins.leading))


def _weigh(binary: Binary, harmonic: Harmonic, bins: Heterodyne) -> Reading:
    """The reading in which the track is this harmonic of this binary."""
    leading, track, orbit = bins.leading, bins.track, Orbit(binary, bins.times)
    eccentricity = decay(
        ECCENTRICITIES, np.maximum(binary.coalescence_time - bins.times, 1)[None]
    ).eccentricity
    eccentricity[0] = 0
    # The track's amplitude in each channel is that of `own_strain`. Read as `harmonic` of a binary with each
    # eccentricity, its strain would be `relative` times that.
    own_strain, share = bins.orbit.strain_of(leading), track.norms.sum(axis=0) / track.norms.sum()
    amplitudes = 2 * track.products.sum(axis=1) / (track.norms.sum(axis=1) + 1e-30)
    relative = np.sqrt(np.square(strain(harmonic, orbit.speed, eccentricity) / own_strain) @ share)
    possible = relative > 1e-6

    spread = math.sqrt(share @ np.square(orbit.advance - share @ orbit.advance)) / binary.advance
    count = min(2 + int(2 * spread * np.ptp(ADVANCE_RANGE)), _MOST_ADVANCES)
    advances = np.linspace(*ADVANCE_RANGE, count)
    apart = np.outer(advances / binary.advance, orbit.turning) < _MOST_TURNING
    log_likelihood, found = np.zeros((len(ECCENTRICITIES), count)), {}
    for companion in (h for h in _COMPANIONS if 0 < abs(h.j - harmonic.j) <= 2):
        ratio = companion.multiple / harmonic.multiple
        turns = (ratio * harmonic.j - companion.j) * orbit.advance
        shape = strain(companion, orbit.speed, eccentricity[-4])
        sums = bins.track_sums(leading, ratio, orbit.frequency_of(companion), shape)
        products, norms = amplitudes.conj() @ sums.products, np.abs(amplitudes) ** 2 @ sums.norms
        shifts = phasor(np.outer(-advances / binary.advance, turns)) * apart
        total = apart @ norms + 1e-30
        # A circular binary has a harmonic at this multiple too, so only what differs from it counts.
        overlap = shifts @ norms / total
        distinct = total * np.maximum(1 - np.abs(overlap) ** 2, 1e-2) / 2 + 1e-30
        found[companion] = np.abs(shifts @ products - overlap * (apart @ products)) / np.sqrt(distinct)
        size = np.square(strain(companion, orbit.speed, eccentricity) / shape) @ norms / (norms.sum() + 1e-30)
        expected = np.multiply.outer(np.sqrt(size) / np.maximum(relative, 1e-6), np.sqrt(distinct))
        log_likelihood += _rice(np.multiply.outer(_SIZES, expected), found[companion])

    weights = np.outer(ECCENTRICITY_PRIOR * possible, advances**-2 / np.sum(advances**-2))
    log_likelihood[~possible] = -np.inf
    weights *= np.exp(log_likelihood - (peak := float(log_likelihood.max())))
    log_odds, best = peak + math.log(weights.sum()), int(np.argmax(weights[1:].sum(axis=0)))
    probabilities = weights.sum(axis=1) / weights.sum()
    if log_odds < 3:  # the companions are not seen
        return Reading(binary, harmonic, probabilities, log_odds, 0.0, harmonic)
    guess = binary._replace(advance=float(advances[best]))
    if not binary.eccentricity:
        guess = guess._replace(eccentricity=float(probabilities @ ECCENTRICITIES))
    powers = {companion: float(snr[best]) ** 2 for companion, snr in found.items()}
    strongest = max(powers, key=lambda companion: powers[companion])
    return Reading(
        _on_track(guess, harmonic, bins) or binary,
        harmonic,
        probabilities,
        log_odds,
        sum(powers.values()),
        strongest if powers[strongest] > track.squared_snr else harmonic,
    )


def _rice(expected: Array, found: Array) -> Array:
    """The log likelihood, averaged over the first axis of the expected SNRs."""
    expected, found = np.minimum(expected, _LOUDEST).astype(np.float32), found.astype(np.float32)
    misfit, x = np.square(expected - found) / 2, expected * found
    least, squared = misfit.min(axis=0), x * x
    # exp(-x) I0(x) to 0.6% (Olivares, Martin and Valero 2018), in a tenth of the time that SciPy takes.
    bessel = (1 + np.exp(np.maximum(-2 * x, -20))) / (2 * np.sqrt(np.sqrt(1 + squared / 4)))
    bessel *= (1 + 0.24273 * squared) / (1 + 0.43023 * squared)
    scaled = bessel * np.exp(np.maximum(least - misfit, -20))
    return np.asarray(np.log(scaled.mean(axis=0)) - least + np.square(found, dtype=float) / 2)
