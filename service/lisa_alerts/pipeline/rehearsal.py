"""Searches a made-up merger, so that the inner loops are compiled before a real one needs them.

Run as a program, it fills the compile cache for all later processes.
"""

import hashlib
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from threading import Thread

import erfa
import numba
import numpy as np
from scipy import fft

from lisa_alerts.binary.antenna import NOMINAL_ARM
from lisa_alerts.binary.imr import QUADRUPOLE_MODE, Coalescence, Waveform
from lisa_alerts.binary.response import response, typical_noise
from lisa_alerts.core.code_cache import CodeCache
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import SHARES
from lisa_alerts.core.units import DAY, YEAR
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_schemas import Alert, Input, OrbitUpdate, Packet

_STREAM, _STEP, _PACKET, _PACKETS = "rehearsal", 10.0, 1200, 27
_BINARY, _SNR = Coalescence(float(np.log(8e5)), 0.2, 0.3, 0.3, 3.6 * DAY), 600.0
_NOISE = 1e-21  # about LISA's in one sample, in fractional frequency
# Narrow banks are quick to make, and take little memory beside the service.
_SETTINGS = {
    "concurrent": False,
    "coherent": {"min_chirp_mass": 6e5, "max_chirp_mass": 1e6},
    "light": {"min_chirp_mass": 1e5},
}


def rehearse() -> list[Alert]:
    """The alerts of the made-up stream, from a first warning to the merger's map."""
    pipeline = Pipeline(PipelineSettings.model_validate(_SETTINGS))
    return [alert for message in _messages() for alert in pipeline.process(message)]


@contextmanager
def compiling_ahead(settings: PipelineSettings) -> Iterator[None]:
    """Meanwhile another process rehearses, unless that has been done or would gain nothing.

    The caller depends on it for nothing: a loop that is not in the cache yet is compiled at its first call.
    """
    stamp, quiet = _stamp(), subprocess.DEVNULL
    with ExitStack() as stack:
        if stamp and not stamp.exists() and SHARES.keys() & set(settings.searches):
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", __name__]  # -P: nothing from the working folder
                process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)
                stack.callback(process.terminate)
                Thread(target=process.wait, name="rehearsal").start()
        yield


def _stamp() -> Path | None:
    """The file in the compile cache that says that this code has been rehearsed. None without a cache."""
    try:
        folder = Path(CodeCache(rehearse).cache_path)
    except (RuntimeError, OSError):
        return None
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    state = numba.__version__, sys.version, [path.stat().st_mtime for path in sources]
    return folder / f"rehearsed-{hashlib.sha256(repr(state).encode()).hexdigest()[:12]}"


def _messages() -> Iterator[Input]:
    times = DAY * np.arange(-2.0, 8.0)
    yield OrbitUpdate.from_arrays(times, _positions(times), stream_id=_STREAM)
    for number, (a, e) in enumerate(np.split(_samples(), _PACKETS, axis=1)):
        start = number * _PACKET * _STEP
        yield Packet.from_arrays(
            {"A": a, "E": e}, stream_id=_STREAM, start_time=start, step=_STEP, tdi_generation=1.5, mock=True
        )


def _positions(times: Array) -> Array:
    """A triangle that circles the Sun without turning, in metres: shape (times, spacecraft, axes)."""

    def circle(turns: Array) -> Array:
        return np.column_stack([np.cos(2 * np.pi * turns), np.sin(2 * np.pi * turns), 0 * turns])

    corners = NOMINAL_ARM * erfa.CMPS / np.sqrt(3) * circle(np.arange(3) / 3)
    return np.asarray((erfa.DAU * circle(times / YEAR)[:, None] + corners) @ erfa.ecm06(erfa.DJ00, 0.0))


def _samples() -> Array:
    """A and E: noise, a binary that is seen face-on, a glitch and a lost sample."""
    count = _PACKETS * _PACKET
    size = 16 * count  # so that the early inspiral does not wrap around
    frequency = fft.rfftfreq(size, _STEP).clip(1e-5)
    amplitude, phase, time = Waveform(_BINARY, np.unique(frequency), [QUADRUPOLE_MODE]).tracks[
        QUADRUPOLE_MODE
    ]
    strain = np.pad(amplitude * np.exp(1j * phase) * (time > -DAY), (len(frequency) - len(time), 0))
    white = fft.irfft(np.outer([1, 1j], strain / np.sqrt(typical_noise(frequency))), size)
    white *= _SNR / np.linalg.norm(white)
    white += np.random.default_rng(0).standard_normal(white.shape)
    colour = response(frequency, 1.5, _STEP / 100) * np.sqrt(typical_noise(frequency))
    samples = fft.irfft(fft.rfft(white) * colour, size)[:, :count]
    samples *= _NOISE / samples[:, :_PACKET].std()
    samples[:, count // 2 :][:, :20] += 10 * _NOISE
    samples[:, count // 3] = np.nan
    return np.asarray(samples)


if __name__ == "__main__" and (done := _stamp()) and not done.exists():
    rehearse()
    with suppress(OSError):
        done.touch()
