"""The layout of the LISA Data Challenge: Sangria (training, blind and HM) and Spritz."""

import math
from collections.abc import Callable, Iterable

import h5py
import numpy as np

from lisa_alerts.core.models import Array
from lisa_replay.playback.recording import STAND_IN, Recording
from lisa_replay.readers.declaration import known_unit
from lisa_replay.readers.hdf5 import dataset, has
from lisa_replay.readers.layout import LayoutError, number
from lisa_replay.readers.sampling import first_uneven, intended_step, measured_step, resolution
from lisa_replay.scenario.sources import Truth, arrival_time, chirp_mass, icrs_direction
from lisa_schemas import Unit

SAMPLES = "obs/tdi"
GROUPS = ("obs", "sky", "instru")
GENERATION = "instru/config/TDI_GENERATION"
CATALOGUE = "sky/mbhb/cat"
SNRS = "standin/snr"
LIMITS = "standin/limit_lead_days"
_SPRITZ_CATALOGUE = "sky/cat"
_TRUTH_COLUMNS = ("Mass1", "Mass2", "CoalescenceTime", "EclipticLatitude", "EclipticLongitude")
_SPRITZ_ONLY = (_SPRITZ_CATALOGUE, "sky/tdi", "clean/tdi", "noisefree/tdi")


def recording(file: h5py.File) -> Recording:
    """The observed data: a table of t, X, Y and Z, with shape (n, 1) or (n,)."""
    table = dataset(file, SAMPLES)
    _check_table(table)
    start = number(table[0]["t"], f"the first time of {SAMPLES}")
    ends = np.ravel([table[row]["t"] for row in (0, 1, -1)])
    rounding = resolution(ends)
    # obs/config/dt is the step of the simulation, not of the samples.
    spacing = table.attrs.get(
        "dt", measured_step(start, float(ends[1]), float(ends[2]), len(table), rounding)
    )
    step = intended_step(number(spacing, f"the step of {SAMPLES}", positive=True), rounding)

    read_rows = _row_reader(table)

    def read(first: int, stop: int) -> Array:
        before = max(first - 1, 0)  # so that the step from one packet to the next is checked too
        rows = read_rows(before, stop)
        if (k := first_uneven(rows["t"].astype(float), before, start, step, rounding)) is not None:
            raise LayoutError(
                f"has uneven times: sample {before + k} of {SAMPLES} is at {rows['t'][k]:.4f} s, "
                f"but steps of {step:g} s put it at {start + step * (before + k):.4f} s"
            )
        return np.array([rows[name][first - before :] for name in "XYZ"], float)

    # Dropped or repeated rows anywhere show in the last one, so most uneven files fail before any search.
    read(len(table) - 1, len(table))
    unit = known_unit(table.attrs.get("units")) or Unit.FRACTIONAL_FREQUENCY
    if any(name in file for name in _SPRITZ_ONLY) or (start and not has(file, GENERATION)):
        return Recording("Spritz data", start, step, len(table), 2.0, read, unit=unit)
    kind = STAND_IN if LIMITS in file else "Sangria data"
    return Recording(kind, start, step, len(table), _generation(file), read, unit=unit)


def _row_reader(table: h5py.Dataset) -> Callable[[int, int], Array]:
    """What gives `table[start:stop].ravel()`, without the 0.2 ms in which h5py works out the rows' type."""
    dtype, count, axes = table.dtype, len(table), table.ndim
    row_type = h5py.h5t.py_create(dtype)

    def read_rows(start: int, stop: int) -> Array:
        rows, space = np.empty(max(0, min(stop, count) - start), dtype), table.id.get_space()
        if len(rows):
            space.select_hyperslab((start, 0)[:axes], (len(rows), 1)[:axes])
            table.id.read(h5py.h5s.create_simple(rows.shape), space, rows, row_type)
        return rows

    return read_rows


def truths(file: h5py.File) -> list[Truth] | None:
    """The file's massive black-hole binaries, or None if it does not tell of them."""
    name = next((name for name in (CATALOGUE, _SPRITZ_CATALOGUE) if has(file, name)), None)
    if name is None:
        return None
    table = dataset(file, name)
    if missing := _missing_columns(table, _TRUTH_COLUMNS):
        if name == _SPRITZ_CATALOGUE:  # one of the Spritz files holds Galactic binaries instead
            return []
        raise LayoutError(f"{name} has no numeric column {missing}")
    records = np.ravel(table[()])
    rows = records[list(_TRUTH_COLUMNS)].tolist()
    distances = [None] * len(rows) if _missing_columns(table, ["Distance"]) else records["Distance"].tolist()
    limits = np.ravel(dataset(file, LIMITS)).tolist() if has(file, LIMITS) else [math.nan] * len(rows)
    if len(limits) != len(rows):
        raise LayoutError(f"{name} has {len(rows)} sources, but {LIMITS} has {len(limits)}")
    if not all(np.isfinite(row).all() and min(row[:2]) > 0 for row in rows):
        raise LayoutError(f"{name} has a value that is not finite, or a mass that is not positive")
    return [
        Truth(chirp_mass(*row[:2]), arrival_time(*row[2:]), limit, icrs_direction(*row[3:]), distance, snr)
        for row, limit, distance, snr in zip(rows, limits, distances, _snrs(file, records), strict=True)
    ]


def _snrs(file: h5py.File, records: Array) -> list[float | None]:
    """Those of `SNRS`, or else of the catalogue's column `SNR`, if it has one."""
    if not has(file, SNRS) and "SNR" not in (records.dtype.names or ()):
        return [None] * len(records)
    snrs = np.ravel(dataset(file, SNRS)) if has(file, SNRS) else records["SNR"]
    if len(snrs) != len(records) or snrs.dtype.kind not in "fiu":
        raise LayoutError(f"its SNRs are not one number for each of its {len(records)} sources")
    return [float(snr) if 0 < snr < math.inf else None for snr in snrs]


def _missing_columns(table: h5py.Dataset, names: Iterable[str]) -> str:
    columns = table.dtype.fields or {}
    return ", ".join(name for name in names if name not in columns or columns[name][0].kind not in "fiu")


def _check_table(table: h5py.Dataset) -> None:
    if missing := _missing_columns(table, "tXYZ"):
        raise LayoutError(f"{SAMPLES} has no numeric column {missing}")
    if table.shape[1:] not in ((), (1,)) or table.size < 2:
        raise LayoutError(f"{SAMPLES} has shape {table.shape}, not (n,) or (n, 1) with n of 2 or more")


def _generation(file: h5py.File) -> float:
    if not has(file, GENERATION):
        return 1.5
    generation = number(dataset(file, GENERATION)[()], GENERATION)
    if generation not in (1.5, 2.0):
        raise LayoutError(f"{GENERATION} is {generation:g}, not 1.5 or 2")
    return generation
