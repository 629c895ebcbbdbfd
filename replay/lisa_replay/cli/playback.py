"""The options that say how a file becomes messages, for `run`, `stream` and `explain`."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from lisa_replay import DEFAULT_STREAM_ID
from lisa_replay.cli import options
from lisa_replay.playback.delivery import Delivery

if TYPE_CHECKING:
    from lisa_alerts.pipeline import PipelineSettings
    from lisa_replay.playback.orbit import Input
    from lisa_replay.playback.recording import Recording
    from lisa_schemas import Span


@dataclass(frozen=True)
class Playback:
    """Which part of a file is sent, with what, and what its samples mean."""

    start_day: options.StartDay = 0.0
    end_day: options.EndDay = None
    delivery: options.DeliveryOrder = Delivery.IN_ORDER
    stream_id: options.StreamId = DEFAULT_STREAM_ID
    orbits: options.OrbitFiles = None
    noise: options.NoiseFile = None
    step: options.DeclaredStep = None
    start_time: options.DeclaredStart = None
    tdi_generation: options.DeclaredGeneration = None
    unit: options.DeclaredUnit = None
    laser_frequency: options.DeclaredLaser = None
    convention: options.DeclaredConvention = None
    flags_as_vetoes: options.FlagsAsVetoes = False

    @contextmanager
    def open(
        self, file: Path, settings: "PipelineSettings"
    ) -> Iterator[tuple["Recording", "Span", Iterator["Input"]]]:
        """The recording, the span that is sent, and the messages. Raises LisaAlertsError."""
        from lisa_replay.playback.messages import messages
        from lisa_replay.playback.noise import with_noise
        from lisa_replay.readers import open_recording, read_noise_file, read_orbit_files
        from lisa_replay.readers.declaration import Declaration

        orbit = read_orbit_files(self.orbits or (), settings.events.epoch)
        noise = read_noise_file(self.noise) if self.noise else None
        declared = {name: getattr(self, name) for name in Declaration.model_fields}
        with open_recording(file, **declared) as recording:
            span = recording.span(self.start_day, self.end_day)
            source = messages(
                recording,
                orbit=orbit,
                start_day=self.start_day,
                end_day=self.end_day,
                stream_id=self.stream_id,
                delivery=self.delivery,
                flags_as_vetoes=self.flags_as_vetoes,
            )
            yield recording, span, with_noise(source, noise, settings.stream)
