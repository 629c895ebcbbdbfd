"""The state of a pipeline, and its stored form.

Version 3 is the line `lisa-alerts snapshot 3`, then the state as JSON, compressed with zlib.
Arrays in it are `.npy` files in base 64. Nothing in a snapshot is ever executed. Versions 1 and 2
have the same form, and are migrated as they are read.
"""

import json
import zlib

from pydantic import Field

from lisa_alerts.binary.constellation import Constellation
from lisa_alerts.conditioning.stream import Stream
from lisa_alerts.conditioning.vetoes import Vetoes
from lisa_alerts.core.errors import SnapshotError
from lisa_alerts.core.models import State
from lisa_alerts.events.ledger import Ledger
from lisa_alerts.pipeline.analysis import AnalysisState
from lisa_alerts.pipeline.checkpoints import Checkpoints
from lisa_alerts.pipeline.migration import from_format_1, from_format_2
from lisa_schemas import DataQuality, NoiseUpdate

_MAGIC = b"lisa-alerts snapshot "
_VERSION = b"3"
_MIGRATIONS = {b"1": from_format_1, b"2": from_format_2}
_LARGEST = 256 * 2**20


class PipelineState(State):
    """All that a pipeline knows."""

    configuration: str
    """Digest of the settings."""
    analysis_digest: str = ""
    """Of the settings that `analysis` and `checkpoints` were learnt with. Format 1 did not keep it."""
    stream_id: str | None = None
    stream: Stream | None = None
    noise: NoiseUpdate | None = None
    orbit: Constellation = Field(default_factory=Constellation)
    vetoes: Vetoes = Field(default_factory=Vetoes)
    revised_at: float | None = None
    """The stream's end when a revised packet last brought a search forward."""
    quality: DataQuality | None = None
    """Of the last segment."""
    searching: bool = False
    """Whether any search ran on the last segment, or is failing."""
    warming_up: list[str] = Field(default_factory=list)
    """The searches that lacked data then."""
    analysis: AnalysisState = Field(default_factory=AnalysisState)
    checkpoints: Checkpoints = Field(default_factory=Checkpoints)
    ledger: Ledger = Field(default_factory=Ledger)


def dump(state: PipelineState) -> bytes:
    """The stored form of a state."""
    # Noise does not compress, so a search for matches would be wasted; runs and Huffman codes suffice.
    packer = zlib.compressobj(strategy=zlib.Z_RLE)
    return _MAGIC + _VERSION + b"\n" + packer.compress(state.model_dump_json().encode()) + packer.flush()


def load(snapshot: bytes) -> PipelineState:
    """The state in a snapshot, of whatever settings. Raises SnapshotError."""
    header, _, body = snapshot.partition(b"\n")
    if not header.startswith(_MAGIC):
        raise SnapshotError("this is not a lisa-alerts snapshot")
    if (version := header.removeprefix(_MAGIC)) not in (*_MIGRATIONS, _VERSION):
        raise SnapshotError(f"the snapshot has format {version[:16]!r}, and this release reads 1 to 3")
    try:
        unpacker = zlib.decompressobj()
        text = unpacker.decompress(body, _LARGEST)
        if not unpacker.eof:
            raise SnapshotError(f"the snapshot is cut short, or unpacks to over {_LARGEST} bytes")
        if version in _MIGRATIONS:
            text = json.dumps(_MIGRATIONS[version](json.loads(text))).encode()
        state = PipelineState.model_validate_json(text)
    except (zlib.error, ValueError, EOFError, LookupError, TypeError, AttributeError) as error:
        raise SnapshotError(f"the snapshot is corrupt: {str(error).splitlines()[0]}") from error
    return state
