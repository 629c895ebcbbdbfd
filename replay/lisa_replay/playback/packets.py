"""A recording, cut into the packets that a ground segment would send."""

from collections.abc import Iterator, Mapping

from pydantic import ValidationError

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.models import Array
from lisa_replay import DEFAULT_STREAM_ID
from lisa_replay.playback.delivery import Delivery, schedule
from lisa_replay.playback.recording import Recording
from lisa_replay.playback.validation import first_problem
from lisa_schemas import Packet


def packets(
    recording: Recording,
    *,
    start_day: float = 0.0,
    end_day: float | None = None,
    stream_id: str = DEFAULT_STREAM_ID,
    delivery: Delivery | str = Delivery.IN_ORDER,
) -> Iterator[Packet]:
    """The packets in their order of arrival, marked as mock. Each is read when it is asked for."""
    samples = recording.select(start_day, end_day)
    _packet(recording, samples[:1], stream_id)  # A bad stream id fails before any output is opened.
    pieces = schedule(samples, recording.step, Delivery(delivery))
    return (_packet(recording, piece, stream_id) for piece in pieces)


def _packet(recording: Recording, samples: range, stream_id: str) -> Packet:
    channels = dict(zip("XYZ", recording.read(samples.start, samples.stop), strict=True))
    start_time = recording.time_of(samples.start)
    return mock_packet(channels, stream_id, start_time, recording.step, recording.tdi_generation)


def mock_packet(
    channels: Mapping[str, Array], stream_id: str, start_time: float, step: float, tdi_generation: float
) -> Packet:
    """One packet of replayed samples. Raises LisaAlertsError, with the cause, if they cannot make one."""
    try:
        return Packet.from_arrays(
            channels,
            stream_id=stream_id,
            start_time=start_time,
            step=step,
            tdi_generation=tdi_generation,
            mock=True,
        )
    except ValueError as error:
        cause = first_problem(error) if isinstance(error, ValidationError) else error
        raise LisaAlertsError(f"cannot make a packet: {cause}") from None
