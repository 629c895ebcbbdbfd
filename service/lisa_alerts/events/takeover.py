"""Carries events over a change of settings, a new release or a loss of state.

What subscribers were told is the record: a ledger that knows less takes on the published alerts, and one
whose searches start again finds its sources by their estimates.
"""

from collections.abc import Iterable, Sequence

from lisa_alerts.core.search import HISTORY, SEARCHES, Doubt
from lisa_alerts.events.event import Event
from lisa_alerts.events.ledger import Ledger
from lisa_alerts.events.milestones import recall
from lisa_schemas import Alert


def adopt(ledger: Ledger, told: Iterable[Alert]) -> None:
    """Take on those of a stream's published alerts that the ledger has not got to yet."""
    events = {event.last.event_id: event for event in ledger.events}
    news = []
    for alert in sorted(told, key=lambda alert: (alert.record_number, alert.event_id)):
        leader = alert.detections[0].search if alert.detections else ""
        event = events.get(alert.event_id)
        review = event.told.review if event else None
        if event is None:
            event = Event.opened_by(alert, leader, lag=0.0)
            if not event.is_live and alert.data_end <= ledger.data_end - HISTORY:
                continue  # The ledger has known it, and has rightly forgotten it.
            events[alert.event_id] = event
        elif alert.record_number > event.told.record_number:
            event.update(alert, leader, Doubt(alert.data_end))
        else:
            continue
        event.unseen, event.inherited = 0.0, True
        event.awaits_review |= alert.review != review
        event.heed_verdict()
        event.briefing = recall(alert, event.briefing)
        news.append(alert)
    ledger.events = list(events.values())
    if news:  # The last one published, not the furthest: an earlier one may have had a wrong clock.
        ledger.told_until = max(news, key=lambda alert: (alert.created_at, alert.data_end)).data_end


def forget_tracks(ledger: Ledger, searches: Sequence[str] = SEARCHES) -> None:
    """Prepare for searches that start again, and so number their tracks anew."""
    for event in ledger.events:
        event.tracks = {search: track for search, track in event.tracks.items() if search not in searches}
        event.unseen, event.inherited = 0.0, True


def follow_with(ledger: Ledger, searches: Sequence[str]) -> None:
    """Give each event whose search no longer runs to one that does, which will update or close it."""
    for event in ledger.events:
        if event.leader not in searches:
            event.leader = searches[0]


def keep_kind(ledger: Ledger, *, mock: bool) -> None:
    """Forget what was told of mock data if the stream turns out to be real, and the other way round."""
    if any(event.last.mock != mock for event in ledger.events):
        told = [event.told for event in ledger.events if event.last.mock == mock]
        ledger.events, ledger.told_until = [], Ledger().told_until
        adopt(ledger, told)
