"""The false-alarm rate counts every chance that noise has had."""

import pytest

from lisa_alerts import PipelineSettings
from lisa_alerts.events.ledger import Ledger
from tests import signals
from tests.running import feed, pipeline

MERGER_DAY = 3.7


@pytest.mark.parametrize(("seconds", "near_the_merger"), [(300.0, 20), (3000.0, 4), (12000.0, 1)])
def test_a_rate_rises_with_the_searches_that_come_in_the_time_of_one(monkeypatch, seconds, near_the_merger):
    rates, advance, factors = PipelineSettings().coherent.calibration, Ledger.advance, {}

    def watched(ledger, results, segment, occasion):
        for candidate in results.get("coherent", ()):
            if candidate.comparison:
                calibrated = rates.rate(candidate.comparison.evidence.log_odds)
                factors[MERGER_DAY - segment.data_end / signals.DAY] = candidate.false_alarm_rate / calibrated
        return advance(ledger, results, segment, occasion)

    monkeypatch.setattr(Ledger, "advance", watched)
    samples = signals.noise(3.7) + signals.chirp(3.7, chirp_mass=1e6, merger_day=MERGER_DAY, snr=25)
    feed(pipeline("coherent"), signals.packets(samples[:, : 26 * 2400], seconds=seconds))
    assert {round(factor) for days_left, factor in factors.items() if days_left > 0.35} == {1}
    assert factors[min(factors)] == pytest.approx(near_the_merger)
