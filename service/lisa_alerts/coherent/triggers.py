"""What the bank proposes in one search, in which it may be asked many times. It decides nothing."""

import numpy as np

from lisa_alerts.binary.waveform import Binary, evolve
from lisa_alerts.coherent.bank import Bank, Peak
from lisa_alerts.core.search import CERTAIN_SNR
from lisa_alerts.core.units import HOUR
from lisa_alerts.fitting.fit import Fit, fit
from lisa_alerts.fitting.residual import Residual
from lisa_alerts.model.comparison import WORTH_FOLLOWING
from lisa_alerts.model.lines import distant_binary

_WORTH_A_FIT = 7.0  # a bank score that noise reaches in one search of twenty
_QUIET = _WORTH_A_FIT - 2  # taking something else out of the data rarely lifts a score by more
_MOST_FAILURES = 4  # bounds the fits that are spent on something loud that no inspiral explains
_LONG_TRACK = 300.0  # cycles before a template's data, over which its phase is not to be trusted
_STRIDE = 3.0  # by which the time to the merger grows as a fit reaches back
_YET_TO_GAIN = 4.0  # log evidence that the older data may add to a fit
_CLIMB = 1.05  # of the log evidence: a fit that gains less from a new start has reached the top

_Tile = tuple[int, int]
"""The samples that are left off the end of the data, and the tile's number in the bank."""


class Triggers:
    """Fits of the bank's highest peaks.

    The bank looks only so far back, so `unsearched` seconds of older data get searches of their own.
    """

    def __init__(self, bank: Bank, turn: int, unsearched: float) -> None:
        self._bank, self._turn, self._unsearched = bank, turn, unsearched
        backs = np.arange(0, max(unsearched, 1), bank.layout.look_back)
        self._tiles = {round(back / bank.step): bank.due(turn) for back in backs}
        """Those that may still hold something, by the samples that are left off the end of the data."""
        self._last: _Tile | None = None
        self._failures = 0

    def best(self, residual: Residual) -> Fit | None:
        """The fit from the highest peak that leads to one.

        Until the next call the residual must only lose things, since a quiet tile rests. The bank's SNR is
        rough, most of all for templates of few cycles under a steep filter. A peak that no fit bears out can
        stand for weeks, so lower peaks are tried too, until `_MOST_FAILURES` have led nowhere.
        """
        if self._failures >= _MOST_FAILURES:
            return None
        for tile, peak in sorted(self._peaks(residual).items(), key=lambda item: -item[1].score):
            if peak.score < _WORTH_A_FIT or self._failures >= _MOST_FAILURES:
                break
            self._last = tile
            if found := _fit_peak(peak, residual, self._bank.layout.horizon):
                return found
            self.reject()
        return None

    def reject(self) -> None:
        """Learn that the last proposal led nowhere, so that others get their turn."""
        assert self._last
        back, tile = self._last
        self._tiles[back].remove(tile)
        self._failures += 1

    def best_in_other(self, residual: Residual) -> Fit | None:
        """The same as `best`, in any residual."""
        return Triggers(self._bank, self._turn, self._unsearched).best(residual)

    def _peaks(self, residual: Residual) -> dict[_Tile, Peak]:
        found: dict[_Tile, Peak] = {}
        for back, tiles in self._tiles.items():
            if not tiles:
                continue
            stop = len(residual.times) - back
            even, usable = residual.even[:, :stop], residual.usable[:, :stop]
            end = (residual.data.first + stop) * residual.step
            peaks = self._bank.peaks(even, usable, end, self._turn, tiles)
            self._tiles[back] = [tile for tile, peak in peaks.items() if peak.score > _QUIET]
            found |= {(back, tile): peak for tile, peak in peaks.items()}
        return found


def _reach_back(peak: Peak, residual: Residual) -> Binary | None:
    """A start for a fit to all the data, from fits to ever more of it. None if the peak fades on the way.

    A short template matches many binaries, which part by whole cycles in the data before it.
    """
    binary, start, oldest = peak.binary, peak.start, float(residual.times[0])
    while np.diff(evolve(binary, np.array([oldest, start]))[0])[0] > 2 * np.pi * _LONG_TRACK:
        recent = residual.gated([(oldest, start)])
        if not (
            found := fit(binary, recent.even, recent, floor=WORTH_FOLLOWING - _YET_TO_GAIN, reread=False)
        ):
            return None
        binary = found.binary
        start -= (_STRIDE - 1) * max(binary.coalescence_time - start, HOUR)
    return binary


def _fit_peak(peak: Peak, residual: Residual, horizon: float) -> Fit | None:
    """The binary behind a peak, which may lie outside the bank."""
    start = _reach_back(peak, residual)
    if not (start and (found := fit(start, residual.even, residual, floor=WORTH_FOLLOWING))):
        return None
    if distant := distant_binary(found, residual, horizon):
        found = fit(distant, residual.even, residual, floor=found.log_evidence) or found
    # A template may follow only a piece of a loud track. A fit then stops short, and each new one takes more.
    while found.snr > CERTAIN_SNR:
        floor = _CLIMB * max(found.log_evidence, 1.0)
        if not (better := fit(found.binary, residual.even, residual, leading=found.leading, floor=floor)):
            break
        found = better
    return found
