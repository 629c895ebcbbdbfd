"""Made-up stream statuses, and a server that shows them."""

import json
from contextlib import closing, contextmanager
from dataclasses import replace
from datetime import datetime
from http.client import HTTPConnection
from types import SimpleNamespace

import numpy as np
import pytest

from lisa_alerts.core.search import SEARCHES, SearchMaps
from lisa_alerts.core.status import SearchState, Served, StreamStatus
from lisa_alerts.core.units import DAY
from lisa_alerts.monitoring.metrics import Metrics
from lisa_alerts.monitoring.probes import Probes
from lisa_alerts.monitoring.server import StatusServer
from lisa_alerts.pages.routes import Routes
from lisa_schemas import Alert, Interval, PastEstimate, StreamState
from lisa_schemas.samples import sample
from tests.service.pages.archives import Topic

NOW = 100 * DAY


def alert(event_id, *, kind="update", ahead=2 * DAY, mass=1e6, earlier=3, **changes):
    """An alert at `NOW`, whose bounds have halved each day."""

    def estimates(days_ago):
        spread = 2**days_ago
        return {
            "data_end": NOW - days_ago * DAY,
            "chirp_mass": Interval(
                value=mass, lower=mass * (1 - 0.01 * spread), upper=mass * (1 + 0.02 * spread)
            ),
            "coalescence_time": Interval(
                value=NOW + ahead, lower=NOW + ahead - 600 * spread, upper=NOW + ahead + 900 * spread
            ),
        }

    history = tuple(PastEstimate(record_number=i + 1, **estimates(earlier - i)) for i in range(earlier))
    base = Alert.model_validate_json(sample(f"{kind}.json"))
    return base.model_copy(
        update={
            "event_id": event_id,
            "history": history,
            "sky": None,
            "sky_map": None,
            **estimates(0),
            **changes,
        }
    )


def search_maps(configuration="default", *, frames=40, times=30, top=1e-3):
    """Flat maps. A is loud in its lowest bins and lightest masses; the first frame of E is missing."""
    power = np.ones((2, 20, frames), np.float32)
    power[0, :3], power[1, :, 0] = 1000, np.nan
    log10_fap = np.full((2, 10, times), -0.3)
    log10_fap[0, 0], log10_fap[:, -1, -1] = -5000, np.nan
    return SearchMaps(
        configuration=configuration,
        frame_times=np.linspace(NOW - 10 * DAY, NOW, frames),
        frequencies=np.linspace(top / 10, top, 20),
        power=power,
        chirp_masses=np.geomspace(2e5, 5e6, 10),
        coalescence_times=np.linspace(NOW - DAY, NOW + 20 * DAY, times),
        log10_fap=log10_fap,
    )


def status(stream_id="sangria", **changes):
    quiet = StreamStatus(
        stream_id=stream_id,
        state=StreamState.SEARCHING,
        reason="",
        data_end=NOW,
        buffer_fill=0.97,
        repeated_samples=0,
        live_events=(),
        closed_events=(),
        maps=lambda: (search_maps(), search_maps("high-frequency", top=6e-3)),
        searches=dict.fromkeys(SEARCHES, SearchState.SEARCHING),
    )
    return replace(quiet, **changes)


@contextmanager
def serving(port=0):
    """A server that shows its `streams`, `live`, `ready` and `warnings`, and what is published to `topic`.

    `sent_at` gives, by stream id, the Unix time of the newest packet.
    """
    site = SimpleNamespace(
        streams=[], sent_at={}, live=None, ready=None, warnings=[], metrics=Metrics(), topic=Topic()
    )
    routes = Routes(
        probes=Probes(site.metrics.registry, lambda: site.live, lambda: site.ready),
        streams=lambda: {s.stream_id: Served(s, site.sent_at.get(s.stream_id, 0)) for s in site.streams},
        warnings=lambda: site.warnings,
        rejections=site.metrics.rejections.recent,
        archive=lambda: site.topic.archive,
        epoch=datetime(2035, 1, 1, 0, 1, 38),  # TCB; within a second of midnight in UTC
    )
    with StatusServer("127.0.0.1", port, routes.answer) as server:
        site.port, site.url = server.port, f"http://127.0.0.1:{server.port}/"
        yield site


def ask(site, target, method="GET"):
    with closing(HTTPConnection("127.0.0.1", site.port, timeout=30)) as connection:
        connection.request(method, target)
        response = connection.getresponse()
        return response.status, response.read(), response.headers


def strict_json(site, target):
    code, body, headers = ask(site, target)
    assert (code, headers["Content-Type"]) == (200, "application/json")
    return json.loads(body, parse_constant=pytest.fail)


def cut_off(page):
    """The start of the markup of each cell, figure or text that reaches beyond the window's sides."""
    return page.evaluate(
        """[...document.querySelectorAll("tbody *, figure, img, text, p, dd, label")]
        .filter((element) => {
            const { left, right } = element.getBoundingClientRect();
            return !element.closest("g svg") && (left < 0 || right > innerWidth);
        })
        .map((element) => element.outerHTML.slice(0, 100))"""
    )
