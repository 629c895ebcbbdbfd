"""The life of events: INITIAL, UPDATE, then MERGED or RETRACTION."""

import math
from collections.abc import Mapping, Sequence
from itertools import takewhile

from pydantic import Field

from lisa_alerts.core.merger import Merger
from lisa_alerts.core.models import State
from lisa_alerts.core.search import CERTAIN_SNR, HISTORY, SEARCHES, SHARES, Candidate, Segment
from lisa_alerts.core.units import HOUR, YEAR
from lisa_alerts.events.compose import Occasion, announce, new_event_id, repeat
from lisa_alerts.events.ending import Ending, ending_of, ending_unwatched, retraction, seconds_of_data
from lisa_alerts.events.event import Event
from lisa_alerts.events.mapping import with_map
from lisa_alerts.events.masses import with_masses
from lisa_alerts.events.matching import Group, distance, group, reports
from lisa_schemas import Alert, AlertType

_LAST_HOURS = 6 * HOUR


class Ledger(State):
    """The live events of one stream, and those that closed in the last 30 days."""

    events: list[Event] = Field(default_factory=list)
    data_end: float = -math.inf
    """Of the previous search."""
    told_until: float = -math.inf
    """The alerts of the data up to here were published before, by a pipeline whose state was lost."""

    def advance(
        self, results: Mapping[str, Sequence[Candidate]], segment: Segment, occasion: Occasion
    ) -> list[Alert]:
        """The alerts that follow from the candidates of the searches that ran, in their order."""
        searched = seconds_of_data(segment, self.data_end, segment.data_end)
        alerts = []
        for source in group(results, self.events, segment.data_end):
            searches = source.rank(list(results))
            if source.event and segment.data_end <= min(source.event.last.data_end, self.told_until):
                self._link(source.event, source.seen)
                continue  # Subscribers know more of it than these data show.
            news = None
            if not self._may_be_misdated(source, occasion):
                if not source.event and not self._may_be_astray(source, searched):
                    source.event = self._open(source, searches, occasion)
                    news = source.event.last if source.event else None
                elif source.event and source.event.is_live:
                    news = _update(source.event, source, searches, occasion)
            if not (event := source.event):
                continue
            if event.is_live:
                ending = _judge(event, source, searches, results, searched, segment, occasion)
                if not event.retraction:
                    alerts += _conclude(event, news, self._unless_reported(event, ending), occasion)
                elif not ending or ending.fields["alert_type"] == AlertType.MERGED:
                    # In silence, and with no second retraction, which would free its source for a new id.
                    _conclude(event, news, ending, occasion)
            self._link(event, source.seen)
        sure = occasion.doubt.since
        self.events = [e for e in self.events if e.is_open or e.last.data_end > sure - HISTORY]
        self.data_end = segment.data_end
        return alerts

    def expects_merger(self, time: float) -> bool:
        """Whether a significant event may merge within hours of this mission time, or has just merged."""
        live = (event.last for event in self.events if event.is_live and event.last.significant)
        return any(abs(alert.coalescence_time.value - time) <= _LAST_HOURS for alert in live)

    def rewind(self, time: float) -> None:
        """Learn that the segments after `time` were misdated, and that the searches have gone back.

        What was published stands, so events keep their ids and go on with their numbers.
        """
        if self.data_end >= self.told_until:
            self.told_until = min(self.told_until, time)
        self.data_end = min(self.data_end, time)
        for event in self.events:
            event.tracks, event.unseen = {}, 0.0
            event.fit_after = event.rings_until = -math.inf
            if event.last.coalescence_time.value > time:
                event.seen_merging = False
            if event.last.data_end > time:
                event.bounds, event.mapped_snr = event.sure_bounds, 0.0

    def reconsider(self, since: float, until: float, challenge: str) -> bool:
        """Learn that searched data has changed from a mission time on, in a stream that ends at `until`.

        Each live event gets a new fit and map. If the next search does not find one that was seen in that
        data, `challenge` is why it is retracted; unless that is empty. Returns whether any such is open.
        """
        affected = [e for e in self.events if e.is_live and since < e.last.data_end <= until]
        for event in self.events:
            event.mapped_snr = 0.0
            event.fit_after = event.rings_until = -math.inf
        for event in affected:
            event.challenge = challenge or event.challenge
        return any(event.is_open for event in affected)

    def withdraw(self, reason: str, occasion: Occasion) -> list[Alert]:
        """Retract every open event."""
        live = [event for event in self.events if event.is_open]
        return [alert for event in live for alert in _conclude(event, None, retraction(reason), occasion)]

    def _open(self, source: Group, searches: list[str], occasion: Occasion) -> Event | None:
        """The event of a new source, if it is worth one."""
        if not (fresh := _renewed(source.seen)):
            return None
        leader, best = next(iter(fresh.items()))
        rate = _rate(fresh, searches, occasion)
        if rate > occasion.settings.candidates_per_year / YEAR:
            return None
        event_id = new_event_id(occasion, best, {event.last.event_id for event in self.events})
        alert = announce(occasion, event_id, list(fresh.values()), rate, None)
        if not alert.significant and best.coalescence_time.value < occasion.data_end:
            return None  # too weak to be news, and too late to be a warning
        if self._was_told(best, alert):
            return None
        self.events.append(Event.opened_by(alert, leader, occasion.doubt.lag))
        return self.events[-1]

    def _was_told(self, candidate: Candidate, alert: Alert) -> bool:
        """Whether subscribers have heard all that they need of a source that is new to these searches."""
        inherited = [event for event in self.events if event.inherited]
        if alert.data_end <= self.told_until and (
            not alert.significant
            or any(distance(candidate, event.last, alert.data_end) <= 1 for event in inherited)
            or any(event.bounds.admit(candidate) for event in inherited)
        ):
            return True
        # What a merger leaves in the data can pass for any mass.
        return any(
            event.last.alert_type == AlertType.MERGED and event.bounds.admit_time(candidate)
            for event in inherited
        )

    def _unless_reported(self, event: Event, ending: Ending | None) -> Ending | None:
        """The ending, or a retraction if its fit has found the merger that closed another event."""
        if not (ending and ending.merger) or event.is_duplicate:  # then a person has brought it back
            return ending
        first = next((other.told for other in self.events if reports(other.told, ending.merger)), None)
        event.is_duplicate = first is not None
        return retraction(f"its merger is that of {first.event_id}") if first else ending

    def _may_be_misdated(self, source: Group, occasion: Occasion) -> bool:
        """Whether a source that is not yet significant could be an older event, seen at a false time."""
        if not source.seen or (source.event and source.event.last.significant):
            return False
        best = next(iter(source.seen.values()))
        older = takewhile(lambda event: event is not source.event, self.events)
        return any(event.may_explain(best, occasion.doubt, occasion.data_end) for event in older)

    def _may_be_astray(self, source: Group, searched: float) -> bool:
        """Whether a new source is the loud track of an event that lost it only in these `searched` seconds.

        In the last orbits, where the waveform is least sure, one fit can go astray and the next return.
        """
        search, best = next(iter(source.seen.items()))
        owners = (event for event in self.events if event.tracks.get(search) == best.track)
        return any(
            event.is_live and 0 < event.unseen <= searched and (event.last.snr or 0) > CERTAIN_SNR
            for event in owners
        )

    def _link(self, event: Event, seen: Mapping[str, Candidate]) -> None:
        """Give these candidates' tracks to the event, and to no other."""
        for search, candidate in seen.items():
            for other in self.events:
                if other.tracks.get(search) == candidate.track:
                    del other.tracks[search]
            event.tracks[search] = candidate.track


