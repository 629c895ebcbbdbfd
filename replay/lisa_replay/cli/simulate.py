"""`lisa-replay simulate`."""

from pathlib import Path
from typing import Annotated

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.units import DAY
from lisa_replay.cli import options
from lisa_replay.cli.groups import with_groups
from lisa_replay.cli.simulation import PopulationOptions, ScenarioOptions
from lisa_replay.scenario import Population, Scenario


@with_groups
def simulate(
    output: Annotated[Path, typer.Argument(metavar="OUT.h5", help="The file to write; a year takes 400 MB.")],
    seed: options.Seed = Scenario.seed,
    catalogue: Annotated[
        Path | None, typer.Option(metavar="FILE.csv", help="Your own sources, in place of Sangria's 15.")
    ] = None,
    random: Annotated[
        int | None, typer.Option(metavar="N", help="N random sources, in place of Sangria's 15.")
    ] = None,
    no_mergers: Annotated[bool, typer.Option("--no-mergers", help="Noise and the Galaxy only.")] = False,
    save_catalogue: Annotated[
        Path | None, typer.Option(metavar="OUT.csv", help="Also write the sources here.")
    ] = None,
    approximant: options.Waveforms = None,
    *,
    data: ScenarioOptions,
    ranges: PopulationOptions,
) -> None:
    """Write a SangriaHM stand-in, with its sources or others."""
    if (catalogue is not None) + (random is not None) + no_mergers > 1:
        raise LisaAlertsError("give only one of --catalogue, --random and --no-mergers")
    population = ranges.population(Population.count if random is None else random)
    scenario, days = data.scenario(seed, approximant or population.approximants[0]), data.days
    if random is None and population != Population():
        raise LisaAlertsError("the ranges of random sources need --random")
    options.check_output(output, catalogue)
    options.check_output(save_catalogue, catalogue, output)

    from lisa_replay.scenario.catalogue import read_catalogue, sangria_catalogue, write_catalogue

    if random:
        from lisa_replay.simulation.population import draw_population

        sources = draw_population(population, days=days, seed=seed)
    elif catalogue:
        sources = read_catalogue(catalogue)
    else:
        sources = [] if no_mergers else sangria_catalogue()
    if save_catalogue:
        write_catalogue(save_catalogue, sources)

    from lisa_replay import simulation
    from lisa_replay.simulation.writer import write_simulation

    result = simulation.simulate(scenario, sources)
    write_simulation(output, result)
    merging = sum(source.arrival_time < days * DAY for source in sources)
    print(f"{output}: a stand-in of {days:g} days, in which {merging} of {len(sources)} sources merge")
