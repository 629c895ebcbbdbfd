"""Searches a whole file or whole arrays in one call, packet by packet as the service would."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_replay import DEFAULT_STREAM_ID
from lisa_replay.playback.delivery import Delivery, schedule
from lisa_replay.playback.messages import check_cover, messages
from lisa_replay.playback.offline import search
from lisa_replay.playback.orbit import Input, with_orbit
from lisa_replay.playback.packets import mock_packet
from lisa_replay.playback.progress import progress_bar, track_days
from lisa_replay.readers import open_recording, read_orbit_files
from lisa_replay.readers.orbits import checked_orbit
from lisa_replay.research.results import EventResult, SearchResult
from lisa_replay.research.tables import posterior_table
from lisa_schemas import Alert, Packet, Span


def search_file(
    path: Path | str,
    *,
    start_day: float = 0.0,
    end_day: float | None = None,
    orbits: Sequence[Path | str] = (),
    settings: PipelineSettings | None = None,
) -> SearchResult:
    """Search a Sangria, Spritz or Mojito L1 file. The alerts are those of `lisa-replay run`.

    Days count from the file's first sample. `orbits` are the files of `--orbits`; without them the
    recording's own orbit is used. Raises LisaAlertsError, with the cause, if a file cannot be used.
    """
    settings = settings or PipelineSettings()
    paths = [orbits] if isinstance(orbits, str | Path) else orbits
    orbit = read_orbit_files([Path(each) for each in paths], settings.events.epoch)
    with open_recording(path) as recording:
        source = messages(recording, orbit=orbit, start_day=start_day, end_day=end_day)
        return _search(source, recording.span(start_day, end_day), recording.start_time, settings)


def search_arrays(
    channels: Mapping[str, ArrayLike],
    *,
    step: float,
    tdi_generation: float,
    start_time: float = 0.0,
    orbit: tuple[ArrayLike, ArrayLike] | None = None,
    settings: PipelineSettings | None = None,
) -> SearchResult:
    """Search evenly spaced samples. Raises LisaAlertsError, with the cause, if they cannot be used.

    Parameters
    ----------
    channels
        X, Y and Z, or A and E, by name: fractional frequency of shape (n,), and NaN where missing.
    step, start_time
        The seconds between samples, and the mission time of the first.
    tdi_generation
        1.5 or 2.
    orbit
        Mission times of shape (m,), about a day apart, and the spacecraft's positions in metres on ICRS
        axes, of shape (m, 3 spacecraft, 3 axes). Without it there are no sky maps.
    """
    arrays = {name: np.asarray(samples) for name, samples in channels.items()}
    shapes = sorted({array.shape for array in arrays.values()})
    if len(shapes) != 1 or len(shapes[0]) != 1 or not shapes[0][0]:
        raise LisaAlertsError(f"the channels must share one shape (n,), and they have {shapes}")
    samples = range(shapes[0][0])

    def packet(piece: range) -> Packet:
        part = {name: array[piece.start : piece.stop] for name, array in arrays.items()}
        return mock_packet(part, DEFAULT_STREAM_ID, start_time + piece.start * step, step, tdi_generation)

    packet(samples[:1])  # A bad step must fail here, before it is used to cut the data.
    span, checked = Span(start=start_time, end=start_time + len(samples) * step), None
    if orbit is not None:
        checked = checked_orbit("the given orbit", np.asarray(orbit[0], float), np.asarray(orbit[1], float))
        check_cover(checked, span)
    source = with_orbit(map(packet, schedule(samples, step, Delivery.IN_ORDER)), checked)
    return _search(source, span, start_time, settings)


def _search(
    source: Iterable[Input], span: Span, origin: float, settings: PipelineSettings | None
) -> SearchResult:
    pipeline, alerts = Pipeline(settings), []
    events: dict[str, EventResult] = {}
    with progress_bar() as bar:
        for alert in search(pipeline, track_days(bar, source, span)):
            event = events.setdefault(alert.event_id, EventResult(alert.event_id, _origin=origin))
            event.alerts.append(alert)
            alerts.append(alert)
            if alert.milestones:
                _look_closer(event, alert, pipeline)
    for alert in pipeline.status().live_events:
        _look_closer(events[alert.event_id], alert, pipeline)
    return SearchResult(alerts, list(events.values()))


def _look_closer(event: EventResult, alert: Alert, pipeline: Pipeline) -> None:
    """Keep what the pipeline knows of an event now, and would forget with the next packet."""
    status = pipeline.status()
    now = status.data_end or alert.data_end
    if samples := pipeline.posterior(event.event_id):
        event.posterior = posterior_table(samples, now)
    if now < alert.coalescence_time.value:
        event._search_maps = status.maps
