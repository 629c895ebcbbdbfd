"""`lisa-alerts serve`."""

import logging
from typing import Annotated

import typer

from lisa_alerts.cli import options
from lisa_alerts.cli.signals import stop_on_signals
from lisa_alerts.core.command import loading


def serve(
    bootstrap_servers: options.BootstrapServers = None,
    config: options.ConfigFile = None,
    metrics_port: Annotated[
        int | None, typer.Option(help="Port of the metrics, health checks and status page; 0 picks one.")
    ] = None,
) -> None:
    """Search the packets in Kafka and publish alerts, until SIGTERM or Ctrl-C."""
    stopping = stop_on_signals()

    with loading():
        from lisa_alerts.config import load_settings
        from lisa_alerts.kafka.service import Service
        from lisa_alerts.monitoring.logs import configure_logging
        from lisa_alerts.pipeline.calibrations import stale_calibrations
        from lisa_alerts.pipeline.rehearsal import compiling_ahead

    flags = {"kafka": {"bootstrap_servers": bootstrap_servers}, "monitoring": {"port": metrics_port}}
    settings = load_settings(config, flags)
    configure_logging(settings.monitoring)
    for doubt in stale_calibrations(settings.pipeline):
        logging.getLogger(__name__).warning(doubt)
    with compiling_ahead(settings.pipeline):
        Service(settings, stopping).run()
