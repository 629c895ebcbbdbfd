import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage

from lisa_alerts.excess_power.regions import find_regions

ROWS, COLUMNS = np.indices((60, 90))


def basin(row, column, depth, width=5):
    return -depth * np.exp(-((ROWS - row) ** 2 + (COLUMNS - column) ** 2) / (2 * width**2))


def regions(log10_fap, min_size=30, merge_distance=15):
    return find_regions(log10_fap, ceiling=-6, min_size=min_size, merge_distance=merge_distance)


def peaks(found):
    return [(r.rows[r.log10_fap.argmin()], r.columns[r.log10_fap.argmin()]) for r in found]


def test_a_lone_basin_is_all_that_lies_under_the_ceiling():
    log10_fap = basin(30, 40, 20)
    (region,) = regions(log10_fap)
    assert len(region.rows) == np.count_nonzero(log10_fap <= -6)
    for percent in (95, 90, 70, 50):
        assert len(region.contour(percent).rows) == np.count_nonzero(log10_fap <= -20 * percent / 100)


def test_nothing_over_the_ceiling_and_nothing_small_is_a_region():
    assert regions(basin(30, 40, 5.9)) == []
    assert peaks(regions(basin(30, 20, 50, width=1) + basin(30, 70, 20))) == [(30, 70)]


def test_two_basins_end_below_their_saddle():
    log10_fap = basin(30, 30, 40) + basin(30, 50, 50)
    found = regions(log10_fap)
    assert peaks(found) == [(30, 50), (30, 30)]
    saddle = log10_fap[30, 30:50].max()
    assert saddle < -6
    assert all(region.log10_fap.max() < saddle for region in found)


def test_near_minima_are_one_region_whether_or_not_they_meet():
    for width in (2, 3.5):
        log10_fap = basin(30, 30, 40, width) + basin(30, 43, 50, width)
        (region,) = regions(log10_fap)
        assert len(region.rows) == np.count_nonzero(log10_fap <= -6)
        assert len(regions(log10_fap, min_size=10, merge_distance=5)) == 2


def test_a_dent_in_a_slope_does_not_end_its_basin():
    log10_fap = basin(30, 30, 60, width=12) + basin(30, 50, 20, width=1)
    (region,) = regions(log10_fap)
    assert len(region.rows) == np.count_nonzero(log10_fap <= -6)


@given(st.integers(0, 1000))
def test_regions_of_any_map_are_disjoint_large_and_in_order(seed):
    log10_fap = 80 * ndimage.gaussian_filter(np.random.default_rng(seed).standard_normal(ROWS.shape), 3)
    found = regions(log10_fap)
    points = [(row, column) for r in found for row, column in zip(r.rows, r.columns, strict=True)]
    assert len(points) == len(set(points))
    assert [r.lowest for r in found] == sorted(r.lowest for r in found)
    for region in found:
        assert len(region.rows) >= 30
        np.testing.assert_array_equal(region.log10_fap, log10_fap[region.rows, region.columns])
        assert region.log10_fap.max() <= -6


@given(st.integers(0, 1000))
def test_the_regions_of_a_level_map_are_its_connected_parts(seed):
    lit = np.random.default_rng(seed).random(ROWS.shape) < 0.35
    labels, count = ndimage.label(lit, np.ones((3, 3)))
    found = regions(-7.0 * lit, min_size=1, merge_distance=0)
    assert len(found) == count
    for region in found:
        (label,) = set(labels[region.rows, region.columns])
        assert len(region.rows) == np.sum(labels == label)
