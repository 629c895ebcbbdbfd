import re
import subprocess
import time
from pathlib import Path

from prometheus_client import generate_latest

from lisa_alerts.monitoring.metrics import Metrics
from tests.service.kafka.ledger import Ledger, packet
from tests.tools import require


def series(metrics):
    families = metrics.registry.collect()
    return {(sample.name, *sample.labels.items()) for family in families for sample in family.samples}


def pass_through(metrics, number):
    """One stream with one event."""
    ledger = Ledger()
    metrics.count_alert(*ledger.process(packet(0, f"s{number}")), time.time())
    metrics.show_stream(ledger.status(), time.time() - 100)


def test_a_thousand_streams_and_events_leave_no_series_behind():
    metrics = Metrics()
    before = series(metrics)
    for number in range(1000):
        pass_through(metrics, number)
        metrics.forget_stream(f"s{number}")
    assert series(metrics) == before


def test_each_documented_rejection_is_counted_from_zero_so_that_its_first_raises_the_alarm():
    table = (Path(__file__).parents[3] / "docs/interface.md").read_text("utf-8").partition("| `code` |")[2]
    codes = re.findall(r"`(\w+)`", "".join(re.findall(r"^\|[^|]*", table.split("\n\n")[0], re.MULTILINE)))
    counted = {labels[0][1] for name, *labels in series(Metrics()) if re.search("rejected.*_total", name)}
    assert counted == set(codes) >= {"undecodable", "unknown_event"}


def test_data_age_is_taken_when_scraped(monkeypatch):
    metrics = Metrics()
    monkeypatch.setattr(time, "time", lambda: 1000.0)
    pass_through(metrics, 0)
    monkeypatch.setattr(time, "time", lambda: 1050.0)
    assert metrics.registry.get_sample_value("lisa_alerts_data_age_seconds", {"stream": "s0"}) == 150


def test_the_metrics_follow_the_conventions_of_prometheus():
    metrics = Metrics(topics=["lisa.alerts"])
    pass_through(metrics, 0)
    metrics.lag.labels(0).set(0)
    with metrics.timer("events"):
        command = [require("promtool"), "check", "metrics"]
    result = subprocess.run(command, input=generate_latest(metrics.registry), capture_output=True)
    assert (result.returncode, result.stdout + result.stderr) == (0, b"")
