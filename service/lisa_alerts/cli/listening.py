"""What `lisa-alerts listen` prints and saves, and how it reads a time."""

import hashlib
import re
from datetime import datetime, timedelta
from pathlib import Path

import typer

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.files import write_whole
from lisa_alerts.core.text import parse_utc
from lisa_schemas import Alert, to_json, to_text

_UNITS = {"m": "minutes", "h": "hours", "d": "days"}


class Output:
    """Saves each alert if there is a folder, and then prints it: whoever reads a line finds its files."""

    def __init__(self, folder: Path | None, *, json: bool) -> None:
        self._folder, self._json = folder, json
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise LisaAlertsError(f"cannot make the folder {folder}: {error.strerror}") from None

    def give(self, alert: Alert, previous: Alert | None) -> None:
        """`previous` is the event's last milestone. Raises LisaAlertsError if a file cannot be written."""
        if self._folder:
            name = file_name(alert.alert_id)
            if alert.sky_map:
                write_whole(self._folder / f"{name}.fits", alert.sky_map)
            write_whole(self._folder / f"{name}.json", f"{to_json(alert)}\n".encode())
        typer.echo(to_json(alert) if self._json else to_text(alert, previous=previous))


def file_name(alert_id: str) -> str:
    """The id itself if it is plain, as the service's are. Any other must not lead out of the folder."""
    if re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9-]{0,99}", alert_id):
        return alert_id
    plain = re.sub(r"[^A-Za-z0-9]", "_", alert_id[:60])
    return f"{plain}_{hashlib.sha256(alert_id.encode()).hexdigest()[:16]}"


def parse_since(text: str, now: datetime) -> datetime:
    """A past instant, from an ISO 8601 time (UTC unless it says otherwise) or an age such as `12h`."""
    try:
        if age := re.fullmatch(r"(\d+(?:\.\d+)?)([mhd])", text):
            return now - timedelta(**{_UNITS[age[2]]: float(age[1])})
        time = parse_utc(text)
    except (ValueError, OverflowError):
        raise LisaAlertsError(
            f"--since takes a UTC time like 2035-02-20T12:00, or an age like 30m, 12h or 7d; not {text!r}"
        ) from None
    if time > now:
        raise LisaAlertsError(
            f"--since {text} lies ahead: it goes by when an alert was sent, not by the dates in replayed data"
        )
    return time
