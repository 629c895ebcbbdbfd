"""One search's work: follow the known sources, take them out, and explain what is left."""

import logging
import math
from collections.abc import Iterator

import numpy as np

from lisa_alerts.coherent.explanations import WORTH_A_TRACK, Evidence, Verdict, decide
from lisa_alerts.coherent.gates import arrived_merger, loud_spans, merger_span, uncovered_glitches
from lisa_alerts.coherent.identity import absorb, find_twin, may_be_two, split
from lisa_alerts.coherent.lookout import Lookout
from lisa_alerts.coherent.past import Past
from lisa_alerts.coherent.peaks import fit_peaks
from lisa_alerts.coherent.rivals import Weighed, weigh, weigh_against_noise
from lisa_alerts.coherent.schedule import is_due, is_reviewed
from lisa_alerts.coherent.tracks import Track, Tracks
from lisa_alerts.conditioning.spans import joined
from lisa_alerts.core import evidence as core
from lisa_alerts.core.search import SECURE_SNR
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.fit import Fit, fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.fitting.subtraction import Subtraction, fit_signal

_LOG = logging.getLogger(__name__)

_WORTH_KEEPING = WORTH_A_TRACK - 3  # noise moves a weak source's strength by less from day to day
_MERGED_SNR = 10.0  # an inspiral seen to its end is far louder than when it was found
_EXACT_SHARE = 0.4  # of a fit's squared SNR that the exact waveform must take out of the data
_CLEAR_GLITCH = 5.0  # log odds against the binary, from which a glitch is cut for good
_GLITCH_OVER = HOUR / 2  # after its end; an inspiral would have gone on, and added a further wavelet
_MOST_STEPS = 8  # new things in one search; more wait for the next


