"""Is it a binary, noise, a glitch, a line, or part of another binary? Each candidate is decided here.

A binary comes here whenever it is due for a new fit, however old it is. Each other explanation is a model of
its own, with log odds against the model that lacks the binary, and the best of them goes on. The evidence
comes from `noise`, `glitches`, `lines`, `identity` and `leftover`. Glitches that are plain by themselves
never get this far: `conditioning.glitches` cuts them for the searches of inspirals. A merger that comes
without one is weighed with the same priors in `merger_only.comparison`.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lisa_alerts.conditioning.spans import covered
from lisa_alerts.core.evidence import Evidence
from lisa_alerts.core.models import Array
from lisa_alerts.core.search import CERTAIN_SNR, SECURE_SNR
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model import identity, moves
from lisa_alerts.model.glitches import REACH, Glitch, best_glitch
from lisa_alerts.model.identity import Track
from lisa_alerts.model.leftover import SIDEBANDS, all_errors, log_evidence_of_leftover
from lisa_alerts.model.lines import best_line, resonance
from lisa_alerts.model.model import Model, Span
from lisa_alerts.model.noise import log_evidence_of_noise
from lisa_alerts.model.sources import Source, amended, source_of
from lisa_alerts.model.trace import trace
from lisa_schemas import Stretch

WORTH_FOLLOWING = -1.0
"""The log odds from which a new binary is followed. Noise reaches them about twice a month."""
WORTH_KEEPING = WORTH_FOLLOWING - 3
"""The same for a known one: noise moves a weak source's odds by less from day to day."""

# An inspiral that is seen to its end has been followed to far more than a secure SNR. Any other whose time
# has passed loses this much log evidence: if it is true, its merger is loud, and `merger_only` finds that.
_OVERDUE = 35.0
_QUIET_MERGER = 40.0  # seconds: LISA has heard all of a binary that it has followed to cycles this short
# An explanation is not tried if it would leave over this much of the squared SNR, and over half of it.
_BEYOND_REACH = 200.0
_MERGE_ODDS = -6.0  # log odds of a stray track, from which one binary is fitted in place of two
_MERGE_OVERLAP = 0.15  # the same, for the share of its power that the other's signal could take


class _Explanation(NamedTuple):
    log_evidence: float
    model: Model
    glitch: tuple[Span, ...] = ()


class Verdict(NamedTuple):
    """The outcome of one comparison."""

    evidence: Evidence
    trace: tuple[Stretch, ...]
    model: Model
    """With the best explanation. It may lack the binary, or hold it only for its signal."""
    glitch: tuple[Span, ...] = ()
    """Where the glitch is, if that explanation is a new one."""


def compare(model: Model, number: int, *, may_merge: bool = True) -> Verdict:
    """Weigh one of the model's binaries against each other explanation of its signal.

    Without `may_merge` it is not fitted as one with a neighbour, which is slow.
    """
    source, term = source_of(model, number), model.terms[number]
    data = moves.data_for(model, number).gated(source.gates(model.data.step))
    gain, binary = term.gain(data), source.fit.log_evidence - _OVERDUE * _is_overdue(source, model)
    noise = _Explanation(log_evidence_of_noise(source.fit, term, data), model.without(number))
    untried = _Explanation(-math.inf, model)
    glitch = _glitch(model, number, data) if _is_within(gain, REACH) else untried
    line = _line(model, number, data) if _is_within(gain, resonance(source.fit, data)) else untried
    theirs = max(_other_binaries(model, number, data, may_merge=may_merge), key=_by_evidence, default=untried)
    others = noise.log_evidence, glitch.log_evidence, line.log_evidence, theirs.log_evidence
    evidence = Evidence(binary, *others, source.fit.converged)
    if theirs.log_evidence > max(binary, noise.log_evidence):
        best = theirs  # It needs no new component, though wavelets may fit it better.
    elif evidence.log_odds > (WORTH_KEEPING if source.log_odds > WORTH_KEEPING else WORTH_FOLLOWING):
        best = _Explanation(binary, model)
    else:
        best = max(noise, glitch, line, theirs, key=_by_evidence)
    along = trace(term.white, source.fit.binary.coalescence_time, data)
    if number not in best.model.terms:
        return Verdict(evidence, along, best.model, best.glitch)
    judged = source_of(best.model, number)._replace(evidence=evidence)
    return Verdict(evidence, along, amended(best.model, number, judged))


def compare_split(one: Model, number: int, two: Model) -> Verdict | None:
    """The verdict on the new binary of `two`, if it beats `one` and every other explanation.

    In `one` the binary of this number stands for both. A second one can always take up some errors of that
    binary's waveform, so it must gain more than those amount to.
    """
    errors = all_errors(Track.of(one.terms[number], one.seen_by(number)), source_of(two, two.last_number).fit)
    if _log_odds(two, one) <= errors / 2:
        return None
    verdict = compare(two, two.last_number)
    return verdict if verdict.evidence.log_odds > 0 else None


def is_unsettled(model: Model, number: int, before: Source | None) -> bool:
    """Whether a binary among others is not what its number stood for `before`, though it was loud by then.

    Then it is not new data that shows it, but a change in the model or a cold start. The binaries then change
    for a search or two, and what they leave meanwhile can pass for a new one. So it waits, if it has time.
    """
    found, data = source_of(model, number).fit, model.data.data
    return (
        sum(source.is_live for source in model.all_of(Source).values()) > 1
        and (before is None or identity.is_other_binary(found, before.fit))
        and found.estimates.coalescence_time.lower > data.end + DAY
        and float(model.terms[number].power[model.data.times < data.changed_since].sum()) > SECURE_SNR**2
    )


