"""Text as people write it: files as editors and spreadsheets save them, and times."""

import io
import json
from datetime import UTC, datetime
from pathlib import Path
from typing import TextIO


def open_text(path: Path, *, errors: str = "strict") -> TextIO:
    """Open UTF-8, UTF-16 or UTF-32 text, with or without a byte-order mark, with any line endings."""
    file = path.open("rb")
    # JSON's rule suits any text that starts with ASCII: the mark, or else the places of the zero bytes.
    return io.TextIOWrapper(file, json.detect_encoding(file.peek(4)[:4]), errors)


def parse_utc(text: str) -> datetime:
    """An ISO 8601 time, in UTC unless it says otherwise. Raises ValueError or OverflowError.

    >>> parse_utc("2035-02-25T13:00") == parse_utc("2035-02-25T14:00+01:00")
    True
    """
    time = datetime.fromisoformat(text)
    return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
