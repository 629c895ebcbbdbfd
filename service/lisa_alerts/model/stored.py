"""The model from one search to the next."""

from collections.abc import Mapping
from typing import Self

from pydantic import Field

from lisa_alerts.conditioning.spans import joined
from lisa_alerts.core.models import State
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.glitches import Glitch
from lisa_alerts.model.lines import Line
from lisa_alerts.model.model import Model, Span
from lisa_alerts.model.sources import Source, merger_span

_GAP_WAIT = 1.25 * DAY  # after a merger in a gap: longer than the day for which its event waits for the data
_LOST_WAIT = 2 * DAY  # as long as its event waits by default
_MOST_LINES = 16  # bounds the work; a further one is found again in each search


class StoredModel(State):
    """The components that last, by their numbers."""

    sources: dict[int, Source] = Field(default_factory=dict)
    """A negative number is that of a guest, which another band's model fits."""
    lost: dict[int, Source] = Field(default_factory=dict)
    """Likely sources that are out of the model, and get their numbers back if they are found again."""
    glitches: dict[int, Glitch] = Field(default_factory=dict)
    lines: dict[int, Line] = Field(default_factory=dict)
    loud: list[Span] = Field(default_factory=list)
    """Stretches that are too loud for any component, and stay hidden."""
    last_number: int = 0

    @classmethod
    def of(cls, model: Model, clear: list[Span], loud: list[Span], lost: Mapping[int, Source]) -> Self:
        """What lasts of a model.

        A glitch does if it is among the `clear` ones, and a line if it is steady. The others are judged
        again with more data, since they may be the start of a binary.
        """
        data = model.data
        sources = {n: _aged(source, data) if n > 0 else source for n, source in model.all_of(Source).items()}
        lines = [(number, line) for number, line in model.all_of(Line).items() if not line.pace]
        lines.sort(key=lambda item: -float(model.terms[item[0]].power.sum()))
        return cls(
            sources={number: source for number, source in sources.items() if source},
            lost={number: source for number, source in lost.items() if _is_missed(source, data.data.end)},
            glitches={
                number: glitch._replace(is_clear=True)
                for number, glitch in model.all_of(Glitch).items()
                if glitch.is_clear or glitch.spans(data.step)[0] in clear
            },
            lines=dict(sorted(lines[:_MOST_LINES])),
            loud=joined(span for span in loud if span[1] > data.times[0]),
            last_number=model.last_number,
        )

    def placed_in(self, data: Residual) -> Model:
        """The model of new data. A glitch or a line that no longer beats noise there is dropped."""
        model = Model(data, cuts=tuple(self.loud), last_number=self.last_number)
        # One without a signal is fitted here, and must not take up the others where it crosses them.
        for number, source in sorted(self.sources.items(), key=lambda s: (not s[1].signal, -s[1].fit.snr)):
            if source.fit.binary.inspiral_end > data.times[0]:
                model = model.with_term(number, source.placed_in(data if source.signal else model.residual))
        others: dict[int, Glitch | Line] = {**self.glitches, **self.lines}
        for number, component in others.items():
            if (term := component.fitted_to(model.residual)).log_evidence(model.residual) > 0:
                model = model.with_term(number, term)
        return model


def _is_missed(source: Source, now: float) -> bool:
    until = min(source.fitted_at + _LOST_WAIT, source.fit.estimates.coalescence_time.upper)
    return source.log_odds > 0 and now < until


def _aged(source: Source, data: Residual) -> Source | None:
    """No longer live if its merger is over. None if its signal is not worth subtracting again."""
    merger, now = source.fit.estimates.coalescence_time.upper, data.data.end
    if not source.is_live:
        return source if merger < now else None  # What a signal has left forecasts nothing.
    is_complete = data.data.present[data.times > merger_span(source.fit, data.step)[0] - DAY].all()
    if now < merger + (HOUR if is_complete else _GAP_WAIT):
        return source
    return source._replace(is_live=False) if source.evidence.binary > source.evidence.noise else None
