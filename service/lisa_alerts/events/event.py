"""What is remembered of one source."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import SerializerFunctionWrapHandler, field_serializer, model_validator

from lisa_alerts.core.models import State
from lisa_alerts.core.search import CERTAIN_SNR, FEW_CYCLES, SECURE_SNR, Candidate, Doubt
from lisa_alerts.events.bounds import Bounds
from lisa_alerts.events.milestones import Briefing, milestones_of
from lisa_schemas import Alert, AlertType, Verdict
from lisa_schemas.base import FileBytes

_FADED = 0.9  # of its highest SNR: a true source only gains, but for small changes of the noise model


def _is_secure(alert: Alert) -> bool:
    """Whether its fit is beyond being a stray one.

    With few cycles, a fit can follow a higher harmonic, or a blend of two sources, up to a higher SNR.
    """
    least = CERTAIN_SNR if alert.chirp_mass.value > FEW_CYCLES else SECURE_SNR
    return alert.snr is None or alert.snr >= least


def _unsure_snr(alert: Alert) -> float | None:
    return None if _is_secure(alert) else alert.snr


def _outdoes(alert: Alert, earlier: float | None) -> bool:
    """Whether its fit holds so much more of the signal that one of this SNR may have been on a side peak."""
    return _is_secure(alert) and (alert.snr or 0.0) > 2 * (earlier or math.inf)


class Event(State):
    """One source, whichever searches see it."""

    last: Alert
    bounds: Bounds
    """Where its estimates may go: what its last alert allows, or once it is significant, what the first
    such alert and all secure ones since allow. One stray fit must not shut out the true source."""
    unsure_snr: float | None = None
    """The SNR of that first alert if it was not secure, until a far better fit has replaced its bounds."""
    sure_bounds: Bounds
    """The same without the alerts from a time in doubt, whose fits misdated data may have spoilt."""
    tracks: dict[str, int]
    """The track that each search follows it with."""
    leader: str
    """The search whose estimates it carries, or did until that search failed."""
    unseen: float = 0.0
    """Seconds of searched data since that search last saw it."""
    seen_merging: bool = False
    """Whether that search saw it after its merger, with data at the merger."""
    fit_after: float = -math.inf
    """The mission time that the data must pass before its merger is worth another fit."""
    rings_until: float = -math.inf
    """When its ringdown ends, by a fit that came too soon."""
    inherited: bool = False
    """Whether it was taken over from the published alerts, or from searches that have been replaced."""
    sky_map: FileBytes | None = None
    """The FITS file of the map that `last.sky` describes. None if a take-over did not bring it."""
    briefing: Briefing | None = None
    """What its milestones have said. None before the first."""
    mapped_snr: float = 0.0
    """The SNR when that map was made. Zero makes a new one due."""
    sky_trouble: str = ""
    """Why the last map that was due could not be made; empty if it was."""
    retraction: Alert | None = None
    """The alert by which a person retracted it. While that stands, `last` goes on but is not published."""
    awaits_review: bool = False
    """Its newest review is known only from a published alert, so the log may still bring it."""
    is_duplicate: bool = False
    """Whether it was retracted because its merger is another event's. Its tracks then open no new one."""
    challenge: str = ""
    """If data that it was found in has been taken away: the reason to give, should it not be found again."""

    @model_validator(mode="after")
    def _take_map_of_last_alert(self) -> Self:
        self.sky_map = self.last.sky_map or self.sky_map
        return self

    @field_serializer("sky_map", mode="wrap")
    def _store_map_once(self, file: bytes | None, serialise: SerializerFunctionWrapHandler) -> object:
        return None if self.last.sky_map or file is None else serialise(file)

    @classmethod
    def opened_by(cls, alert: Alert, leader: str, lag: float) -> Self:
        """The event of a first alert, made when the clock may have been `lag` seconds ahead."""
        bounds, sure_bounds = Bounds.allowed_by(alert), Bounds.allowed_by(alert, lag)
        return cls(
            last=alert,
            bounds=bounds,
            unsure_snr=_unsure_snr(alert),
            sure_bounds=sure_bounds,
            tracks={},
            leader=leader,
        )

    def earlier_estimates(self) -> Iterator[Alert]:
        """Its last alert with each of the estimates of its history in turn, oldest first."""
        return (self.last.model_copy(update=dict(past)) for past in self.last.history)

    def update(self, alert: Alert, leader: str, doubt: Doubt) -> None:
        """Take on the estimates of a later alert."""
        if self.last.data_end <= doubt.since:
            self.sure_bounds = self.bounds
        if not self.last.significant or _outdoes(alert, self.last.snr) or _outdoes(alert, self.unsure_snr):
            self.bounds, self.unsure_snr = Bounds.allowed_by(alert), _unsure_snr(alert)
        elif _is_secure(alert):
            self.bounds &= Bounds.allowed_by(alert)
        if not doubt.lag:
            self.sure_bounds = self.bounds
        elif alert.history[0].data_end > doubt.since:  # found in doubt, so there is nothing surer
            self.sure_bounds = Bounds.allowed_by(alert, doubt.lag)
        if alert.sky != self.last.sky:  # in an alert that was taken over
            self.sky_map, self.mapped_snr = None, 0.0
        self.sky_map = alert.sky_map or self.sky_map
        self.last, self.leader, self.seen_merging = alert, leader, False

    def issue(self, alert: Alert) -> Alert:
        """The event's next alert as it is published: if it is a milestone, with its reasons and the map."""
        milestones = milestones_of(alert, self.briefing)
        sky_map = alert.sky_map or (self.sky_map if milestones else None)
        self.last = alert.model_copy(update={"milestones": milestones, "sky_map": sky_map})
        if milestones:
            self.briefing = Briefing.after(alert, self.briefing)
        return self.last

    def reopen(self) -> None:
        """Take back its retraction, if it has one: it is live again, or merged if it had been."""
        if self.last.alert_type == AlertType.RETRACTION:
            kind = AlertType.UPDATE if self.last.merger_observed is None else AlertType.MERGED
            self.last, self.unseen = self.last.model_copy(update={"alert_type": kind, "reason": None}), 0.0

    def heed_verdict(self) -> None:
        """Go on in silence if its last alert is a person's retraction, and otherwise in public."""
        review = self.last.review
        self.retraction = self.last if review and review.verdict is Verdict.RETRACTED else None
        if self.retraction:
            self.reopen()

    def may_explain(self, candidate: Candidate, doubt: Doubt, data_end: float) -> bool:
        """Whether the candidate can be this source again, if the holes in doubt are jumps of the clock."""
        last, bounds = self.last, self.sure_bounds
        is_known = last.significant and last.alert_type != AlertType.RETRACTION
        if not (doubt.lag and is_known and bounds.latest > doubt.since):
            return False
        loudest = max((past.snr or 0.0 for past in last.history), default=0.0)
        if last.data_end == data_end and (last.snr or 0.0) >= _FADED * loudest:
            # The source goes on as dated, so a candidate is its neighbour unless it is about a lag later.
            time, echo = candidate.coalescence_time, last.coalescence_time.value + doubt.lag
            is_near = time.lower - doubt.lag / 2 <= echo <= time.upper + doubt.lag / 2
            return is_near and bounds.admit(candidate, doubt.lag)
        # A fit across a jump matches neither side, and can miss by as much again.
        return bounds.model_copy(update={"latest": bounds.latest + 2 * doubt.lag}).admit(candidate)

    @property
    def tracks_by_rank(self) -> dict[str, int]:
        """Its tracks, the leader's first."""
        return dict(sorted(self.tracks.items(), key=lambda item: item[0] != self.leader))

    @property
    def is_live(self) -> bool:
        """Whether its estimates are still renewed."""
        return self.last.alert_type in (AlertType.INITIAL, AlertType.UPDATE)

    @property
    def is_open(self) -> bool:
        """Whether subscribers expect more alerts."""
        return self.is_live and not self.retraction

    @property
    def told(self) -> Alert:
        """Its newest alert that was published."""
        return self.retraction or self.last
