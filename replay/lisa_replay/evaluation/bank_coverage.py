"""How well the coherent search's templates cover the space that it searches."""

import math

import numpy as np

from lisa_alerts.binary.harmonics import QUADRUPOLE, Harmonic, SampledOrbit
from lisa_alerts.binary.waveform import SPIN_RANGE, Binary
from lisa_alerts.coherent.bank import Bank
from lisa_alerts.coherent.layouts import FAR_PERIOD, MONTH
from lisa_alerts.coherent.settings import CoherentSettings
from lisa_alerts.coherent.templates import build
from lisa_alerts.conditioning.buffer import MONTH_STEP
from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.conditioning.level import Drift
from lisa_alerts.conditioning.noise import filter_from_psd, filter_order
from lisa_alerts.core.models import Array
from lisa_alerts.core.threads import TwoThreads
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.signal import plain_wave
from lisa_replay.simulation.galaxy import hum_psd
from lisa_replay.simulation.instrument import instrument_psd

_SNR = 100.0  # loud, so that the tiles' priors do not decide which peak wins
_TURNS = 8


def silence(frequency: Array, psd: Array, missing: Array) -> Conditioned:
    """Data that is all zeros, whitened for TDI 1.5 noise of this PSD. `missing` has shape (2, n)."""
    return Conditioned(
        filtered=np.zeros(missing.shape, np.float32),
        missing=missing,
        weights=np.ones(missing.shape, np.float32),
        drift=Drift(
            first=0,
            low=np.ones(1, np.float32),
            mixing=np.eye(2, dtype=np.float32)[..., None],
        ),
        taps=np.array([filter_from_psd(frequency, psd, filter_order(1.5), MONTH_STEP)] * 2),
        present=np.asarray(~missing.all(axis=0)),
        first=0,
        step=MONTH_STEP,
        tdi_generation=1.5,
        changed_since=math.inf,
        noise_days=MONTH.history / DAY,
        external_noise=True,
        glitches_per_day=1.0,
    )


def whitened_track(
    binary: Binary, amplitudes: Array, residual: Residual, harmonic: Harmonic = QUADRUPOLE
) -> Array:
    """One harmonic's inspiral through the exact filters, for complex amplitudes of shape (2, 1) or (2, n)."""
    phase_factor, size = plain_wave(SampledOrbit(binary, residual.times), harmonic, 1.5, residual.step)
    white = residual.whiten((amplitudes * phase_factor).real * size * residual.unit)
    return np.asarray(white * (residual.times < binary.inspiral_end))


def fitting_factors(count: int, seed: int) -> Array:
    """For random noise-free quadrupole signals: chirp mass, time left, and the share of the SNR that the
    bank recovers in one search of all tiles and in the best of eight. Shape (count, 4)."""
    settings, rng, frequency = CoherentSettings(), np.random.default_rng(seed), np.geomspace(1e-5, 2e-2, 400)
    psd, missing = (
        instrument_psd(frequency)[0] + hum_psd(frequency),
        np.zeros((2, round(MONTH.history / MONTH_STEP)), bool),
    )
    residual = Residual(data := silence(frequency, psd, missing))
    tiles = build(MONTH, settings.min_chirp_mass, settings.max_chirp_mass, data.step)
    bank, rows = Bank(tiles, data.taps, 1.5, TwoThreads(concurrent=True)), []
    corners = [[settings.min_chirp_mass, 6 * HOUR], [settings.max_chirp_mass, MONTH.horizon]]
    for _ in range(count):
        mass, left = np.exp(rng.uniform(*np.log(corners)))
        ratio, spins = rng.uniform(1, 8), rng.uniform(*SPIN_RANGE, 2)
        binary = Binary(
            mass, data.end + left, ratio / (1 + ratio) ** 2, np.average(spins, weights=[ratio, 1])
        )
        white = whitened_track(binary, np.exp(2j * np.pi * rng.random((2, 1))), residual)
        white *= _SNR / np.linalg.norm(white)
        found = [bank.search(white, data.usable, data.end, FAR_PERIOD * k).snr / _SNR for k in range(_TURNS)]
        rows.append([mass, left, rng.choice(found), max(found)])
    return np.array(rows)
