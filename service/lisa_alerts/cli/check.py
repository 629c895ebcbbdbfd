"""`lisa-alerts check`."""

from typing import Annotated

import typer

from lisa_alerts.cli import options


def check(
    bootstrap_servers: options.BootstrapServers = None,
    config: options.ConfigFile = None,
    create_topics: Annotated[
        bool, typer.Option("--create-topics", help="Create the topics that are missing, as `serve` would.")
    ] = False,
) -> None:
    """Check the broker, the credentials and the topics. Exits with 1 if the service could not work."""
    from lisa_alerts.config import load_settings
    from lisa_alerts.kafka.checks import run_checks
    from lisa_alerts.pipeline.calibrations import stale_calibrations

    settings = load_settings(config, {"kafka": {"bootstrap_servers": bootstrap_servers}})
    for doubt in stale_calibrations(settings.pipeline):
        typer.echo(f"{'warning':8}{doubt}")
    for verdict, finding in run_checks(settings.kafka, create_topics=create_topics):
        typer.echo(f"{verdict:8}{finding}")
