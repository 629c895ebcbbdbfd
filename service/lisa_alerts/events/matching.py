"""Sorts the candidates of all searches into one group for each source."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain

from lisa_alerts.core.merger import Merger
from lisa_alerts.core.search import SHARES, Candidate
from lisa_alerts.core.units import HOUR
from lisa_alerts.events.bounds import MASS_FACTOR, SHARE_OF_TIME_LEFT, TIME_SLACK, UNRESOLVED
from lisa_alerts.events.event import Event
from lisa_schemas import Alert, AlertType, IntervalKind

_WIDEST = 24 * HOUR  # an interval that is wider says too little to tie two estimates together
_SAME_SNR = 0.05  # two fits of one merger differ only by where they began


@dataclass
class Group:
    """The candidates that are one source, by search, and its event if it has one yet."""

    event: Event | None
    seen: dict[str, Candidate] = field(default_factory=dict)

    @property
    def estimate(self) -> Candidate | Alert:
        """The freshest estimate of the most sensitive search."""
        if self.event and not self.seen:
            return self.event.last
        return next(iter(self.seen.values()))

    def rank(self, searches: Sequence[str]) -> list[str]:
        """Put `seen` in the order of how well each search knows this source, and return all in that order.

        The matched filters that see it come first, by their SNR, and excess power comes last. But an inspiral
        that has given a warning tells more than a merger's few cycles, however loud those are. Even out of
        sight it tells more than a fainter merger, which may be what its subtraction has left.
        """
        event = self.event
        has_warned = bool(event and event.last.significant)
        warning = {event.leader: event.last.snr} if event and has_warned else {}

        def knowledge(search: str) -> tuple[bool, bool, float]:
            if not (seen := self.seen.get(search)):
                return search in SHARES, False, warning.get(search) or -1.0
            return search in SHARES, has_warned and bool(seen.snr), seen.snr or seen.total_snr or 0.0

        ranked = sorted(searches, key=knowledge, reverse=True)
        self.seen = {search: self.seen[search] for search in ranked if search in self.seen}
        return ranked

    def keeps(self, search: str, candidate: Candidate) -> bool:
        """Whether the candidate's track is the event's own, and is still on the same source."""
        if not self.event or self.event.tracks.get(search) != candidate.track:
            return False
        bounds = self.event.bounds
        # What a merger leaves in the data can pass for any mass.
        return bounds.admit(candidate) if self.event.is_live else bounds.admit_time(candidate)

    def takes(self, candidate: Candidate, data_end: float) -> bool:
        """Whether a candidate of another track can be this source."""
        if _is_same_merger(candidate, self.estimate, data_end):
            return True
        if self.event and not self.event.bounds.admit(candidate):
            return False
        if not self.event or self.seen or not self.event.is_live:
            return distance(candidate, self.estimate, data_end) <= 1
        # The last estimate of a source that was lost may have been a stray one.
        estimates = chain([self.event.last], self.event.earlier_estimates())
        return any(distance(candidate, alert, data_end) <= 1 for alert in estimates)

    def adopts(self, candidate: Candidate) -> bool:
        """Whether the event has no track at all, as after a rewind, and so must go by its bounds alone."""
        event = self.event
        return bool(event and event.is_live and not event.tracks and event.bounds.admit(candidate))


def _is_same_merger(new: Candidate, old: Candidate | Alert, data_end: float) -> bool:
    """Whether both put a past merger at one time. A fit to a merger's last cycles can have any mass."""
    a, b = new.coalescence_time, old.coalescence_time
    if not (new.total_snr or old.total_snr) or IntervalKind.FAP_CONTOUR in (
        new.interval_kind,
        old.interval_kind,
    ):
        return False
    slack = max(TIME_SLACK[new.interval_kind], UNRESOLVED * max(new.chirp_mass.value, old.chirp_mass.value))
    return max(a.lower, b.lower) < min(a.upper + slack, b.upper + slack, data_end + slack)


def _is_ringing_of(candidate: Candidate, other: Candidate, data_end: float) -> bool:
    """Whether a merger is what a louder one has left. A very loud one rings for longer than its template."""
    return 0 < (candidate.total_snr or 0) < (other.total_snr or 0) and _is_same_merger(
        candidate, other, data_end
    )


