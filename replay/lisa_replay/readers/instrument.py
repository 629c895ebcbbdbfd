"""The measurements that `lisainstrument` writes, made into TDI by `pytdi`."""

import json
import math
from functools import cache
from typing import Any

import h5py
import numpy as np

from lisa_alerts.core.models import Array
from lisa_replay.playback.recording import Recording
from lisa_replay.readers.declaration import Declaration, stated_in
from lisa_replay.readers.layout import LayoutError, number
from lisa_schemas import Unit

RANGES = "mprs"
"""The measured pseudoranges, which all versions of the file have under this name."""

_ORDER = 45  # of the Lagrange polynomials that delay the measurements
_SPOILT_SAMPLES = 3 * _ORDER  # At each end, they reach beyond the data in each of TDI's stages.
_LONGEST_DELAY = 80.0  # seconds: eight arms, as in TDI 2


def recording(file: h5py.File, declared: Declaration) -> Recording:
    """X, Y and Z in Hz, of generation 2 unless 1.5 is declared. They are made at the first read."""
    try:
        facts = {**file.attrs, **json.loads(file.attrs.get("metadata_json", "{}"))}
    except (TypeError, ValueError):
        raise LayoutError("has an attribute metadata_json that is no JSON object") from None
    known = {name: facts.get(name) for name in ("t0", "dt", "size", "central_freq")}
    numbers = {
        name: number(value, f"the setting {name}", positive=name != "t0") for name, value in known.items()
    }
    meaning = declared.over(stated_in(numbers) | {"unit": Unit.HERTZ, "tdi_generation": 2.0})

    @cache
    def xyz() -> Array:
        samples = _michelson(file.filename, 1 if meaning.tdi_generation == 1.5 else 2)
        if samples.shape[1] != numbers["size"]:
            raise LayoutError(f"has {samples.shape[1]} samples, but its size says {numbers['size']:.0f}")
        samples[:, : _SPOILT_SAMPLES + math.ceil(_LONGEST_DELAY / numbers["dt"])] = np.nan
        samples[:, -_SPOILT_SAMPLES:] = np.nan
        return samples

    found = Recording("lisainstrument data", 0.0, 0.0, int(numbers["size"]), 2.0, lambda i, j: xyz()[:, i:j])
    return meaning.applied_to(found)


def _michelson(path: str, generation: int) -> Array:
    try:
        from pytdi import Data
        from pytdi.michelson import compute_factorized_michelson
    except ImportError:
        raise LayoutError(
            "holds measurements, whose TDI needs pytdi, from the extra `tdi`; see Install in the README"
        ) from None
    try:
        data: Any = Data.from_instrument(path)
    except (AssertionError, KeyError, ValueError) as error:  # It asserts what it expects of the file.
        raise LayoutError(f"is not as pytdi expects a file of lisainstrument: {error!r:.100}") from None
    return np.array(
        [compute_factorized_michelson(data, rot=k, order=_ORDER, generation=generation) for k in range(3)]
    )
