"""The order of the moves in one search: follow the known sources, then explain what is left."""

import logging
from collections.abc import Mapping

from lisa_alerts.coherent.schedule import SURE, is_due, is_reviewed, may_be_two
from lisa_alerts.coherent.triggers import Triggers
from lisa_alerts.core.evidence import Comparison
from lisa_alerts.core.search import CERTAIN_SNR, SECURE_SNR
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.fit import Fit, fit
from lisa_alerts.model import gating, moves
from lisa_alerts.model.comparison import WORTH_KEEPING, Verdict, compare, compare_split, is_unsettled
from lisa_alerts.model.identity import Track, is_same_track
from lisa_alerts.model.model import Model, Span, Term
from lisa_alerts.model.sources import Source, amended, merger_span, source_of

_LOG = logging.getLogger(__name__)

_CLEAR_GLITCH = 5.0  # log odds against the binary, from which a glitch is kept for good
_GLITCH_OVER = HOUR / 2  # after its end; an inspiral would have gone on, and added a further wavelet
_MOST_STEPS = 8  # new things in one search; more wait for the next


class Sweep:
    """Takes the last search's model, in the new data, to this search's."""

    def __init__(self, model: Model, triggers: Triggers, lost: Mapping[int, Source]) -> None:
        self.model, self._triggers, self._now = model, triggers, model.data.data.end
        self._waiting = dict(lost)
        """Sources that have been taken out of the model, and must be found again to go on."""
        self._dismissed: dict[int, Source] = {}
        self.glitches: list[Span] = []
        """Those that are beyond doubt."""
        self.loud: list[Span] = []
        """Stretches that are over, and too loud for any component."""
        self.comparisons: list[Comparison] = []

    def run(self, turn: int, most: int) -> None:
        """Follow the known sources, and search for more until there are `most`."""
        known = self._live | self._waiting
        is_spoilt = self._cut_plain_glitches()
        self._gate_mergers()
        due = [number for number in self._live if is_spoilt or is_due(self.model, number)]
        reviewed = [n for n, source in self._live.items() if is_reviewed(source, self.model.data.data, turn)]
        self._follow([number for number in due if number not in reviewed])
        if due and self._cut_plain_glitches():
            self._follow(list(self._live))
        for number, source in self._live.items():
            if number in reviewed:
                self._waiting[number], self.model = source, self.model.without(number)
        self.model = self.model.with_cuts(gating.loud_spans(self.model.residual))

        for _ in range(_MOST_STEPS + len(self._waiting)):
            if not self._explain_strongest(may_search=len(self._live) + len(self._waiting) < most):
                break
        # A sure source that cannot be fitted as it merges is not lost.
        for number, source in self.lost.items():
            if source.log_odds > SURE and merger_span(source.fit, self.model.data.step)[0] < self._now:
                self.model = moves.birth(self.model, source, number)
        self._mark_unsettled(known)

    @property
    def lost(self) -> dict[int, Source]:
        """The sources that were out of the model, and that no fit has found again."""
        return {n: s for n, s in (self._dismissed | self._waiting).items() if n not in self.model.terms}

    @property
    def _live(self) -> dict[int, Source]:
        return {n: source for n, source in self.model.all_of(Source).items() if source.is_live}

    def _mark_unsettled(self, known: Mapping[int, Source]) -> None:
        for number, source in self._live.items():
            if (waits := is_unsettled(self.model, number, known.get(number))) != source.is_unsettled:
                self.model = amended(self.model, number, source._replace(is_unsettled=waits))

    def _cut_plain_glitches(self) -> bool:
        """Cut the glitches that show once the sources are subtracted. False if there are none."""
        fits, before = [source.fit for source in self._live.values()], self.model
        spans = gating.uncovered_glitches(self.model, fits) if fits else []
        self.glitches += spans
        self.model = self.model.with_cuts(spans)
        return self.model is not before

    def _gate_mergers(self) -> None:
        """Hide what no inspiral can fit, whatever the new fits will say: for good once it has ended."""
        for number, source in self._live.items():
            if source.log_odds <= 0 or source.fit.estimates.coalescence_time.lower > self._now + DAY:
                continue
            if arrival := gating.arrived_merger(source.fit, source.fitted_at, self.model.seen_by(number)):
                if not arrival.has_ended:
                    self.model = self.model.with_cuts([arrival.span])
                elif arrival.span not in source.loud_merger:
                    spans = (*source.loud_merger, arrival.span)
                    self.model = amended(self.model, number, source._replace(loud_merger=spans))
        subtracted = sum(term.power for term in self.model.terms.values())
        loud = gating.loud_spans(self.model.residual, subtracted)
        self.loud = [(start, end) for start, end in loud if end < self._now]
        self.model = self.model.with_cuts(self.loud)

    def _follow(self, due: list[int], before: Model | None = None) -> None:
        """Fit these sources and all that the changes since `before` disturb, and judge each new fit."""
        old = self._live
        self.model = moves.settle(self.model, before or self.model, due)
        for number, source in sorted(old.items(), key=lambda item: -item[1].log_odds):
            if number not in self._live:
                continue
            if (new := source_of(self.model, number).fit) is not source.fit:
                is_sure, is_open = source.log_odds > SURE, may_be_two(source.fit, new)
                if is_sure and is_open:
                    self._try_split(number, source)
                self._judge(number, source, may_merge=is_open or not (is_sure or new.snr > CERTAIN_SNR))
            elif number in due and source.fit.snr < SECURE_SNR:  # It could not be fitted again.
                self._waiting[number] = source
                self.model = self.model.without(number)

    def _try_split(self, number: int, old: Source) -> None:
        two = moves.split(self.model, number, old, self._triggers.best_in_other)
        if two and (verdict := compare_split(self.model, number, two)):
            self._accept(verdict, two.last_number, source_of(two, two.last_number).fit)

    def _judge(self, number: int, old: Source, *, may_merge: bool) -> None:
        """Put a source's new fit to the comparison. If that loses, the old one may yet be found again."""
        verdict = compare(self.model, number, may_merge=may_merge)
        if number not in verdict.model.terms and verdict.evidence.other_binaries < verdict.evidence.binary:
            self._waiting[number] = old
        self._accept(verdict, number, source_of(self.model, number).fit)

    def _explain_strongest(self, *, may_search: bool) -> bool:
        """Explain the strongest thing that is left. False if there is nothing more to find."""
        proposals = self._proposals(may_search=may_search)
        if not proposals:
            return False
        origin = max(proposals, key=lambda each: proposals[each].log_evidence)
        before, found = self.model, proposals[origin]
        model = moves.birth(before, Source(found, self._now))
        number = model.last_number
        if (twin := self._twin(model.terms[number])) is not None:
            old = self.lost[twin]
            new = source_of(model, number)._replace(evidence=old.evidence, loud_merger=old.loud_merger)
            model, number = amended(before.with_term(twin, model.terms[number]), twin, new), twin
        verdict = compare(model, number)
        self._accept(verdict, number if number in verdict.model.terms else twin, found)
        if not verdict.glitch:  # Beside a glitch the source may still be there.
            self._dismiss(number)
            if verdict.evidence.other_binaries > verdict.evidence.binary:
                self._dismissed.pop(number, None)
        if self.model.terms == before.terms and self.model.cuts == before.cuts:
            self._dismiss(origin)
        elif number in self._live or number not in self.model.terms:  # A leftover disturbs no one.
            self._follow(list(self._live) if self.model.cuts != before.cuts else [], before)
        return True

    def _proposals(self, *, may_search: bool) -> dict[int | None, Fit]:
        """A fit from each waiting source by its number, and the bank's best as None."""
        residual, fits = self.model.residual, dict[int | None, Fit | None]()
        for number, source in self._waiting.items():
            old = source.fit
            fits[number] = fit(old.binary, residual.even, residual, leading=old.leading, floor=WORTH_KEEPING)
        for number in [number for number, found in fits.items() if number and not found]:
            self._dismiss(number)
        fits[None] = self._triggers.best(residual) if may_search else None
        return {origin: found for origin, found in fits.items() if found}

    def _dismiss(self, origin: int | None) -> None:
        if origin is None:
            self._triggers.reject()
        elif source := self._waiting.pop(origin, None):
            self._dismissed[origin] = source

    def _twin(self, term: Term) -> int | None:
        """The lost source whose number a new fit takes over."""
        data = self.model.residual
        for number, old in self.lost.items():
            if is_same_track(Track.of(term, data), Track.of(old.placed_in(data), data), old.fitted_at):
                return number
        return None

    def _accept(self, verdict: Verdict, number: int | None, found: Fit) -> None:
        """Go on with the verdict on this fit, and keep a record of it."""
        self.model, evidence, (mass, time) = verdict.model, verdict.evidence, found.estimates[:2]
        is_clear = verdict.glitch and evidence.log_odds < -_CLEAR_GLITCH
        if is_clear and max(end for _, end in verdict.glitch) < self._now - _GLITCH_OVER:
            self.glitches += verdict.glitch
        self.comparisons.append(Comparison(self._now, number, mass, time, found.snr, evidence, verdict.trace))
        _LOG.debug(
            "day %.2f, source %s: chirp mass %.3e, merger day %.3f [%.3f, %.3f], eccentricity %.2f, "
            "SNR %.1f, log odds %.1f from binary %.1f, noise %.1f, glitch %.1f, line %.1f, others %.1f",
            *(self._now / DAY, number, mass.value, time.value / DAY, time.lower / DAY, time.upper / DAY),
            *(found.binary.eccentricity, found.snr, evidence.log_odds, *evidence[:5]),
        )
