"""Alerts by HTTP."""

import logging
from collections.abc import Mapping
from http import HTTPStatus
from http.client import responses
from itertools import chain
from urllib.parse import quote

import requests

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.kafka.shedding import lighter_forms
from lisa_alerts.subscriber.delivery import DeliveryError
from lisa_schemas import Alert, to_json

log = logging.getLogger(__name__)


class Webhook:
    """Posts each alert as JSON. Only a status from 200 to 299 counts as taken.

    No redirect is followed, since most would turn the POST into a GET, whose success would hide the loss.
    """

    def __init__(self, name: str, url: str, headers: Mapping[str, str], timeout: float) -> None:
        self.name, self._url, self._timeout = name, url, timeout
        self._headers = {"Content-Type": "application/json", "User-Agent": "lisa-alerts", **headers}
        logging.getLogger("urllib3").propagate = False  # Its records quote the URL.
        try:
            if not url.lower().startswith(("http://", "https://")):
                raise requests.exceptions.InvalidSchema
            "".join([*headers, *headers.values()]).encode("ascii")
            prepared = requests.Request("POST", url, self._headers).prepare()
        except (requests.exceptions.InvalidHeader, UnicodeError):
            raise LisaAlertsError(f"{name}: each header and password must be one line of ASCII") from None
        except requests.RequestException:
            raise LisaAlertsError(f"{name}: not a valid URL that starts with http:// or https://") from None
        self._authorization = prepared.headers.get("Authorization")

    def send(self, alert: Alert, previous: Alert | None) -> None:
        """Raises DeliveryError. A server that finds the alert too large gets as much of it as it takes."""
        for form in chain([alert], lighter_forms(alert)):
            if (status := self._post(form)) != HTTPStatus.REQUEST_ENTITY_TOO_LARGE:
                break
            log.warning("%s finds %r too large; leaving out detail", self.name, alert.alert_id)
        if not 200 <= status < 300:
            raise DeliveryError(f"HTTP status {status} {responses.get(status, '')}".strip())

    def _post(self, alert: Alert) -> int:
        try:
            with requests.post(
                self._url,
                to_json(alert).encode(),
                headers={**self._headers, "Idempotency-Key": quote(alert.alert_id[:200])},
                auth=self._authorize,
                timeout=self._timeout,
                allow_redirects=False,
                stream=True,  # The body of the answer is not read, however long it is.
            ) as response:
                return response.status_code
        except requests.Timeout:
            raise DeliveryError(f"no answer in {self._timeout:g} s") from None
        except (OSError, ValueError) as error:
            raise DeliveryError(_root_cause(error)) from None

    def _authorize(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        """Only as configured. Left to itself, requests would send a password from ~/.netrc instead."""
        if self._authorization:
            request.headers["Authorization"] = self._authorization
        return request


def _root_cause(error: BaseException) -> str:
    """The system's own words. Those that the HTTP libraries wrap them in quote the URL."""
    while cause := error.__cause__ or error.__context__:
        error = cause
    return getattr(error, "strerror", None) or type(error).__name__
