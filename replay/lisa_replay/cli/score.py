"""`lisa-replay score`."""

import json
import sys

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.cli import options, plots


def score(
    file: options.DataFile,
    alerts: options.AlertFile,
    start_day: options.StartDay = 0.0,
    end_day: options.EndDay = None,
    as_json: options.AsJson = False,
    stream_id: options.ChosenStream = None,
    pp_plot: plots.PpPlot = None,
    found_plot: plots.FoundPlot = None,
) -> None:
    """Score alerts against the file's catalogue."""
    from lisa_replay.evaluation import tables
    from lisa_replay.evaluation.provenance import doubts, scope
    from lisa_replay.evaluation.score import score_alerts
    from lisa_replay.playback.alert_file import read_alerts
    from lisa_replay.readers import open_recording, read_truths

    plots.check_plot(pp_plot, file, alerts)
    plots.check_plot(found_plot, file, alerts, pp_plot)
    with open_recording(file) as recording:
        searched = recording.span(start_day, end_day)
    truths = read_truths(file)
    if truths is None:
        raise LisaAlertsError(f"{file}: has no catalogue to score against; `report` works without one")
    received = read_alerts(alerts, stream_id)
    for doubt in doubts(received, recording, searched, truths):
        print(f"lisa-replay: warning: {alerts} {doubt}", file=sys.stderr)
    result = score_alerts(received, truths, searched, recording.start_time)
    if as_json:
        days = [recording.day_of(time) for time in (searched.start, searched.end)]
        outside = len(truths) - len(result.sources)
        print(json.dumps(tables.as_json(result) | {"searched_days": days, "sources_outside": outside}))
    else:
        print(tables.align(tables.source_table(result)), end="\n\n")
        print(
            scope(recording, searched, truths),
            *tables.summary(result),
            *tables.expectation_summary(result),
            sep="\n",
        )
        if result.false_events:
            print("The false events:", *result.false_events)
        if result.mergers:
            print("", tables.align(tables.merger_table(result)), "", *tables.merger_summary(result), sep="\n")
    if found_plot:
        plots.draw_found_plot(found_plot, result)
    if pp_plot:
        plots.draw_pp_plot(pp_plot, result)
