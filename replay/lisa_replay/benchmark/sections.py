"""The parts of the benchmark, each as lines of text."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from lisa_alerts.core.search import SEARCHES
from lisa_alerts.core.threads import serial_blas
from lisa_alerts.excess_power.settings import Configuration
from lisa_alerts.pipeline import PipelineSettings
from lisa_replay.benchmark.latency import Latency
from lisa_replay.benchmark.reference import CHUNK, PlainSearch
from lisa_replay.benchmark.trial import Timing, Trial
from lisa_replay.evaluation.tables import align

_STAGES = ("conditioning", *SEARCHES, "sky", "merger", "events", "packet")


def _spread(seconds: Sequence[float]) -> list[str]:
    return [f"{1e3 * x:.1f}" for x in (np.mean(seconds), *np.percentile(seconds, (50, 99, 100)))]


def _table(title: str, rows: dict[str, Sequence[float]]) -> str:
    heading = [title, "mean ms", "median", "99%", "longest"]
    return align([heading, *([name, *_spread(seconds)] for name, seconds in rows.items())])


def _with(trial: Trial, **changes: object) -> Trial:
    return replace(trial, settings=PipelineSettings.model_validate(dict(trial.settings) | changes))


def reference_seconds() -> float:
    """The median time of the plain method for one packet, on one core."""
    plain, channels, times = PlainSearch(), np.random.default_rng(0).standard_normal((2, CHUNK)), []
    with serial_blas():
        for _ in range(9):
            start = time.perf_counter()
            plain.fap_maps(channels)
            times.append(time.perf_counter() - start)
    return float(np.median(times))


def speed(trial: Trial, reference: float) -> Iterator[str]:
    """Excess power alone and all searches, by stage and against the plain method."""
    for title, searches in (
        ("excess power", ["excess-power"]),
        ("all searches", list(SEARCHES)),
    ):
        timing = _with(trial, searches=searches).measure()
        stages = [stage for stage in _STAGES if any(stage in lap for lap in timing.laps)]
        yield _table(title, {stage: [lap.get(stage, 0.0) for lap in timing.laps] for stage in stages})
        each, longest = timing.wall / len(timing.laps), max(lap["packet"] for lap in timing.laps)
        yield (
            f"{timing.wall:.1f} s for {len(timing.laps)} packets with start-up and reading:"
            f" {1e3 * each:.1f} ms a packet, {reference / each:.1f} times faster than the plain method\n"
            f"The longest packet took {longest / reference:.1f} plain packets."
            f" Peak memory: {timing.peak_bytes[-1] / 1e6:.0f} MB"
        )
        if "coherent" in searches:
            yield cpu_times("sky maps", timing.maps)
            yield cpu_times("mergers' fits and maps", timing.mergers)


def cpu_times(what: str, seconds: Sequence[float]) -> str:
    """The CPU time that one of these takes."""
    if not seconds:
        return f"No figures for {what}: the data gave none."
    return (
        f"{len(seconds)} {what}:"
        f" {np.median(seconds):.2f} CPU-seconds each at the median, and {max(seconds):.2f} at worst"
    )


def _finer(config: Configuration) -> Configuration:
    """Ten times the grid points over the same space: twice in mass, five times in time."""
    factors = {"mass_step": 1 / 2, "mass_count": 2, "mass_width": 2}
    factors |= {"time_step": 1 / 5, "time_count": 5, "time_width": 5}
    return config.model_copy(update={name: getattr(config, name) * k for name, k in factors.items()})


def _mean(timing: Timing) -> float:
    return float(np.mean([lap["packet"] for lap in timing.laps]))


def scaling(trial: Trial) -> Iterator[str]:
    """The cost of one thread, and of ten times the grid, the streams and the sample rate."""
    excess, own = _with(trial, searches=["excess-power"]), trial.settings.excess_power
    finer = own.model_copy(update={"configurations": tuple(map(_finer, own.configurations))})
    of_all = {
        "A and E on one thread": _with(trial, concurrent=False),
        "10 x streams": replace(trial, streams=10),
        "10 x sample rate": replace(trial, oversampling=10),
    }
    of_excess = {
        "A and E on one thread": _with(excess, concurrent=False),
        "10 x grid": _with(excess, excess_power=finer),
    }
    rows = [["change", "searches", "ms a packet", "before", "ratio", "peak MB"]]
    for searches, base, changes in (("all", trial, of_all), ("excess power", excess, of_excess)):
        before = _mean(base.measure())
        for name, changed in changes.items():
            after = _mean(timing := changed.measure())
            figures = (
                f"{1e3 * after:.1f} {1e3 * before:.1f} {after / before:.2f} {timing.peak_bytes[-1] / 1e6:.0f}"
            )
            rows.append([name, searches, *figures.split()])
    yield align(rows)


def endurance(trial: Trial) -> Iterator[str]:
    """Peak memory after each pass over the data."""
    peaks = ", ".join(f"{peak / 1e6:.0f}" for peak in trial.measure().peak_bytes)
    yield f"Peak memory after each of {trial.repeats} passes as one stream, in MB: {peaks}"


def latency(latencies: Sequence[Latency]) -> Iterator[str]:
    """From packet produced to alert received."""
    if not latencies:
        yield "No latency figures: the data gave no alerts."
        return
    rows = {
        "packet to subscriber": [x.total for x in latencies],
        "added by Kafka": [x.added for x in latencies],
    }
    yield _table(f"latency, {len(latencies)} alerts", dict(rows))
