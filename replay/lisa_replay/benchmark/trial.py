"""One timed run of the pipeline, in a process of its own."""

import multiprocessing
import resource
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, replace
from pathlib import Path

from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_replay.playback.orbit import Input, Orbit, with_orbit
from lisa_replay.playback.packets import packets
from lisa_replay.playback.recording import Recording
from lisa_replay.readers import open_recording
from lisa_schemas import Packet, to_json


class Stopwatch:
    """Seconds by stage, for each packet."""

    def __init__(self) -> None:
        self.laps: list[dict[str, float]] = []
        self.cpu: dict[str, list[float]] = {"sky": [], "merger": []}
        """CPU seconds of each map of an inspiral and each fit of a merger, those that failed too."""

    def next_packet(self) -> None:
        """Start a new row."""
        self.laps.append(defaultdict(float))

    @contextmanager
    def __call__(self, stage: str) -> Iterator[None]:
        """Add the time inside to a stage of the newest row."""
        start, cpu_start = time.perf_counter(), time.process_time()
        try:
            yield
        finally:
            self.laps[-1][stage] += time.perf_counter() - start
            if stage in self.cpu:
                self.cpu[stage].append(time.process_time() - cpu_start)


@dataclass(frozen=True)
class Timing:
    """What a trial measured."""

    wall: float
    """Seconds from starting the process to its end, with imports and file reading."""
    laps: list[dict[str, float]]
    """Seconds for each packet, by stage and as `packet`."""
    peak_bytes: list[int]
    """The most memory that the process had held, after each repeat."""
    maps: tuple[float, ...] = ()
    """CPU seconds of each map of an inspiral."""
    mergers: tuple[float, ...] = ()
    """CPU seconds of each fit of a merger, with its map."""


@dataclass(frozen=True)
class Trial:
    """What to run."""

    file: Path
    settings: PipelineSettings
    end_day: float | None
    streams: int = 1
    oversampling: int = 1
    """Each sample is sent this many times, at a step as much shorter."""
    repeats: int = 1
    """The data is played this many times, end to end, as one stream."""
    orbit: Orbit | None = None
    """Without one there are no sky maps."""

    def measure(self) -> Timing:
        """Run the trial in a new process."""
        start = time.perf_counter()
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
            laps, peaks, cpu = process.submit(self._run).result()
        return Timing(time.perf_counter() - start, laps, peaks, tuple(cpu["sky"]), tuple(cpu["merger"]))

    def _run(self) -> tuple[list[dict[str, float]], list[int], dict[str, list[float]]]:
        watch = Stopwatch()
        peaks: list[int] = []
        pipelines = [Pipeline(self.settings, timer=watch) for _ in range(self.streams)]
        with open_recording(self.file) as file:
            recording = _oversampled(file, self.oversampling)
            length = len(recording.select(0, self.end_day)) * recording.step
            for repeat in range(self.repeats):
                watch.laps.clear()  # or the measurement would be what grows
                for seconds in watch.cpu.values():
                    seconds.clear()
                for message in self._messages(recording, shift=repeat * length):
                    is_packet = isinstance(message, Packet)
                    if is_packet:
                        watch.next_packet()
                    with watch("packet") if is_packet else nullcontext():
                        for alert in (alert for pipeline in pipelines for alert in pipeline.process(message)):
                            to_json(alert)
                # Linux counts pages only roughly, so its own high-water mark can fall a little.
                peaks.append(max([_peak_bytes(), *peaks]))
        return watch.laps, peaks, watch.cpu

    def _messages(self, recording: Recording, shift: float) -> Iterator[Input]:
        """The data with its orbit, both this many seconds later."""
        source = packets(replace(recording, start_time=recording.start_time + shift), end_day=self.end_day)
        return with_orbit(source, self.orbit and replace(self.orbit, times=self.orbit.times + shift))


def _oversampled(recording: Recording, factor: int) -> Recording:
    if factor == 1:
        return recording
    return replace(
        recording,
        step=recording.step / factor,
        size=recording.size * factor,
        read=lambda first, stop: recording.read(first // factor, -(-stop // factor)).repeat(factor, axis=1),
    )


def _peak_bytes() -> int:
    status = Path("/proc/self/status")
    if status.exists():  # Linux's ru_maxrss would start from the parent's size
        return 1024 * int(status.read_text().partition("VmHWM:")[2].split()[0])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
