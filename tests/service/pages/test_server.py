import json
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.monitoring.server import MOST_CONNECTIONS
from lisa_schemas import to_json
from tests.service.pages.statuses import NOW, alert, ask, serving, status, strict_json


def test_probes_give_the_reason(site):
    site.ready = "no broker"
    assert ask(site, "/healthz")[:2] == (200, b"ok\n")
    assert ask(site, "/readyz")[:2] == (503, b"no broker\n")
    site.live, site.ready = "stuck", None
    assert ask(site, "/healthz")[:2] == (503, b"stuck\n")
    assert ask(site, "/readyz")[0] == 200


def test_metrics(site):
    site.metrics.packets.labels("a").inc(3)
    assert b'lisa_alerts_packets_total{stream="a"} 3.0' in ask(site, "/metrics")[1]


def test_status_keeps_the_form_of_version_1(site):
    site.streams = [status("b", data_end=None), status("a", live_events=(alert("one"),))]
    site.sent_at["a"] = time.time() - 3600
    answer = strict_json(site, "/api/v1/status")
    assert answer.keys() == {"version", "ready", "reason", "streams", "warnings", "rejections"}
    a, b = answer["streams"]
    assert a.pop("data_end_utc").startswith("2035-04-11T00:00:00.")
    assert a == {
        "stream_id": "a",
        "state": "SEARCHING",
        "reason": "",
        "data_end": NOW,
        "data_age": pytest.approx(3600, abs=100),
        "buffer_fill": 0.97,
        "sky": {"reason": "", "unmapped": {}},
        "searches": dict.fromkeys(("coherent", "light", "merger-only", "excess-power"), "SEARCHING"),
        "live_events": ["one"],
        "significant_events": ["one"],
        "real_events": [],
        "closed_events": [],
    }
    assert (b["data_end"], b["data_age"]) == (None, None)


def test_events_are_the_alerts_as_published_without_their_maps(site):
    live, closed = alert("one"), alert("two", kind="retraction")
    with_maps = [(each.model_copy(update={"sky_map": b"FITS"}),) for each in (live, closed)]
    site.streams = [status("other"), status(live_events=with_maps[0], closed_events=with_maps[1])]
    assert strict_json(site, "/api/v1/events?stream=sangria") == {
        "stream_id": "sangria",
        "data_end": NOW,
        "live": [json.loads(to_json(live))],
        "closed": [json.loads(to_json(closed))],
    }


def test_maps_have_null_where_there_is_no_data(site):
    site.streams = [status()]
    default, _ = strict_json(site, "/api/v1/maps?stream=sangria")["maps"]
    assert default["power"]["E"][5][:2] == [None, 1]
    assert default["log10_fap"]["A"][0][0] == -5000


@pytest.mark.parametrize(
    ("target", "code", "text"),
    [
        ("/api/v1/events", 400, "?stream=ID"),
        ("/api/v1/maps?stream=sangria&stream=b", 400, "?stream=ID"),
        ("/api/v1/maps?stream=%ff%00", 404, "no such stream"),
        ("/api/v2/status", 404, "no such route"),
        ("/../routes.py", 404, "no such route"),
    ],
)
def test_a_refusal_names_its_cause(site, target, code, text):
    site.streams = [status()]
    answer, body, _ = ask(site, target)
    assert answer == code
    assert text in json.loads(body)["error"]


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE"])
def test_nothing_can_be_written(site, method):
    code, _, headers = ask(site, "/api/v1/status", method)
    assert code == 501
    assert "default-src 'none'" in headers["Content-Security-Policy"]


def test_head_gives_the_length_of_the_page(site):
    assert int(ask(site, "/", "HEAD")[2]["Content-Length"]) == len(ask(site, "/")[1]) > 0


def test_a_fault_in_the_maps_goes_to_the_log_only(site, caplog):
    site.streams = [status(maps=lambda: 1 / 0)]
    code, body, _ = ask(site, "/api/v1/maps?stream=sangria")
    assert code == 500
    assert b"ZeroDivisionError" not in body
    assert "ZeroDivisionError" in caplog.text


def test_slow_maps_hold_up_no_other_request(site):
    started, finish = threading.Event(), threading.Event()

    def slow_maps():
        started.set()
        finish.wait(30)
        return ()

    site.streams = [status(maps=slow_maps)]
    strict_json(site, "/api/v1/status")
    strict_json(site, "/api/v1/events?stream=sangria")
    assert not started.is_set()
    with ThreadPoolExecutor() as pool:
        first = pool.submit(ask, site, "/api/v1/maps?stream=sangria")
        assert started.wait(30)
        assert ask(site, "/api/v1/maps?stream=sangria")[0] == 503
        assert ask(site, "/healthz")[0] == 200
        finish.set()
        assert first.result()[0] == 200


def test_idle_clients_cannot_shut_out_a_probe(site, monkeypatch):
    monkeypatch.setattr("lisa_alerts.monitoring.server._Handler.timeout", None)
    with ExitStack() as stack:
        idle = [
            stack.enter_context(socket.create_connection(("127.0.0.1", site.port), timeout=30))
            for _ in range(MOST_CONNECTIONS)
        ]
        assert ask(site, "/healthz")[0] == 200
        assert idle[0].recv(1) == b""


def test_a_port_in_use_is_named(site):
    with pytest.raises(LisaAlertsError, match=f"cannot listen on 127.0.0.1:{site.port}: .*--metrics-port"):
        serving(site.port).__enter__()
