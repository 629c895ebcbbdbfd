"""Injection campaigns: random populations, simulated in memory, searched and scored."""

from dataclasses import dataclass

from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_replay.evaluation.score import Score, score_alerts
from lisa_replay.playback.delivery import Delivery
from lisa_replay.playback.messages import messages
from lisa_replay.playback.offline import search
from lisa_replay.scenario import Population, Scenario
from lisa_replay.simulation import simulate
from lisa_replay.simulation.population import draw_population


@dataclass(frozen=True)
class Campaign:
    """What the runs of a campaign have in common."""

    population: Population
    settings: PipelineSettings
    delivery: Delivery = Delivery.IN_ORDER

    def __call__(self, scenario: Scenario) -> Score:
        """The same as `simulate --random`, `run` and `score` with the scenario's seed."""
        sources = draw_population(self.population, days=scenario.days, seed=scenario.seed)
        simulation = simulate(scenario, sources)
        recording = simulation.recording
        alerts = search(Pipeline(self.settings), messages(recording, delivery=self.delivery))
        return score_alerts(alerts, simulation.truths, recording.span(), recording.start_time)
