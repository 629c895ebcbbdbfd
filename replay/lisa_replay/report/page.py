"""The report's HTML. All text is escaped, and every picture is inside the file."""

import base64
import io
from collections.abc import Sequence
from datetime import datetime
from html import escape
from importlib.resources import files
from string import Template

from matplotlib.figure import Figure

from lisa_alerts.core.search import SearchMaps
from lisa_alerts.events.settings import EventSettings
from lisa_alerts.events.timescale import to_utc
from lisa_replay.evaluation import tables
from lisa_replay.evaluation.score import Score
from lisa_replay.evaluation.sky import Localization, format_area, last_map
from lisa_replay.playback.recording import Recording
from lisa_replay.report import figures, sky_figures
from lisa_replay.report.subjects import Subject
from lisa_schemas import IntervalKind

_INTERVALS = {IntervalKind.CREDIBLE_90: "90% credible", IntervalKind.FAP_CONTOUR: "FAP contours"}
_EPOCH = EventSettings().epoch


def page(title: str, notes: Sequence[str], score: Score | None, sections: Sequence[str]) -> str:
    """The whole document."""
    template = Template((files(__package__) / "page.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(title),
        notes="".join(_tag("p", note) for note in notes),
        score=_score(score) if score else "",
        sections="\n".join(sections),
    )


def when(time: float, recording: Recording, epoch: datetime) -> str:
    """A mission time as the file's day and in UTC. `epoch` is mission time zero."""
    return f"day {recording.day_of(time):.2f} ({to_utc(time, epoch):%Y-%m-%d %H:%M} UTC)"


def section(
    subject: Subject, maps: Sequence[SearchMaps], recording: Recording, epoch: datetime = _EPOCH
) -> str:
    """One subject's figures, in columns that stand side by side where there is room."""
    reference, name = subject.reference, "truth" if subject.truth else "last estimate"
    merger = when(reference.coalescence_time, recording, epoch)
    facts = f"The {name}: chirp mass {reference.chirp_mass:.3e} M☉, merger at LISA on {merger}."
    if first := next((alert for alert in subject.alerts if alert.significant), None):
        facts += f" The first significant alert came on {when(first.data_end, recording, epoch)}."
    columns = []
    if alerts := subject.alerts:
        kinds = " and ".join(dict.fromkeys(_INTERVALS[alert.interval_kind] for alert in alerts))
        ending = (
            f"{alerts[-1].alert_type} ({alerts[-1].reason})" if alerts[-1].reason else alerts[-1].alert_type
        )
        caption = f"The estimates of {len(alerts)} alerts, ending with {ending}. The intervals are {kinds}."
        columns += [_figure(figures.estimates(subject), caption), *_sky(subject, recording, epoch)]
    if maps:
        best = figures.clearest(maps)
        caption = (
            f"The excess-power search on {when(subject.moment, recording, epoch)}, in its configuration "
            f"“{best.configuration}”. The ring marks the {name}; blank parts are masked or have no slice."
        )
        columns.append(_figure(figures.search_maps(best, reference, recording.start_time), caption))
    grid = "".join(f"<div>{column}</div>" for column in columns)
    return (
        f'<section>{_tag("h2", subject.title)}{_tag("p", facts)}<div class="columns">{grid}</div></section>'
    )


def _sky(subject: Subject, recording: Recording, epoch: datetime) -> list[str]:
    """Columns: the last map before the merger with the areas of all, and the last one after it."""
    merger, direction = subject.reference.coalescence_time, subject.reference.direction
    before, last = last_map(subject.alerts, before=merger), last_map(subject.alerts)
    if last is None:
        return []
    areas = _figure(
        sky_figures.sky_areas(subject.alerts, merger), "The credible areas of each of the event's maps."
    )

    def drawn(found: Localization, name: str, remark: str = "") -> str:
        title = f"{name}, of {when(found.brief.data_end, recording, epoch)}"
        return _figure(
            sky_figures.sky_map(found.map, direction), _map_caption(title, found, direction) + remark
        )

    columns = [drawn(before, "The last sky map before the merger")] if before else []
    if last.brief.data_end >= merger:
        if last.brief.includes_merger:
            name, outcome = "The merger's sky map", "was widened"
        else:
            name, outcome = "The inspiral's last sky map", "leaves the merger out"
        is_poor = subject.alerts[-1].poor_fit
        columns.append(drawn(last, name, f" The fit was poor, so the map {outcome}." if is_poor else ""))
    return [columns[0] + areas, *columns[1:]]


def _map_caption(title: str, found: Localization, direction: tuple[float, float] | None) -> str:
    sky, distance = found.brief, found.brief.luminosity_distance
    caption = (
        f"{title}, in right ascension and declination. "
        f"Its 90% region covers {format_area(sky.area_90)} deg², "
        f"and its 50% region {format_area(sky.area_50)} deg². "
        f"The distance is {distance.lower:,.0f} to {distance.upper:,.0f} Mpc."
    )
    if direction:
        caption += f" The truth lies on the {found.map.level_at(*direction):.0%} contour."
    return caption


def _score(score: Score) -> str:
    text = _figures(
        "Score", tables.summary(score) + tables.expectation_summary(score), tables.source_table(score)
    )
    if score.mergers:
        text += _figures("The mergers", tables.merger_summary(score), tables.merger_table(score))
    return text


def _figures(title: str, sentences: Sequence[str], table: Sequence[Sequence[str]]) -> str:
    headings, *rows = table
    head = "".join(_tag("th", heading) for heading in headings)
    body = "".join(f"<tr>{''.join(map(_cell, headings, row))}</tr>" for row in rows)
    summary = "".join(_tag("li", line) for line in sentences)
    return (
        f"{_tag('h2', title)}<ul>{summary}</ul>"
        f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
    )


def _cell(heading: str, text: str) -> str:
    """It knows its heading, since a narrow screen shows each row as a card."""
    return f'<td data-heading="{escape(heading)}">{escape(text)}</td>'


def _figure(figure: Figure, caption: str) -> str:
    picture = io.BytesIO()
    figure.savefig(picture, format="png", dpi=150, metadata={"Software": None})
    data = base64.b64encode(picture.getvalue()).decode()
    image = f'<img alt="{escape(caption)}" src="data:image/png;base64,{data}">'
    return f"<figure>{image}{_tag('figcaption', caption)}</figure>"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"
