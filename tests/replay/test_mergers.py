"""The figures of the mergers themselves, on made-up alerts whose answers are known."""

import json
import math
import re

import numpy as np
import pytest
from matplotlib.image import imread

from lisa_replay.demo.commentary import Commentary
from lisa_replay.evaluation import tables
from lisa_replay.evaluation.kept import KeptRuns
from lisa_replay.evaluation.mergers import merger_figures
from lisa_replay.evaluation.score import Score, pool, score_alerts
from lisa_replay.playback.recording import Recording
from lisa_replay.readers import read_truths
from lisa_replay.report.page import section
from lisa_replay.report.sky_figures import pp_plot
from lisa_replay.report.subjects import Subject
from lisa_replay.scenario import Scenario
from lisa_replay.scenario.sources import Truth
from lisa_schemas import Span, to_json
from tests.replay.helpers import DAY, alert, samples, with_map

MINUTE = 1 / 1440
WARNING = with_map(alert("a", 1, day=19, mass=1e6, merger_day=20), ra=200, dec=0, width=20)


def merged(minutes, *, mass=1e6, merger_day=20, ra=30, dec=40, **fields):
    """The last alert, so long after day 20, with a map whose 90% region has a radius of 4.3 degrees."""
    plain = alert("a", 2, day=merger_day + minutes * MINUTE, mass=mass, merger_day=merger_day, kind="MERGED")
    mapped = with_map(plain, ra=ra, dec=dec, width=2)
    return mapped.model_copy(update={"sky": mapped.sky.model_copy(update={"includes_merger": True})} | fields)


def truth(degrees_north=1, distance=1e4, seconds=0):
    return Truth(1e6, 20 * DAY + seconds, direction=(30, 40 + degrees_north), distance=distance)


def score(alerts, source, end_day=30):
    return score_alerts(alerts, [source], Span(start=0, end=end_day * DAY), 0)


def test_figures_worked_out_by_hand():
    pooled = pool(
        [
            score([WARNING, merged(10)], truth(1)),
            score([WARNING, merged(21, mass=1.01e6)], truth(3.5, seconds=60)),
            score([merged(92, mass=1.1e6, poor_fit=True)], truth(15, distance=3e4, seconds=120)),
            score([WARNING, merged(10)], truth(seconds=7200)),
            score([], truth()),
        ]
    )
    assert merger_figures(pooled.mergers) == pytest.approx(
        {
            "sources": 4,
            "early_merged": 1,
            "poor_fit": 1,
            "time_error_s": 90,
            "mass_error_pct": 0.5,
            "mass_coverage": 3 / 4,
            "time_coverage": 3 / 4,
            "mapped": 3 / 4,
            "includes_merger": 3 / 4,
            "map_delay_min": 20,
            "sky_area_90": 2 * np.pi * 4 * math.log(10),
            "inside_50": 1 / 3,
            "inside_90": 2 / 3,
            "lost": 1 / 3,
            "distance_coverage": 2 / 3,
        },
        rel=0.02,
    )
    assert [row[-1] for row in tables.merger_table(pooled)] == ["flags", "-", "-", "poor fit", "early MERGED"]
    assert "in 67% of their 90% regions" in " ".join(tables.merger_summary(pooled))


def test_the_merger_changes_no_figure_from_before_it():
    with_merger, without = (score(alerts, truth()) for alerts in ([WARNING, merged(10)], [WARNING]))
    assert tables.summary(with_merger) == tables.summary(without)
    assert tables.as_json(with_merger)["figures"] == tables.as_json(without)["figures"]


def test_an_old_map_that_the_last_alert_repeats_is_no_map_of_the_merger():
    (merger,) = score([WARNING, merged(10, sky=WARNING.sky, sky_map=WARNING.sky_map)], truth()).mergers
    assert not merger.mapped
    assert math.isnan(merger.lost)


