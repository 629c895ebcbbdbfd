"""`lisa-replay campaign`."""

import json
from itertools import cycle
from typing import Annotated

import typer

from lisa_replay.cli import options, plots
from lisa_replay.cli.groups import with_groups
from lisa_replay.cli.simulation import PopulationOptions, ScenarioOptions
from lisa_replay.playback.delivery import Delivery
from lisa_replay.scenario import Approximant, Population, Scenario


@with_groups
def campaign(
    runs: Annotated[int, typer.Option(min=1, max=10_000, help="Stretches of data to simulate.")] = 4,
    sources: Annotated[int, typer.Option(help="Random sources in each run.")] = Population.count,
    seed: Annotated[int, typer.Option(help="Seed of the first run; the others count on.")] = Scenario.seed,
    processes: options.Processes = 2,
    approximant: Annotated[
        Approximant | None, typer.Option(help="Waveform family. By default those that hold take turns.")
    ] = None,
    delivery: options.DeliveryOrder = Delivery.IN_ORDER,
    config: options.ConfigFile = None,
    searches: options.Searches = None,
    as_json: options.AsJson = False,
    pp_plot: plots.PpPlot = None,
    found_plot: plots.FoundPlot = None,
    scheduler: options.Scheduler = None,
    keep: options.KeptRuns = None,
    *,
    data: ScenarioOptions,
    ranges: PopulationOptions,
) -> None:
    """Draw random populations, search them, and sum up the scores."""
    from lisa_replay.evaluation import completeness, tables
    from lisa_replay.evaluation.campaign import Campaign
    from lisa_replay.evaluation.score import Score, pool
    from lisa_replay.evaluation.workers import Workers

    plots.check_plot(pp_plot, config)
    plots.check_plot(found_plot, config, pp_plot)
    population = ranges.population(sources)
    families = cycle([approximant] if approximant else population.approximants)
    scenarios = [data.scenario(seed + k, next(families)) for k in range(runs)]
    plan = Campaign(population, options.pipeline_settings(config, searches), delivery)
    scores = Workers(processes, scheduler, keep).run(plan, scenarios, Score)

    pairs, pooled = list(zip(scenarios, scores, strict=True)), pool(scores)
    if as_json:
        details = [
            {"seed": s.seed, "approximant": s.approximant} | tables.as_json(score) for s, score in pairs
        ]
        figures = {name: each for name, each in tables.as_json(pooled).items() if name.endswith("figures")}
        print(json.dumps(figures | {"completeness": completeness.as_json(pooled.sources), "runs": details}))
    else:
        print(tables.align(tables.run_table(pairs)), end="\n\n")
        print(*tables.summary(pooled), *tables.expectation_summary(pooled), sep="\n")
        if pooled.mergers:
            print("", *tables.merger_summary(pooled), sep="\n")
        if completeness.with_snr(pooled.sources):
            print("", "Sources found, by chirp mass and total SNR:", sep="\n")
            print(tables.align(completeness.table(pooled.sources)))
    if found_plot:
        plots.draw_found_plot(found_plot, pooled)
    if pp_plot:
        plots.draw_pp_plot(pp_plot, pooled)