class Sweep:
    """Sorts a residual, from which the past has been subtracted, into sources and glitches."""

    def __init__(self, residual: Residual, past: Past, lookout: Lookout, numbers: Iterator[int]) -> None:
        self._residual, self._past, self._lookout, self._numbers = residual, past, lookout, numbers
        self._now = residual.data.end
        self._doubtful: dict[int, Track] = {}
        """Tracks that are not subtracted, and must be found again to go on."""
        self._loud: list[tuple[float, float]] = []
        self._suspect: list[tuple[float, float]] = []
        self.tracks = Tracks(residual)
        self.glitches: list[tuple[float, float]] = []
        """Those that are beyond doubt."""
        self.comparisons: list[core.Comparison] = []

    def run(self, known: dict[int, Track], turn: int, most: int) -> None:
        """Follow the known tracks, and search for more until there are `most`."""
        data = self._residual.data
        for number, track in sorted(known.items(), key=lambda item: -item[1].fit.snr):
            self.tracks.put(number, track)
        is_spoilt = self._gate_uncovered_glitches()
        self._gate_mergers()
        due: list[int] = []
        for number, track in list(self.tracks.by_number.items()):
            needs_fit = is_spoilt or is_due(track, data) or not self.tracks.forecast_holds(number)
            # What may be part of a louder source is left in the data for that source's new fit to take.
            if is_reviewed(track, data, turn) or (due and track.may_be_part and needs_fit):
                self._doubtful[number], _ = self.tracks.release(number)
            elif needs_fit:
                due.append(number)
        for number in due:
            self._follow(number)
        if due and self._gate_uncovered_glitches():
            self._follow_all()
        self._loud = loud_spans(self._residual)
        self._residual.gate("loud", self._loud)

        for _ in range(_MOST_STEPS + len(self._doubtful)):
            if len(self.tracks.by_number) >= most or not self._explain_strongest():
                break
        # A source that cannot be fitted as it merges is not lost.
        for number, track in self._doubtful.items():
            if track.established and merger_span(track.fit, data.step)[0] < self._now:
                self.tracks.put(number, track._replace(signal=None))

    def _gate_mergers(self) -> None:
        """Hide what no inspiral can fit, whatever the new fits will say: for good once it has ended."""
        residual, arrivals = self._residual, []
        for number, track in self.tracks.by_number.items():
            if track.strength > 0 and track.fit.estimates.coalescence_time.lower < self._now + DAY:
                residual.subtract(-self.tracks.subtracted[number].white)
                if arrival := arrived_merger(track.fit, track.fitted_at, residual):
                    arrivals.append(arrival)
                residual.subtract(self.tracks.subtracted[number].white)
        ended = [span for span in loud_spans(residual, self.tracks.white) if span[1] < self._now]
        self._past.gates = joined(self._past.gates + ended + [a.span for a in arrivals if a.has_ended])
        residual.gate("past", self._past.gates)
        residual.gate("arriving", [a.span for a in arrivals if not a.has_ended])

    def _follow(self, number: int) -> None:
        """Fit a track again, with the others subtracted."""
        residual, old = self._residual, self.tracks.by_number[number].fit
        # Far from its merger nothing loud is its own, and its signal must not bend to take it up.
        is_far = old.estimates.coalescence_time.lower > self._now + DAY
        residual.gate("foreign", loud_spans(residual, self.tracks.subtracted[number].white) if is_far else [])
        self._refit(number)
        residual.gate("foreign", [])

    def _refit(self, number: int) -> None:
        residual, (track, _) = self._residual, self.tracks.release(number)
        old, signal = track.fit, None
        new = fit(old.binary, residual.even, residual, leading=old.leading, reread=track.may_be_misread)
        if new is None:
            self._note(f"track {number} could not be fitted again", old)
            if old.snr < SECURE_SNR:
                self._doubtful[number] = track
            else:
                self.tracks.put(number, track._replace(signal=None))
            return
        if track.established and may_be_two(old, new):
            new, signal = split(old, new, residual, self._find_newcomer) or (new, None)
        self.tracks.put(number, track.refitted(new, self._now), signal)
        if self._judge(number) is not Verdict.SOURCE:
            self._doubtful[number], _ = self.tracks.release(number)

    def _judge(self, number: int) -> Verdict:
        """Weigh a track's new fit against the other explanations, and note its strength."""
        track = self.tracks.by_number[number]
        if track.established:
            evidence = weigh_against_noise(track.fit, self._residual)
        else:
            evidence = self._weigh(track.fit, self.tracks.subtracted[number], besides=number).evidence
        self.tracks.by_number[number] = track.judged(evidence)
        self._note(f"track {number}", track.fit, evidence)
        self._record(number, track.fit, evidence)
        return decide(evidence, _WORTH_KEEPING)

    def _weigh(self, found: Fit, signal: Subtraction, besides: int | None = None) -> Weighed:
        known = [
            self.tracks.outline(number)
            for number, track in self.tracks.by_number.items()
            if number != besides and (track.established or track.fit.snr > found.snr)
        ]
        return weigh(found, signal.white, self._residual, known + self._past.sources)

    def _explain_strongest(self) -> bool:
        """Explain the strongest thing that is left. False if there is nothing more to find."""
        residual = self._residual
        if not (found := self._strongest()) or not (tried := self._try_out(found)):
            return False
        signal, (evidence, glitch_spans) = tried
        twin = find_twin(found, signal, self._doubtful, residual)
        if twin is not None and self._doubtful[twin].established:
            evidence = weigh_against_noise(found, residual)
        verdict = decide(evidence, WORTH_A_TRACK if twin is None else _WORTH_KEEPING)
        self._note(f"{verdict.name.lower()}, track {twin}", found, evidence)
        if verdict is not Verdict.SOURCE:
            self._record(twin, found, evidence)
        if verdict is Verdict.GLITCH:
            return self._gate_glitch(glitch_spans, is_clear=evidence.strength < -_CLEAR_GLITCH)
        if twin is None and (number := absorb(found, signal, self.tracks, residual)) is not None:
            self._judge(number)
            return True

        track = Track(found, -math.inf, self._now) if twin is None else self._doubtful.pop(twin)
        if verdict is Verdict.SOURCE:
            number = next(self._numbers) if twin is None else twin
            self.tracks.put(number, track.refitted(found, self._now).judged(evidence), signal)
            self._record(number, found, evidence)
        elif verdict in (Verdict.PART, Verdict.TONE):
            residual.subtract(signal.white)
            if verdict is Verdict.PART and found.estimates.coalescence_time.upper < self._now:
                self._past.signals.append(signal.signal)
                self._past.gates.append(merger_span(found, residual.step))
                residual.gate("past", self._past.gates)
        return verdict is not Verdict.NOISE or twin is not None

    def _strongest(self) -> Fit | None:
        """The best fit from the bank's peaks and from the doubtful tracks."""
        residual = self._residual
        fits = [
            fit(track.fit.binary, residual.even, residual, leading=track.fit.leading, floor=_WORTH_KEEPING)
            for track in self._doubtful.values()
        ]
        fits.append(fit_peaks(self._lookout.peaks(residual), residual))
        possible = [found for found in fits if found and self._could_be(found)]
        return max(possible, key=lambda found: found.log_evidence, default=None)

    def _find_newcomer(self) -> Fit | None:
        return fit_peaks(self._lookout.peaks_anywhere(self._residual), self._residual)

    def _could_be(self, found: Fit) -> bool:
        """False if its merger should be in the data by now and is not."""
        time, residual = found.estimates.coalescence_time, self._residual
        if found.snr >= _MERGED_SNR or time.upper > self._now:
            return True
        if any(start < time.upper and time.lower < end for start, end in self._loud + self._past.gates):
            return True
        return not residual.data.present[np.searchsorted(residual.times, min(time.value, residual.times[-1]))]

    def _try_out(self, found: Fit) -> tuple[Subtraction, Weighed] | None:
        """A candidate's signal and its evidence, or None if the exact waveform is not in the data."""
        residual = self._residual
        residual.gate("candidate", [merger_span(found, residual.step)])
        before, signal = np.square(residual.white, dtype=float).sum(), fit_signal(found, residual)
        residual.subtract(signal.white)
        is_there = before - np.square(residual.white, dtype=float).sum() > _EXACT_SHARE * found.snr**2
        result = (signal, self._weigh(found, signal)) if is_there else None
        residual.subtract(-signal.white)
        residual.gate("candidate", [])
        return result

    def _gate_glitch(self, spans: list[tuple[float, float]], *, is_clear: bool) -> bool:
        """Hide a glitch from the rest of this search. False if it was hidden already."""
        self._suspect += spans
        if is_clear and max(end for _, end in spans) < self._now - _GLITCH_OVER:
            self.glitches += spans
        if not self._residual.gate("glitches", self._suspect):
            return False
        self._follow_all()
        return True

    def _gate_uncovered_glitches(self) -> bool:
        """Hide the glitches that show under the tracks, and have them cut. False if there are none."""
        fits = [track.fit for track in self.tracks.by_number.values()]
        spans = uncovered_glitches(self._residual, fits) if fits else []
        self._suspect += spans
        self.glitches += spans
        return bool(spans) and self._residual.gate("glitches", self._suspect)

    def _follow_all(self) -> None:
        """After a glitch has been hidden, of which their fits and signals may have taken up a part."""
        for number in list(self.tracks.by_number):
            self._follow(number)

    def _record(self, number: int | None, found: Fit, evidence: Evidence) -> None:
        odds = core.Evidence(evidence.source, evidence.noise, evidence.glitch, evidence.tone, evidence.part)
        self.comparisons.append(core.Comparison(number, *found.estimates[:2], found.snr, odds))

    def _note(self, what: str, found: Fit, evidence: Evidence | None = None) -> None:
        mass, time = found.estimates.chirp_mass, found.estimates.coalescence_time
        _LOG.debug(
            "day %.2f, %s: chirp mass %.3e, merger day %.3f [%.3f, %.3f], eccentricity %.2f, SNR %.1f, %s",
            *(self._now / DAY, what, mass.value, time.value / DAY, time.lower / DAY, time.upper / DAY),
            *(found.binary.eccentricity, found.snr, evidence),
        )
