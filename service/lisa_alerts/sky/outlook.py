"""How small an event's later maps are likely to be.

The growth of the signal-to-noise ratio follows from the chirp and a nominal noise curve. What it does to the
area was measured on simulated sources: docs/results.md has the method.
"""

import math

import numpy as np

from lisa_alerts.core.models import Array
from lisa_alerts.core.search import HISTORY
from lisa_alerts.core.units import DAY, HOUR, SOLAR_MASS, WHOLE_SKY
from lisa_schemas import Alert, Forecast

_LEADS = (DAY, 4 * HOUR)

# A map stays about as wide until the SNR passes a knee, and then falls as one over the SNR: less than
# Fisher's square, since the mirror images stay. The knee is at this SNR for a chirp mass of a million suns.
# It goes as the root of the mass, since a heavier binary's longer waves say less of its direction.
_KNEE = 40.0
_STEEPEST = 4.0  # power of the SNR, when the mirror images fall away: one source in twenty exceeds it
_JITTER = 1.25  # by which noise alone changes the area from one map to the next

# The merger's map depends on harmonics and on an orientation that the inspiral hardly shows. It may be far
# smaller than the median, or with a poor fit larger than the map before it.
_MERGER_POWER, _MERGER_LUCK, _POOR_FIT = 1.3, 150.0, 2.0

_RINGDOWN = 0.03  # cycles in a chirp mass, where the signal of a typical binary ends


def forecast(alert: Alert, area_90: float) -> tuple[Forecast, ...]:
    """The areas that are still to come, for an alert whose new map has this one in square degrees."""
    mass, merger = alert.chirp_mass.value, alert.coalescence_time.value
    left = merger - alert.data_end
    if left <= 0:
        return ()
    loudness = (alert.snr or _KNEE) / (_KNEE * math.sqrt(mass / 1e6))
    leads = (lead for lead in _LEADS if lead < left)
    ahead = (_inspiral(merger - lead, area_90, snr_growth(mass, left, lead), loudness) for lead in leads)
    after = max(merger + HOUR, alert.coalescence_time.upper)
    return (*ahead, _merger(after, area_90, snr_growth(mass, left, 0.0)))


def snr_growth(chirp_mass: float, left_now: float, left_then: float) -> float:
    """The SNR of a binary with `left_then` seconds to its merger, over that with `left_now`.

    The squared SNR is the integral of f^(-7/3) / S(f) over the frequencies of the past 30 days, where
    f = (5 / 256 t)^(3/8) Mc^(-5/8) / pi at a time t before the merger. The chirp mass Mc is in solar masses.
    """
    mass = chirp_mass * SOLAR_MASS

    def squared_snr(left: float) -> float:
        ends = (5 / (256 * np.maximum([left + HISTORY, left], mass))) ** (3 / 8) * mass ** (-5 / 8) / np.pi
        f = np.geomspace(ends[0], min(ends[1], _RINGDOWN / mass), 200)
        return float(np.trapezoid(f ** (-7 / 3) / _sensitivity(f), f))

    return math.sqrt(max(squared_snr(left_then) / squared_snr(left_now), 1.0))


def _inspiral(time: float, area: float, growth: float, loudness: float) -> Forecast:
    """`loudness` is the present SNR over that of the knee."""
    return Forecast(
        time=time,
        area_90=area * math.hypot(1, loudness) / math.hypot(1, loudness * growth),
        lower=area / growth**_STEEPEST / _JITTER,
        upper=min(area * _JITTER, WHOLE_SKY),
    )


def _merger(time: float, area: float, growth: float) -> Forecast:
    median = area / growth**_MERGER_POWER
    return Forecast(
        time=time, area_90=median, lower=median / _MERGER_LUCK, upper=min(area * _POOR_FIT, WHOLE_SKY)
    )


def _sensitivity(f: Array) -> Array:
    """LISA's strain noise per Hz, with the Galaxy of half a year (Robson et al., arXiv:1803.01944)."""
    optics = 1.5e-11**2 * (1 + (2e-3 / f) ** 4)
    test_mass = 3e-15**2 * (1 + (4e-4 / f) ** 2) * (1 + (f / 8e-3) ** 4) / (2 * np.pi * f) ** 4
    instrument = 10 / (3 * 2.5e9**2) * (optics + 4 * test_mass) * (1 + 0.6 * (f / 19.09e-3) ** 2)
    low = np.minimum(f, 0.02)  # The Galaxy is long gone there, and its fit would overflow.
    shape = np.exp(243 * low * np.sin(482 * low) - low**0.133) * (1 + np.tanh(917 * (2.58e-3 - low)))
    return np.asarray(instrument + 9e-45 * f ** (-7 / 3) * shape)
