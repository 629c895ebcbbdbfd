"""`lisa-replay false-alarms`."""

import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, TypeVar

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.units import DAY, YEAR
from lisa_replay.cli import options
from lisa_replay.scenario import Scenario

if TYPE_CHECKING:
    from lisa_alerts.core.rates import Calibration, SearchName
    from lisa_replay.evaluation.false_alarms import Check, FalseEvent, Trial
    from lisa_replay.evaluation.workers import Workers
    from lisa_replay.scenario.sources import Truth
    from lisa_schemas import Packet

T = TypeVar("T")

_FIRST_SEED = 1000
_FIRST_CHECK_SEED = 20_000  # beyond the most runs from the other


class Search(StrEnum):
    """The choices of `--search`."""

    COHERENT = "coherent"
    LIGHT = "light"
    MERGER_ONLY = "merger-only"
    EXCESS_POWER = "excess-power"
    MATCHED_FILTERS = "matched-filters"


def false_alarms(
    output: Annotated[
        Path | None,
        typer.Argument(metavar="OUT.json", help="Write the calibration here; for matched-filters, a folder."),
    ] = None,
    runs: Annotated[int, typer.Option(min=1, max=10_000, help="Stretches of data to simulate.")] = 6,
    seed: Annotated[
        int | None,
        typer.Option(help="Seed of the first run; the others count on. By default 1000, or 20000 to check."),
    ] = None,
    days: options.Days = Scenario.days,
    processes: options.Processes = 2,
    file: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE.h5", help="Your own data, in place of simulations. Its catalogue is used."
        ),
    ] = None,
    search: Annotated[
        Search | None,
        typer.Option(
            help="The search to calibrate, by default coherent. matched-filters is the first three."
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option("--check", help="Only count false significant events, with the calibrations in use."),
    ] = False,
    config: options.ConfigFile = None,
    scheduler: options.Scheduler = None,
    keep: options.KeptRuns = None,
) -> None:
    """Calibrate a search's false-alarm rate, on simulated binaries and glitches of all kinds or on a file."""
    if check and (output or search):
        raise LisaAlertsError("--check runs all searches and writes nothing; leave out OUT.json and --search")
    if not (check or output):
        raise LisaAlertsError("give OUT.json to calibrate, or --check to count false events")
    if file and scheduler:
        raise LisaAlertsError("--scheduler runs simulations, and a --file is searched here; give only one")

    from lisa_replay.evaluation.false_alarms import Check, Trial, mixed_scenario
    from lisa_replay.evaluation.workers import Workers

    first = (_FIRST_CHECK_SEED if check else _FIRST_SEED) if seed is None else seed
    scenarios = [] if file else [mixed_scenario(first + k, days) for k in range(runs)]
    data = _Data(file, scenarios, Workers(processes, scheduler, keep))
    settings = options.pipeline_settings(config, None)
    if output:
        trial = Trial(settings, (search or Search.COHERENT).value)
        _calibrate(trial, data, _outputs(trial, output, file, config))
    else:
        _check(Check(settings), data)


@dataclass(frozen=True)
class _Data:
    """A file, or else simulations."""

    file: Path | None
    scenarios: list[Scenario]
    workers: "Workers"

    def search(
        self,
        simulated: Callable[[Scenario], list[T]],
        recorded: Callable[[Iterable["Packet"], Sequence["Truth"]], list[T]],
        result_type: type[list[T]],
    ) -> tuple[list[T], float]:
        """What the fitting one of two functions finds in it, and its length in years."""
        from lisa_replay.playback.packets import packets
        from lisa_replay.playback.progress import progress_bar, track_days
        from lisa_replay.readers import open_recording, read_truths

        if not (file := self.file):
            results = self.workers.run(simulated, self.scenarios, result_type)
            days = sum(scenario.days for scenario in self.scenarios)
            return [event for result in results for event in result], days * DAY / YEAR
        if (truths := read_truths(file)) is None:
            warning = f"{file} has no catalogue, so every event counts as false"
            print(f"lisa-replay: warning: {warning}", file=sys.stderr)
        with open_recording(file) as recording, progress_bar() as bar:
            events = recorded(track_days(bar, packets(recording), recording.span()), truths or [])
        return events, recording.days * DAY / YEAR


