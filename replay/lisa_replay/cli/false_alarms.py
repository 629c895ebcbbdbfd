"""`lisa-replay false-alarms`."""

import sys
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.units import DAY, YEAR
from lisa_replay.cli import options
from lisa_replay.scenario import Scenario

if TYPE_CHECKING:
    from lisa_alerts.core.rates import Calibration
    from lisa_replay.evaluation.false_alarms import FalseEvent, Trial

_FITTED_PER_YEAR = 8
_FEWEST_FITTED = 8  # events, which give the slope to a third


class Search(StrEnum):
    """The choices of `--search`."""

    COHERENT = "coherent"
    EXCESS_POWER = "excess-power"


def false_alarms(
    output: Annotated[Path, typer.Argument(metavar="OUT.json", help="Write the calibration here.")],
    runs: Annotated[int, typer.Option(min=1, max=10_000, help="Stretches of data to simulate.")] = 6,
    seed: Annotated[int, typer.Option(help="Seed of the first run; the others count on.")] = 1000,
    days: options.Days = Scenario.days,
    processes: options.Processes = 2,
    file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.h5", help="Your own data, in place of simulations. Its catalogue is used."
        ),
    ] = None,
    search: Annotated[Search, typer.Option(help="The search to calibrate.")] = Search.COHERENT,
    config: options.ConfigFile = None,
    scheduler: options.Scheduler = None,
    keep: options.KeptRuns = None,
) -> None:
    """Calibrate a search's false-alarm rate, on simulated binaries and glitches of all kinds or on a file."""
    from lisa_alerts.core.rates import Calibration
    from lisa_alerts.pipeline.calibrations import made_with
    from lisa_replay.evaluation.false_alarms import FalseEvent, Trial, mixed_scenario
    from lisa_replay.evaluation.workers import Workers

    options.check_output(output, file, config)
    trial = Trial(options.pipeline_settings(config, None), search.value)
    if file and scheduler:
        raise LisaAlertsError("--scheduler runs simulations, and a --file is searched here; give only one")
    if file:
        events, years = _in_file(trial, file)
    else:
        scenarios = [mixed_scenario(seed + k, days) for k in range(runs)]
        results = Workers(processes, scheduler, keep).run(trial, scenarios, list[FalseEvent])
        events, years = [event for result in results for event in result], runs * days * DAY / YEAR
    events.sort(reverse=True)
    strengths = [event.strength for event in events]
    fitted = min(max(round(_FITTED_PER_YEAR * years), _FEWEST_FITTED), len(strengths) - 1)
    if fitted < 1 or strengths[0] == strengths[fitted]:
        raise LisaAlertsError(
            f"{len(strengths)} false events in {years:.3g} years are too few to fit; give more data"
        )
    calibration = Calibration.fit(strengths, years, threshold=strengths[fitted], search=trial.search)
    calibration = calibration.model_copy(update=made_with(trial.settings, trial.search))
    output.write_text(calibration.model_dump_json(indent=2) + "\n", encoding="utf-8")
    print(f"{output}: fitted to the strongest {fitted} of {len(strengths)} false events in {years:.3g} years")
    _print_ranks(events, calibration)
    print(f"Rates under {1 / years:.2g} a year are extrapolated.", end=" ")
    print(f"Name the file in pipeline.{search.value.replace('-', '_')}.false_alarm_file.")


def _in_file(trial: "Trial", file: Path) -> tuple[list["FalseEvent"], float]:
    from lisa_replay.playback.packets import packets
    from lisa_replay.playback.progress import progress_bar, track_days
    from lisa_replay.readers import open_recording, read_truths

    if (truths := read_truths(file)) is None:
        print(
            f"lisa-replay: warning: {file} has no catalogue, so every event counts as false", file=sys.stderr
        )
    with open_recording(file) as recording, progress_bar() as bar:
        events = trial.run(track_days(bar, packets(recording), recording.span()), truths or [])
    return events, recording.days * DAY / YEAR


def _print_ranks(events: list["FalseEvent"], calibration: "Calibration") -> None:
    print("rank  seed     day  strength  counted a year  fitted a year")
    for rank in (rank for rank in (1, 2, 3, 4, 8, 16, 32, 64, 128, 256) if rank <= len(events)):
        strength, run, day = events[rank - 1]
        rates = f"{rank / calibration.years:14.2f}  {calibration.rate(strength) * YEAR:13.2f}"
        print(f"{rank:4}  {run:4}  {day:6.1f}  {strength:8.2f}  {rates}")
