"""Whether one fit is of two sources."""

import numpy as np
import pytest

from lisa_alerts.binary.harmonics import Harmonic
from lisa_alerts.binary.waveform import Binary
from lisa_alerts.coherent.identity import split
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.fit import fit
from tests.service.injections import END, empty, holding, injection, white_noise


@pytest.mark.parametrize("seed", range(4))
def test_the_two_tracks_of_an_eccentric_binary_stay_one_source_after_a_poor_fit(seed):
    truth, sideband = Binary(3.8e6, END + 4 * DAY, 0.14, 0.0, 0.25), Harmonic(2, 1)
    white = injection(empty(), truth, 24) + injection(empty(), truth, 26, (sideband,)) + white_noise(seed)
    residual = holding(white)
    new = fit(truth, white, empty(), leading=sideband)
    old = new._replace(binary=new.binary._replace(chirp_mass=0.94 * new.binary.chirp_mass))
    assert split(old, new, residual, lambda: fit(truth, residual.white, residual)) is None
    np.testing.assert_allclose(residual.white, white * residual.usable, atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_a_newcomer_is_told_from_the_source_beside_it(seed):
    known, newcomer = Binary(3e6, END + 3 * DAY, 0.22, 0.0), Binary(2e6, END + 2 * DAY, 0.22, 0.0)
    white = injection(empty(), known, 25) + white_noise(seed)
    old, residual = fit(known, white, empty()), holding(white + injection(empty(), newcomer, 15))
    new = fit(known, residual.white, residual)
    alone, _ = split(old, new, residual, lambda: fit(newcomer, residual.white, residual))
    assert alone.snr == pytest.approx(old.snr, rel=0.05)