def _renewed(seen: Mapping[str, Candidate]) -> dict[str, Candidate]:
    return {search: candidate for search, candidate in seen.items() if candidate.renewed}


def _trusted(seen: Mapping[str, Candidate], event: Event, searches: list[str]) -> Mapping[str, Candidate]:
    """The candidates, or none if the search that knows the event better ran and is not among them."""
    return {} if seen and event.leader in searches[: searches.index(next(iter(seen)))] else seen


def _rate(seen: Mapping[str, Candidate], searches: list[str], occasion: Occasion) -> float:
    """The lowest of the matched filters'. What excess power alone sees, and the coherent search does not
    confirm, is no better than the weakest candidates."""
    if rates := [candidate.false_alarm_rate for search, candidate in seen.items() if search in SHARES]:
        return min(rates)
    least = occasion.settings.candidates_per_year / YEAR if "coherent" in searches else 0.0
    return max(least, min((candidate.false_alarm_rate for candidate in seen.values()), default=math.inf))


def _update(event: Event, source: Group, searches: list[str], occasion: Occasion) -> Alert | None:
    """The event's next alert, if there are new estimates."""
    if not (fresh := _trusted(_renewed(source.seen), event, searches)):
        return None
    leader, rate = next(iter(fresh)), _rate(fresh, searches, occasion)
    alert = announce(occasion, event.last.event_id, list(fresh.values()), rate, event.last)
    if event.leader in occasion.failed:  # A less sensitive search only stands in, and cannot let it expire.
        leader = min(leader, event.leader, key=SEARCHES.index)
    event.update(alert, leader, occasion.doubt)
    return alert


