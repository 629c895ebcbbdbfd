import html
import json
import socket
import subprocess
import sys
from importlib.metadata import version

import numpy as np
import pytest
from typer.testing import CliRunner

from lisa_alerts.cli import app as service_app
from lisa_replay.cli import app
from lisa_replay.playback.alert_file import read_alerts
from lisa_replay.simulation import Scenario, simulate
from lisa_schemas import to_json
from tests.replay.helpers import COMMAND, DAY, SOURCE, alert, samples, write_ldc, write_mojito


def test_help_loads_no_heavy_library():
    code = "import sys, lisa_replay.cli; print(*{name.partition('.')[0] for name in sys.modules})"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "typer" in loaded.split()
    assert not {"numpy", "scipy", "h5py", "pydantic", "matplotlib", "confluent_kafka"} & set(loaded.split())


@pytest.mark.parametrize(
    ("name", "command", "subcommand"), [("lisa-replay", app, "run"), ("lisa-alerts", service_app, "serve")]
)
def test_both_commands_answer_version_and_h(name, command, subcommand):
    def output(*arguments):
        result = CliRunner().invoke(command, arguments)
        assert result.exit_code == 0
        return result.stdout

    assert output("--version") == f"{name} {version('lisa-alerts')}\n"
    assert output("-h") == output("--help")
    assert output(subcommand, "-h") == output(subcommand, "--help")


def test_run_takes_its_flags(cli, tmp_path, short_file):
    path = tmp_path / "a.jsonl"
    flags = [
        "--delivery",
        "contact",
        "--searches",
        "excess-power",
        "--stream-id",
        "other",
        "--start-day",
        0.5,
    ]
    assert cli("run", short_file, "--alerts", path, "--end-day", 11.25, *flags)[0] == 0
    alerts = read_alerts(path)
    assert {(a.stream_id, d.search, a.mock) for a in alerts for d in a.detections} == {
        ("other", "excess-power", True)
    }
    assert max(alert.data_end for alert in alerts) <= 11.25 * DAY
    assert json.loads(cli("score", short_file, path, "--json")[1])["figures"]["premerger"] == 1


def test_a_merger_in_a_mojito_file_is_announced_in_the_files_own_time(cli, tmp_path):
    xyz = simulate(Scenario(days=10, step=2.5, tdi_generation=2), [SOURCE]).observed
    start = 97729089.327664
    data, path = write_mojito(tmp_path / "l1.h5", xyz, start=start), tmp_path / "a.jsonl"
    assert cli("run", data, "--alerts", path, "--searches", "excess-power")[0] == 0
    last = read_alerts(path)[-1]
    assert last.significant
    assert last.coalescence_time.lower < start + SOURCE.arrival_time < last.coalescence_time.upper
    assert last.coalescence_time_utc.year == 2038


def test_score_prints_a_row_for_each_source(cli, short_file, short_alerts):
    code, output = cli("score", short_file, short_alerts)
    assert code == 0
    assert output.splitlines()[1].split()[:3] == ["0", "7.82e+05", "11.00"]
    assert "Found 1 of 1 sources in 12 days, 1 before merger" in output


def test_a_campaign_gives_what_simulate_run_and_score_give(cli, tmp_path):
    common = ["--days", 10, "--chirp-mass", 6e5, 9e5, "--redshift", 0.5, 1]
    search = ["--searches", "excess-power"]
    result = json.loads(
        cli("campaign", "--runs", 2, "--sources", 1, "--seed", 3, "--json", *common, *search)[1]
    )
    assert result["figures"]["sources"] == 2

    data, alerts = tmp_path / "4.h5", tmp_path / "4.jsonl"
    cli("simulate", data, "--random", 1, "--seed", 4, "--approximant", "IMRPhenomXHM", *common)
    cli("run", data, "--alerts", alerts, *search)
    alone = json.loads(cli("score", data, alerts, "--json")[1])
    assert alone["figures"]["found"] == 1
    assert (alone.pop("searched_days"), alone.pop("sources_outside")) == ([0, 10], 0)
    assert result["runs"][1] == {"seed": 4, "approximant": "IMRPhenomXHM"} | alone


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("run absent.h5 --alerts kept.jsonl", "absent.h5: No such file"),
        ("run blind.h5 --alerts blind.h5", "blind.h5: would overwrite"),
        ("run blind.h5 --alerts absent/a.jsonl", "the directory absent does not exist"),
        ("run blind.h5 --alerts kept.jsonl --start-day 9", "no data from day 9"),
        ("run blind.h5 --alerts kept.jsonl --searches fast", "excess-power"),
        ("run blind.h5 --alerts kept.jsonl --stream-id a/b", "stream_id: must be"),
        ("stream blind.h5 --speed 0", "--speed is '0'"),
        ("demo kept.jsonl", "kept.jsonl: is not HDF5 or .npz"),
        ("score blind.h5 kept.jsonl", "blind.h5: has no catalogue"),
        ("report blind.h5 absent.jsonl", "absent.jsonl: No such file"),
        ("campaign --pp-plot plot.txt", "must end in one of .png"),
        ("campaign --keep kept.jsonl", "cannot keep runs in kept.jsonl"),
        ("campaign --scheduler carrier-pigeon://here", "cannot reach a Dask scheduler at carrier-pigeon"),
        ("false-alarms a.json --file blind.h5 --scheduler here", "give only one"),
        ("false-alarms", "give OUT.json"),
        ("false-alarms a.json --check", "writes nothing"),
        ("false-alarms a.json --search matched-filters", "name a folder"),
        ("false-alarms absent/new --search matched-filters", "the directory absent does not exist"),
        ("campaign --found-plot a.png --pp-plot a.png", "would overwrite"),
        ("simulate a.h5 --farther 20", "need --random"),
        ("demo --orbits blind.h5", "--orbits needs a FILE"),
        ("run blind.h5 --alerts kept.jsonl --orbits blind.h5", "blind.h5: has neither tcb/x"),
        ("simulate a.h5 --no-mergers --random 2", "only one of"),
        ("simulate a.h5 --max-spin 0", "need --random"),
        ("simulate a.h5 --mixed", "need --random"),
        ("simulate a.h5 --glitches blip", "must be all, or some of shapelet"),
        ("simulate a.h5 --glitch-rate 3", "need --glitches"),
        ("simulate a.h5 --catalogue blind.h5", "blind.h5: is not text"),
    ],
)
def test_a_mistake_gets_one_line_and_costs_no_file(cli, tmp_path, monkeypatch, command, cause):
    monkeypatch.chdir(tmp_path)
    write_ldc(tmp_path / "blind.h5", samples())
    (tmp_path / "kept.jsonl").write_text("an earlier run")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    message, _ = cli(*command.split())
    assert cause in message
    assert "\n" not in message
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("command", "factor", "cause"),
    [
        ("run", 1, "too little usable data for the warm-up"),
        ("run", np.nan, "no usable data"),
        ("run", 0, "no usable data"),
        ("demo", 1, "too little usable data for the warm-up"),
    ],
)
def test_a_run_that_searched_nothing_says_why(tmp_path, command, factor, cause):
    data = write_ldc(tmp_path / "short.h5", factor * samples(20_000))
    done = subprocess.run(
        [*COMMAND, command, data, "--alerts", tmp_path / "a"], capture_output=True, text=True
    )
    assert (done.returncode, done.stderr.count("\n")) == (0, 1)
    assert done.stderr.startswith(f"lisa-replay: nothing was searched: there is {cause}")


