"""The signal of one binary, shaped as freely as it takes to leave nothing behind.

Each harmonic has an `Envelope` in each channel. However much that bends, the harmonic stays a narrow
track, so it takes little of another source that crosses it.
"""

import math
from typing import NamedTuple, Self

import numpy as np

from lisa_alerts.binary.harmonics import SIZES, Harmonic, Orbit, SampledOrbit
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.broken_line import BrokenLine
from lisa_alerts.fitting.envelope import BENDS, Envelope
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.signal import Signal, plain_wave, synthesise

_KNOT_SPACING = 0.3  # radians of `Orbit.modulation`
_LEAST_ORBITS = 1.25  # between knots; with fewer, the harmonics could stand in for each other
_MOST_KNOTS = 400  # bounds the work and the snapshot
_LOOSER = 2  # steps by which a higher harmonic may bend more than the leading one
_FAINTEST = 1.5  # the typical SNR of a harmonic worth trying; its true one may be three times that
_SKETCH = 64  # samples between the times at which that SNR is worked out


LOOK_AHEAD = 1.25 * DAY
"""A signal runs on this long after the data, so that it can serve for the next searches too."""


class Subtraction(NamedTuple):
    """A signal, and how it shows in a residual."""

    signal: Signal
    white: Array

    @classmethod
    def of(cls, signal: Signal, residual: Residual) -> Self:
        """Whitened exactly, with the residual's filters and holes."""
        first = residual.data.first
        stop = max(0, signal.first + int(signal.knots[-1]) - first)
        white = residual.whiten(signal.unscaled(first, min(stop + 1, len(residual.times))), signal.unit)
        white[:, stop:] = 0  # its sudden end is not in the data
        return cls(signal, white)


def _knots(sampled: SampledOrbit, seen: int) -> Array:
    """Where the broken lines may bend: evenly in the phase of the modulation, in the `seen` samples."""
    orbit, inside = sampled.orbit, sampled.nodes < seen
    modulation, phase = np.maximum.accumulate(orbit.modulation[inside]), orbit.phase[inside]
    count = min(2 + int(np.ptp(modulation) / _KNOT_SPACING), _MOST_KNOTS)
    inner = np.searchsorted(modulation, np.linspace(modulation[0], modulation[-1], count)[1:-1])
    steps = (phase - phase[-1]) / (2 * np.pi * _LEAST_ORBITS)
    inner = np.searchsorted(steps, np.floor(steps[inner]))
    return np.unique(np.r_[0, sampled.nodes[inner], seen, sampled.nodes[-1] + 1])


def _worth_trying(found: Fit, residual: Residual, stop: int) -> tuple[list[Harmonic], float]:
    """The harmonics that may show, loudest first, and the factor that gives the binary its SNR."""
    sketch = np.arange(stop - 1, -1, -_SKETCH)
    orbit, weights = Orbit(found.binary, residual.times[sketch]), residual.weights[:, sketch]
    snrs = {
        harmonic: math.sqrt(_SKETCH / 2)
        * float(
            np.linalg.norm(residual.gain(orbit.frequency_of(harmonic)) * weights * orbit.strain_of(harmonic))
        )
        for harmonic in SIZES
        if found.binary.eccentricity or not harmonic.j
    }
    factor = found.snr / (snrs.pop(found.leading) + 1e-20)
    others = sorted((h for h in snrs if factor * snrs[h] > _FAINTEST), key=lambda h: -snrs[h])
    return [found.leading, *others], factor


def _cost_of_absent(a: Envelope, e: Envelope) -> float:
    """log((1 + Z) / 2) - log Z, for the evidence Z that A and E hold a harmonic."""
    return float(np.logaddexp(0, -a.log_evidence - e.log_evidence)) - math.log(2)


def fit_signal(found: Fit, residual: Residual, *, rigid: bool = False) -> Subtraction:
    """The signal that takes a binary out of the residual.

    A `rigid` one is that of a circular binary that does not precess: its amplitudes hardly bend.
    """
    data = residual.data
    length = max(2, math.ceil(min(found.binary.inspiral_end, data.end + LOOK_AHEAD) / data.step) - data.first)
    seen = min(length, len(residual.times))
    sampled = SampledOrbit(found.binary, (data.first + np.arange(length)) * data.step)
    orbit, knots = sampled.orbit, _knots(sampled, seen)
    fitted, whole = BrokenLine(knots[knots <= seen]), BrokenLine(knots)
    harmonics, factor = _worth_trying(found, residual, seen)
    harmonics = [h for h in harmonics if h == found.leading or not (rigid and h.j)]
    waves, envelopes = (
        [plain_wave(sampled, harmonic, data.tdi_generation, data.step) for harmonic in harmonics],
        [],
    )
    for harmonic, (phase_factor, _) in zip(harmonics, waves, strict=True):
        gain = factor * orbit.strain_of(harmonic) * residual.gain(orbit.frequency_of(harmonic))
        white = sampled.spread(gain.astype(np.complex64))[:, :seen]
        white *= phase_factor[:seen]
        white *= residual.weights[:, :seen]
        envelopes.append([Envelope(own, fitted) for own in white])

    # The envelopes see the filter only as a gain. Each pass whitens exactly, and the next mends the error.
    white = np.zeros_like(residual.white)
    for _ in range(1 + (found.snr > 30) + (found.snr > 300)):
        for channel, left in enumerate((residual.white - white * residual.window)[:, :seen]):
            # What modulates one harmonic modulates all. One that bends more is following another source.
            loosest = envelopes[0][channel].improve(left, 0 if rigid else len(BENDS))
            loosest += 0 if rigid else _LOOSER
            for harmonic, pair in zip(harmonics[1:], envelopes[1:], strict=True):
                # Only the eccentric harmonics have an error of their own, in the advance of the periastron.
                pair[channel].improve(
                    left, len(BENDS) if (harmonic.j or found.leading.j) and not rigid else loosest
                )
        heights = np.array([[envelope.heights for envelope in pair] for pair in envelopes], np.complex64)
        signal = Signal(
            binary=found.binary,
            tdi_generation=data.tdi_generation,
            first=data.first,
            step=data.step,
            knots=knots,
            harmonics=tuple(harmonics),
            heights=np.pad(heights, ((0, 0), (0, 0), (0, len(knots) - heights.shape[2])), "edge"),
            unit=residual.unit * factor,
            log_occam=sum(envelope.log_occam for pair in envelopes for envelope in pair),
            cost_of_absent=sum(_cost_of_absent(*pair) for pair in envelopes[1:]),
        )
        signal.samples = synthesise(waves, whole, signal.heights)
        white = Subtraction.of(signal, residual).white
    return Subtraction(signal, white)
