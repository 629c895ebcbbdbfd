"""`lisa-replay demo`."""

import signal
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.cli import options
from lisa_replay.scenario import Scenario

if TYPE_CHECKING:
    from lisa_replay.playback.recording import Recording
    from lisa_replay.scenario.sources import Truth

_DAYS = 60.0


def demo(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="An HDF5 file to replay, in place of a simulation."),
    ] = None,
    end_day: options.EndDay = None,
    alerts: Annotated[
        Path | None, typer.Option(metavar="OUT.jsonl", help="Write what the subscriber gets here.")
    ] = None,
    stay: Annotated[
        bool, typer.Option("--stay", help="Keep the status page up after the data ends, until Ctrl-C.")
    ] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Port of the status page; 0 picks one.")] = 0,
    config: options.ConfigFile = None,
    orbits: options.OrbitFiles = None,
) -> None:
    """Watch a merger being found, through an embedded broker."""
    from rich.console import Console

    from lisa_alerts.pipeline.rehearsal import compiling_ahead
    from lisa_replay.demo.commentary import Commentary
    from lisa_replay.demo.stage import running_stage
    from lisa_replay.playback.alert_file import alert_writer
    from lisa_replay.playback.messages import messages
    from lisa_replay.playback.offline import warn_if_unsearched
    from lisa_replay.playback.progress import progress_bar, track_days
    from lisa_replay.readers import read_orbit_files
    from lisa_schemas import Alert, StreamState

    options.check_output(alerts, file, config, *orbits or ())
    if orbits and not file:
        raise LisaAlertsError("--orbits needs a FILE: the demo's own data is simulated on the LDC's orbit")
    settings = options.pipeline_settings(config, None)
    orbit = read_orbit_files(orbits or (), settings.events.epoch)
    console = Console(markup=False, highlight=False, emoji=False, soft_wrap=True)
    with ExitStack() as stack:
        stack.callback(
            signal.signal, signal.SIGTERM, signal.signal(signal.SIGTERM, signal.default_int_handler)
        )
        stack.enter_context(compiling_ahead(settings))
        # First, so that the consumer group forms while the data is being simulated.
        stage = stack.enter_context(running_stage(settings, port))
        recording, truths = _open(file, stack) if file else _simulate(max(_DAYS, end_day or 0))
        span, source = recording.span(end_day=end_day), messages(recording, orbit=orbit, end_day=end_day)
        write = stack.enter_context(alert_writer(alerts)) if alerts else None
        commentary = Commentary(recording, span, truths)

        heard = False

        def on_alert(alert: Alert) -> None:
            nonlocal heard
            heard = True
            if write:
                write(alert)
            if line := commentary.line(alert):
                console.print(line)

        console.print(f"Data: {recording.describe()}.")
        console.print(f"Kafka: {stage.kafka.bootstrap_servers} (embedded). Status page: {stage.url}")
        console.print(*commentary.opening(), sep="\n")
        with progress_bar(console) as bar:
            stage.play(track_days(bar, source, span), on_alert)
        console.print(*commentary.closing(), sep="\n")
        if not heard:
            for stream in stage.streams():
                warn_if_unsearched(StreamState(stream["state"]), stream["reason"])
        if stay:
            with suppress(KeyboardInterrupt):
                console.print(f"The status page stays up at {stage.url} until Ctrl-C.")
                stage.service.result()


def _open(file: Path, stack: ExitStack) -> tuple["Recording", "list[Truth] | None"]:
    from lisa_replay.readers import open_recording, read_truths

    return stack.enter_context(open_recording(file)), read_truths(file)


def _simulate(days: float) -> tuple["Recording", "list[Truth]"]:
    from lisa_replay.scenario.catalogue import sangria_catalogue
    from lisa_replay.simulation import simulate

    simulation = simulate(Scenario(days=days), sangria_catalogue())
    return simulation.recording, simulation.truths