def test_a_run_that_searched_and_then_lost_its_data_has_no_such_warning(cli, tmp_path, caplog):
    xyz = simulate(Scenario(days=20, step=10.0)).observed
    xyz[:, 8 * 8640 :] = np.nan
    data = write_ldc(tmp_path / "lost.h5", xyz, step=10.0)
    assert cli("run", data, "--alerts", tmp_path / "a", "--searches", "excess-power")[0] == 0
    assert not caplog.messages


@pytest.mark.parametrize(
    ("alerts", "warning"),
    [
        ([{"day": 10, "mass": 7.8e5, "merger_day": 11}], None),
        ([], "holds no alerts"),
        (
            [{"day": 10, "mass": 7.8e5, "merger_day": 11}, {"day": 50, "mass": 7.8e5, "merger_day": 11}],
            "1 of 2",
        ),
        ([{"day": 6, "mass": 5e6, "merger_day": 7}], "fit no source"),
        ([{"day": 6, "mass": 5e6, "merger_day": 7, "significant": False}], "fit no source"),
    ],
)
def test_score_warns_of_alerts_from_other_data(tmp_path, capsys, short_file, alerts, warning):
    path = tmp_path / "a.jsonl"
    path.write_text("".join(to_json(alert("E", k + 1, **fields)) + "\n" for k, fields in enumerate(alerts)))
    app(["score", str(short_file), str(path), "--json"], standalone_mode=False)
    output, errors = capsys.readouterr()
    assert json.loads(output)["figures"]["sources"] == 1
    assert warning in errors if warning else not errors


@pytest.mark.parametrize("command", ["score", "report"])
def test_a_run_on_part_of_the_file_is_told_from_one_that_missed_a_source(
    tmp_path, capsys, short_file, command
):
    path, page = tmp_path / "a.jsonl", tmp_path / "r.html"
    path.write_text(to_json(alert("E", 1, day=3, mass=7.8e5, merger_day=11)))

    def run(*options):
        options += ("-o", str(page)) if command == "report" else ()
        app([command, str(short_file), str(path), *options], standalone_mode=False)
        output, errors = capsys.readouterr()
        return html.unescape(page.read_text("utf-8")) if command == "report" else output, errors

    text, errors = run()
    assert "Days 0 to 12 of the file's 12 are taken as searched." in text
    assert "only from days 3.0 to 3.0, and 1 of the 1 scored sources merge outside them" in errors
    text, errors = run("--end-day", "3")
    assert "Days 0 to 3 of the file's 12 are taken as searched. Sources that merge outside them" in text
    assert "are not scored: 1 of 1" in text
    assert not errors


def test_score_takes_one_of_several_streams(cli, tmp_path, short_file):
    path = tmp_path / "a.jsonl"
    alerts = [
        alert(name, 1, day=10, mass=mass, merger_day=11).model_copy(update={"stream_id": name})
        for name, mass in (("right", 7.8e5), ("wrong", 9e6))
    ]
    path.write_text("\n".join(map(to_json, alerts)))
    assert "several streams (right, wrong); choose with --stream-id" in cli("score", short_file, path)[0]
    assert "Found 1 of 1" in cli("score", short_file, path, "--stream-id", "right")[1]
    assert "False events: 1" in cli("score", short_file, path, "--stream-id", "wrong")[1]
    assert "only of right, wrong" in cli("report", short_file, path, "--stream-id", "rihgt")[0]


def test_the_demo_names_its_own_flag_when_its_port_is_taken(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        message, _ = cli("demo", "--port", taken.getsockname()[1])
    assert "in use; give another --port" in message
    assert "metrics-port" not in message
