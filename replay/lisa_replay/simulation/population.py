"""Random populations, to test the searches on sources that they were not made for."""

from dataclasses import replace

import numpy as np
from astropy.cosmology import Planck15

from lisa_alerts.core.units import DAY
from lisa_replay.scenario import Population
from lisa_replay.scenario.sources import Source, chirp_mass
from lisa_replay.simulation import published

_FIRST_MERGER_DAY = 30.0
_LAST_MERGER_FRACTION = 0.995


def draw_population(population: Population, *, days: float, seed: int, label: str = "") -> list[Source]:
    """Sources in order of merger, isotropic in position and orbit, and in their spins unless those are fast.

    They merge from day 30, or halfway if that is sooner, so that each has an inspiral to be found by.
    Populations of one seed are independent if their labels differ.
    """
    rng = np.random.default_rng([seed, *b"population", *label.encode()])  # independent of the seed's noise
    span = min(_FIRST_MERGER_DAY, days / 2), _LAST_MERGER_FRACTION * days
    times = np.sort(rng.uniform(*span, population.count)) * DAY
    # A generator of their own, so that one seed gives the same binaries with and without these.
    extras = np.random.default_rng([seed, *b"extras", *label.encode()])
    kinds = _kinds(population) if population.mixed else [population]
    dealt = extras.permutation(np.resize(extras.permutation(len(kinds)), population.count))
    return [_draw(rng, extras, kinds[kind], time) for kind, time in zip(dealt, times, strict=True)]


def _kinds(population: Population) -> list[Population]:
    """The parts of a mixed population. Light, heavy and unequal binaries are faint, so they lie nearer."""
    aligned = replace(population, mixed=False)
    return [
        aligned,
        replace(aligned, precessing=True),
        replace(aligned, eccentricity=(0.02, 0.35)),
        replace(aligned, chirp_mass=(5e4, 2e5), redshift=(0.5, 2.0)),
        replace(aligned, chirp_mass=(5e6, 2e7), redshift=(1.0, 3.0)),
        replace(aligned, min_mass_ratio=10.0, max_mass_ratio=20.0, redshift=(1.0, 3.0)),
        replace(aligned, redshift=(0.3, 0.5)),
    ]


def _draw(
    rng: np.random.Generator, extras: np.random.Generator, population: Population, coalescence_time: float
) -> Source:
    ratio = rng.uniform(population.min_mass_ratio, population.max_mass_ratio)
    mass = np.exp(rng.uniform(*np.log(population.chirp_masses)))
    redshift = rng.uniform(*population.redshift)
    spins = rng.uniform(0, population.max_spin, 2)
    polar = np.arccos(rng.uniform(-1, 1, 4))
    azimuth = rng.uniform(0, 2 * np.pi, 3)
    eccentricity = extras.uniform(*population.eccentricity)
    spin_azimuths = extras.uniform(0, 2 * np.pi, 2) * population.precessing
    mean_anomaly = extras.uniform(0, 2 * np.pi) * (eccentricity > 0)
    if population.published:
        mass, ratio, redshift = published.draw_masses_and_redshift(extras, population.chirp_masses)
    if population.spins_fast:
        spins[:], polar[:2] = published.draw_spins(extras, ratio), 0.0
    lighter = mass / chirp_mass(ratio, 1)
    return Source(
        mass1=ratio * lighter,
        mass2=lighter,
        spin1=spins[0],
        spin2=spins[1],
        polar_angle_of_spin1=polar[0],
        polar_angle_of_spin2=polar[1],
        coalescence_time=coalescence_time,
        distance=population.farther * Planck15.luminosity_distance(redshift).to_value("Mpc"),
        redshift=redshift if population.farther == 1 else None,
        ecliptic_latitude=np.pi / 2 - polar[2],
        ecliptic_longitude=azimuth[0],
        initial_polar_angle_l=polar[3],
        initial_azimuthal_angle_l=azimuth[1],
        phase_at_coalescence=azimuth[2],
        precessing=population.precessing,
        azimuthal_angle_of_spin1=spin_azimuths[0],
        azimuthal_angle_of_spin2=spin_azimuths[1],
        eccentricity=eccentricity,
        mean_anomaly=mean_anomaly,
    )
