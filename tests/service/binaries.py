"""Short simulations of one binary with fast spins, at a chosen SNR."""

import math
from functools import cache

from lisa_replay.playback.packets import packets
from lisa_replay.scenario.settings import Approximant
from lisa_replay.scenario.sources import chirp_mass as chirp_mass_of
from lisa_replay.simulation import Scenario, simulate
from tests.orbits import DAY
from tests.service.sky.test_in_pipeline import SOURCE


@cache
def simulation(chirp_mass, snr, *, day=4.2, days=4.6, ratio=1.5, inclination=0.7, seed=5, **scenario):
    lighter = chirp_mass / chirp_mass_of(ratio, 1)
    spins = {"spin1": 0.95, "spin2": 0.95, "polar_angle_of_spin1": 0.0, "polar_angle_of_spin2": 0.0}
    masses = {"mass1": ratio * lighter, "mass2": lighter}
    # By default inclined by 40 degrees, which is typical of those that are seen.
    axis = {
        "initial_polar_angle_l": math.pi / 2 - SOURCE.ecliptic_latitude + inclination,
        "initial_azimuthal_angle_l": SOURCE.ecliptic_longitude,
    }
    source = SOURCE.model_copy(update={"coalescence_time": day * DAY, **masses, **spins, **axis})
    scenario = Scenario(seed=seed, days=days, approximant=Approximant.PHENOM_XHM, **scenario)
    (truth,) = simulate(scenario, [source]).truths
    return simulate(scenario, [source.model_copy(update={"distance": source.distance * truth.snr / snr})])


def stream(simulated):
    return list(packets(simulated.recording, stream_id="lisa"))


def holds(interval, value):
    return interval.lower <= value <= interval.upper