def reports(alert: Alert, merger: Merger) -> bool:
    """Whether the alert closed its event with a fit of this merger: as loud, and at the same time."""
    if alert.alert_type != AlertType.MERGED or not alert.total_snr:
        return False
    ours, theirs = merger.intervals["coalescence_time"], alert.coalescence_time
    is_simultaneous = ours.lower <= theirs.value <= ours.upper and theirs.lower <= ours.value <= theirs.upper
    return is_simultaneous and math.isclose(merger.total_snr, alert.total_snr, rel_tol=_SAME_SNR)


def distance(new: Candidate, old: Candidate | Alert, data_end: float) -> float:
    """At most 1 if two estimates may be of one source; the smaller, the likelier."""
    a, b = new.coalescence_time, old.coalescence_time
    window = max(
        TIME_SLACK[new.interval_kind] + TIME_SLACK[old.interval_kind],
        min(a.upper - a.lower + b.upper - b.lower, _WIDEST),
        SHARE_OF_TIME_LEFT[IntervalKind.CREDIBLE_90] * (max(a.value, b.value) - data_end),
    )
    mass = math.log(new.chirp_mass.value / old.chirp_mass.value) / math.log(MASS_FACTOR)
    return max(abs(a.value - b.value) / window, abs(mass))


def group(
    results: Mapping[str, Sequence[Candidate]], events: Sequence[Event], data_end: float
) -> list[Group]:
    """A group for each event, but for those retracted as false, then one for each new source.

    A candidate joins the nearest source that a more sensitive search sees now. Failing that it
    stays with the event that its track belongs to, or takes over the nearest one left without.
    Significant events choose first, or one that had lost its source for a while would be retracted
    and announced again. No event gets a candidate that is outside its bounds, or on a louder one's merger.
    """
    groups = [Group(e) for e in events if e.last.alert_type != AlertType.RETRACTION or e.is_duplicate]
    significant = [g for g in groups if g.event and g.event.is_live and g.event.last.significant]
    known = [g.event.last for g in groups if g.event and g.event.last.significant]
    for search, found in results.items():
        candidates = [c for c in found if not any(_is_ringing_of(c, other, data_end) for other in found)]
        pairs = [(c, g) for c in candidates for g in groups if g.seen and g.takes(c, data_end)]
        rest = _assign(search, candidates, pairs, data_end)
        for pairs in (
            [(c, g) for c in rest for g in significant if g.keeps(search, c)],
            [(c, g) for c in rest for g in significant if g.takes(c, data_end)],
            [(c, g) for c in rest for g in groups if g.keeps(search, c)],
            [(c, g) for c in rest for g in groups if g.takes(c, data_end)],
            [(c, g) for c in rest for g in groups if not g.seen and g.adopts(c)],
        ):
            allowed = [(c, g) for c, g in pairs if not (g.event and _is_drawn_away(c, g.event.last, known))]
            rest = _assign(search, rest, allowed, data_end)
        groups += [Group(None, {search: candidate}) for candidate in rest]
    return groups


def _is_drawn_away(candidate: Candidate, last: Alert, known: Sequence[Alert]) -> bool:
    """Whether the candidate would take a significant event from its own merger time to a louder event's.

    The last orbits of a loud source can leave more in the data than all of a faint neighbour, and draw
    that neighbour's fit to themselves.
    """

    def shares_time(alert: Alert) -> bool:
        ours, theirs = candidate.coalescence_time, alert.coalescence_time
        return ours.lower <= theirs.upper and theirs.lower <= ours.upper

    louder = (alert for alert in known if (alert.snr or 0.0) > (candidate.snr or math.inf))
    return last.significant and not shares_time(last) and any(map(shares_time, louder))


def _assign(
    search: str, candidates: Sequence[Candidate], pairs: Sequence[tuple[Candidate, Group]], data_end: float
) -> list[Candidate]:
    """Put candidates into groups, one to one and nearest first. Returns those left over."""
    rest = list(candidates)
    for candidate, home in sorted(pairs, key=lambda pair: distance(pair[0], pair[1].estimate, data_end)):
        if candidate in rest and search not in home.seen:
            home.seen[search] = candidate
            rest.remove(candidate)
    return rest
