"""The sources' total SNRs, and the share found against them."""

import json
import math
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.lib.recfunctions import append_fields

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.evaluation import completeness
from lisa_replay.evaluation.score import Score, SourceScore, score_alerts
from lisa_replay.evaluation.workers import Workers
from lisa_replay.readers import read_truths
from lisa_replay.report.completeness import found_plot
from lisa_replay.scenario import Population, Scenario
from lisa_replay.scenario.sources import Truth
from lisa_replay.simulation import simulate
from lisa_replay.simulation.galaxy import hum_psd
from lisa_replay.simulation.instrument import instrument_psd
from lisa_replay.simulation.limit import total_snr
from lisa_replay.simulation.mergers import Signal
from lisa_replay.simulation.population import draw_population
from lisa_schemas import Span
from tests.replay.helpers import DAY, alert

SAMPLES = Path(__file__).parent / "samples"
SOURCES = tuple(
    SourceScore(0, mass, 40.0, math.nan, None if math.isnan(lead) else "event", lead, snr=snr)
    for mass, snr, lead in [
        (2e4, 9.0, math.nan),
        (2e4, 20.0, 0.5),
        (2e4, 49.0, math.nan),
        (2e6, 30.0, -0.1),
        (2e6, 900.0, 12.0),
        (2e6, math.nan, 3.0),
    ]
)


def test_the_snr_of_a_tone_is_that_of_its_last_30_days_in_a_and_e():
    step, f = 50.0, np.array([1e-3])
    t = np.arange(-5 * DAY, 40 * DAY, step)
    wave = Signal(round(t[0] / step), 1e-22 * np.array([np.sin(2 * np.pi * f * t)] * 3))
    in_a_day = 2 * 1e-44 * DAY / (instrument_psd(f)[0] + hum_psd(f))[0]
    assert total_snr(wave, 40 * DAY, step, 1.5) == pytest.approx(math.sqrt(30 * in_a_day), rel=0.01)
    young = Signal(wave.first, wave.samples[:, t < 20 * DAY])
    assert total_snr(young, 20 * DAY, step, 1.5) == pytest.approx(math.sqrt(20 * in_a_day), rel=0.01)


@pytest.mark.parametrize("mass", [1e4, 2e6])
def test_a_source_ten_times_as_far_has_a_tenth_of_the_snr_in_either_tdi_generation(mass):
    def truth(farther, generation):
        population = Population(count=1, chirp_mass=(mass, mass), farther=farther)
        scenario = Scenario(days=3, step=10, tdi_generation=generation)
        return simulate(scenario, draw_population(population, days=3, seed=1)).truths[0]

    near, far = truth(1, 1.5), truth(10, 2)
    assert (far.chirp_mass, far.coalescence_time) == (near.chirp_mass, near.coalescence_time)
    assert (far.distance, far.snr) == pytest.approx((10 * near.distance, near.snr / 10), rel=0.01)


@pytest.mark.parametrize(("version", "snr"), [(1, None), (2, None), (3, 1234.5)])
def test_a_stand_in_of_every_format_gives_its_snr_if_it_has_one(version, snr):
    (truth,) = read_truths(SAMPLES / f"standin-v{version}.hdf5")
    assert (truth.snr, truth.limit) == (snr, 16.25)


def test_a_catalogues_column_gives_the_snr_and_a_list_of_another_length_is_refused(tmp_path):
    path = Path(shutil.copy(SAMPLES / "standin-v2.hdf5", tmp_path))
    with h5py.File(path, "r+") as file:
        rows = file.pop("sky/mbhb/cat")[()].ravel()
        file["sky/mbhb/cat"] = append_fields(rows, "SNR", [77.0], usemask=False).reshape(-1, 1)
    assert read_truths(path)[0].snr == 77
    with h5py.File(path, "r+") as file:
        file["standin/snr"] = [1.0, 2.0]
    with pytest.raises(LisaAlertsError, match="not one number for each of its 1 sources"):
        read_truths(path)


def test_found_and_missed_sources_keep_their_snr():
    truths = [Truth(1e6, 20 * DAY, snr=50.0), Truth(1e6, 40 * DAY, snr=9.0)]
    alerts = [alert("a", 1, day=20.1, mass=1e6, merger_day=20)]
    score = score_alerts(alerts, truths, Span(start=0, end=60 * DAY), 0)
    assert [(source.event_id, source.snr) for source in score.sources] == [("a", 50), (None, 9)]


def test_the_table_counts_by_snr_and_chirp_mass():
    assert [" ".join(row).strip() for row in completeness.table(SOURCES)] == [
        "chirp mass \\ SNR <8 8-10 10-12 12-20 20-50 50-200 200+ all share",
        "1e4-3e4 - 0/1 - - 1/2 - - 1/3 33%",
        "1e6-1e7 - - - - 1/1 - 1/1 2/2 100%",
        "all - 0/1 - - 2/3 - 1/1 3/5 60%",
        "share - 0% - - 67% - 100% 60%",
    ]


def test_the_picture_shows_each_source_and_the_same_shares():
    plane, by_snr, by_mass = found_plot(completeness.with_snr(SOURCES)).axes
    assert [list(line.get_ydata()) for line in plane.lines[:3]] == [[20, 900], [30], [9, 49]]
    assert [bar.get_height() for bar in by_snr.patches] == [0, 0, 0, 0, 2 / 3, 0, 1]
    assert [bar.get_height() for bar in by_mass.patches] == [0, 1 / 2, 0, 0, 1, 0]


def test_a_campaign_gives_them_as_text_as_json_and_as_a_picture(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(Workers, "run", lambda *_: [Score(60.0, SOURCES, (), 0)] * 2)
    code, text = cli("campaign", "--runs", 2, "--found-plot", tmp_path / "found.png")
    assert code == 0
    assert "all - 0/2 - - 4/6 - 2/2 6/10 60%" in " ".join(text.split())
    assert (tmp_path / "found.png").read_bytes().startswith(b"\x89PNG")
    cells = json.loads(cli("campaign", "--runs", 2, "--json")[1])["completeness"]
    assert cells[-1] == {"chirp_mass": [1e6, 1e7], "snr": [200, None], "found": 2, "sources": 2}
