"""The map's closed forms and short cuts, against plain calculations."""

import erfa
import numpy as np
import pytest
from scipy import integrate as quadrature
from scipy import optimize, special, stats

from lisa_alerts.binary.antenna import Antenna
from lisa_alerts.sky import distance, orientation
from lisa_alerts.sky.inclination import COSINES
from lisa_alerts.sky.likelihood import likelihood
from lisa_alerts.sky.nodes import Reading
from lisa_alerts.sky.refinement import refined, survey
from tests.orbits import DAY, positions


def plain_channels(place, frequency, towards, across, generation):
    """A, E and T at time zero, from the wave at both ends of each link (Estabrook and Wahlquist 1975)."""

    def length(i, j):
        return np.linalg.norm(place[i] - place[j])

    def link(receiver, sender, time):
        along = (place[receiver] - place[sender]) / length(receiver, sender)
        sent, received = (
            time - length(receiver, sender) + towards @ place[sender],
            time + towards @ place[receiver],
        )
        change = np.exp(2j * np.pi * frequency * sent) - np.exp(2j * np.pi * frequency * received)
        return (across @ along) ** 2 * change / (2 * (1 + towards @ along))

    def round_trip(i, j, time):
        return link(i, j, time) + link(j, i, time - length(i, j))

    def michelson(i, j, k, time):
        one = round_trip(i, j, time) + round_trip(i, k, time - 2 * length(i, j))
        return one - round_trip(i, k, time) - round_trip(i, j, time - 2 * length(i, k))

    x, y, z = (
        michelson(i, j, k, 0) - (generation == 2) * michelson(i, j, k, -2 * (length(i, j) + length(i, k)))
        for i, j, k in ((0, 1, 2), (1, 2, 0), (2, 0, 1))
    )
    return (z - x) / 2**0.5, (x - 2 * y + z) / 6**0.5, (x + y + z) / 3**0.5


@pytest.mark.parametrize("generation", [1.5, 2])
@pytest.mark.parametrize("seed", range(5))
def test_the_antenna_is_the_sum_of_its_links_with_unequal_arms(seed, generation):
    rng = np.random.default_rng(seed)
    place = positions([rng.uniform(0, 365 * DAY)])[0] / erfa.CMPS + rng.normal(0, 0.05, (3, 3))
    frequency, ra, dec = 10 ** rng.uniform(-3.7, -1.5), rng.uniform(0, 2 * np.pi), rng.uniform(-1.5, 1.5)
    towards, east = erfa.s2c(ra, dec), erfa.s2c(ra + np.pi / 2, 0)
    hands = [east + sign * 1j * erfa.s2c(ra, dec + np.pi / 2) for sign in (1, -1)]
    expected = np.array([plain_channels(place, frequency, towards, hand, generation) for hand in hands])
    found = Antenna(place[None], np.array([frequency]), generation, channels=3)(
        np.array([ra]), np.array([dec])
    )
    np.testing.assert_allclose(found[0, ..., 0], expected, atol=1e-3 * abs(expected).max())


def amplitudes(z, cosine, angle):
    """The real and imaginary parts of both circular polarisations, along a last axis."""
    plus, minus = np.broadcast_arrays(
        z * (1 + cosine) ** 2 / 4, z * (1 - cosine) ** 2 / 4 * np.exp(1j * angle)
    )
    return np.stack([plus.real, plus.imag, minus.real, minus.imag], axis=-1)


