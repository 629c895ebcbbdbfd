"""The orbit of the LISA Data Challenge: equal arms, around a centre that circles the Sun in the ecliptic."""

import numpy as np

from lisa_alerts.core.models import Array
from lisa_replay.scenario.sources import ORBIT_RADIUS, SIDEREAL_YEAR

ARM_METRES = 2.5e9
SPEED_OF_LIGHT = 299_792_458.0


def spacecraft(times: Array) -> Array:
    """Offsets from the constellation's centre, shape (times, 3, 3), in units in which an arm is sqrt(48).

    The orbits are Keplerian to first order in their eccentricity, which keeps the arms equal.
    """
    orbit = 2 * np.pi * times[:, None] / SIDEREAL_YEAR
    slot = 2 * np.pi / 3 * np.arange(3)
    in_plane = np.exp(1j * (2 * orbit - slot)) - 3 * np.exp(1j * slot)
    return np.stack([in_plane.real, in_plane.imag, -np.sqrt(12) * np.cos(orbit - slot)], axis=-1)


def ecliptic_positions(times: Array) -> Array:
    """Metres from the barycentre on ecliptic axes, shape (times, 3 spacecraft, 3 axes)."""
    orbit = 2 * np.pi * times[:, None] / SIDEREAL_YEAR
    centre = np.stack([np.cos(orbit), np.sin(orbit), np.zeros_like(orbit)], axis=-1)
    return np.asarray(ORBIT_RADIUS * SPEED_OF_LIGHT * centre + ARM_METRES / np.sqrt(48) * spacecraft(times))
