"""The fast forms of a fit's sums, against NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from lisa_alerts.fitting.broken_line import BrokenLine
from lisa_alerts.fitting.estimates import interval
from lisa_alerts.fitting.readings import _rice


@given(st.lists(st.integers(1, 70), min_size=1, max_size=6))
def test_a_broken_line_is_a_sum_of_hat_functions(lengths):
    knots, rng = np.cumsum([0, *lengths]), np.random.default_rng(0)
    hats = np.array([np.interp(np.arange(knots[-1]), knots, unit) for unit in np.eye(len(knots))])
    wave, heights = (rng.normal(size=2 * count).view(complex) for count in (knots[-1], len(knots)))
    wave, series, line = wave.astype("c8"), rng.normal(size=knots[-1]).astype("f4"), BrokenLine(knots)

    assert line.products(wave, series) == pytest.approx(hats @ (series * wave.conj()), abs=1e-4)
    gram, bands = hats * np.abs(wave) ** 2 @ hats.T, line.gram(wave)
    assert [*bands[0], *bands[1, :-1]] == pytest.approx([*gram.diagonal(), *gram.diagonal(1)], abs=1e-4)
    expected = series + (heights @ hats * wave).real
    line.add(heights, wave, series)
    assert series == pytest.approx(expected, abs=1e-4)


def test_the_likelihood_of_a_companion_is_rices():
    expected, found = np.outer([0.5, 1.0], np.geomspace(0.01, 30, 40))[..., None], np.linspace(0, 25, 50)
    plain = special.logsumexp(
        np.log(special.i0e(expected * found)) + expected * found - expected**2 / 2, axis=0
    )
    assert _rice(expected, found) == pytest.approx(plain - np.log(2), abs=6e-3)


@given(st.integers(0, 1000), st.sampled_from([0.0, 0.5]))
def test_an_interval_has_the_weighted_quantiles(seed, error):
    values, weights, own = np.random.default_rng(seed).exponential(size=(3, 200))
    found = interval(values, weights, own_errors=error * own)
    assert np.array([found.lower, found.value, found.upper]) == pytest.approx(
        [
            float(np.quantile(values + side * error * own, share, weights=weights, method="inverted_cdf"))
            for side, share in ((-1.645, 0.05), (0, 0.5), (1.645, 0.95))
        ]
    )
