"""From a peak of the bank to the binary behind it, which may lie outside the bank."""

from collections.abc import Iterable

from lisa_alerts.coherent.bank import Peak
from lisa_alerts.coherent.explanations import WORTH_A_TRACK
from lisa_alerts.coherent.tones import distant_binary
from lisa_alerts.core.search import CERTAIN_SNR
from lisa_alerts.fitting.fit import Fit, fit
from lisa_alerts.fitting.residual import Residual

_CLIMB = 1.05  # of the log evidence: a fit that gains less from a new start has reached the top


def fit_peaks(peaks: Iterable[Peak], residual: Residual) -> Fit | None:
    """The fit from the first of these peaks that leads to one worth a track.

    The bank's SNR is rough, most of all for templates of few cycles under a steep filter. A peak that no fit
    bears out can stand for weeks, and must not hide the lower peak of a real source.
    """
    return next(filter(None, (_fit_peak(peak, residual) for peak in peaks)), None)


def _fit_peak(peak: Peak, residual: Residual) -> Fit | None:
    if not (found := fit(peak.binary, residual.even, residual, floor=WORTH_A_TRACK)):
        return None
    if distant := distant_binary(found, residual):
        found = fit(distant, residual.even, residual, floor=found.log_evidence) or found
    # A template may follow only a piece of a loud track. A fit then stops short, and each new one takes more.
    while found.snr > CERTAIN_SNR:
        floor = _CLIMB * max(found.log_evidence, 1.0)
        if not (better := fit(found.binary, residual.even, residual, leading=found.leading, floor=floor)):
            break
        found = better
    return found
