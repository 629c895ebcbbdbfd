"""`lisa-alerts veto`."""

from contextlib import suppress
from datetime import datetime
from typing import Annotated

import typer

from lisa_alerts.cli import options
from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.text import parse_utc

_Time = Annotated[str, typer.Argument(help="Mission seconds, or a UTC time like 2035-02-20T12:00.")]


def veto(
    start: _Time,
    end: _Time,
    reason: options.Reason = "",
    lift: Annotated[bool, typer.Option("--lift", help="Take back the veto with this start and end.")] = False,
    stream: Annotated[
        str | None, typer.Option(metavar="ID", help="The stream. Not needed if the service has only one.")
    ] = None,
    bootstrap_servers: options.BootstrapServers = None,
    config: options.ConfigFile = None,
    timeout: options.Timeout = 120.0,
) -> None:
    """Take a span of data out of the searches, and print the alerts that follow."""
    if not lift and not reason.strip():
        raise LisaAlertsError("a veto needs a --reason, which subscribers will see if an event is retracted")

    from lisa_alerts.config import load_settings
    from lisa_alerts.kafka.corrections import choose_stream, send_veto
    from lisa_schemas import to_text

    settings = load_settings(config, {"kafka": {"bootstrap_servers": bootstrap_servers}})
    first, last = (parse_time(text, settings.pipeline.events.epoch) for text in (start, end))
    stream = choose_stream(settings.kafka, stream)
    alerts = send_veto(
        settings.kafka, timeout, stream_id=stream, start=first, end=last, reason=reason, lifted=lift
    )
    typer.echo(f"{'lifted the veto of' if lift else 'vetoed'} {first} to {last} s in the stream {stream}")
    for alert in alerts:
        typer.echo(to_text(alert))


def parse_time(text: str, epoch: datetime) -> float:
    """Mission seconds, from a number of them or from an ISO 8601 time (UTC unless it says otherwise)."""
    from lisa_alerts.events.timescale import from_utc

    with suppress(ValueError):
        return float(text)
    try:
        return from_utc(parse_utc(text), epoch)
    except (ValueError, OverflowError):
        raise LisaAlertsError(
            f"{text!r} is neither mission seconds nor a UTC time like 2035-02-20T12:00"
        ) from None
