"""The demo's text: a few alerts of each event, beside the truth that the service never sees."""

import math
from collections.abc import Iterator, Sequence

from lisa_alerts.core.units import DAY
from lisa_replay.evaluation import tables
from lisa_replay.evaluation.matching import best_fit
from lisa_replay.evaluation.mergers import MergerScore
from lisa_replay.evaluation.score import SourceScore, score_alerts
from lisa_replay.evaluation.sky import format_area
from lisa_replay.playback.recording import Recording
from lisa_replay.scenario.sources import Truth
from lisa_schemas import Alert, AlertType, Interval, Span
from lisa_schemas.readable import format_duration

_ROW = "{:>5}  {:<17}  {:<7}  {:<15}  {:<19} {:>4}  {:>8}  {}"
_SHRINK = 2.5  # An update is shown when the time left has fallen by this factor.


class Commentary:
    """Turns the alerts from a span of a recording into lines. `truths` is None without a catalogue."""

    def __init__(self, recording: Recording, span: Span, truths: Sequence[Truth] | None) -> None:
        self._recording, self._span, self._truths = recording, span, truths
        self._alerts: list[Alert] = []
        self._time_left: dict[str, float] = {}

    def opening(self) -> Iterator[str]:
        """The sources that will merge, and the table's headings."""
        for index, truth in enumerate(self._truths or ()):
            if self._span.start <= truth.coalescence_time < self._span.end:
                day = self._recording.day_of(truth.coalescence_time)
                mass = _mass(truth.chirp_mass)
                yield f"Truth: source #{index} has chirp mass {mass} Msun and merges on day {day:.2f}."
        yield ""
        errors = "off the truth by" if self._truths else ""
        yield _row("day", "event", "alert", "chirp mass", "merger", "SNR", "90% deg²", errors)

    def line(self, alert: Alert) -> str | None:
        """The alert as a row, unless its event has never been significant or it says little that is new."""
        self._alerts.append(alert)
        left = alert.coalescence_time.value - alert.data_end
        before = self._time_left.get(alert.event_id)
        if before is None and not alert.significant:
            return None
        if before is not None and alert.alert_type == AlertType.UPDATE and not 0 < left < before / _SHRINK:
            return None
        self._time_left[alert.event_id] = left
        mass, time, snr = alert.chirp_mass, alert.coalescence_time, alert.total_snr or alert.snr
        countdown = f"in {format_duration(left)}" if left > 0 else f"{format_duration(left)} ago"
        return _row(
            f"{self._recording.day_of(alert.data_end):.1f}",
            alert.event_id,
            alert.alert_type,
            f"{_mass(mass.value)} ± {100 * _half_width(mass) / mass.value:.1f}%",
            f"{countdown} ± {format_duration(_half_width(time))}",
            "-" if snr is None else f"{snr:.0f}",
            format_area(alert.sky.area_90) if alert.sky else "-",
            alert.reason
            or ", ".join(filter(None, [self._errors(alert), "poor fit" if alert.poor_fit else ""])),
        )

    def closing(self) -> Iterator[str]:
        """What the subscriber got, how early, and how well it was told where to look."""
        yield ""
        yield f"The subscriber got {len(self._alerts)} alerts; the rows are some significant ones."
        if self._truths is not None:
            score = score_alerts(self._alerts, self._truths, self._span, self._recording.start_time)
            yield tables.summary(score)[0]
            for source in score.sources:
                if source.event_id:
                    yield _announcement(source)
                    yield from _maps(source)

    def _errors(self, alert: Alert) -> str:
        if not self._truths:
            return ""
        index = best_fit(alert, self._truths)
        if index is None:
            return "fits no source"
        truth = self._truths[index]
        mass = alert.chirp_mass.value / truth.chirp_mass - 1
        time = alert.coalescence_time.value - truth.coalescence_time
        return f"{mass:+.2%}, {'-' if time < 0 else '+'}{format_duration(time)} (#{index})"


def _announcement(source: SourceScore) -> str:
    name, lead = f"Source #{source.index}", format_duration(source.lead_days * DAY)
    if source.lead_days <= 0:
        return f"{name} had no warning, and was announced {lead} after its merger."
    if source.lead_days >= 1:
        lead = f"{source.lead_days:.1f} days"
    return f"{name} was announced {lead} before merger."


def _maps(source: SourceScore) -> Iterator[str]:
    if not math.isnan(source.sky_level):
        yield f"Its last sky map before merger {_pointing(source)}"
    if (merger := source.merger) and not math.isnan(merger.sky_level):
        name = "The map of its merger" if merger.includes_merger else "Its map after the merger"
        yield f"{name}, {format_duration(60 * merger.map_delay_min)} later, {_pointing(merger)}"


def _pointing(score: SourceScore | MergerScore) -> str:
    return (
        f"has a 90% region of {format_area(score.sky_area_90)} deg², "
        f"and the truth lies {'inside' if score.inside_90 else 'outside'} it."
    )


def _row(*cells: str) -> str:
    return _ROW.format(*cells).rstrip()


def _mass(value: float) -> str:
    return f"{value:.3e}".replace("e+0", "e")


def _half_width(interval: Interval) -> float:
    return (interval.upper - interval.lower) / 2