def _is_overdue(source: Source, model: Model) -> bool:
    """Whether its merger should be in the data by now. A cut excuses only a known binary."""
    found, time, data = source.fit, source.fit.estimates.coalescence_time, model.data
    is_known = source.log_odds > WORTH_KEEPING
    if time.value > data.data.end or (is_known and (found.snr >= SECURE_SNR or time.upper > data.data.end)):
        return False
    if max(2 * data.step, 1 / found.binary.last_frequency) < _QUIET_MERGER:
        return False
    if is_known and any(a < time.upper and time.lower < b for a, b in model.cuts):
        return False
    return bool(data.data.present[np.searchsorted(data.times, min(time.value, data.times[-1]))])


def _by_evidence(explanation: _Explanation) -> float:
    return explanation.log_evidence


def _as_leftover(model: Model, number: int) -> Model:
    """With the binary's signal kept only to take out what another component has left."""
    return amended(model, number, source_of(model, number)._replace(is_live=False))


def _is_within(gain: Array, samples: float) -> bool:
    """Whether something that lasts so many samples could hold enough of this power to matter."""
    total = np.append(0, np.cumsum(gain))
    length = round(min(max(samples, 1), len(gain)))
    return bool(total[-1] - (total[length:] - total[:-length]).max() < max(_BEYOND_REACH, total[-1] / 2))


def _glitch(model: Model, number: int, data: Residual) -> _Explanation:
    """It is subtracted if it has a shape. It is cut if not, or if it is what a subtraction has left.

    But no cut may hide more of the other components than there is to hide of it.
    """
    known = [span for glitch in model.all_of(Glitch).values() for span in glitch.spans(data.step)]
    found = best_glitch(source_of(model, number).fit, model.terms[number], data, known)
    if not found.spans:
        return _Explanation(found.log_evidence, _as_leftover(model, number))
    rest, spans = model.without(number), tuple(found.spans)
    touched = tuple(old for old in known if any(old[0] < end and start < old[1] for start, end in spans))
    if found.glitch and found.glitch.is_complete and not touched:
        return _Explanation(found.log_evidence, rest.with_new(found.glitch.fitted_to(data)), spans)
    cut = rest.with_cuts(spans + touched)
    lost = np.square(rest.white)[
        :, covered(spans + touched, data.data.first, len(data.times), data.step)
    ].sum()
    if lost > max(_BEYOND_REACH, source_of(model, number).fit.snr ** 2):
        return _Explanation(found.log_evidence, _as_leftover(model, number))
    return _Explanation(found.log_evidence, cut, spans + touched)


def _line(model: Model, number: int, data: Residual) -> _Explanation:
    log_evidence, line = best_line(source_of(model, number).fit, model.terms[number], data)
    return _Explanation(log_evidence, model.without(number).with_new(line))


def _other_binaries(model: Model, number: int, data: Residual, *, may_merge: bool) -> Iterator[_Explanation]:
    """It may be an error of a surer binary's signal or a track that this lacks, or one fit may hold both."""
    source, own = source_of(model, number), Track.of(model.terms[number], data)
    surer = {
        other: Track.of(model.terms[other], data)
        for other, known in model.all_of(Source).items()
        if other != number and known.log_odds > max(0.0, source.log_odds)
    }
    if surer:
        leftover = log_evidence_of_leftover(own, model.terms[number].gain(data), surer.values())
        # A loud one is followed all the same: without its signal the next fits of the others would go wrong.
        yield _Explanation(leftover, model if source.fit.snr > CERTAIN_SNR else _as_leftover(model, number))
    for other, theirs in surer.items():
        stray = identity.log_odds_of_stray_track(own, theirs.fit)
        stray += identity.log_odds_of_polarisation(own, theirs)
        is_likely = may_merge and (
            stray > _MERGE_ODDS
            or model.terms[other].overlap(own.white) > _MERGE_OVERLAP * source.fit.snr**2
            # A weak fit may sit on a side peak, and then leaves the true one with little overlap.
            or (theirs.fit.snr < SECURE_SNR and identity.may_merge_together(own, theirs))
        )
        as_track = source.fit.log_evidence + stray
        if is_likely and source_of(model, other).is_live and (one := moves.merge(model, number, other)):
            merged = _merged(model, number, one)
            # Where its phase shows it to be the other's track, one fit may do that much worse than two.
            # But it must explain more than it leaves, or the bank would find the same track again.
            if source.fit.log_evidence - merged.log_evidence < max(0, min(stray, merged.log_evidence)):
                yield _Explanation(max(merged.log_evidence, as_track), one)
                return
            yield merged
        yield _Explanation(as_track, model)


def _log_odds(model: Model, other: Model) -> float:
    """Of one model against another, if no binary is charged for harmonics that it turns out to lack.

    Otherwise one binary would always beat two, and a circular one an eccentric one.
    """
    ours, theirs = (
        sum(source.signal.cost_of_absent for source in each.all_of(Source).values() if source.signal)
        for each in (model, other)
    )
    return model.log_odds(other) + ours - theirs


def _merged(model: Model, number: int, one: Model) -> _Explanation:
    """One binary in place of two.

    The other's new fit may be better for reasons of its own. So it explains no more of this one's signal than
    it takes, and the sidebands that go with that.
    """
    source = source_of(model, number)
    both = one.with_term(number, source.fitted_to(one.residual))
    before, after = (each.terms[number].gain(each.seen_by(number)).sum() for each in (model, both))
    taken = min(float(1 - after / max(before, 1)) * (1 + SIDEBANDS), 1) * source.fit.snr**2
    return _Explanation(min(source.fit.log_evidence + _log_odds(one, model), taken / 2), one)
