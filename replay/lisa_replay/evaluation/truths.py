"""A file's sources, with their SNRs if it gives them."""

import math
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.readers import ldc, read_truths
from lisa_replay.readers.hdf5 import dataset, has
from lisa_replay.scenario.sources import Truth

SNRS = "standin/snr"


def read_truths_with_snr(path: Path) -> list[Truth] | None:
    """Like `read_truths`. The SNRs are those of `standin/snr`, or else of the catalogue's column `SNR`."""
    if not (truths := read_truths(path)):
        return truths
    with h5py.File(path) as file:
        if has(file, SNRS):
            snrs = np.ravel(dataset(file, SNRS))
        elif has(file, ldc.CATALOGUE) and "SNR" in (dataset(file, ldc.CATALOGUE).dtype.names or ()):
            snrs = np.ravel(dataset(file, ldc.CATALOGUE)["SNR"])
        else:
            return truths
    if len(snrs) != len(truths) or snrs.dtype.kind not in "fiu":
        raise LisaAlertsError(f"{path}: its SNRs are not one number for each of its {len(truths)} sources")
    known = (float(snr) if 0 < snr < math.inf else None for snr in snrs)
    return [replace(truth, snr=snr) for truth, snr in zip(truths, known, strict=True)]
