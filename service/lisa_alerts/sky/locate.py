"""From a sighting and the orbit to a sky map."""

from concurrent.futures import Executor
from functools import partial, reduce

import numpy as np
from scipy import special

from lisa_alerts.binary.constellation import Constellation
from lisa_alerts.binary.harmonics import QUADRUPOLE
from lisa_alerts.core.errors import SkyMapError
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.sighting import Sighting
from lisa_alerts.sky.distance import layers
from lisa_alerts.sky.envelope import Bins
from lisa_alerts.sky.inclination import inclination_prior
from lisa_alerts.sky.likelihood import likelihood
from lisa_alerts.sky.nodes import Nodes, Reading
from lisa_alerts.sky.phase import PhaseDrift
from lisa_alerts.sky.pixels import Pixels
from lisa_alerts.sky.refinement import Survey, survey
from lisa_alerts.sky.skymap import SkyMap
from lisa_alerts.sky.source import Source

# The budget of work: rounds of splitting without modulation, and with a little, which leaves no narrow mode.
# Together they keep a file under 400 kB.
_ROUNDS, _WIDE_ROUNDS = 9, 3
_NEGLIGIBLE = 9.0  # log odds against a reading, from which it cannot move the 99.9% contour
# Strong precession turns the phase by radians, and then some directions fit better by luck alone. The true
# differences between directions are those of LISA's sensitivity, with this spread of the log likelihood.
_PRECESSING_CONTRAST = 1.0
_DISTANCES = (1.0, 1e7)  # Mpc: from the Local Group to far beyond any source


def locate(sighting: Sighting, constellation: Constellation, executor: Executor) -> SkyMap:
    """The map of a binary, from its inspiral. Raises SkyMapError."""
    surveys = _surveys(sighting, constellation, executor)
    pixels = reduce(Pixels.overlaid, (each.pixels for each in surveys))
    values = np.array([each.values[:, each.pixels.holding(*pixels.angles)] for each in surveys])
    probability = special.softmax(special.logsumexp(values[:, 0], axis=0) + np.log(pixels.area))
    distance, squared_distance = (special.softmax(values[:, :1], axis=0) * values[:, 1:]).sum(axis=0)
    # The strain goes as the chirp mass to the power 5/3.
    mass = sighting.fit.estimates.chirp_mass
    mass_error = 5 / 3 * (mass.upper - mass.lower) / (2 * 1.645 * mass.value)
    return sky_map(pixels, probability, distance, squared_distance * (1 + mass_error**2))


def sky_map(pixels: Pixels, probability: Array, distance: Array, squared_distance: Array) -> SkyMap:
    """From each pixel's probability, and the moments of its distance in Mpc. Raises SkyMapError."""
    if not _DISTANCES[0] < (mean := probability @ distance) < _DISTANCES[1]:
        raise SkyMapError(f"the distance would be {mean:.2g} Mpc: do the packets declare their true unit?")
    return SkyMap(pixels.uniq, probability / pixels.area, *layers(distance, squared_distance))


def _surveys(sighting: Sighting, constellation: Constellation, executor: Executor) -> list[Survey]:
    """One for each depth of modulation: the log likelihood, and the mean and mean square of the distance."""
    bins, binary = Bins(sighting), sighting.signal.binary
    if lack := constellation.lack(bins.times[0], bins.times[-1]):
        raise SkyMapError(lack)
    quadrupole = bins.envelope(QUADRUPOLE)
    drift = PhaseDrift(sighting, bins, quadrupole)
    inclination = inclination_prior(bins, quadrupole, drift.measured, binary.eta)
    nodes = Nodes(bins, quadrupole.turned(-drift.measured), binary.coalescence_time)
    source, shifts = Source(sighting, nodes, constellation), drift.shifts(nodes.times)

    def evaluate(reading: Reading, pixels: Pixels) -> Array:
        # The harmonics of a precessing binary have no one inclination.
        prior = np.ones_like(inclination) if reading.depth else inclination
        halves = np.array_split(np.array(pixels.angles), 2, axis=1)
        return np.hstack(
            list(executor.map(lambda angles: likelihood(reading, source(*angles), shifts, prior), halves))
        )

    rigid, modulated, precessing = (partial(evaluate, reading) for reading in nodes.readings())
    first = survey(rigid, _ROUNDS)
    return [
        first,
        survey(modulated, _WIDE_ROUNDS, floor=first.log_evidence - _NEGLIGIBLE),
        survey(precessing, rounds=0).flattened(_PRECESSING_CONTRAST),
    ]