def _judge(
    event: Event,
    source: Group,
    searches: list[str],
    results: Mapping[str, Sequence[Candidate]],
    searched: float,
    segment: Segment,
    occasion: Occasion,
) -> Ending | None:
    """Note whether `searched` seconds of new data show a live event, and give its ending if that is due."""
    is_seen, has_failed = bool(_trusted(source.seen, event, searches)), event.leader in occasion.failed
    if has_failed and not is_seen:
        return ending_unwatched(event, occasion)
    if is_seen or event.leader in results:
        event.unseen = 0.0 if is_seen else event.unseen + searched
    has_merged = any(candidate.total_snr for candidate in source.seen.values())
    ending = ending_of(event, segment, occasion, seen=is_seen or has_merged)
    if not ending and not is_seen and _has_strayed(event, results):
        ending = retraction("it never became significant, and the search now finds another source")
    if has_failed:
        return ending  # A challenge waits for the search that can answer it.
    challenge, event.challenge = event.challenge, ""
    if (
        challenge
        and not (ending and ending.merger)
        and not _is_found_again(event, source, searches, occasion)
    ):
        return retraction(challenge)
    return ending


def _is_found_again(event: Event, source: Group, searches: list[str], occasion: Occasion) -> bool:
    """Whether its source is seen now as strongly as a new one must be to get an event."""
    rate = _rate(_trusted(source.seen, event, searches), searches, occasion)
    return rate <= occasion.settings.candidates_per_year / YEAR


def _has_strayed(event: Event, results: Mapping[str, Sequence[Candidate]]) -> bool:
    """Whether the track of a weak event has left for another source."""
    return not event.last.significant and any(
        candidate.track == event.tracks.get(event.leader) and not event.bounds.admit(candidate)
        for candidate in results.get(event.leader, ())
    )


def _conclude(event: Event, news: Alert | None, ending: Ending | None, occasion: Occasion) -> list[Alert]:
    """The event's alerts of this search. An ending takes the place of an UPDATE, but follows an INITIAL."""
    if not ending:
        return [_issue(event, news, occasion)] if news else []
    if news and news.alert_type == AlertType.UPDATE:
        return [_issue(event, news.model_copy(update=ending.fields), occasion, ending.merger)]
    first = [_issue(event, news, occasion)] if news else []
    last = repeat(occasion, event.last).model_copy(update=ending.fields)
    return [*first, _issue(event, last, occasion, ending.merger)]


def _issue(event: Event, alert: Alert, occasion: Occasion, merger: Merger | None = None) -> Alert:
    """The event's next alert as it is published. Its map comes first, since a map can make a milestone."""
    alert = event.issue(with_masses(with_map(alert, event, (merger and merger.locate) or occasion.locate)))
    if alert.milestones and alert.alert_type != AlertType.RETRACTION and occasion.sample:
        samples = occasion.sample(alert, merger.samples if merger else None)
        event.last = alert.model_copy(update={"samples": samples})
    return event.last
