"""The stretches that no inspiral can fit: mergers, glitches, and whatever else is very loud."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.harmonics import Orbit
from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.conditioning.glitches import CONTEXT, UNSETTLED, plain_glitches
from lisa_alerts.conditioning.spans import covered, runs
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.model import SMOOTHING, WORST_MISFIT, Model, Span, smoothed_power
from lisa_alerts.model.sources import EARLIEST, last_orbits, ringing

_LOUD_POWER = 60.0  # in a sample of A and E together, where noise has 2: no source so loud is new
_MISFIT = 0.1  # of a subtracted source's power, which a fit may leave in a quarter of an hour
_UNMODELLED = 0.005  # likewise, what a single wavelet may find in what it leaves
_CYCLE = 30.0  # total masses: half a cycle of the last orbits
_RUNG_DOWN = 5.0  # an inspiral's power never falls by this factor, even where its harmonics beat
_LOUDER = 5.0  # times the power of the leading harmonic, for the others and for an error of 20% in the mass


def _spans(loud: Array, data: Conditioned) -> list[Span]:
    return [((data.first + a) * data.step, (data.first + b + SMOOTHING) * data.step) for a, b in runs(loud)]


def loud_spans(residual: Residual, subtracted: Array | float = 0.0) -> list[Span]:
    """Where the residual is very loud, beyond what the misfit of a signal of this power can explain.

    In the newest data that signal is a forecast, which may be quite wrong. If it were hidden for that, no fit
    could mend it, and the next forecast would be worse.
    """
    is_forecast = residual.times >= residual.data.changed_since
    limit = _LOUD_POWER + np.where(is_forecast, WORST_MISFIT, _MISFIT) * subtracted
    return _spans(smoothed_power(residual.ungated) > limit, residual.data)


def uncovered_glitches(model: Model, sources: Iterable[Fit]) -> list[Span]:
    """The new glitches that are plain in the model's residual, but for the last orbits of these sources.

    On a loud inspiral a glitch does not come out of quiet data, so the conditioning has left it in.
    """
    residual, data, part = model.residual, model.data.data, slice(-UNSETTLED - CONTEXT, None)
    usable = np.logical_or(*residual.usable[:, part])
    first = data.first + len(residual.times) - len(usable)
    is_merging = covered([last_orbits(each, data.step) for each in sources], first, len(usable), data.step)
    found = plain_glitches(
        residual.white[:, part],
        usable,
        since=max(0, len(usable) - UNSETTLED),
        snr=data.glitch_snr,
        explained=np.where(is_merging, np.inf, _UNMODELLED * np.square(model.white[:, part]).sum(axis=0)),
        cut=np.zeros_like(usable),
        memory=data.taps.shape[1],
    )
    return [
        ((first + start) * residual.step, (first + stop - 1) * residual.step) for start, stop in found.cuts
    ]


class Arrival(NamedTuple):
    """A merger that shows in the data."""

    span: Span
    has_ended: bool
    """Whether its peak has passed. Until then the span is a guess."""


def arrived_merger(found: Fit, fitted_at: float, residual: Residual) -> Arrival | None:
    """The stretch around a binary's merger time in which the residual is louder than its inspiral can be.

    A heavy binary's merger time is uncertain by more than its last orbits last, so its merger may come
    where the fit still expects the inspiral. Fitted as that, it would outweigh all the rest.
    The binary must not be subtracted, and `fitted_at` is the end of the data that gave it its SNR.
    """
    total_mass, time = found.binary.total_mass, found.estimates.coalescence_time
    margin = EARLIEST * total_mass + (time.upper - time.lower) / 2
    start, stop = np.searchsorted(residual.times, (time.lower - margin, time.upper + margin))
    if stop - start < 2:
        return None
    samples, times = max(SMOOTHING, round(_CYCLE * total_mass / residual.step)), residual.times[start:]
    power = smoothed_power(residual.ungated[:, start:], samples)
    noise = 2 + 12 / math.sqrt(samples)  # six standard deviations above its mean
    loud = power[: stop - start] > _LOUDER * _loudest_inspiral(found, fitted_at, residual) + noise
    if not loud.any():
        return None
    peak = int(np.argmax(power[: stop - start]))
    end = float(times[peak]) + ringing(found, residual.step)
    if power[peak:].min() < power[peak] / _RUNG_DOWN:
        return Arrival((float(times[peak]) - EARLIEST * total_mass * 2 / 3, end), has_ended=True)
    return Arrival((max(fitted_at, float(times[np.argmax(loud)])), end), has_ended=False)


def _loudest_inspiral(found: Fit, fitted_at: float, residual: Residual) -> float:
    """The highest power in a sample that the leading harmonic will have, by the SNR that it had so far."""
    binary = found.binary
    times_left = np.geomspace(1, 1e5, 400) * (binary.coalescence_time - binary.inspiral_end)
    orbit = Orbit(binary, times := binary.coalescence_time - times_left)
    size = residual.gain(orbit.frequency_of(found.leading)) * orbit.strain_of(found.leading)
    power = np.square(np.abs(size), dtype=float).sum(axis=0)
    seen = (residual.times[0] < times) & (times < fitted_at)
    return float(
        power.max() * found.snr**2 / (power @ (seen * np.gradient(times_left)) / residual.step + 1e-300)
    )