@pytest.mark.parametrize(("end_day", "expected"), [(20.1, []), (21, [False])])
def test_an_open_event_counts_as_unmapped_only_if_it_had_the_time_to_close(end_day, expected):
    assert [merger.mapped for merger in score([WARNING], truth(), end_day).mergers] == expected


def test_a_campaign_keeps_the_mergers_figures(tmp_path):
    result, kept = score([WARNING, merged(10)], Truth(1e6, 20 * DAY)), KeptRuns(tmp_path, "work", Score)
    kept.write(Scenario(), result)
    assert repr(kept.read(Scenario())) == repr(result)
    assert json.loads(json.dumps(tables.as_json(result), allow_nan=False))["merger_figures"]["lost"] is None


def test_the_pp_plot_has_a_panel_for_each_kind_of_map():
    before, after = pp_plot([0.3], [0.2, 0.6]).axes
    assert before.lines[-1].get_xydata().tolist() == [[0, 0], [0.3, 1], [1, 1]]
    assert after.lines[-1].get_xydata().tolist() == [[0, 0], [0.2, 0.5], [0.6, 1], [1, 1]]
    assert [axes.get_title().split(":")[0] for axes in pp_plot([], [0.2]).axes] == ["After the merger"]


@pytest.mark.parametrize(("north", "word"), [(1, "inside"), (9, "outside")])
@pytest.mark.parametrize("warnings", [[WARNING], []])
def test_the_demo_ends_with_the_mergers_area_and_where_the_truth_lies(warnings, north, word):
    recording = Recording.from_array(samples(), step=5.0, tdi_generation=1.5)
    commentary, last = Commentary(recording, Span(start=0, end=30 * DAY), [truth(north)]), merged(25)
    rows = [commentary.line(each) for each in [*warnings, last.model_copy(update={"total_snr": 1020.0})]]
    assert "1020" in rows[-1].split()
    assert list(commentary.closing())[-1] == (
        f"The map of its merger, 25 min later, has a 90% region of {last.sky.area_90:.0f} deg², "
        f"and the truth lies {word} it."
    )


def test_the_report_does_not_call_an_inspirals_map_widened():
    last = merged(30, poor_fit=True)
    last = last.model_copy(update={"sky": last.sky.model_copy(update={"includes_merger": False})})
    recording = Recording.from_array(np.zeros((3, 2)), step=10, tdi_generation=2)
    text = section(Subject("a", (WARNING, last)), (), recording)
    assert "The inspiral&#x27;s last sky map" in text
    assert "The fit was poor, so the map leaves the merger out." in text
    assert "widened" not in text


def test_score_and_report_show_the_merger(cli, tmp_path, short_file):
    ((ra, dec),) = (each.direction for each in read_truths(short_file))
    alerts = [
        with_map(alert("a", 1, day=10, mass=7.8e5, merger_day=11), ra=ra, dec=dec, width=20),
        merged(30, mass=7.8e5, merger_day=11, ra=ra, dec=dec, poor_fit=True),
    ]
    path, plot, page = (tmp_path / name for name in ("a.jsonl", "pp.png", "r.html"))
    path.write_text("\n".join(map(to_json, alerts)))
    code, output = cli("score", short_file, path, "--pp-plot", plot)
    area = f"{alerts[1].sky.area_90:.0f} deg²"
    assert code == 0
    assert f"Those maps: median 90% area {area}" in output
    height, width, _ = imread(plot).shape
    assert height == 2 * width

    assert cli("report", short_file, path, "-o", page)[0] == 0
    text = page.read_text("utf-8")
    assert "<h2>The mergers</h2>" in text
    first, second = re.findall(r"<figcaption>([^<]*covers[^<]*)", text)
    assert first.startswith("The last sky map before the merger, of day 10.00")
    assert second.startswith("The merger&#x27;s sky map, of day 11.02")
    assert area in second
    assert second.endswith("The fit was poor, so the map was widened.")
