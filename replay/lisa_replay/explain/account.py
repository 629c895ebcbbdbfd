"""One source's comparisons, in words and in a picture."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.rates import MassRangeSettings
from lisa_alerts.core.units import YEAR
from lisa_alerts.pipeline import PipelineSettings
from lisa_replay.report.style import ESTIMATE, PLAIN, REFERENCE, new_figure

_NAMES = {"noise": "noise", "glitch": "a glitch", "line": "a line", "other_binaries": "other binaries"}

DayOf = Callable[[float], float]
"""From mission seconds to the file's day."""


def needed_odds(settings: PipelineSettings, search: str) -> float:
    """The log odds from which a matched filter's event is significant, by its calibration and its share."""
    own = settings.of(search)
    assert isinstance(own, MassRangeSettings)
    return own.calibration.strength(settings.share_of(search) * settings.events.significant_per_year / YEAR)


def odds_against(fit: Comparison) -> dict[str, float]:
    """The log odds of the binary against each explanation that was tried."""
    each = {name: fit.evidence.binary - getattr(fit.evidence, field) for field, name in _NAMES.items()}
    return {name: odds for name, odds in each.items() if math.isfinite(odds)}


def table(fits: Sequence[Comparison], day_of: DayOf) -> Iterator[str]:
    """A heading, and a line for each."""
    yield f"{'':48}{'log odds of a binary of its own, against':>54}"
    names = "".join(f"{name:>{max(len(name) + 2, 10)}}" for name in ("all", *_NAMES.values()))
    yield f"    day  chirp mass  merger day  error h     SNR{names}"
    for fit in fits:
        time, each = fit.coalescence_time, {"all": fit.evidence.log_odds, **odds_against(fit)}
        cells = (
            (f"{each[name]:.1f}" if name in each else "-").rjust(max(len(name) + 2, 10))
            for name in ("all", *_NAMES.values())
        )
        yield (
            f"{day_of(fit.data_end):7.2f}{fit.chirp_mass.value:12.2e}{day_of(time.value):12.2f}"
            f"{(time.upper - time.lower) / 7200:9.1f}{fit.snr:8.1f}{''.join(cells)}"
            + ("" if fit.evidence.converged else "  not converged")
        )


def story(fits: Sequence[Comparison], needed: float, day_of: DayOf) -> Iterator[str]:
    """A sentence for each stretch in which one thing, or none, held it under the `needed` log odds."""

    def verdict(fit: Comparison) -> str:
        if fit.evidence.log_odds >= needed:
            return "it beat every other explanation"
        if not (each := odds_against(fit)):
            return "too much of it lay in gaps or cuts to be judged"
        obstacle = "noise" if each["noise"] < needed else min(each, key=lambda name: each[name])
        return f"it could not be told from {obstacle}"

    yield f"An event is significant from log odds of {needed:.1f}."
    for what, group in itertools.groupby(fits, verdict):
        first, *_, last = (stretch := list(group)) + stretch[-1:]
        span = f"From day {day_of(first.data_end):.2f} to {day_of(last.data_end):.2f}"
        yield f"{span}, at SNR {first.snr:.1f} to {last.snr:.1f}, {what}."


def picture(fits: Sequence[Comparison], needed: float, day_of: DayOf) -> Figure:
    """The odds against time, and the data along the last fit that has a trace. A merger's has none."""
    trace = next((fit.trace for fit in reversed(fits) if fit.trace), ())
    figure = new_figure(6.2 if trace else 3.2)
    panels = figure.subplots(2 if trace else 1, squeeze=False)[:, 0]
    upper, lower = panels[0], panels[-1]
    for axes in panels:
        axes.set_yscale("symlog", linthresh=10)
        axes.yaxis.set_major_formatter(PLAIN)
        axes.grid(alpha=0.25)
    days = [day_of(fit.data_end) for fit in fits]
    for name in _NAMES.values():
        upper.plot(days, [odds_against(fit).get(name, np.nan) for fit in fits], ".-", ms=3, lw=1, label=name)
    upper.axhline(needed, color="black", linestyle="--", linewidth=1, label="significant")
    upper.set(title=f"The {fits[0].search} search", xlabel="Day", ylabel="Log odds of a binary against")
    upper.legend(ncols=2, fontsize="small")
    if not trace:
        return figure

    starts, ends = ([day_of(getattr(each, edge)) for each in trace] for edge in ("start", "end"))
    lower.hlines([each.signal for each in trace], starts, ends, color=REFERENCE, label="fitted signal")
    middles, data = np.mean([starts, ends], axis=0), [each.data for each in trace]
    lower.errorbar(middles, data, 1, fmt="o", ms=3, lw=1, color=ESTIMATE, label="data along it")
    lower.set(xlabel="Day", ylabel="SNR in each stretch, by the last fit")
    lower.legend(fontsize="small")
    return figure
