"""A known noise spectrum, from a file or from arrays."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike
from pydantic import ValidationError

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.models import Array
from lisa_replay import DEFAULT_STREAM_ID
from lisa_replay.playback.validation import first_problem
from lisa_replay.readers.columns import Column, Contents
from lisa_replay.readers.declaration import plain
from lisa_replay.readers.formats import contents_of, open_if_hdf5
from lisa_replay.readers.layout import LayoutError, blame, number
from lisa_schemas import NoiseUpdate
from lisa_schemas.limits import MAX_FREQUENCIES
from lisa_schemas.packet import unmasked

_FREQUENCY = r"(?:f|freqs?|frequency|frequencies)(?:_hz)?"
_HERTZ = {"": 1.0, "Hz": 1.0, "hz": 1.0, "HZ": 1.0, "mHz": 1e-3}
_ROOT = re.compile(r"sqrt|\N{SQUARE ROOT}|rt\s*Hz|Hz[\W]*(1/2|0?\.5)", re.IGNORECASE)


def read_noise_file(path: Path) -> NoiseUpdate:
    """The spectra in a CSV, .npz or HDF5 file. Raises LisaAlertsError with its name and the cause."""
    with open_if_hdf5(path) as file, blame(path):
        contents = contents_of(path, file)
        frequency, names = _names(contents)
        columns = contents.load_together([*names, *filter(None, [frequency])])
        if frequency:
            axis = columns.pop()
            frequencies = _in_hertz(axis.read(), axis.facts.get("unit", ""))
        else:
            frequencies = _gwpy_frequencies(columns[0])
        powers = [
            column.read().astype(float) ** (2 if _is_amplitude(name, column) else 1)
            for name, column in zip(names, columns, strict=True)
        ]
    return checked_noise(str(path), [frequencies, *powers])


def checked_noise(name: str, arrays: Sequence[ArrayLike]) -> NoiseUpdate:
    """From frequencies in Hz, and either one PSD for both A and E or one for each.

    Frequencies of zero or less, and those with a missing value, are left out.
    """
    try:
        table = np.array([unmasked(array) for array in arrays])
    except (TypeError, ValueError):
        table = np.empty(0)
    if table.ndim != 2 or len(table) not in (2, 3):
        raise LisaAlertsError(
            f"{name}: must be frequencies and one PSD or two, all numbers of one shape (n,)"
        )
    table = table[:, (table[0] > 0) & ~np.isnan(table).any(axis=0)]
    if table.shape[1] < 2:
        raise LisaAlertsError(f"{name}: has fewer than two positive frequencies at which no value is missing")
    table = table[:, np.argsort(table[0])]
    if not (good := ((table > 0) & np.isfinite(table)).all(axis=0)).all():
        raise LisaAlertsError(f"{name}: the PSD at {table[0, good.argmin()]:g} Hz is not positive and finite")
    frequencies, *psds = _thinned(table).tolist()
    try:
        return NoiseUpdate(
            stream_id=DEFAULT_STREAM_ID, time=0, frequencies=frequencies, psd_a=psds[0], psd_e=psds[-1]
        )
    except ValidationError as error:
        raise LisaAlertsError(f"{name}: {first_problem(error)}") from None


def _thinned(table: Array) -> Array:
    """If a message cannot hold all frequencies: the means of neighbours, in bins that widen with them."""
    if table.shape[1] <= MAX_FREQUENCIES:
        return table
    last = table.shape[1] - 1
    starts = np.unique(np.r_[0, np.geomspace(1, last, MAX_FREQUENCIES // 4).astype(int), last])
    return np.asarray(np.add.reduceat(table, starts, axis=1) / np.diff(starts, append=last + 1))


def _names(contents: Contents) -> tuple[str | None, list[str]]:
    """Of the frequencies, and of the one spectrum or those of A and E."""
    if list(contents.names) in (["1", "2"], ["1", "2", "3"]):  # a table without a header
        return "1", list(contents.names[1:])
    a, e = (contents.find(rf"(?:psd|asd|s)?[\W_]*{k}|{k}[\W_]*(?:psd|asd)") for k in "ae")
    if a and e:
        return contents.find(_FREQUENCY), [a, e]
    if both := contents.find("psd|asd"):
        return contents.find(_FREQUENCY), [both]
    raise LayoutError(f"has neither the columns psd_a and psd_e nor one called psd; {contents.listing()}")


def _is_amplitude(name: str, column: Column) -> bool:
    """Whether it is the PSD's square root, by its name or by a unit such as gwpy's `1 / Hz(1/2)`."""
    return "asd" in name.lower() or bool(_ROOT.search(str(plain(column.facts.get("unit", "")))))


def _gwpy_frequencies(column: Column) -> Array:
    """A FrequencySeries has the first frequency and their step."""
    if "dx" not in column.facts:
        raise LayoutError("has no column called frequency")
    first, step = (number(column.facts.get(name), f"the attribute {name}") for name in ("x0", "dx"))
    return _in_hertz(first + step * np.arange(len(column)), column.facts.get("xunit", ""))


def _in_hertz(frequencies: Array, unit: object) -> Array:
    if (name := str(plain(unit))) not in _HERTZ:
        raise LayoutError(f"has its frequencies in {name!r:.40}, and not in Hz or mHz")
    return np.asarray(frequencies * _HERTZ[name], float)
