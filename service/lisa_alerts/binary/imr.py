"""The waveform of a binary from inspiral to ringdown, in the frequency domain.

It is IMRPhenomXHM (Garcia-Quiros et al. 2020), as `lisabeta` computes it, with two spins along the orbit's
axis. With h+ - i hx = sum of Y_lm h_lm, a mode with m > 0 is given as the Fourier transform of its conjugate,

    A(f) exp(i phase(f)) = integral of conj(h_lm(t)) exp(-2 pi i f t) dt,

which has NumPy's sign and lies at positive frequencies. It passes through f at the time -phase' / 2 pi.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from lisabeta.waveforms.bbh.pyIMRPhenomXHM import IMRPhenomXHMhlmAmpPhase

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import SOLAR_MASS

FASTEST_SPIN = 0.998
"""The most that accretion can give a black hole (Thorne 1974)."""
DISTANCE = 1000.0
"""Mpc at which the amplitudes are given."""


class Mode(NamedTuple):
    """The indices of a spin-weighted spherical harmonic."""

    ell: int
    m: int


QUADRUPOLE_MODE = Mode(2, 2)
MODES = (QUADRUPOLE_MODE, Mode(2, 1), Mode(3, 3), Mode(3, 2), Mode(4, 4))


class Coalescence(NamedTuple):
    """The parameters that shape the waveform."""

    log_chirp_mass: float
    """Natural logarithm of detector-frame solar masses."""
    eta: float
    """The symmetric mass ratio."""
    spin_1: float
    """Of the heavier hole."""
    spin_2: float
    time: float
    """Of the coalescence, in seconds: about when the wave is loudest."""

    @property
    def chirp_mass(self) -> float:
        """In solar masses."""
        return math.exp(self.log_chirp_mass)

    @property
    def total_mass(self) -> float:
        """In seconds."""
        return float(self.chirp_mass * SOLAR_MASS * self.eta**-0.6)


class Track(NamedTuple):
    """One mode at some frequencies."""

    amplitude: Array
    """In seconds. It is complex for the mode (3, 2), which mixes with (2, 2) in the ringdown."""
    phase: Array
    time: Array


class Waveform:
    """The modes of a coalescence at rising frequencies in Hz."""

    def __init__(self, binary: Coalescence, frequency: Array, modes: Sequence[Mode] = MODES) -> None:
        total, split = binary.total_mass / SOLAR_MASS, math.sqrt(max(0.0, 1 - 4 * binary.eta))
        model = IMRPhenomXHMhlmAmpPhase(
            dict.fromkeys((QUADRUPOLE_MODE, *modes), np.ascontiguousarray(frequency, float)),
            total * (1 + split) / 2,
            total * (1 - split) / 2,
            binary.spin_1,
            binary.spin_2,
            DISTANCE,
            Deltat=binary.time,
            modes=list(modes),
        )
        self.tracks = {
            Mode(*mode): Track(*map(np.nan_to_num, (own["amp"].conj(), -own["phase"], own["tf"])))
            for mode, own in model.get_waveform().items()
        }
        self.ringdown_time = float(model.get_tpeak())
        """When the ringdown begins: 7 to 50 total masses after the coalescence."""
        # The fits of Berti, Cardoso and Will (2006) to the remnant's least damped mode.
        slowness, remnant = 1 - model.get_chifinal(), model.get_Mfinal() * SOLAR_MASS
        self.ringdown_frequency = float((1.5251 - 1.1568 * slowness**0.1292) / (2 * math.pi * remnant))
        """Of the quadrupole, in Hz."""
        self.damping_time = float((0.7 + 1.4187 * slowness**-0.499) / (math.pi * self.ringdown_frequency))
        """Seconds in which the ringdown falls by a factor e."""


def ringdown_delay(chirp_mass: float, eta: float, spin: float) -> float:
    """Seconds from the coalescence to the ringdown, for a chirp mass in solar masses and two equal spins."""
    binary = Coalescence(math.log(chirp_mass), eta, spin, spin, 0.0)
    return Waveform(binary, np.array([0.01, 0.02]) / binary.total_mass, [QUADRUPOLE_MODE]).ringdown_time


def time_left(chirp_mass: float, frequency: Array | float) -> Array:
    """Seconds until the merger when the quadrupole is at this frequency in Hz, to leading order.

    >>> round(float(time_left(1e6, 1e-4)) / 86400)
    35
    """
    return np.asarray(5 / 256 * (chirp_mass * SOLAR_MASS) ** (-5 / 3) * (np.pi * frequency) ** (-8 / 3))


def frequency_at(chirp_mass: float, seconds_left: float) -> float:
    """The inverse of `time_left`."""
    return float((time_left(chirp_mass, 1.0) / seconds_left) ** (3 / 8))
