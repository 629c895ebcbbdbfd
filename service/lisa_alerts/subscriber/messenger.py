"""Alerts as short messages for people, by chat or e-mail through Apprise."""

import logging
import re
from urllib.parse import unquote

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.subscriber.delivery import DeliveryError
from lisa_schemas import Alert
from lisa_schemas.readable import to_phrases

_QUOTING_SECRETS = ("apprise", "urllib3", "requests_oauthlib", "oauthlib")
"""The libraries whose log records do."""


class Messenger:
    """Sends to any address that Apprise knows, such as `slack://...` or `mailtos://...`."""

    def __init__(self, name: str, url: str, timeout: float) -> None:
        try:
            import apprise
        except ImportError:
            raise LisaAlertsError(
                "--notify needs Apprise: install lisa-alerts with the extra `notify`"
            ) from None
        for library in _QUOTING_SECRETS:
            logging.getLogger(library).propagate = False
            logging.getLogger(library).addHandler(logging.NullHandler())
        logging.getLogger("apprise").setLevel(logging.WARNING)  # Its result holds only what is logged.
        self.name, self._url, self._timeout = name, url, timeout
        # A redirect would turn the POST into a GET, whose success would hide the loss.
        self._apprise = apprise.Apprise(asset=apprise.AppriseAsset(http_redirects=False))
        if not self._apprise.add([url]):
            raise LisaAlertsError(f"{name}: Apprise does not know this kind of URL, or a part of it is wrong")

    def send(self, alert: Alert, previous: Alert | None) -> None:
        """Raises DeliveryError."""
        title, body = message(alert, previous)
        with self._apprise.notify(body, title, body_format="text", timeout=self._timeout) as result:
            if not result:
                cause = next((entry.message for entry in result.logs()), result.status.name)
                raise DeliveryError(_without_words_of(self._url, cause))


def message(alert: Alert, previous: Alert | None) -> tuple[str, str]:
    """A title that says which event it is and what is new, and a body with a line for each fact."""
    heading, standing, *facts = to_phrases(alert, previous=previous)
    return f"LISA {' '.join(heading.split())} ({standing}): {facts[0]}", "\n".join(facts)


def _without_words_of(url: str, text: str) -> str:
    """One line, in which nothing is left of the URL but its scheme."""
    rest = url.partition("://")[2]
    secret = set(re.findall(r"\w+", f"{rest} {unquote(rest)}".lower()))
    return re.sub(
        r"\w+", lambda word: "***" if word[0].lower() in secret else word[0], " ".join(text.split())
    )
