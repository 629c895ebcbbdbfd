"""Searches a whole file or whole arrays in one call, packet by packet as the service would."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeAlias, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.models import Array
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_replay.playback.messages import check_cover, messages
from lisa_replay.playback.noise import with_noise
from lisa_replay.playback.offline import search
from lisa_replay.playback.orbit import Input, Orbit, with_orbit
from lisa_replay.playback.packets import packets
from lisa_replay.playback.progress import progress_bar, track_days
from lisa_replay.playback.recording import Recording
from lisa_replay.readers import open_recording, read_noise_file, read_orbit_files
from lisa_replay.readers.declaration import Declaration, Declared, known_unit
from lisa_replay.readers.noise import checked_noise
from lisa_replay.readers.orbits import checked_orbit
from lisa_replay.research.results import EventResult, SearchResult
from lisa_replay.research.tables import posterior_table
from lisa_schemas import Alert, NoiseUpdate, Span, Unit
from lisa_schemas.packet import unmasked

Noise: TypeAlias = Path | str | Sequence[ArrayLike]


def search_file(
    path: Path | str,
    *,
    start_day: float = 0.0,
    end_day: float | None = None,
    orbits: Sequence[Path | str] = (),
    noise: Noise | None = None,
    settings: PipelineSettings | None = None,
    **declared: Unpack[Declared],
) -> SearchResult:
    """Search a file of TDI data. The alerts are those of `lisa-replay run`.

    Days count from the file's first sample. `orbits` are the files of `--orbits`; without them the
    recording's own orbit is used. `noise` is as in `search_arrays`. So are `step`, `start_time`,
    `tdi_generation`, `unit`, `laser_frequency` and `convention`, which take the place of what the file
    states. Raises LisaAlertsError, with the cause, if a file cannot be used.
    """
    settings = settings or PipelineSettings()
    paths = [orbits] if isinstance(orbits, str | Path) else orbits
    orbit = read_orbit_files([Path(each) for each in paths], settings.events.epoch)
    with open_recording(path, **declared) as recording:
        source = messages(recording, orbit=orbit, start_day=start_day, end_day=end_day)
        source = with_noise(source, _spectrum(noise), settings.stream)
        return _search(source, recording.span(start_day, end_day), recording.start_time, settings)


def search_arrays(
    channels: Mapping[str, ArrayLike],
    *,
    step: float,
    tdi_generation: float,
    start_time: float = 0.0,
    unit: Unit | str | None = None,
    laser_frequency: float | None = None,
    convention: str = "ldc",
    orbit: tuple[ArrayLike, ArrayLike] | None = None,
    noise: Noise | None = None,
    settings: PipelineSettings | None = None,
) -> SearchResult:
    """Search evenly spaced samples. Raises LisaAlertsError, with the cause, if they cannot be used.

    Parameters
    ----------
    channels
        X, Y and Z, or A and E with or without T, by name: of shape (n,), and NaN or masked where missing.
    step, start_time
        The seconds between samples, and the mission time of the first.
    tdi_generation
        1.5 or 2.
    unit, laser_frequency, convention
        As in `Packet`. The unit is by default that of the arrays if they are astropy quantities in Hz or
        radians, and otherwise fractional frequency.
    orbit
        Mission times of shape (m,), about a day apart, and the spacecraft's positions in metres on ICRS
        axes, of shape (m, 3 spacecraft, 3 axes). Without it there are no sky maps.
    noise
        A known spectrum: the file of `--noise`, or frequencies in Hz with one PSD for A and E or one for
        each. It is one-sided, in the samples' unit squared per Hz.
    """
    settings = settings or PipelineSettings()
    declared = Declaration.of(
        step=step,
        start_time=start_time,
        unit=unit or _own_unit(channels.values()),
        laser_frequency=laser_frequency,
        convention=convention,
    )
    recording = declared.applied_to(_in_memory(channels, step, tdi_generation))
    source, checked = packets(recording), None
    if orbit is not None:
        checked = _given_orbit(*map(unmasked, orbit))
        check_cover(checked, recording.span())
    timed = with_noise(with_orbit(source, checked), _spectrum(noise), settings.stream)
    return _search(timed, recording.span(), start_time, settings)


def _in_memory(channels: Mapping[str, ArrayLike], step: float, tdi_generation: float) -> Recording:
    shapes = sorted({np.shape(samples) for samples in channels.values()})
    if len(shapes) != 1 or len(shapes[0]) != 1 or not shapes[0][0]:
        raise LisaAlertsError(f"the channels must share one shape (n,), and they have {shapes}")
    for name, samples in channels.items():
        if (dtype := np.asarray(samples).dtype).kind not in "fiu":
            raise LisaAlertsError(f"channel {name} must hold real numbers, not {dtype}")
    arrays = [unmasked(samples) for samples in channels.values()]

    def read(first: int, stop: int) -> Array:
        return np.array([array[first:stop] for array in arrays])

    return Recording("arrays", 0.0, step, shapes[0][0], tdi_generation, read, channels=tuple(channels))


def _own_unit(arrays: Iterable[ArrayLike]) -> Unit | None:
    units = {known_unit(getattr(array, "unit", None)) for array in arrays}
    if len(units - {None}) > 1:
        raise LisaAlertsError("the channels must share one unit")
    return next(filter(None, units), None)


def _given_orbit(times: Array, positions: Array) -> Orbit:
    """Without the times at which anything is missing."""
    if times.ndim == 1 and positions.shape == (len(times), 3, 3):
        whole = ~np.isnan(times + positions.sum(axis=(1, 2)))
        times, positions = times[whole], positions[whole]
    return checked_orbit("the given orbit", np.atleast_1d(times), positions)


def _spectrum(noise: Noise | None) -> NoiseUpdate | None:
    if noise is None:
        return None
    return read_noise_file(Path(noise)) if isinstance(noise, str | Path) else checked_noise("noise", noise)


def _search(source: Iterable[Input], span: Span, origin: float, settings: PipelineSettings) -> SearchResult:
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
        event._search_maps = status.maps()
