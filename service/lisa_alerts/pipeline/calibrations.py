"""Which code and settings a false-alarm calibration belongs to."""

import ast
import hashlib
from collections.abc import Iterator
from pathlib import Path

from lisa_alerts.coherent.significance import shipped_calibration
from lisa_alerts.core.rates import SearchName
from lisa_alerts.pipeline.settings import PipelineSettings

_PACKAGES = {
    "coherent": ("conditioning", "binary", "fitting", "model", "coherent"),
    "excess-power": ("conditioning", "excess_power"),
}


def made_with(settings: PipelineSettings, search: SearchName) -> dict[str, str]:
    """The fields `code` and `settings` of a calibration that is made now."""
    own = settings.coherent if search == "coherent" else settings.excess_power
    changed = (
        part.model_dump_json(exclude_defaults=True) for part in (settings.stream, own.with_own_rates())
    )
    folders = (Path(__file__).parents[1] / package for package in _PACKAGES[search])
    sources = (path.read_bytes() for folder in folders for path in sorted(folder.rglob("*.py")))
    return {
        "code": _digest(word for source in sources for word in _words(source)),
        "settings": _digest(changed),
    }


def stale_calibrations(settings: PipelineSettings) -> Iterator[str]:
    """A warning for each search whose false-alarm rates may not hold."""
    coherent = settings.coherent.rates or shipped_calibration()
    for rates in (coherent, settings.excess_power.rates):
        if not rates or rates.search not in settings.searches:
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
