"""What each path of the HTTP port answers."""

import time
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime
from http import HTTPStatus
from importlib import metadata, resources
from pathlib import PurePath
from typing import Any
from urllib.parse import parse_qs, unquote

from lisa_alerts.core.status import Served, StreamStatus
from lisa_alerts.events.timescale import to_utc
from lisa_alerts.monitoring.probes import Probes
from lisa_alerts.monitoring.rejections import Rejected
from lisa_alerts.monitoring.responses import Response, error, json_response, redirect
from lisa_alerts.pages.archive import Archive
from lisa_alerts.pages.archive_routes import ArchiveRoutes
from lisa_alerts.pages.maps import MapCache
from lisa_alerts.pages.summaries import without_bulk

_PAGE_TYPES = {
    ".css": "text/css; charset=utf-8",
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript; charset=utf-8",
    ".svg": "image/svg+xml",
}


class Routes:
    """Maps a request's target to its response. Safe to call from several threads.

    All the functions are called on the server's threads, and must not block. `epoch` is mission time zero.
    """

    def __init__(
        self,
        *,
        probes: Probes,
        streams: Callable[[], Mapping[str, Served]],
        warnings: Callable[[], Sequence[str]],
        rejections: Callable[[], Sequence[Rejected]],
        archive: Callable[[], Archive],
        epoch: datetime,
    ) -> None:
        self._probes, self._streams = probes, streams
        self._warnings, self._rejections, self._epoch = warnings, rejections, epoch
        self._version = metadata.version("lisa-alerts")
        self._page = _read_page()
        self._maps = MapCache()
        self._archive = ArchiveRoutes(archive, self._data_end)

    def answer(self, target: str) -> Response:
        """The response to a GET of this path and query."""
        path, _, query = target.partition("?")
        parts = path.removesuffix("/").split("/")[1:]
        match [unquote(part) for part in parts]:
            case [name] if response := self._probes.answer(name):
                return response
            case ["api", "v1", "status"]:
                return json_response(self._status())
            case ["api", "v1", "events"]:
                return self._of_stream(query, _events)
            case ["api", "v1", "maps"]:
                return self._of_stream(query, self._maps_response)
            case ["api", "v1", "archive", *rest]:
                return self._archive.answer(rest, query)
            case ["events"] | ["events", _] if path.endswith("/"):
                # A page's own links are relative, and so is this, for the sake of a proxy's path prefix.
                return redirect(f"../{parts[-1]}?{query}".removesuffix("?"))
            case ["events"]:
                return self._page["/list.html"]
            case ["events", _]:
                return self._page["/event.html"]
        return self._page.get(path) or error(HTTPStatus.NOT_FOUND, "no such route")

    def _status(self) -> dict[str, Any]:
        reason = self._probes.ready() or self._probes.live()
        return {
            "version": self._version,
            "ready": reason is None,
            "reason": reason or "",
            "streams": [_summary(served, self._epoch) for _, served in sorted(self._streams().items())],
            "warnings": self._warnings(),
            "rejections": self._rejections(),
        }

    def _data_end(self, stream_id: str) -> float | None:
        served = self._streams().get(stream_id)
        return served.status.data_end if served else None

    def _of_stream(self, query: str, respond: Callable[[StreamStatus], Response]) -> Response:
        names = parse_qs(query).get("stream", [])
        if len(names) != 1:
            return error(HTTPStatus.BAD_REQUEST, "name one stream: add ?stream=ID")
        if served := self._streams().get(names[0]):
            return respond(served.status)
        return error(HTTPStatus.NOT_FOUND, "this member has no such stream; /api/v1/status lists its streams")

    def _maps_response(self, status: StreamStatus) -> Response:
        body = self._maps.get(status)
        if body is None:
            return error(HTTPStatus.SERVICE_UNAVAILABLE, "maps are being computed; ask again in a moment")
        return Response(body)


def _summary(served: Served, epoch: datetime) -> dict[str, Any]:
    status = served.status
    return {
        "stream_id": status.stream_id,
        "state": status.state,
        "reason": status.reason,
        "data_end": status.data_end,
        "data_end_utc": None if status.data_end is None else to_utc(status.data_end, epoch),
        "data_age": max(0.0, time.time() - served.sent_at) if served.sent_at else None,
        "sky": status.sky,
        "searches": status.searches,
        "buffer_fill": status.buffer_fill,
        "live_events": [alert.event_id for alert in status.live_events],
        "significant_events": [alert.event_id for alert in status.live_events if alert.significant],
        "real_events": [alert.event_id for alert in status.live_events if not alert.mock],
        "closed_events": [alert.event_id for alert in status.closed_events],
    }


def _events(status: StreamStatus) -> Response:
    """Every viewer asks for these every two seconds. The archive's routes have the maps."""
    return json_response(
        {
            "stream_id": status.stream_id,
            "data_end": status.data_end,
            "live": [without_bulk(alert) for alert in status.live_events],
            "closed": [without_bulk(alert) for alert in status.closed_events],
        }
    )


def _read_page() -> dict[str, Response]:
    """The page's files by path. They are read once, so no request ever reaches the file system."""
    page = {}
    for file in (resources.files("lisa_alerts.pages") / "static").iterdir():
        if content_type := _PAGE_TYPES.get(PurePath(file.name).suffix):
            page["/" + file.name.removesuffix("index.html")] = Response(file.read_bytes(), content_type)
    return page
