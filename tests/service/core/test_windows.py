import numpy as np
import pytest

from lisa_alerts.core.windows import cut_frames, frame_sums


@pytest.mark.parametrize("seed", range(10))
def test_frames_are_those_of_the_series_between_zeros(seed):
    rng = np.random.default_rng(seed)
    series, window = rng.standard_normal(rng.integers(1, 40)), rng.standard_normal(rng.integers(1, 40))
    starts = np.arange(-50, 50)
    padded = np.pad(series, 100)
    plain = np.array([padded[100 + start :][: len(window)] * window for start in starts])
    np.testing.assert_array_equal(cut_frames(series, starts, window), plain)
    np.testing.assert_allclose(frame_sums(series, starts, window), plain.sum(axis=1), atol=1e-12)
