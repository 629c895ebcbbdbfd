"""Measures how strong a search's false events get, in data that holds mergers and glitches too."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from lisa_alerts.coherent.significance import shipped_calibration
from lisa_alerts.core.rates import SearchName
from lisa_alerts.core.units import DAY, YEAR
from lisa_alerts.excess_power.significance import strength_of_rate
from lisa_alerts.pipeline import Pipeline, PipelineSettings
from lisa_replay.evaluation.matching import best_fit, group_events
from lisa_replay.playback.offline import search
from lisa_replay.playback.packets import packets
from lisa_replay.scenario import GlitchKind, Population, Scenario
from lisa_replay.scenario.sources import Truth
from lisa_replay.simulation import simulate
from lisa_replay.simulation.population import draw_population
from lisa_schemas import Alert, AlertType, Packet

_SOURCES_PER_YEAR = 14  # about Sangria's rate, and two of each kind
_REDSHIFTS = (1.0, 4.0)  # nearer than Sangria's, so that sidebands and leftovers are loud enough to show


class FalseEvent(NamedTuple):
    """An event at its strongest, and where to find it again."""

    strength: float
    seed: int
    day: float


def mixed_scenario(seed: int, days: float) -> Scenario:
    """Every other seed has gaps and glitches of all kinds, and every other pair of seeds is in TDI 2."""
    spoilt = seed % 2 == 1
    return Scenario(
        seed=seed,
        days=days,
        step=10.0,
        artefacts=spoilt,
        glitches=tuple(GlitchKind) if spoilt else (),
        tdi_generation=2 if seed % 4 >= 2 else 1.5,
    )


@dataclass(frozen=True)
class Trial:
    """One search by itself, with its own rates, and publishing all that it may."""

    settings: PipelineSettings
    search: SearchName

    def __call__(self, scenario: Scenario) -> list[FalseEvent]:
        """The false events in a simulation with binaries of all kinds."""
        count = max(1, round(_SOURCES_PER_YEAR * scenario.days * DAY / YEAR))
        population = Population(count=count, mixed=True, redshift=_REDSHIFTS)
        simulation = simulate(scenario, draw_population(population, days=scenario.days, seed=scenario.seed))
        return self.run(packets(simulation.recording), simulation.truths, scenario.seed)

    def run(self, stream: Iterable[Packet], truths: Sequence[Truth], seed: int = 0) -> list[FalseEvent]:
        """The false events in these packets, which hold these sources."""
        settings = self.settings.model_copy(
            update={
                "searches": (self.search,),
                "concurrent": False,
                "coherent": self.settings.coherent.with_own_rates(),
                "excess_power": self.settings.excess_power.with_own_rates(),
                "events": self.settings.events.model_copy(update={"candidates_per_year": 100.0}),
            }
        )
        strength = shipped_calibration().strength if self.search == "coherent" else strength_of_rate
        return [
            FalseEvent(strength(alert.false_alarm_rate), seed, alert.data_end / DAY)
            for alert in strongest_of_false_events(search(Pipeline(settings), stream), truths)
        ]


def strongest_of_false_events(alerts: Iterable[Alert], truths: Sequence[Truth]) -> list[Alert]:
    """The first alert with its lowest rate, of each event that is not the strongest one of a source."""
    found, false = set[int](), []
    for event in sorted(group_events(alerts), key=lambda event: event.alerts[-1].false_alarm_rate):
        source = best_fit(event.alerts[-1], truths)
        if source is None or source in found or event.alerts[-1].alert_type == AlertType.RETRACTION:
            false.append(min(event.alerts, key=lambda alert: alert.false_alarm_rate))
        else:
            found.add(source)
    return false
