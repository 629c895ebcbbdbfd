"""The matched filter against a plain calculation."""

import itertools
import math

import pytest

from lisa_alerts.binary.waveform import Binary
from lisa_alerts.coherent.bank import Bank
from lisa_alerts.coherent.placement import place
from lisa_alerts.coherent.settings import CoherentSettings
from lisa_alerts.coherent.templates import build
from lisa_alerts.core.threads import TwoThreads
from lisa_alerts.core.units import DAY
from tests.service.injections import END, empty, injection, plain_snr, white_noise


def peak(residual, data):
    settings = CoherentSettings()
    tiles = build(settings.LAYOUT, settings.min_chirp_mass, settings.max_chirp_mass, residual.step)
    bank = Bank(tiles, residual.data.taps, 1.5, TwoThreads(concurrent=False))
    return bank.search(data, residual.usable, END, turn=0)


@pytest.mark.parametrize("gap", [slice(0), slice(-3000, -800), slice(-600, None)])
@pytest.mark.parametrize(("chirp_mass", "days"), [(3e5, 20), (8e5, 2), (2e6, 0.3), (6e6, 0.2)])
def test_the_bank_finds_a_signal_and_states_the_snr_of_its_template(chirp_mass, days, gap):
    residual = empty(gap)
    data = injection(residual, Binary(chirp_mass, END + days * DAY, 0.22, 0.2), 100)
    found = peak(residual, data)
    assert 80 < found.snr < 105
    assert found.snr == pytest.approx(plain_snr(residual, found.binary, data), rel=0.15)


@pytest.mark.parametrize("gap", [slice(0), slice(0, 18000), slice(-1800, -200), slice(-5000, None)])
def test_noise_stays_quiet_whatever_the_gaps(gap):
    assert 3 < peak(empty(gap), white_noise(3)).snr < 6.5


def test_the_templates_cover_the_prior_wherever_the_light_search_does_not_take_over():
    tiles = place(CoherentSettings.LAYOUT, 3e4, 2e7)
    assert all(tile.is_covered for tile in tiles if tile.chirp_mass.max() > 4.9e4 or tile.time_left[0] >= DAY)
    for _, same in itertools.groupby(tiles, key=lambda tile: int(math.log(tile.chirp_mass[0] / 3e4, 1.591))):
        edges = [edge for tile in same for edge in tile.time_left]
        assert (edges[0], edges[1:-1:2], edges[-1]) == (-1.5 * DAY, edges[2::2], 30 * DAY)
