"""Is it a binary, noise, a glitch, a line, or part of another binary? This is the one place that decides.

Every fit of a binary comes here, however old the binary is. Each other explanation is a model of its own,
with log odds against the model that lacks the binary, and the best of them goes on.
"""

import math
from typing import NamedTuple

import numpy as np

from lisa_alerts.core.evidence import Evidence
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model import identity, moves
from lisa_alerts.model.glitches import REACH, Glitch, rival_glitch
from lisa_alerts.model.identity import Track
from lisa_alerts.model.lines import resonance, rival_line
from lisa_alerts.model.model import Model, Span
from lisa_alerts.model.noise import log_evidence_of_noise
from lisa_alerts.model.sources import Source, amended, source_of

WORTH_FOLLOWING = -1.0
"""The log odds from which a new binary is followed. Noise reaches them about twice a month."""
WORTH_KEEPING = WORTH_FOLLOWING - 3
"""The same for a known one: noise moves a weak source's odds by less from day to day."""

_BEYOND_REACH = 200.0  # squared SNR that an explanation must leave, and half of all, for it not to be tried
_MERGE_ODDS = -6.0  # log odds of a stray track, from which one binary is fitted in place of two
_MERGE_OVERLAP = 0.15  # the same, for the share of its power that the other's signal could take


class _Explanation(NamedTuple):
    log_evidence: float
    model: Model | None = None
    """None if it has no signal of its own, so that the binary's stays subtracted in its name."""
    glitch: tuple[Span, ...] = ()


_UNTRIED = _Explanation(-math.inf)


class Verdict(NamedTuple):
    """The outcome of one comparison."""

    evidence: Evidence
    model: Model
    """With the best explanation. It may lack the binary, or hold it only for its signal."""
    glitch: tuple[Span, ...] = ()
    """Where the glitch is, if that explanation is a new one."""


def compare(model: Model, number: int) -> Verdict:
    """Weigh one of the model's binaries against each other explanation of its signal."""
    source, term = source_of(model, number), model.terms[number]
    data = moves.data_for(model, number).gated(source.gates(model.data.step))
    gain, binary = term.gain(data), source.fit.log_evidence
    others = (
        _Explanation(log_evidence_of_noise(source.fit, term, data), model.without(number)),
        _glitch(model, number, data) if _is_within(gain, REACH) else _UNTRIED,
        _line(model, number, data) if _is_within(gain, resonance(source.fit, data)) else _UNTRIED,
        _other_binaries(model, number, data),
    )
    noise, glitch, line, other_binaries = (each.log_evidence for each in others)
    evidence = Evidence(binary, noise, glitch, line, other_binaries, source.fit.converged)
    # What a known binary accounts for needs no new component, though wavelets may fit it better.
    is_theirs = other_binaries > max(binary, noise)
    best = others[-1] if is_theirs else max(others, key=lambda each: each.log_evidence)
    is_merged = is_theirs and best.model is not None
    least = WORTH_KEEPING if source.log_odds > WORTH_KEEPING else WORTH_FOLLOWING
    if best.model is None or (evidence.log_odds > least and not is_merged):
        return Verdict(evidence, amended(model, number, source._replace(evidence=evidence)))
    return Verdict(evidence, best.model, best.glitch)


def _is_within(gain: Array, samples: float) -> bool:
    """Whether something that lasts so many samples could hold enough of this power to matter."""
    total = np.append(0, np.cumsum(gain))
    length = round(min(max(samples, 1), len(gain)))
    return bool(total[-1] - (total[length:] - total[:-length]).max() < max(_BEYOND_REACH, total[-1] / 2))


def _glitch(model: Model, number: int, data: Residual) -> _Explanation:
    """It is subtracted if it has a shape. It is cut if not, or if it is what a subtraction has left."""
    known = [span for glitch in model.all_of(Glitch).values() for span in glitch.spans(data.step)]
    rival = rival_glitch(source_of(model, number).fit, model.terms[number], data, known)
    if not rival.spans:
        return _Explanation(rival.log_evidence)
    rest, spans = model.without(number), tuple(rival.spans)
    touched = tuple(old for old in known if any(old[0] < end and start < old[1] for start, end in spans))
    if rival.glitch and rival.glitch.is_complete and not touched:
        return _Explanation(rival.log_evidence, rest.with_new(rival.glitch.fitted_to(data)), spans)
    return _Explanation(rival.log_evidence, rest.with_cuts(spans + touched), spans + touched)


def _line(model: Model, number: int, data: Residual) -> _Explanation:
    log_evidence, line = rival_line(source_of(model, number).fit, model.terms[number], data)
    return _Explanation(log_evidence, model.without(number).with_new(line))


def _other_binaries(model: Model, number: int, data: Residual) -> _Explanation:
    """It may be an error of a surer binary's signal or a track that this lacks, or one fit may hold both."""
    source, own = source_of(model, number), Track.of(model.terms[number], data)
    surer = {
        other: Track.of(model.terms[other], data)
        for other, known in model.all_of(Source).items()
        if other != number and known.log_odds > max(0.0, source.log_odds)
    }
    each = [identity.log_evidence_of_leftover(own, surer.values())] if surer else []
    for other, theirs in surer.items():
        stray = identity.log_odds_of_stray_track(own, theirs.fit)
        each.append(source.fit.log_evidence + stray)
        is_near = model.terms[other].overlap(own.white) > _MERGE_OVERLAP * source.fit.snr**2
        if stray > _MERGE_ODDS or (is_near and identity.may_merge_together(own, theirs)):
            merged = _merged(model, number, other)
            if merged.log_evidence > source.fit.log_evidence:
                return merged
            each.append(merged.log_evidence)
    return _Explanation(max(each, default=-math.inf))


def _merged(model: Model, number: int, into: int) -> _Explanation:
    """One binary in place of two. It explains no more than it takes of this one's signal."""
    source = source_of(model, number)
    if source_of(model, into).has_merged or not (one := moves.merge(model, number, into)):
        return _UNTRIED
    # The other's new fit may be better or worse for reasons of its own, so the pair may have it too.
    both = one.with_term(number, rest := source.fitted_to(one.residual))
    log_odds = min(one.log_odds(model), one.log_odds(both))
    left = rest.gain(both.seen_by(number)).sum() / max(
        model.terms[number].gain(model.seen_by(number)).sum(), 1
    )
    return _Explanation(min(source.fit.log_evidence + log_odds, float(1 - left) * source.fit.snr**2 / 2), one)
