"""The calls for scripts and notebooks."""

import pickle
import runpy
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from astropy import units

from lisa_alerts import PacketRejectedError, PipelineSettings
from lisa_replay import research
from lisa_replay.playback.alert_file import read_alerts
from lisa_replay.research import (
    LisaAlertsError,
    SkyMap,
    alert_table,
    open_recording,
    search_arrays,
    search_file,
)
from tests.orbits import DAY, positions
from tests.replay.helpers import SOURCE, timeless

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def example(short_file, tmp_path_factory):
    """The example's result, and the folder that it ran in."""
    folder = tmp_path_factory.mktemp("example")
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setattr(sys, "argv", ["", str(short_file)])
        return runpy.run_path(str(ROOT / "examples" / "file_to_sky_map.py"))["result"], folder


def test_the_example_goes_from_a_file_to_a_sky_map(example, short_alerts):
    result, folder = example
    assert timeless(result.alerts) == timeless(read_alerts(short_alerts))
    (event,) = result.significant
    saved = SkyMap.from_fits((folder / f"{event.event_id}.fits").read_bytes())
    assert saved.area(0.9) == pytest.approx(event.alerts[-1].sky.area_90)
    assert len(list(folder.glob("*.png"))) == 2


def test_the_posterior_is_that_behind_the_last_alert(example):
    (event,) = example[0].significant
    samples, last = event.posterior, event.alerts[-1]
    assert (samples.meta["data_end"], samples["weight"].sum()) == pytest.approx((last.data_end, 1))
    for name in ("chirp_mass", "coalescence_time", "mass_ratio", "spin"):
        interval = getattr(last, name)
        inside = (interval.lower <= samples[name]) & (samples[name] <= interval.upper)
        assert samples["weight"][inside].sum() > 0.75


def test_the_table_has_a_row_for_each_alert(example):
    result = example[0]
    table, last = result.table(), result.alerts[-1]
    assert list(table["record_number"]) == [alert.record_number for alert in result.alerts]
    assert (table["chirp_mass_upper"][-1], table["chirp_mass"].unit) == (last.chirp_mass.upper, "solMass")
    assert list(np.isnan(table["area_90"])) == [alert.sky is None for alert in result.alerts]
    assert alert_table([]).colnames == table.colnames


def test_the_other_plots_are_drawn(example):
    (event,) = example[0].significant
    assert event.plot_areas().axes[0].get_ylabel() == "Area [deg²]"
    assert event.plot_excess_power().axes[1].get_title() == "FAP map of A"


def test_a_result_or_an_error_can_come_back_from_another_process(example):
    result = pickle.loads(pickle.dumps(example[0]))
    (event,), (original,) = result.significant, example[0].significant
    assert (result.alerts, event.posterior.meta) == (example[0].alerts, original.posterior.meta)
    assert event.plot_excess_power().axes[1].get_title() == "FAP map of A"
    assert pickle.loads(pickle.dumps(event.sky_map)).area(0.9) == original.sky_map.area(0.9)
    error = pickle.loads(pickle.dumps(PacketRejectedError("too_old", "why")))
    assert (error.code, str(error)) == ("too_old", "why")


def test_what_is_masked_counts_as_missing(short_file):
    with open_recording(short_file) as recording:
        xyz = recording.read(6 * 17280, 10 * 17280)
    bad, times = np.zeros(xyz.shape, bool), DAY * np.arange(-2.0, 20)
    bad[:, 60_000:63_000] = True

    def alerts(samples, orbit):
        channels = dict(zip("XYZ", samples, strict=True))
        return search_arrays(channels, step=5, tdi_generation=1.5, start_time=6 * DAY, orbit=orbit).alerts

    expected = alerts(np.where(bad, np.nan, xyz), (times[times != DAY], positions(times[times != DAY])))
    wrong = np.ma.masked_equal(np.where((times == DAY)[:, None, None], 0, positions(times)), 0)
    assert expected[-1].sky
    assert timeless(alerts(np.ma.array(np.where(bad, 100 * xyz, xyz), mask=bad), (times, wrong))) == timeless(
        expected
    )


def test_arrays_give_the_alerts_of_their_file_and_an_open_event_has_a_posterior(short_file, short_alerts):
    with open_recording(short_file) as recording:
        x, y, z = recording.read(0, 40 * 2400)
    times = DAY * np.arange(-2, 20)
    result = search_arrays(
        {"X": x, "Y": y, "Z": z}, step=5, tdi_generation=1.5, orbit=(times, positions(times))
    )
    expected = [alert for alert in read_alerts(short_alerts) if alert.data_end <= 40 * 12000]
    assert [(a.alert_id, a.chirp_mass) for a in result.alerts] == [
        (a.alert_id, a.chirp_mass) for a in expected
    ]
    (event,) = result.significant
    assert event.sky_map.area(0.9) == pytest.approx(expected[-1].sky.area_90, rel=0.01)
    assert event.posterior.meta["data_end"] == 40 * 12000
    mass = np.average(event.posterior["chirp_mass"], weights=event.posterior["weight"])
    assert mass == pytest.approx(SOURCE.chirp_mass, rel=0.05)


def test_excess_power_alone_has_no_posterior_and_says_why_there_is_no_map(short_file):
    (event,) = search_file(short_file, settings=PipelineSettings(searches=("excess-power",))).significant
    assert event.posterior is event.sky_map is None
    with pytest.raises(LisaAlertsError, match="needs a significant event, a matched filter and an orbit"):
        event.plot_sky()


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"channels": {"A": [1.0], "E": [1.0, 2.0]}}, "must share one shape"),
        ({"channels": {}}, "must share one shape"),
        ({"channels": {"A": [1.0], "Q": [1.0]}}, "cannot make a packet"),
        ({"channels": {"A": [1.0], "E": [1j]}}, "channel E must hold real numbers"),
        ({"channels": {"A": [1.0] * units.Hz, "E": [1.0] * units.rad}}, "must share one unit"),
        ({"step": 0}, "step"),
        ({"unit": "strain"}, "unit: must be fractional-frequency, hertz or radians, not 'strain'"),
        ({"convention": "mine"}, "convention: must be ldc or low-frequency"),
        ({"noise": ([1e-4, 1e-2], [1.0])}, "noise: must be frequencies and one PSD or two"),
        ({"orbit": ([0, DAY], np.ones((2, 3)))}, r"shape \(times, 3, 3\)"),
        ({"orbit": ([9 * DAY, 10 * DAY], positions([9 * DAY, 10 * DAY]))}, "the orbit runs from"),
    ],
)
def test_bad_arrays_are_refused_with_the_cause(changes, cause):
    with pytest.raises(LisaAlertsError, match=cause):
        search_arrays(**{"channels": {"A": [1.0], "E": [1.0]}, "step": 5, "tdi_generation": 2} | changes)


def test_another_file_is_refused_by_its_name(tmp_path):
    h5py.File(tmp_path / "empty.h5", "w").close()
    with pytest.raises(LisaAlertsError, match=r"empty\.h5.*has neither"):
        search_file(tmp_path / "empty.h5")


def test_the_manual_names_every_public_call():
    manual = (ROOT / "docs" / "research.md").read_text(encoding="utf-8")
    assert [name for name in research.__all__ if name not in manual] == []
