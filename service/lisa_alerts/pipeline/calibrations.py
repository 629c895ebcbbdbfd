"""Which code and settings a false-alarm calibration belongs to."""

import ast
import hashlib
from collections.abc import Iterator
from pathlib import Path

from lisa_alerts.core.rates import MassRangeSettings, SearchName
from lisa_alerts.core.search import SHARES
from lisa_alerts.pipeline.settings import PipelineSettings

# The matched filters subtract each other's sources, so the background of each depends on all three.
_MATCHED_FILTERS = ("conditioning", "binary", "fitting", "model", "coherent", "merger_only")
_EXCESS_POWER = ("conditioning", "excess_power")


def made_with(settings: PipelineSettings, search: SearchName) -> dict[str, str]:
    """The fields `code` and `settings` of a calibration that is made now."""
    parts = settings.stream, settings.of(search).with_own_rates()
    changed = (part.model_dump_json(exclude_defaults=True) for part in parts)
    packages = _MATCHED_FILTERS if search in SHARES else _EXCESS_POWER
    folders = (Path(__file__).parents[1] / package for package in packages)
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return {
        "code": _digest(word for source in sources for word in _words(source)),
        "settings": _digest(changed),
    }


def stale_calibrations(settings: PipelineSettings) -> Iterator[str]:
    """A warning for each search whose false-alarm rates may not hold."""
    for own in map(settings.of, sorted(set(settings.searches))):
        if not (rates := own.calibration if isinstance(own, MassRangeSettings) else own.rates):
            continue
        now = made_with(settings, rates.search)
        if other := " and ".join(name for name in now if getattr(rates, name) != now[name]):
            cause = f"was made with other {other}" if rates.code else "does not say what it was made with"
            advice = "`lisa-replay false-alarms` makes a new one"
            yield f"the {rates.search} search's false-alarm calibration {cause}; {advice}"


def _words(source: bytes) -> Iterator[str]:
    """A module's syntax, without its comments, docstrings and layout."""
    nodes = list(ast.walk(ast.parse(source)))
    docstrings = {
        node.value for node in nodes if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant)
    }
    for node in nodes:
        if node not in docstrings and not isinstance(node, ast.Expr):
            plain = [value for _, value in ast.iter_fields(node) if isinstance(value, str | int | float)]
            yield f"{type(node).__name__}{plain}"


def _digest(words: Iterator[str]) -> str:
    return hashlib.sha256(" ".join(words).encode()).hexdigest()[:12]
