"""`lisa-replay run`."""

import logging
import sys
from pathlib import Path
from typing import Annotated

import typer

from lisa_alerts.core.command import loading
from lisa_replay.cli import options
from lisa_replay.cli.groups import with_groups
from lisa_replay.cli.playback import Playback

log = logging.getLogger(__name__)


@with_groups
def run(
    file: options.DataFile,
    alerts: Annotated[Path, typer.Option(metavar="OUT.jsonl", help="Write the alerts here, one a line.")],
    playback: Playback,
    config: options.ConfigFile = None,
    searches: options.Searches = None,
) -> None:
    """Search a file with the service's pipeline, with no broker."""
    with loading():
        from lisa_alerts.core.errors import LisaAlertsError, PacketRejectedError
        from lisa_alerts.monitoring.logs import configure_logging
        from lisa_alerts.pipeline import Pipeline
        from lisa_replay.playback.alert_file import alert_writer
        from lisa_replay.playback.offline import search
        from lisa_replay.playback.progress import progress_bar, track_days
        from lisa_schemas import Packet

    options.check_output(alerts, file, config, playback.noise, *playback.orbits or ())
    service = options.service_settings(config, searches)
    if service.monitoring.model_fields_set & {"log_level", "log_format"}:
        configure_logging(service.monitoring)
    rejected, count = 0, 0
    events: dict[str, bool] = {}

    def warn(packet: Packet, error: PacketRejectedError) -> None:
        nonlocal rejected
        rejected += 1
        print(f"rejected the packet at {packet.start_time:.0f} s: {error}", file=sys.stderr)

    with playback.open(file, service.pipeline) as (_, span, source):
        pipeline = Pipeline(service.pipeline)
        with alert_writer(alerts) as write, progress_bar() as bar:
            for alert in search(pipeline, track_days(bar, source, span), warn):
                write(alert)
                fields = alert.model_dump(include={"alert_id", "alert_type", "significant"})
                log.info("wrote an alert", extra={"stream": alert.stream_id, **fields})
                count += 1
                events[alert.event_id] = events.get(alert.event_id, False) or alert.significant
    print(f"{alerts}: alerts {count}, events {len(events)}, significant events {sum(events.values())}")
    if rejected:
        raise LisaAlertsError(f"{file}: {rejected} packets were rejected")
