import numpy as np
import pytest
from scipy import integrate, stats

from lisa_alerts.binary.waveform import Binary
from lisa_alerts.core.units import DAY
from lisa_alerts.model.noise import log_tail_ratio, measure_level, raised_level
from tests.service.injections import COUNT, END, empty, injection, white_noise

FREQUENCY = 2.5e-4


def candidate(gap=slice(0)):
    residual = empty(gap)
    return residual.usable, injection(residual, Binary(2e6, END + DAY, 0.22, 0.0), 8)


@pytest.mark.parametrize("gap", [slice(0), slice(-1500, -900)])
def test_white_noise_has_the_level_one_with_the_stated_scatter(gap):
    usable, signal = candidate(gap)
    levels, deviations = np.transpose(
        [measure_level(white_noise(k), usable, signal, FREQUENCY * 50) for k in range(150)]
    )
    assert levels.mean() == pytest.approx(1, abs=0.025)
    assert levels.std() == pytest.approx(deviations[0], rel=0.2)


@pytest.mark.parametrize(
    ("days", "band", "expected"),
    [((6, 12), (0, 1e-3), 2), ((0, 4), (0, 1e-3), 1), ((6, 12), (2e-3, 1e-2), 1)],
    ids=["around the track", "long before it", "far above it"],
)
def test_only_noise_around_the_track_counts(days, band, expected):
    frequency, day = np.fft.rfftfreq(COUNT, 50), np.arange(COUNT) / 1728
    more = np.fft.irfft(np.fft.rfft(white_noise(1)) * ((band[0] <= frequency) & (frequency < band[1])))
    white = white_noise(0) + more * ((days[0] <= day) & (day < days[1]))
    level, deviation = measure_level(white, *candidate(), FREQUENCY * 50)
    assert level == pytest.approx(expected, rel=2.5 * deviation)
    assert (raised_level(white, *candidate(), FREQUENCY * 50) > 1.2) == (expected > 1)


@pytest.mark.parametrize(("freedom", "level"), [(100, 1), (1000, 1), (300, 1.4)])
def test_the_tail_ratio_is_the_gaussian_tail_averaged_over_the_measured_level(freedom, level):
    def tail(precision):
        return np.exp(-60 * precision / level / 2) * stats.chi2.pdf(precision * freedom, freedom) * freedom

    plain = np.log(integrate.quad(tail, 0.2, 2, epsabs=0)[0]) + 60 / 2
    assert log_tail_ratio(60, level, freedom) == pytest.approx(plain, abs=1e-3)
