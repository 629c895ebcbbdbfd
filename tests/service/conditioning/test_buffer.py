from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import BSpline

from lisa_alerts.conditioning.buffer import Buffer
from lisa_alerts.core.search import decimation_gain

COUNT = 600


def plain_decimation(times, samples, nodes, step=50.0):
    spline = BSpline.basis_element(np.arange(-2, 3) * step, extrapolate=False)
    weights = np.nan_to_num(spline(times - nodes[:, None] * step))
    return samples @ weights.T / weights.sum(axis=1)


def filled(samples, origin=0.0, step=5.0):
    buffer = Buffer(origin=origin, step=step)
    buffer.place(0, samples)
    return buffer


@pytest.mark.parametrize(
    ("step", "origin"), [(5, 0), (2.5, 8899200), (0.25, -130.1), (7, 3.3), (10, 1e9 + 4)]
)
def test_decimation_is_a_spline_weighted_mean(step, origin):
    samples = np.random.default_rng(0).standard_normal((2, round(3000 / step)))
    first, decimated = filled(samples, origin, step).read(origin + step * samples.shape[1])
    times = origin + step * np.arange(samples.shape[1])
    expected = plain_decimation(times, samples, first + np.arange(decimated.shape[1]))
    assert decimated.shape[1] >= 57
    np.testing.assert_allclose(decimated[:, 2:], expected[:, 2:], atol=1e-7)


@pytest.mark.parametrize("origin", [0.0, 50.0])
def test_decimation_gives_the_stated_gain_at_the_stated_times(origin):
    frequency, times = 1.3e-3, origin + 5.0 * np.arange(4000)
    first, samples = filled(np.cos(2 * np.pi * frequency * times) * [[1], [1]], origin).read(times[-1] + 5)
    tone = np.cos(2 * np.pi * frequency * 50 * (first + np.arange(samples.shape[1])))
    left = (samples[0] - decimation_gain(frequency, 50.0) * tone)[2:]
    assert np.abs(left).max() < 1e-5


@given(cuts=st.lists(st.integers(1, COUNT - 1), max_size=12), random=st.randoms(), repeats=st.integers(0, 5))
def test_packets_of_any_length_order_and_number_give_the_same_data(cuts, random, repeats):
    samples = np.random.default_rng(1).standard_normal((2, COUNT))
    edges = sorted({0, COUNT, *cuts})
    pieces = list(pairwise(edges))
    pieces += [(a, min(b + 7, COUNT)) for a, b in random.choices(pieces, k=repeats)]
    random.shuffle(pieces)
    buffer = Buffer(origin=0.0, step=5.0)
    new, repeated = np.sum([buffer.place(a, samples[:, a:b]) for a, b in pieces], axis=0)
    assert (new, new + repeated) == (COUNT, sum(b - a for a, b in pieces))
    assert buffer.read(5.0 * COUNT)[0] == filled(samples).read(5.0 * COUNT)[0]
    np.testing.assert_allclose(buffer.read(5.0 * COUNT)[1], filled(samples).read(5.0 * COUNT)[1], atol=1e-12)


@given(holes=st.sets(st.integers(0, COUNT - 1), max_size=8))
def test_a_missing_sample_blanks_only_the_nodes_near_it_until_it_comes(holes):
    samples = np.random.default_rng(2).standard_normal((2, COUNT))
    spoiled = samples.copy()
    spoiled[0, list(holes)] = np.nan
    buffer = filled(spoiled)
    first, decimated = buffer.read(5.0 * COUNT)
    whole = filled(samples).read(5.0 * COUNT)[1]
    near = [any(abs(5 * hole - 50 * (first + k)) < 100 for hole in holes) for k in range(whole.shape[1])]
    np.testing.assert_allclose(decimated, [np.where(near, np.nan, whole[0]), whole[1]], atol=1e-12)
    buffer.place(0, samples)
    np.testing.assert_allclose(buffer.read(5.0 * COUNT)[1], whole, atol=1e-12)


def test_the_first_value_for_a_time_stands():
    buffer = filled(np.ones((2, COUNT)))
    assert buffer.place(100, np.full((2, 50), 9.0)) == (0, 50)
    np.testing.assert_allclose(buffer.read(5.0 * COUNT)[1][:, 2:], 1)


@given(jumps=st.lists(st.integers(0, 400_000), min_size=1, max_size=4))
def test_old_data_never_comes_round_again(jumps):
    buffer, index = Buffer(origin=0.0, step=10.0), 0
    for jump in jumps:
        index += jump
        buffer.place(index, np.full((2, COUNT), float(index)))
        index += COUNT
    buffer.forget(10.0 * index)
    first, decimated = buffer.read(10.0 * index)
    assert decimated.shape[1] <= 30 * 1728
    assert all(512 * (page + 1) > 10 * index // 50 - 1 - 30 * 1728 for page in buffer.sums.pages)
    present = np.flatnonzero(~np.isnan(decimated[0]))
    assert len(present) > 100
    assert np.all(np.abs(5 * (first + present) - decimated[0, present] - COUNT / 2) < COUNT)


@pytest.mark.parametrize("seed", range(3))
def test_a_read_does_not_depend_on_the_reads_before_it(seed):
    rng, buffer, day = np.random.default_rng(seed), Buffer(origin=3.0, step=25.0), 3456
    for today in range(0, 45 * day, day):
        buffer.place(today, rng.standard_normal((2, day - rng.integers(50))))
        start = int(rng.integers(today + 1))
        match rng.integers(5):
            case 0:
                buffer.place(start, rng.standard_normal((2, day)))
            case 1:
                buffer.erase(buffer.time(start), buffer.time(start + 100))
            case 2:
                buffer.make_room(start, start + 100)
            case 3:
                buffer.forget(buffer.time(today + 2 * day))
        end = buffer.time(today + int(rng.integers(-2 * day, day)))
        first, samples = buffer.read(end)
        restarted_first, restarted = Buffer.model_validate_json(buffer.model_dump_json()).read(end)
        assert first == restarted_first
        np.testing.assert_array_equal(samples, restarted)
