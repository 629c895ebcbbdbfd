"""`lisa-replay explain`."""

from pathlib import Path
from typing import Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.units import DAY
from lisa_replay.cli import options
from lisa_replay.cli.groups import with_groups
from lisa_replay.cli.playback import Playback
from lisa_replay.cli.plots import check_plot


@with_groups
def explain(
    file: options.DataFile,
    playback: Playback,
    event: Annotated[
        str | None, typer.Option(metavar="ID", help="An event of `run` with these options.")
    ] = None,
    merger_day: Annotated[
        float | None, typer.Option(help="Or whatever merges on about this day of the file, event or not.")
    ] = None,
    chirp_mass: Annotated[
        float | None, typer.Option(min=1, help="With --merger-day: only what has about this chirp mass.")
    ] = None,
    plot: Annotated[
        Path | None,
        typer.Option(
            metavar="OUT.png", help="Draw the evidence, and the data with the fit: PNG, PDF or SVG."
        ),
    ] = None,
    config: options.ConfigFile = None,
) -> None:
    """Search a file again, and show the evidence for each explanation of one event or candidate."""
    from lisa_alerts.core.search import SHARES
    from lisa_alerts.pipeline import Pipeline
    from lisa_replay.explain.account import needed_odds, picture, story, table
    from lisa_replay.explain.history import History, Target
    from lisa_replay.playback.progress import progress_bar, track_days

    if (event is None) == (merger_day is None) or (event and chirp_mass):
        raise LisaAlertsError("give either --event, or --merger-day with or without --chirp-mass")
    check_plot(plot, file, config)
    settings = options.pipeline_settings(config, None)
    if not SHARES.keys() & settings.searches:
        raise LisaAlertsError("only matched filters weigh explanations, and pipeline.searches has none")
    with playback.open(file, settings) as (recording, span, messages), progress_bar() as bar:
        history = History.of(Pipeline(settings), track_days(bar, messages, span))

    if event is None:
        target = Target(recording.start_time + (merger_day or 0) * DAY, chirp_mass)
    else:
        target = history.target_of(event)
    if not (weighed := history.about(target, event)):
        print("The matched filters weighed no such binary: no template there stood out of the noise enough.")
        return
    accounts, day_of = [], recording.day_of
    for search, fits in weighed.items():
        sentences = story(fits, needed_odds(settings, search), day_of)
        accounts.append("\n".join([f"The {search} search:", *table(fits, day_of), "", *sentences]))
    print(*accounts, sep="\n\n")
    if plot:
        surest = max(weighed, key=lambda search: max(fit.evidence.log_odds for fit in weighed[search]))
        picture(weighed[surest], needed_odds(settings, surest), day_of).savefig(plot, dpi=200)
