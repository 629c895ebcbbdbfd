"""NumPy's archives of named arrays, as `numpy.savez` writes them."""

import zipfile
import zlib
from pathlib import Path
from tokenize import TokenError

import numpy as np

from lisa_alerts.core.models import Array
from lisa_replay.readers.columns import Column, Contents, is_column
from lisa_replay.readers.layout import LayoutError

MAX_BYTES = 4 * 10**9
"""Of the arrays once unpacked, since they are all held in memory."""

# NumPy reads an array's header as Python text, before the archive's checksum is known.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, ValueError, MemoryError, SyntaxError, TokenError)


def is_npz(path: Path) -> bool:
    """Whether the file is a zip archive that starts with an array, even if it is cut short."""
    with path.open("rb") as file:
        head = file.read(512)
    return head.startswith(b"PK\x03\x04") and b".npy" in head


def contents(path: Path) -> Contents:
    """The arrays, the fields of structured ones, and the rows or columns of one called xyz, ae or aet."""
    columns: dict[str, Array] = {}
    facts = {}
    for name, array in _arrays(path).items():
        if array.size == 1:
            facts[name] = array
        elif name.upper() in ("XYZ", "AE", "AET") and array.ndim == 2 and len(name) in array.shape:
            columns |= dict(zip(name.upper(), array if len(array) == len(name) else array.T, strict=True))
        else:
            columns |= {field: array[field] for field in array.dtype.names or ()} or {name: array}
    names = [name for name, array in columns.items() if is_column(array.shape, array.dtype)]
    return Contents("NumPy data", names, lambda chosen: [Column(columns[name]) for name in chosen], facts)


def _arrays(path: Path) -> dict[str, Array]:
    """All but those of Python objects, since to load them could run any code."""
    arrays = {}
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise LayoutError(f"unpacks to over {MAX_BYTES // 10**9} GB, the limit of .npz; use HDF5")
            for name in (name for name in archive.namelist() if name.endswith(".npy")):
                with archive.open(name) as member:
                    if b"'|O'" not in member.read(512).partition(b"\n")[0]:  # the header's word for objects
                        member.seek(0)
                        arrays[name.removesuffix(".npy")] = np.lib.format.read_array(member)
    except _DAMAGE as error:
        raise LayoutError(f"is an .npz file that is cut short or damaged: {error!s:.100}") from None
    return arrays
