"""The constellation of the Sangria data: equal arms, and the noise of its test masses and optics."""

import numpy as np
from scipy import fft

from lisa_alerts.core.models import Array
from lisa_replay.scenario.orbit import ARM_METRES, SPEED_OF_LIGHT

ARM = ARM_METRES / SPEED_OF_LIGHT
"""Light travel time along an arm, in seconds."""
TO_XYZ = np.array([[-1, 1, 1], [0, -2, 1], [1, 1, 1]]) / np.sqrt([2, 6, 3])
"""X, Y, Z = TO_XYZ @ (A, E, T). The matrix is orthogonal."""
LINKS = ((0, 1), (1, 2), (2, 0), (0, 2), (1, 0), (2, 1))
"""The receiving and the sending spacecraft of each of the six laser links."""

_ACCELERATION = 2.4e-15  # m / s^2 / sqrt(Hz)
_DISPLACEMENT = 7.9e-12  # m / sqrt(Hz)


def delay(frequencies: Array, arms: int) -> Array:
    """Transfer function of a delay by the light travel time of so many arms."""
    return np.exp(-2j * np.pi * arms * ARM * frequencies)


def michelson(links: Array, frequencies: Array) -> Array:
    """X, Y and Z of TDI 1.5, shape (3, ..., f), from the spectra of the `LINKS`, shape (6, ..., f)."""
    shift, one_way = dict(zip(LINKS, links, strict=True)), delay(frequencies, 1)

    def round_trip(centre: int, end: int) -> Array:
        return np.asarray(shift[centre, end % 3] + one_way * shift[end % 3, centre])

    return np.array([(1 - one_way**2) * (round_trip(k, k + 2) - round_trip(k, k + 1)) for k in range(3)])


def generation_gain(frequencies: Array, tdi_generation: float) -> Array:
    """Transfer function from TDI 1.5 to the given generation."""
    return 1 - delay(frequencies, 4) if tdi_generation == 2 else np.ones_like(frequencies)


def instrument_psd(frequencies: Array) -> tuple[Array, Array]:
    """One-sided PSD of A or E, and that of T, in fractional frequency for TDI 1.5."""
    omega = 2 * np.pi * frequencies
    test_mass = (_ACCELERATION / (omega * SPEED_OF_LIGHT)) ** 2
    test_mass *= (1 + (0.4e-3 / frequencies) ** 2) * (1 + (frequencies / 8e-3) ** 4)
    optics = (_DISPLACEMENT * omega / SPEED_OF_LIGHT) ** 2 * (1 + (2e-3 / frequencies) ** 4)
    # In half angles, which keep their precision at the lowest frequencies.
    half = np.sin(omega * ARM / 2) ** 2
    cosine, common = 1 - 2 * half, 32 * half * (1 - half)
    psd_ae = common * (4 * test_mass * (1 + cosine + cosine**2) + optics * (2 + cosine))
    return psd_ae, common * 4 * half * (optics + 4 * half * test_mass)


class NoiseGrid:
    """Draws Gaussian series of one length from their spectra."""

    def __init__(self, size: int, step: float, tdi_generation: float) -> None:
        self._size = size
        # A longer period lets red noise wander off, as in the real data, rather than return to its start.
        self._period = fft.next_fast_len(size + size // 4, real=True)
        self.frequencies: Array = fft.rfftfreq(self._period, step)[1:]
        self._scale = np.sqrt(self._period / (4 * step)) * abs(
            generation_gain(self.frequencies, tdi_generation)
        )

    def draw(self, rng: np.random.Generator, psd: Array) -> Array:
        """A series whose one-sided PSD in TDI 1.5 is `psd` on the first `frequencies`, and zero above."""
        spectrum = np.zeros(len(psd) + 1, complex)
        spectrum[1:] = rng.standard_normal(2 * len(psd)).view(complex)
        spectrum[1:] *= np.sqrt(psd) * self._scale[: len(psd)]
        series: Array = fft.irfft(spectrum, self._period, overwrite_x=True)[: self._size]
        return series


def instrument_noise(rng: np.random.Generator, grid: NoiseGrid) -> Array:
    """A, E and T, shape (3, n), each starting near zero."""
    psd_ae, psd_t = instrument_psd(grid.frequencies)
    noise = np.array([grid.draw(rng, psd) for psd in (psd_ae, psd_ae, psd_t)])
    noise -= noise[:, :2000].mean(axis=1, keepdims=True)
    return noise
