"""Glitches and gaps, at the rates of the Spritz data challenge."""

import numpy as np
from scipy import fft

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY, HOUR
from lisa_replay.scenario.orbit import SPEED_OF_LIGHT
from lisa_replay.simulation.instrument import delay, generation_gain

_GLITCH_LENGTH = 20480.0
_GLITCH_ONSET = 500.0


def add_glitches(xyz: Array, rng: np.random.Generator, step: float, tdi_generation: float) -> None:
    """Kick a test mass about once a day. Each kick reaches two of X, Y and Z, shape (3, n)."""
    length = round(_GLITCH_LENGTH / step)
    frequencies = fft.rfftfreq(length, step)[1:]
    s = 2j * np.pi * frequencies
    # The channel centred on the test mass's spacecraft, and the one centred on the far end of its arm.
    transfer = np.array([1 - delay(frequencies, 4), 2 * (delay(frequencies, 3) - delay(frequencies, 1))])
    transfer *= generation_gain(frequencies, tdi_generation) * np.exp(-s * _GLITCH_ONSET)
    transfer *= np.cos(np.pi * frequencies * step) ** 2  # no ringing at the Nyquist frequency
    count = rng.poisson(xyz.shape[1] * step / DAY)
    for first in rng.integers(xyz.shape[1] - length, size=count):
        decay = 600 ** rng.random()  # s
        kick = rng.choice([-1, 1]) * rng.lognormal(np.log(3e-13), 2)  # m/s
        doppler = kick / SPEED_OF_LIGHT / (s * (1 + s * decay) ** 2)
        pulses = fft.irfft(np.pad(doppler * transfer, ((0, 0), (1, 0))), length) / step
        xyz[rng.permutation(3)[:2], first : first + length] += pulses - pulses[:, -1:]


def add_gaps(xyz: Array, rng: np.random.Generator, step: float) -> None:
    """Blank all channels every 10 to 15 days: for 7 hours, or one time in five for a day."""
    time = rng.uniform(10, 15) * DAY
    while time < xyz.shape[1] * step:
        length = rng.choice([7 * HOUR, DAY], p=[0.8, 0.2])
        xyz[:, round(time / step) : round((time + length) / step)] = np.nan
        time += rng.uniform(10, 15) * DAY
