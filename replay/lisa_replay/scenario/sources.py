"""A massive black-hole binary, in the parameters of the LISA Data Challenge."""

import math
from dataclasses import dataclass
from typing import Annotated

import erfa
from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator
from pydantic.alias_generators import to_pascal

from lisa_alerts.core.units import DAY, SOLAR_MASS
from lisa_replay.scenario.settings import MAX_ALIGNED_MASS_RATIO, MAX_ECCENTRICITY, MAX_MASS_RATIO

SIDEREAL_YEAR = 31558149.763545603
"""Period of the constellation's orbit, in seconds."""
ORBIT_RADIUS = 499.005
"""One astronomical unit, in light-seconds."""
ECCENTRICITY_LEAD = 30 * DAY
"""A source has its stated eccentricity this long before its merger."""

_LIGHTEST_IN_TIME_DOMAIN = 1e4  # solar masses: precessing and eccentric orbits are sampled once a total mass
_Mass = Annotated[float, Field(ge=400, le=6e8)]
_Spin = Annotated[float, Field(ge=0, le=1)]
_Polar = Annotated[float, Field(ge=0, le=3.142)]  # The bounds let rounded radians pass, but not degrees.
_Azimuth = Annotated[float, Field(ge=-6.3, le=6.3)]


class Source(BaseModel):
    """One row of a catalogue. Columns have the fields' names in Pascal case; angles are in radians."""

    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, alias_generator=to_pascal, populate_by_name=True
    )

    mass1: _Mass
    """Detector-frame solar masses."""
    mass2: _Mass
    spin1: _Spin
    spin2: _Spin
    polar_angle_of_spin1: _Polar
    polar_angle_of_spin2: _Polar
    coalescence_time: float = Field(gt=0)
    """Mission seconds, at the barycentre of the solar system."""
    distance: float = Field(gt=0)
    """Luminosity distance in Mpc."""
    redshift: float | None = Field(default=None, ge=0)
    """Only recorded: the masses and the distance hold all that it does to the signal."""
    ecliptic_latitude: float = Field(ge=-1.571, le=1.571)
    ecliptic_longitude: _Azimuth
    initial_polar_angle_l: _Polar
    """With the next, the direction of the orbital angular momentum in the ecliptic frame."""
    initial_azimuthal_angle_l: _Azimuth
    phase_at_coalescence: _Azimuth
    precessing: bool = False
    """If not, only the parts of the spins along the orbital angular momentum count."""
    azimuthal_angle_of_spin1: _Azimuth = 0.0
    """In the plane of the orbit, from the line between the bodies."""
    azimuthal_angle_of_spin2: _Azimuth = 0.0
    eccentricity: float = Field(default=0.0, ge=0, le=MAX_ECCENTRICITY)
    """With the next, 30 days before the merger."""
    mean_anomaly: _Azimuth = 0.0

    @field_validator("mass2")
    @classmethod
    def _check_ratio(cls, mass2: float, info: ValidationInfo) -> float:
        if not 1 / MAX_ALIGNED_MASS_RATIO <= info.data.get("mass1", mass2) / mass2 <= MAX_ALIGNED_MASS_RATIO:
            raise ValueError(f"should be within a factor {MAX_ALIGNED_MASS_RATIO} of Mass1")
        return mass2

    @field_validator("precessing", "eccentricity")
    @classmethod
    def _check_masses(cls, value: float, info: ValidationInfo) -> float:
        masses = (info.data.get(name, math.inf) for name in ("mass1", "mass2"))
        if value and min(masses) < _LIGHTEST_IN_TIME_DOMAIN:
            raise ValueError(f"that waveform needs masses of {_LIGHTEST_IN_TIME_DOMAIN:,.0f} or more")
        return value

    @field_validator("precessing")
    @classmethod
    def _check_precession(cls, precessing: bool, info: ValidationInfo) -> bool:
        lighter, heavier = sorted(info.data.get(name, 1.0) for name in ("mass1", "mass2"))
        if precessing and round(heavier / lighter) > MAX_MASS_RATIO:
            raise ValueError(f"the precessing waveform holds only to a mass ratio of {MAX_MASS_RATIO}")
        return precessing

    @field_validator("eccentricity")
    @classmethod
    def _check_model(cls, eccentricity: float, info: ValidationInfo) -> float:
        if eccentricity and info.data.get("precessing"):
            raise ValueError("should be 0 for a precessing source: no waveform here has both")
        return eccentricity

    @property
    def chirp_mass(self) -> float:
        """Detector-frame solar masses."""
        return chirp_mass(self.mass1, self.mass2)

    @property
    def total_mass_seconds(self) -> float:
        """The total mass as a time, GM/c^3."""
        return (self.mass1 + self.mass2) * SOLAR_MASS

    @property
    def symmetric_mass_ratio(self) -> float:
        """A quarter for equal masses, and less for others."""
        return self.mass1 * self.mass2 / (self.mass1 + self.mass2) ** 2

    def frequency_before_merger(self, seconds: float) -> float:
        """Hz of the (2, 2) mode on a circular orbit, to leading order."""
        return math.pow(5 / (256 * seconds), 3 / 8) * math.pow(self.chirp_mass * SOLAR_MASS, -5 / 8) / math.pi

    @property
    def arrival_time(self) -> float:
        """When the merger reaches the constellation, in mission seconds."""
        return arrival_time(self.coalescence_time, self.ecliptic_latitude, self.ecliptic_longitude)


COLUMNS = tuple(map(to_pascal, Source.model_fields))
REQUIRED_COLUMNS = tuple(
    to_pascal(name) for name, field in Source.model_fields.items() if field.is_required()
)


@dataclass(frozen=True)
class Truth:
    """What the alerts of one source should say."""

    chirp_mass: float
    """Detector-frame solar masses."""
    coalescence_time: float
    """Arrival at the constellation, in mission seconds."""
    limit: float = math.nan
    """The most days of warning that the data allows. NaN unless the data is simulated."""
    direction: tuple[float, float] | None = None
    """Right ascension and declination, in ICRS degrees."""
    distance: float | None = None
    """Luminosity distance in Mpc."""
    snr: float | None = None
    """In A and E, of its last 30 days with the merger."""


def icrs_direction(latitude: float, longitude: float) -> tuple[float, float]:
    """Right ascension and declination in degrees, from radians on the ecliptic of J2000."""
    ra, dec = erfa.eceq06(erfa.DJ00, 0.0, longitude, latitude)
    return math.degrees(ra), math.degrees(dec)


def chirp_mass(mass1: float, mass2: float) -> float:
    """The chirp mass, in the unit of the two masses."""
    return math.pow(mass1 * mass2, 3 / 5) / math.pow(mass1 + mass2, 1 / 5)


def arrival_time(barycentric: float, latitude: float, longitude: float) -> float:
    """When a wavefront that passes the barycentre at `barycentric` meets the LDC's circular orbit."""
    orbital_phase = 2 * math.pi * barycentric / SIDEREAL_YEAR
    return barycentric - ORBIT_RADIUS * math.cos(latitude) * math.cos(orbital_phase - longitude)