def _outputs(trial: "Trial", output: Path, *inputs: Path | None) -> dict["SearchName", Path]:
    """The file of each search. The folder of several is made if need be."""
    outputs = dict.fromkeys(trial.calibrated, output)
    if len(outputs) > 1:
        if output.is_file() or output.suffix == ".json":
            raise LisaAlertsError(f"{output}: matched-filters writes a file for each search; name a folder")
        if not output.is_dir():
            options.check_output(output)
            output.mkdir()
        outputs = {name: output / f"{name}.json" for name in outputs}
    for path in outputs.values():
        options.check_output(path, *inputs)
    return outputs


def _calibrate(trial: "Trial", data: _Data, outputs: dict["SearchName", Path]) -> None:
    from lisa_alerts.pipeline.calibrations import made_with
    from lisa_replay.evaluation.false_alarms import FEWEST_FITTED, FalseEvent, fit_tail, is_sure

    origins = {name: made_with(trial.settings, name) for name in outputs}
    found, years = data.search(trial, trial.run, list[FalseEvent])
    too_few = []
    for name, path in outputs.items():
        events = sorted((event for event in found if event.search == name), reverse=True)
        if not (calibration := fit_tail(events, years, name)):
            too_few.append(f"{len(events)} of the {name} search")
            continue
        calibration = calibration.model_copy(update=origins[name])
        path.write_text(calibration.model_dump_json(indent=2) + "\n", encoding="utf-8")
        fitted = f"{calibration.events} of {len(events)} false events"
        print(f"{path}: fitted to {fitted} in {years:.3g} years")
        if sure := sum(map(is_sure, events)):
            print(f"The search was sure of {sure}. No cut stops their {sure / years:.2g} a year.")
        _print_ranks(events, calibration)
        if calibration.events < FEWEST_FITTED:
            print(f"With fewer than {FEWEST_FITTED} events the slope is only a guess; give more data.")
        print(f"Rates under {1 / years:.2g} a year are extrapolated.", end=" ")
        print(f"Name the file in pipeline.{name.replace('-', '_')}.false_alarm_file.", end="\n\n")
    if too_few:
        raise LisaAlertsError(
            f"{years:.3g} years have too few false events to fit: {', '.join(too_few)}. "
            "No file was written for those; give more data"
        )


def _print_ranks(events: list["FalseEvent"], calibration: "Calibration") -> None:
    print("rank   seed     day  strength  counted a year  fitted a year")
    for rank in (rank for rank in (1, 2, 3, 4, 8, 16, 32, 64, 128, 256) if rank <= len(events)):
        event = events[rank - 1]
        rates = f"{rank / calibration.years:14.2f}  {calibration.rate(event.strength) * YEAR:13.2f}"
        print(f"{rank:4}  {event.seed:5}  {event.day:6.1f}  {event.strength:8.2f}  {rates}")


def _check(check: "Check", data: _Data) -> None:
    from lisa_alerts.core.search import SEARCHES
    from lisa_replay.evaluation.false_alarms import FalseClaim

    claims, years = data.search(check, check.run, list[FalseClaim])
    promise = f"the settings allow {check.settings.events.significant_per_year:g} a year"
    print(f"False significant events in {years:.3g} years; {promise}.")
    print("search        events  a year")
    for name in (*(name for name in SEARCHES if name in check.settings.searches), "all"):
        count = sum(name in (claim.search, "all") for claim in claims)
        print(f"{name:12}  {count:6}  {count / years:6.2f}")
    if claims:
        print("\n seed     day  search        chirp mass  merger day  lowest rate a year")
    for each in sorted(claims):
        estimates = f"{each.chirp_mass:10.2e}  {each.merger_day:10.2f}  {each.per_year:18.2g}"
        print(f"{each.seed:5}  {each.day:6.1f}  {each.search:12}  {estimates}")
