"""The response of A, E and T to a circularly polarised wave, with finite and unequal arms."""

import numpy as np

from lisa_alerts.binary.waveform import phasor
from lisa_alerts.core.models import Array

NOMINAL_ARM = 2.5e9 / 299792458.0
"""Light seconds: the length that LISA's arms are designed to have."""

XYZ_TO_AET = np.array([[-1, 0, 1], [1, -2, 1], [1, 1, 1]]) / np.sqrt([[2], [6], [3]])


class Antenna:
    """The constellation at a few moments, at each of which the wave has one frequency.

    The wave is Re(e e exp(2 pi i f t)) at the origin, where e = e1 +- i e2 is across its direction u. Light
    that travels along n for a time L, with its midpoint at m, has its frequency shifted by the share

        y = -i pi f L (e.n)^2 sinc(f L (1 + u.n)) exp(2 pi i f (u.m - L / 2)).

    With D for the delay along an arm, X of TDI 1.5 is (1 - D13^2)(y12 + D12 y21) less the same with 2 and 3
    swapped. TDI 2 has the further factor 1 - D12^2 D13^2.

    Parameters
    ----------
    positions
        Of the spacecraft, in light seconds, shape (moments, spacecraft, axes).
    frequency
        In Hz, shape (moments,).
    channels
        2 for A and E, or 3 with T.
    """

    def __init__(self, positions: Array, frequency: Array, tdi_generation: float, channels: int = 2) -> None:
        # Arm k runs from spacecraft k to the next one.
        start = positions.transpose(1, 2, 0)
        end = np.roll(start, -1, axis=0)
        length = np.linalg.norm(end - start, axis=1)
        self._along, self._middle = (end - start) / length[:, None], (start + end) / 2
        self._frequency, self._cycles = frequency, frequency * length

        delay = np.exp(-2j * np.pi * self._cycles)
        other = np.roll(delay, 1, axis=0)
        michelson = np.zeros((3, 2, *delay.shape), complex)  # channel, light forth or back, arm, moment
        for k in range(3):
            michelson[k, :, k] = (1 - other[k] ** 2) * np.array([delay[k], np.ones_like(delay[k])])
            michelson[k, :, k - 1] = (delay[k] ** 2 - 1) * np.array([np.ones_like(delay[k]), other[k]])
            if tdi_generation >= 2:
                michelson[k] *= 1 - (delay[k] * other[k]) ** 2
        link = -1j * np.pi * self._cycles * np.exp(-1j * np.pi * self._cycles)
        self._tdi = np.tensordot(XYZ_TO_AET[:channels], michelson * link, 1).astype(np.complex64)

    def __call__(self, longitude: Array, latitude: Array) -> Array:
        """For sources at these angles in radians: shape (sources, polarisations, channels, moments)."""
        cos, sin, zero = np.cos(longitude), np.sin(longitude), np.zeros_like(longitude)
        towards = np.stack([cos * np.cos(latitude), sin * np.cos(latitude), np.sin(latitude)], axis=1)
        east = np.stack([-sin, cos, zero], axis=1)
        across = east + 1j * np.cross(towards, east)

        pattern = np.square(across @ self._along).astype(np.complex64)  # arm, source, moment
        cosine, cycles = (towards @ self._along).astype(np.float32), self._cycles[:, None].astype(np.float32)
        arrival = phasor(2 * np.pi * self._frequency * (towards @ self._middle))
        forth, back = np.sinc(cycles * (1 + cosine)), np.sinc(cycles * (1 - cosine))
        channels = (self._tdi[:, 0, :, None] * forth + self._tdi[:, 1, :, None] * back) * arrival
        both = [(channels * hand).sum(axis=1) for hand in (pattern, pattern.conj())]
        return np.asarray(np.transpose(both, (2, 0, 1, 3)))


def common_transfer(frequency: Array, arm: float, tdi_generation: float) -> Array:
    """The part of the response of A, E and T that is the same for all directions: shape (3, frequencies).

    With x = pi f L for equal arms of L light seconds, it is x sin(2x) exp(-4ix) for TDI 1.5, times the fall
    of the mean antenna pattern (Robson, Cornish and Liu 2019). T is weaker by about x^3. What is left of an
    `Antenna` after dividing by this changes slowly with frequency.
    """
    x = np.pi * frequency * arm
    transfer = x * np.sin(2 * x) * np.exp(-4j * x) / np.sqrt(1 + 2.4 * x**2)
    if tdi_generation >= 2:
        transfer *= 1 - np.exp(-8j * x)
    return np.array([transfer, transfer, transfer * x**2 * np.sin(x)])


def distance_from_null(frequency: Array, arm: float, tdi_generation: float) -> Array:
    """How far each frequency is from the nearest one at which TDI cancels the signal, as a share of that one.

    >>> distance_from_null(np.array([0.0, 0.027, 0.06]), NOMINAL_ARM, 2).round(2)
    array([1. , 0.1, 0. ])
    """
    multiple = frequency * arm * (4 if tdi_generation >= 2 else 2)
    return np.asarray(np.abs(multiple / np.maximum(np.rint(multiple), 1) - 1))
