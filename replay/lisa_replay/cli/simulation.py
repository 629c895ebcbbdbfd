"""The options that say what is simulated, for `simulate` and `campaign`."""

from dataclasses import asdict, dataclass

from lisa_replay.cli import options
from lisa_replay.scenario import Approximant, Population, Scenario


@dataclass(frozen=True)
class ScenarioOptions:
    """The data, apart from its sources."""

    days: options.Days = Scenario.days
    step: options.Step = Scenario.step
    tdi_generation: options.TdiGeneration = Scenario.tdi_generation
    artefacts: options.Artefacts = Scenario.artefacts
    glitches: options.Glitches = None
    glitch_rate: options.GlitchRate = Scenario.glitch_rate
    glitch_snr: options.GlitchSnrs = Scenario.glitch_snr

    def scenario(self, seed: int, approximant: Approximant) -> Scenario:
        """Raises LisaAlertsError for a value out of range."""
        values = asdict(self)
        values["glitches"] = options.glitch_kinds(self.glitches, self.glitch_rate, self.glitch_snr)
        return Scenario(seed=seed, approximant=approximant, **values)


@dataclass(frozen=True)
class PopulationOptions:
    """The ranges of random sources."""

    chirp_mass: options.ChirpMasses = Population.chirp_mass
    min_mass_ratio: options.MinMassRatio = Population.min_mass_ratio
    max_mass_ratio: options.MaxMassRatio = Population.max_mass_ratio
    max_spin: options.MaxSpin = Population.max_spin
    redshift: options.Redshifts = Population.redshift
    precessing: options.Precessing = Population.precessing
    eccentricity: options.Eccentricities = Population.eccentricity
    mixed: options.Mixed = Population.mixed
    fast_spins: options.FastSpins = Population.fast_spins
    published: options.Published = Population.published
    farther: options.Farther = Population.farther

    def population(self, count: int) -> Population:
        """Raises LisaAlertsError for ranges that do not go together."""
        return Population(count=count, **asdict(self))