@pytest.mark.parametrize("cosine", [-0.95, 0.05, 0.5])
def test_the_integral_over_orientation_and_distance_is_that_on_a_full_grid(cosine):
    rng = np.random.default_rng(1)
    waves = rng.standard_normal((12, 4))
    truth = amplitudes(np.exp(0.7j), cosine, 2.0)
    waves *= 10 / np.linalg.norm(waves @ truth)
    precision, products = waves.T @ waves, waves.T @ (waves @ truth + rng.standard_normal(12))

    cosines, turns = (np.arange(50) + 0.5) / 25 - 1, np.linspace(0, 2 * np.pi, 40, endpoint=False)
    log_sizes, step = np.linspace(-2.5, 2.5, 70, retstep=True)
    unit = amplitudes(np.exp(1j * turns)[:, None, None], cosines[:, None], turns).reshape(-1, 4)
    sizes = np.exp(log_sizes)[:, None]
    log_likelihood = (
        sizes * (unit @ products) - sizes**2 * np.einsum("ni,ij,nj->n", unit, precision, unit) / 2
    )
    evidence = special.logsumexp(log_likelihood) + np.log(step / len(unit))
    mean = special.softmax(special.logsumexp(log_likelihood, axis=1)) @ np.exp(-log_sizes)

    found = orientation.integrate(precision[None], products[None], np.ones_like(COSINES))
    assert found.log_likelihood[0] == pytest.approx(evidence, abs=0.25)
    assert found.distance[0] == pytest.approx(mean, rel=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_the_phase_parameters_are_integrated_out_around_a_plain_least_squares_fit(seed):
    rng = np.random.default_rng(seed)
    matrix, waves = (rng.standard_normal((*shape, 2)) @ [1, 1j] for shape in ((18, 18), (2, 2, 9)))
    shifts = 0.1 * rng.standard_normal((3, 9))

    def model(unknowns):
        pair, turn = unknowns[:4].copy().view(complex), np.exp(1j * unknowns[4:] @ shifts)
        return matrix @ (np.tensordot(pair, waves, 1) * turn).ravel()

    truth = np.r_[amplitudes(np.exp(0.7j), 0.3, 2.0), rng.standard_normal(3)]
    values = model(truth) + 0.3 * rng.standard_normal((18, 2)) @ [1, 1j]
    best = optimize.least_squares(lambda x: np.r_[(model(x) - values).view(float), x[4:]], truth)
    curvature = best.jac.T @ best.jac
    precision = np.linalg.inv(np.linalg.inv(curvature)[:4, :4])
    products, flat = precision @ best.x[:4], np.ones_like(COSINES)
    expected = orientation.integrate(precision[None], products[None], flat)
    rest = -best.cost - products @ best.x[:4] / 2 - np.linalg.slogdet(curvature[4:, 4:])[1] / 2

    found = likelihood(Reading(0.0, matrix, values, offset=2.0), waves[None], shifts, flat)
    assert found.log_likelihood == pytest.approx(expected.log_likelihood + rest + 2.0, abs=0.05)
    assert found.distance == pytest.approx(expected.distance, rel=0.01)


@pytest.mark.parametrize("spread", [0.01, 0.2, 0.5])
def test_the_distance_layers_have_the_given_moments_and_quantiles(spread):
    mu, sigma, norm = distance.layers(np.array([3e3]), np.array([9e6 * (1 + spread**2)]))
    r = np.linspace(0, 3e4, 100_001)
    density = norm * r**2 * stats.norm.pdf(r, mu, sigma)
    moments = [np.trapezoid(density * r**power, r) for power in range(3)]
    assert moments == pytest.approx([1, 3e3, 9e6 * (1 + spread**2)], rel=1e-3)
    expected = np.interp(0.95, quadrature.cumulative_trapezoid(density, r, initial=0), r)
    assert distance.quantile(0.95, np.ones(1), mu, sigma) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_the_refinement_weighs_modes_that_are_far_smaller_than_its_first_pixels(seed):
    rng = np.random.default_rng(seed)
    centres, shares, width = (
        stats.uniform_direction(3).rvs(4, rng),
        rng.dirichlet(np.full(4, 3)),
        np.radians(0.3),
    )

    def log_density(pixels):
        each = (pixels.directions @ centres.T - 1) / width**2 + np.log(shares / (2 * np.pi * width**2))
        return special.logsumexp(each, axis=1)[None]

    pixels, values = found = survey(log_density, rounds=9)
    nearest = np.argmax(pixels.directions @ centres.T, axis=1)
    assert found.log_evidence == pytest.approx(0, abs=0.03)
    assert np.bincount(nearest, np.exp(values[0]) * pixels.area) == pytest.approx(shares, abs=0.02)


def test_a_survey_that_is_taken_up_again_equals_one_made_in_one_go():
    def peaked(pixels):
        return 1e4 * pixels.directions[None, :, 2]

    whole, resumed = survey(peaked, rounds=4), refined(survey(peaked, rounds=1), peaked, rounds=3)
    assert whole.pixels.order.max() > survey(peaked, rounds=1).pixels.order.max()
    assert np.array_equal(whole.pixels.uniq, resumed.pixels.uniq)
    assert np.array_equal(whole.values, resumed.values)


def test_flattening_keeps_the_evidence_and_leaves_a_broad_survey_alone():
    sharp, broad = (survey(lambda pixels, k=k: k * pixels.directions[None, :, 2], rounds=0) for k in (30, 1))
    assert sharp.flattened(1).values[0].std() == pytest.approx(1)
    assert sharp.flattened(1).log_evidence == pytest.approx(sharp.log_evidence)
    assert broad.flattened(1).values == pytest.approx(broad.values)
