"""What is hidden from the fits, when a loud source's signal is subtracted."""

from dataclasses import replace

import pytest

from lisa_alerts.binary.waveform import Binary
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.gating import loud_spans, uncovered_glitches
from lisa_alerts.model.model import Model, Term, smoothed_power
from tests.service.injections import END, empty, injection, sine_gaussian, white_noise

LOUD = injection(empty(), Binary(8e5, END + 2 * DAY, 0.2, 0.3), 2000)


def data(white, **changes):
    return Residual(replace(empty().data, **changes)).minus(-white)


@pytest.mark.parametrize(("new_hours", "hidden"), [(4, 0), (0, 1)])
def test_a_wrong_signal_hides_data_only_once_a_fit_has_seen_that_data(new_hours, hidden):
    left = data(
        white_noise(0) + LOUD * (empty().times > END - 3 * HOUR), changed_since=END - new_hours * HOUR
    )
    assert len(loud_spans(left, smoothed_power(LOUD))) == hidden


def test_what_no_forecast_can_have_left_is_hidden_at_once():
    left = data(white_noise(0) + sine_gaussian(END - HOUR, 600, 2e-3, 1000), changed_since=END - 4 * HOUR)
    ((start, end),) = loud_spans(left, smoothed_power(LOUD))
    assert start < END - HOUR < end


@pytest.mark.parametrize(("share", "snr", "cuts"), [(0, 13, 1), (0.1, 13, 1), (1, 13, 0)])
def test_a_glitch_under_a_loud_source_must_be_more_than_the_error_of_its_signal(share, snr, cuts):
    white = white_noise(0) + share * LOUD + sine_gaussian(END - 4 * HOUR, 1500, 5e-4, snr)
    term = Term(type("Known", (), {"gates": lambda *_: []})(), share * LOUD, 0.0)
    assert len(uncovered_glitches(Model(data(white, glitch_snr=8.0), {1: term}), [])) == cuts
