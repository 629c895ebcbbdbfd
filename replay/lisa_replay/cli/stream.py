"""`lisa-replay stream`."""

import math
import time
from typing import Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.cli import options
from lisa_replay.cli.groups import with_groups
from lisa_replay.cli.playback import Playback

_SLOWEST = 1e-3
_LINGER_SECONDS = 3.0  # A paced replay does not wait for the service, but a running one rejects this soon.


def _parse_speed(text: str) -> float:
    try:
        speed = math.inf if text.lower() == "max" else float(text)
    except ValueError:
        speed = math.nan
    if not speed >= _SLOWEST:
        raise LisaAlertsError(f"--speed is {text!r}, but must be max, or a number of {_SLOWEST} or more")
    return speed


@with_groups
def stream(
    file: options.DataFile,
    playback: Playback,
    bootstrap_servers: Annotated[str | None, typer.Option(help="Brokers, as host:port.")] = None,
    speed: Annotated[
        str,
        typer.Option(
            metavar="X|max", help="A multiple of real time, or as fast as the service takes the data."
        ),
    ] = "max",
    config: options.ConfigFile = None,
    timeout: Annotated[
        float, typer.Option(min=0, help="At max speed, give up when the service is idle for so many seconds.")
    ] = 120.0,
) -> None:
    """Send a file to Kafka as live packets."""
    factor = _parse_speed(speed)

    from lisa_alerts.config import load_settings
    from lisa_alerts.kafka.cluster import Cluster
    from lisa_replay.playback.feedback import Feedback
    from lisa_replay.playback.progress import progress_bar, track_days
    from lisa_replay.playback.streaming import send_as_consumed, send_at_speed

    service = load_settings(config, {"kafka": {"bootstrap_servers": bootstrap_servers}})
    settings, stream_id = service.kafka, playback.stream_id
    with playback.open(file, service.pipeline) as (recording, span, source), progress_bar() as bar:
        Cluster(settings).metadata()  # says why a broker cannot be used; a producer only times out
        with Feedback(settings, stream_id) as feedback:
            feedback.warn_of_repeats(span.start)
            source = feedback.watch(track_days(bar, source, span))
            if math.isinf(factor):
                send_as_consumed(source, settings, timeout)
            else:
                send_at_speed(source, settings, factor)
                time.sleep(_LINGER_SECONDS)
            feedback.conclude()
    first, last = recording.day_of(span.start), recording.day_of(span.end)
    print(f"{file}: sent days {first:g} to {last:g} as the stream {stream_id}")
