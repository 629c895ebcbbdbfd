"""A short simulated case of each kind of binary and glitch, through the whole pipeline."""

from functools import cache

import numpy as np
import pytest

from lisa_alerts import Pipeline
from lisa_alerts.core.units import DAY
from lisa_replay.evaluation.matching import group_events, match
from lisa_replay.evaluation.sky import sky_figures
from lisa_replay.playback.offline import search
from lisa_replay.playback.packets import packets
from lisa_replay.scenario import GlitchKind, Population, Scenario
from lisa_replay.simulation import simulate
from lisa_replay.simulation.population import draw_population
from tests.orbits import orbit_update

KINDS = {
    "precessing": {"precessing": True, "chirp_mass": (8e5, 8e5), "min_mass_ratio": 3, "redshift": (0.8, 0.8)},
    "eccentric": {"eccentricity": (0.3, 0.3), "chirp_mass": (6e5, 6e5), "redshift": (1, 1)},
    "light": {"chirp_mass": (6e4, 6e4), "redshift": (0.5, 0.5)},
    "heavy": {"chirp_mass": (1.5e7, 1.5e7), "redshift": (1, 1)},
    "unequal": {"min_mass_ratio": 18, "max_mass_ratio": 20, "chirp_mass": (1e6, 1e6), "redshift": (1, 1)},
    "loud": {"chirp_mass": (2e6, 2e6), "redshift": (0.3, 0.3)},
}


def events_of(simulation):
    messages = list(packets(simulation.recording, stream_id="lisa"))
    messages.insert(51, orbit_update())  # Only the last hours get maps, which saves time.
    alerts = list(search(Pipeline(), messages))
    assert len({alert.alert_id for alert in alerts}) == len(alerts)
    return match(group_events(alerts), simulation.truths)


def one_source(**population):
    (source,) = draw_population(Population(count=1, **population), days=9, seed=1)
    return source.model_copy(update={"coalescence_time": 7.3 * DAY})


@cache
def case(kind):
    """The truth, the claims on it, and those before its merger."""
    simulation = simulate(Scenario(seed=1, days=9, step=10), [one_source(**KINDS[kind])])
    found, false = events_of(simulation)
    assert (list(found), false) == ([0], [])
    (truth,), claims = simulation.truths, found[0].claims
    return truth, claims, [alert for alert in claims if alert.data_end < truth.coalescence_time]


def errors(kind, name):
    """Of each early alert, where 1 is at the end of its 90% interval."""
    truth, _, early = case(kind)
    value, intervals = getattr(truth, name), [getattr(alert, name) for alert in early]
    return np.array(
        [(value - x.value) / ((x.upper if value > x.value else x.lower) - x.value) for x in intervals]
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_binary_is_one_event_before_its_merger_with_bounds_that_hold(kind):
    truth, claims, early = case(kind)
    assert claims[-1].alert_type == "MERGED"
    assert early[0].data_end < truth.coalescence_time - 0.5 * DAY
    assert all(a.protected_period.start < truth.coalescence_time < a.protected_period.end for a in early)
    for name in ("chirp_mass", "coalescence_time"):
        assert np.quantile(errors(kind, name), 0.9) < 2  # a Gaussian's 99.9%
    assert (early[0].eccentricity.lower > 0.1) == (kind == "eccentric")
    assert sky_figures(claims, truth)["sky_level"] < 0.999


def test_the_90_per_cent_intervals_hold_the_truth_that_often_over_all_kinds():
    """One source's alerts share their noise, so only several sources together can show it."""
    held = [np.mean(errors(kind, name) <= 1) for kind in KINDS for name in ("chirp_mass", "coalescence_time")]
    assert np.mean(held) == pytest.approx(0.9, abs=0.07)


@pytest.mark.parametrize(("chirp_mass", "redshift"), [(3e4, 0.3), (3.5e7, 0.7)])
def test_a_binary_outside_the_range_that_is_loud_gives_one_event(chirp_mass, redshift):
    source = one_source(redshift=(redshift, redshift), max_mass_ratio=2)
    factor = chirp_mass / source.chirp_mass
    source = source.model_copy(update={"mass1": factor * source.mass1, "mass2": factor * source.mass2})
    found, false = events_of(simulate(Scenario(seed=2, days=9, step=10), [source]))
    assert (list(found), false) == ([0], [])


def test_glitches_of_every_kind_give_no_event():
    simulation = simulate(Scenario(seed=1, days=9, step=10, glitches=tuple(GlitchKind), glitch_rate=3))
    assert len(simulation.glitches) > 15
    assert events_of(simulation) == ({}, [])
