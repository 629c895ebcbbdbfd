"""The evidence for a merger around a trigger, and its parameters, as a sum over a fine grid."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.estimates import Estimates, interval
from lisa_alerts.merger_only.shapes import shapes
from lisa_alerts.merger_only.templates import Template, Templates, periods_of
from lisa_alerts.merger_only.window import Window

_MASSES = (4e4, 1.2e8)  # of the prior: 2.5 times beyond the bank, so that its edges cut no posterior
_RATE = 1 / (30 * DAY)  # of mergers that come unannounced
_SPACING = 0.04  # in log mass
_REACH = 1.3  # the factor in chirp mass, or in the ringdown's period, by which a trigger can be off
_SQUARED_ERROR = 0.05  # the share of a merger's power that a quadrupole from the grid lacks
_MASS_ERROR = 0.3  # a merger's higher harmonics pass for the quadrupole of a lighter one
_TIME_ERROR = 30.0  # seconds, for the delays within TDI


class Found(NamedTuple):
    """The best merger, and what the others say."""

    template: Template
    time: float
    """Of its coalescence, in mission seconds."""
    white: Array
    """Its whitened signal, shape (2, n)."""
    log_evidence: float
    """The log odds of a merger here against noise."""
    estimates: Estimates

    @property
    def snrs(self) -> tuple[float, float]:
        """In A and in E."""
        a, e = np.linalg.norm(self.white, axis=1).tolist()
        return a, e

    @property
    def snr(self) -> float:
        """In both together."""
        return math.hypot(*self.snrs)


def log_amplitude_factor(squared_snr: float) -> float:
    """The log of the likelihood's mean over the four amplitudes, less that of the best ones.

    Sources fill space, so the prior of the SNR r falls as 3 r0^3 / r^4 from about r0 = 8, where they begin to
    be seen. It is spread over a sphere of area 2 pi^2 r^3, and the likelihood has the volume (2 pi)^2.
    """
    return math.log(6 * 8.0**3) - 7 / 2 * math.log(max(squared_snr, 8.0**2))


def best_merger(trigger: Template, time: float, window: Window) -> Found:
    """All shapes near a trigger's mass and mission time, with the prior uniform in log mass and in time."""
    grid = []
    for shape in shapes():
        ends = trigger.period, trigger.chirp_mass * shape.period
        near = (periods_of(shape, _MASSES, (end / _REACH, end * _REACH), _SPACING) for end in ends)
        grid.append((shape, np.union1d(*near)))
    templates = Templates(grid, window.size, window.step)
    times = templates.times(window)
    reach = 3 * trigger.period + 8 * window.step
    lags = slice(*np.searchsorted(times, (time - reach, time + reach)))
    squared = templates.filter(window, lags).astype(float)
    member, lag = divmod(int(squared.argmax()), squared.shape[1])

    cell = _RATE * (times[1] - times[0]) * _SPACING / math.log(_MASSES[1] / _MASSES[0])
    log_prior = np.array([[each.shape.log_prior] for each in templates.members])
    best, times = float(squared[member, lag]), times[lags]
    log_evidence = special.logsumexp(squared / 2 + log_prior) + math.log(cell) + log_amplitude_factor(best)
    # The waveform's error counts as noise.
    weights = special.softmax(squared / (2 + 2 * _SQUARED_ERROR * best) + log_prior)
    masses, ratios, spins = np.array(
        [(m.chirp_mass, m.shape.ratio, m.shape.spin) for m in templates.members]
    ).T
    template, of_members = templates.members[member], weights.sum(axis=1)
    estimates = Estimates(
        interval(masses, of_members, _MASS_ERROR * float(of_members @ masses)),
        interval(times, weights.sum(axis=0), math.hypot(_TIME_ERROR, template.period / 2)),
        interval(ratios, of_members),
        interval(spins, of_members),
    )
    time = float(times[lag])
    return Found(template, time, templates.signal(member, time, window), float(log_evidence), estimates)
