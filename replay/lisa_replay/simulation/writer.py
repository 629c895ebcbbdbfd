"""Writing a simulation in the layout of SangriaHM."""

from pathlib import Path

import h5py
import numpy as np

from lisa_alerts.core.models import Array
from lisa_replay.readers import ldc
from lisa_replay.scenario.sources import COLUMNS
from lisa_replay.simulation import Simulation

FORMAT_VERSION = 3
"""Version 2 added the catalogue's optional columns and `standin/glitches`, and version 3 `standin/snr`."""
_GLITCH_COLUMNS = [("kind", "S16"), ("time", "<f8"), ("duration", "<f8"), ("snr", "<f8")]
_ROWS_AT_ONCE = 2**18


def write_simulation(path: Path, simulation: Simulation) -> None:
    """Write the file under another name first, so that `path` is never left half written."""
    partial = path.with_name(f"{path.name}.partial")
    try:
        with h5py.File(partial, "w") as file:
            _fill(file, simulation)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def _fill(file: h5py.File, simulation: Simulation) -> None:
    scenario = simulation.scenario
    _write_tdi(file, ldc.SAMPLES, simulation.observed, scenario.step)
    _write_tdi(file, "sky/mbhb/tdi", simulation.mergers, scenario.step)
    rows = [tuple(source.model_dump().values()) for source in simulation.sources]
    file[ldc.CATALOGUE] = np.array(rows, [(name, "<f8") for name in COLUMNS]).reshape(-1, 1)
    file[ldc.GENERATION] = float(scenario.tdi_generation)
    # As in the real file, where the instrument is simulated at twice the rate of the samples.
    file["obs/config/dt"], file["obs/config/dt_tdi"] = scenario.step / 2, scenario.step
    file[ldc.LIMITS] = np.array(simulation.limits, float)
    file[ldc.SNRS] = np.array([truth.snr for truth in simulation.truths], float)
    glitches = [(g.kind.value, g.time, g.shape.duration, g.snr) for g in simulation.glitches]
    file["standin/glitches"] = np.array(glitches, _GLITCH_COLUMNS)
    file["standin/seed"] = scenario.seed
    file["standin/approximant"] = scenario.approximant.value
    file["standin/format_version"] = FORMAT_VERSION


def _write_tdi(file: h5py.File, name: str, xyz: Array, step: float) -> None:
    size = xyz.shape[1]
    table = file.create_dataset(name, (size, 1), [(column, "<f8") for column in "tXYZ"])
    table.attrs.update(coord="t", dt=step, t0=0.0, units="dimensionless")
    for first in range(0, size, _ROWS_AT_ONCE):
        stop = min(first + _ROWS_AT_ONCE, size)
        rows = np.vstack([np.arange(first, stop) * step, xyz[:, first:stop]])
        table[first:stop] = np.ascontiguousarray(rows.T, "<f8").view(table.dtype)
