"""An event that is first heard of after its merger, and has no inspiral SNR."""

import math

import numpy as np
import pytest

from lisa_replay.demo.commentary import Commentary
from lisa_replay.evaluation.score import score_alerts
from lisa_replay.playback.recording import Recording
from lisa_replay.report.page import section
from lisa_replay.report.subjects import Subject
from lisa_replay.research import alert_table
from lisa_replay.scenario.sources import Truth
from lisa_schemas import Span
from tests.replay.helpers import DAY, alert, samples, with_map

TRUTH, SPAN = Truth(1e6, 20 * DAY, limit=0.0, direction=(30, 40)), Span(start=0, end=60 * DAY)
RECORDING = Recording.from_array(samples(), step=5.0, tdi_generation=1.5)
INITIAL, MERGED = (
    alert("a", number, day=20 + 1 / 48, mass=1e6, merger_day=20, kind=kind).model_copy(
        update={"snr": None, "total_snr": 14.0}
    )
    for number, kind in enumerate(("INITIAL", "MERGED"), 1)
)
ALERTS = (INITIAL, with_map(MERGED, ra=30, dec=40, width=10))


def test_the_demo_says_that_there_was_no_warning():
    commentary = Commentary(RECORDING, SPAN, [TRUTH])
    assert all("30 min ago" in (line := commentary.line(each)) and " 14 " in line for each in ALERTS)
    assert "Source #0 had no warning, and was announced 30 min after its merger." in commentary.closing()


def test_it_is_found_but_has_no_premerger_figures():
    score = score_alerts(ALERTS, [TRUTH], SPAN, 0)
    figures = score.figures()
    assert (figures["found"], figures["premerger"], figures["false"]) == (1, 0, 0)
    assert math.isnan(figures["mass_coverage"])
    assert score.mergers[0].map_delay_min == pytest.approx(30)


def test_its_table_has_the_total_snr_and_its_report_has_the_map():
    table = alert_table(ALERTS)
    assert (np.isnan(table["snr"]).all(), list(table["total_snr"])) == (True, [14, 14])
    assert section(Subject("", ALERTS, TRUTH), [], RECORDING).count("<figure>") == 3
