"""The `lisa-replay` command. Each subcommand imports what it needs when it runs, to keep `--help` quick."""

import logging
import sys

from lisa_alerts.core.command import new_command
from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.cli.bank_coverage import bank_coverage
from lisa_replay.cli.bench import bench
from lisa_replay.cli.calibrate import calibrate
from lisa_replay.cli.campaign import campaign
from lisa_replay.cli.demo import demo
from lisa_replay.cli.explain import explain
from lisa_replay.cli.false_alarms import false_alarms
from lisa_replay.cli.report import report
from lisa_replay.cli.run import run
from lisa_replay.cli.score import score
from lisa_replay.cli.simulate import simulate
from lisa_replay.cli.stream import stream

app = new_command("lisa-replay", "Replay, simulate and evaluate LISA data for lisa-alerts.")
app.command()(run)
app.command()(simulate)
app.command()(stream)
app.command()(demo)
app.command()(report)
app.command()(explain)
app.command()(score)
app.command()(campaign)
app.command()(calibrate)
app.command()(false_alarms)
app.command()(bank_coverage)
app.command()(bench)


def main() -> None:
    """Run the command line."""
    logging.basicConfig(format="lisa-replay: %(message)s")
    try:
        app(prog_name="lisa-replay")
    except LisaAlertsError as error:
        sys.exit(f"lisa-replay: {error}")
    except OSError as error:
        sys.exit(f"lisa-replay: {error.filename or 'error'}: {error.strerror or error}")
