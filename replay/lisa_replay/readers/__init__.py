"""Readers of TDI data, orbits and noise spectra. A file's layout is found from its contents."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import h5py

from lisa_alerts.core.models import Array
from lisa_replay.playback.orbit import Orbit
from lisa_replay.playback.recording import Flags, Recording
from lisa_replay.readers import instrument, ldc, mojito, orbits, series
from lisa_replay.readers.declaration import Declaration, Declared
from lisa_replay.readers.formats import contents_of, open_if_hdf5
from lisa_replay.readers.hdf5 import has
from lisa_replay.readers.layout import LayoutError, blame
from lisa_replay.readers.noise import read_noise_file
from lisa_replay.readers.orbits import read_orbit_files
from lisa_replay.scenario.sources import Truth
from lisa_schemas.limits import MAX_STEP, MIN_STEP

__all__ = ["open_recording", "read_noise_file", "read_orbit_files", "read_truths"]


@contextmanager
def open_recording(path: Path | str, **keywords: Unpack[Declared]) -> Iterator[Recording]:
    """Open TDI data in HDF5, .npz or CSV. Samples in HDF5 are read only when they are asked for.

    The keywords `step`, `start_time`, `tdi_generation`, `unit`, `laser_frequency` and `convention` are fields
    of `Recording`, and take the place of what the file states. Whatever is wrong with the file, now or in a
    later read, raises a `LisaAlertsError` that names it.
    """
    declared = Declaration.of(**keywords)
    with open_if_hdf5(Path(path)) as file:
        with blame(path):
            recording = _recording(Path(path), file, declared)
            if not MIN_STEP <= recording.step <= MAX_STEP:
                raise LayoutError(
                    f"has a step of {recording.step:g} s, outside {MIN_STEP:g} to {MAX_STEP:g} s"
                )

        def blamed(reader: Callable[[int, int], Array]) -> Callable[[int, int], Array]:
            def read(first: int, stop: int) -> Array:
                with blame(path):
                    return reader(first, stop)

            return read

        def read_orbit() -> Orbit:
            with blame(path):
                if file is None:
                    raise LayoutError("has no orbit")
                if has(file, ldc.SAMPLES) and not has(file, orbits.GROUP):
                    return orbits.ldc_orbit(recording.span())
                return orbits.from_group(file)

        if flags := recording.flags:
            flags = Flags(blamed(flags.read), blamed(flags.read_all_samples))
        yield replace(recording, read=blamed(recording.read), read_orbit=read_orbit, flags=flags)


def read_truths(path: Path | str) -> list[Truth] | None:
    """The mergers in the file's catalogue. None if it has none, as only the LDC's layout can."""
    with open_if_hdf5(Path(path)) as file, blame(path):
        return ldc.truths(file) if file else None


def _recording(path: Path, file: h5py.File | None, declared: Declaration) -> Recording:
    if file:
        if has(file, ldc.SAMPLES):
            return declared.applied_to(ldc.recording(file))
        if has(file, mojito.SAMPLES):
            return mojito.recording(file, declared)
        if has(file, instrument.RANGES):
            return instrument.recording(file, declared)
        if any(name in file for name in ldc.GROUPS):  # Its other tables are parts of the data, not the data.
            raise LayoutError(f"has neither {ldc.SAMPLES} (Sangria, Spritz) nor {mojito.SAMPLES} (Mojito L1)")
    return series.recording(contents_of(path, file), declared)
