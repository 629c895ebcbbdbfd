"""What to simulate. Light enough for the command line to import for its defaults."""

from dataclasses import dataclass
from enum import StrEnum

from lisa_alerts.core.errors import LisaAlertsError

MAX_DAYS = 1500
MAX_SOURCES = 1000
MAX_MASS_RATIO = 20
"""Of precessing sources, and of random eccentric ones. Their waveforms rest on simulations of up to 18."""
MAX_RANDOM_MASS_RATIO = 50
"""Of random sources that are neither."""
MAX_ALIGNED_MASS_RATIO = 100
"""Of other sources, in a catalogue or in the published population."""
MAX_ECCENTRICITY = 0.5
"""30 days before merger. That is about 0.73 where a signal starts, and its harmonics soon grow too many."""
_PUBLISHED_CHIRP_MASSES = (3e3, 1e7)


class Approximant(StrEnum):
    """The family of the simulated waveforms."""

    PHENOM_HM = "IMRPhenomHM"
    PHENOM_XHM = "IMRPhenomXHM"


def fastest_spin(approximant: Approximant, mass_ratio: float) -> float:
    """The largest aligned spin at which a family holds.

    IMRPhenomHM rests on simulations that end at 0.98. IMRPhenomXHM reaches Thorne's limit of 0.998, but
    beyond a mass ratio of 12 its higher harmonics then ring on for hundreds of total masses.
    """
    return 0.998 if approximant == Approximant.PHENOM_XHM and mass_ratio <= 12 else 0.98


class GlitchKind(StrEnum):
    """The shapes of glitch beside the one-sided kicks of `Scenario.artefacts`."""

    SHAPELET = "shapelet"
    SINE_GAUSSIAN = "sine-gaussian"
    TWO_SIDED = "two-sided"
    READOUT = "readout"


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """Everything about a simulation but its sources."""

    seed: int = 1
    days: float = 365.0
    approximant: Approximant = Approximant.PHENOM_HM
    artefacts: bool = False
    """Gaps and kicks. Neither they nor `glitches` change the rest of the data."""
    glitches: tuple[GlitchKind, ...] = ()
    glitch_rate: float = 1.0
    """Of all the kinds in `glitches` together, a day."""
    glitch_snr: tuple[float, float] = (8.0, 300.0)
    """Uniform in the logarithm."""
    tdi_generation: float = 1.5
    step: float = 5.0
    """Seconds between samples. 10 s, the longest that a packet allows, takes half the time."""

    def __post_init__(self) -> None:
        _require(0 <= self.seed < 2**63, "the seed must be from 0 to 2^63 - 1")
        _require(1 <= self.days <= MAX_DAYS, f"days must be from 1 to {MAX_DAYS}")
        _require(self.tdi_generation in (1.5, 2), "the TDI generation must be 1.5 or 2")
        _require(0.25 <= self.step <= 10, "the step must be from 0.25 to 10 s")
        _require(set(self.glitches) <= set(GlitchKind), f"glitches must be of {', '.join(GlitchKind)}")
        _require(0 <= self.glitch_rate <= 100, "the glitch rate must be from 0 to 100 a day")
        _require(
            1 <= self.glitch_snr[0] <= self.glitch_snr[1] <= 1e6, "glitch SNRs must rise, within 1 to 1e6"
        )


@dataclass(frozen=True, kw_only=True)
class Population:
    """The ranges from which random sources are drawn."""

    count: int = 20
    chirp_mass: tuple[float, float] | None = None
    """Detector-frame solar masses, uniform in the logarithm. See `chirp_masses` for the default."""
    min_mass_ratio: float = 1.0
    max_mass_ratio: float = 6.0
    max_spin: float = 0.98
    redshift: tuple[float, float] = (1.0, 8.0)
    """Uniform; the default is the span of the Sangria sources."""
    precessing: bool = False
    eccentricity: tuple[float, float] = (0.0, 0.0)
    """Uniform, 30 days before merger."""
    mixed: bool = False
    """Equal shares of seven kinds: as above, precessing, eccentric, light, heavy, unequal and loud."""
    fast_spins: bool = False
    """Both spins lie along the orbit's axis, and most are from 0.9 to 0.998."""
    published: bool = False
    """Fast spins, and masses and redshifts like a published model's. `chirp_mass` only cuts them off."""
    farther: float = 1.0
    """Every distance is multiplied by this, and the detector-frame masses stay as they are."""

    @property
    def chirp_masses(self) -> tuple[float, float]:
        """The range that was given, or else the usual one."""
        return self.chirp_mass or (_PUBLISHED_CHIRP_MASSES if self.published else (2e5, 5e6))

    @property
    def spins_fast(self) -> bool:
        """Whether the spins are the published model's."""
        return self.fast_spins or self.published

    @property
    def approximants(self) -> tuple[Approximant, ...]:
        """The waveform families that hold for these sources, the usual one first."""
        is_extreme = self.spins_fast or self.max_mass_ratio > MAX_MASS_RATIO
        return (Approximant.PHENOM_XHM,) if is_extreme else tuple(Approximant)

    def __post_init__(self) -> None:
        (lightest, heaviest), (nearest, farthest) = self.chirp_masses, self.redshift
        least, most = _PUBLISHED_CHIRP_MASSES if self.published else (5e3, 5e7)
        most_unequal, kind = MAX_RANDOM_MASS_RATIO, ""
        if self.precessing or any(self.eccentricity) or self.mixed:
            least, most, most_unequal = 5e4, 2e7, MAX_MASS_RATIO
            kind = " for precessing, eccentric or mixed sources"
        _require(1 <= self.count <= MAX_SOURCES, f"the number of sources must be from 1 to {MAX_SOURCES}")
        _require(
            least <= lightest <= heaviest <= most,
            f"chirp masses must rise, within {least:.0e} to {most:.0e}{kind}".replace("e+0", "e"),
        )
        _require(
            1 <= self.min_mass_ratio <= self.max_mass_ratio <= most_unequal,
            f"mass ratios must rise, within 1 to {most_unequal}{kind}",
        )
        _require(0 <= self.max_spin <= 1, "the largest spin must be from 0 to 1")
        _require(1 <= self.farther <= 1000, "the factor on distances must be from 1 to 1000")
        _require(0 < nearest <= farthest <= 30, "redshifts must rise, above 0 and up to 30")
        _require(
            0 <= self.eccentricity[0] <= self.eccentricity[1] <= MAX_ECCENTRICITY,
            f"eccentricities must rise, within 0 to {MAX_ECCENTRICITY}",
        )
        _require(
            self.precessing + any(self.eccentricity) + self.mixed + self.spins_fast <= 1,
            "a population must be only one of precessing, eccentric, mixed and published or fast-spinning",
        )
        _require(
            not self.spins_fast or self.max_spin == Population.max_spin,
            "fast spins have their own range, so the largest spin must be left out",
        )
        _require(
            not self.published
            or (self.min_mass_ratio, self.max_mass_ratio, self.redshift)
            == (Population.min_mass_ratio, Population.max_mass_ratio, Population.redshift),
            "the published population has its own mass ratios and redshifts, so ranges must be left out",
        )


def _require(condition: bool, message: str) -> None:
    if not condition:
        raise LisaAlertsError(message)
