"""What a matched filter that knows the waveform gets: the most warning that the data allows, and the SNR."""

import numpy as np
from scipy import fft, linalg, signal

from lisa_alerts.core.models import Array
from lisa_alerts.core.units import DAY
from lisa_replay.playback.delivery import PACKET_LENGTH
from lisa_replay.scenario.sources import ORBIT_RADIUS
from lisa_replay.simulation.galaxy import hum_psd
from lisa_replay.simulation.instrument import generation_gain, instrument_psd
from lisa_replay.simulation.mergers import Signal
from lisa_replay.simulation.tapers import rise

THRESHOLD_SNR = 8.0
_MEMORY = 30 * DAY
_SLOW_STEP = 100.0  # seconds, which keep the band up to 3.6 mHz
_LIGHT = 5e4  # the chirp mass under which most of an inspiral's SNR lies above that band
_LIGHT_STEP = 20.0  # for those, up to 18 mHz
_BAND = 0.36  # of the slow rate
_FILTER_LENGTH = 12  # slow samples
_MEMORY_OF_WHITENER = 40_000.0  # seconds
_SEGMENT = 204_800.0  # seconds
_WHOLE_BAND = (2e-5, 0.05)  # Hz
_FADE_IN = DAY / 2


def limit_lead_days(
    noise: Array, wave: Signal, merger: float, step: float, chirp_mass: float = np.inf
) -> float:
    """Days from the first packet after which the signal has SNR 8 in A and E, to the merger.

    The SNR is that of the preceding 30 days, whitened causally. At most 30; 0 if no packet comes in time.
    """
    slow_step = _LIGHT_STEP if chirp_mass < _LIGHT else _SLOW_STEP
    factor = round(slow_step / step)
    lowpass = signal.firwin(_FILTER_LENGTH * factor + 1, _BAND / slow_step, fs=1 / step, window=("kaiser", 7))
    month = round(_MEMORY / step)
    first = max(min(int(merger / step), noise.shape[1]) - month, 0)
    slow_noise = signal.upfirdn(lowpass, noise[:2, first : first + month], down=factor)
    slow_wave = signal.upfirdn(lowpass, wave.samples[:2], down=factor)
    whitened = [
        signal.oaconvolve(series, _whitener(channel[_FILTER_LENGTH:-_FILTER_LENGTH], slow_step))[
            : len(series)
        ]
        for channel, series in zip(slow_noise, slow_wave, strict=True)
    ]
    energy = np.square(whitened).sum(axis=0).cumsum()
    times = (wave.first + factor * np.arange(len(energy))) * step

    ends = np.arange(PACKET_LENGTH, merger - ORBIT_RADIUS, PACKET_LENGTH)
    snr_squared = np.interp(ends, times, energy) - np.interp((ends - _MEMORY).clip(0), times, energy)
    lead = np.max(merger - ends[snr_squared >= THRESHOLD_SNR**2], initial=0)
    return min(float(lead), _MEMORY) / DAY


def total_snr(wave: Signal, merger: float, step: float, tdi_generation: float) -> float:
    """In A and E, of the last 30 days from mission time 0 on, with the merger.

    The noise is the instrument's and the year's mean foreground. Gaps and glitches are left out.
    """
    start = max(merger - _MEMORY, 0)
    skipped = max(int(start / step) - wave.first, 0)
    times = (wave.first + np.arange(skipped, wave.samples.shape[1])) * step
    size = fft.next_fast_len(len(times), real=True)
    spectra = step * fft.rfft(wave.samples[:2, skipped:] * rise((times - start) / _FADE_IN), size)
    f = fft.rfftfreq(size, step)
    gain = np.abs(generation_gain(f, tdi_generation))
    # Signal and noise both vanish at TDI 2's null near 30 mHz, so there any leakage would count as signal.
    used = (_WHOLE_BAND[0] < f) & (f < _WHOLE_BAND[1]) & ((f < 0.01) | (gain > 0.01))
    psd = (instrument_psd(f[used])[0] + hum_psd(f[used])) * gain[used] ** 2
    return float(np.sqrt(4 * f[1] * np.sum(np.abs(spectra[:, used]) ** 2 / psd)))


def _whitener(noise: Array, step: float) -> Array:
    """Taps of a causal filter that gives the noise unit variance: a difference, then linear prediction."""
    increments, order, segment = np.diff(noise), round(_MEMORY_OF_WHITENER / step), round(_SEGMENT / step)
    _, psd = signal.welch(increments, nperseg=min(segment, len(increments)), nfft=segment, detrend=False)
    covariance = fft.irfft(psd / 2)[: order + 1]
    # The first column of the inverse covariance matrix is the prediction-error filter over its variance.
    column = linalg.solve_toeplitz(covariance, signal.unit_impulse(order + 1))
    taps: Array = np.convolve(column / np.sqrt(column[0]), [1, -1])
    return taps
