"""When a source is worth the work of a move. Nothing here decides what it is."""

import math

import numpy as np

from lisa_alerts.coherent.layouts import FAR_PERIOD
from lisa_alerts.conditioning.conditioned import Conditioned
from lisa_alerts.core.search import FEW_CYCLES, SECURE_SNR
from lisa_alerts.core.units import DAY, HOUR
from lisa_alerts.fitting.fit import Fit
from lisa_alerts.model.model import Model
from lisa_alerts.model.sources import Source, source_of

SURE = 12.0
"""Log odds far beyond those of false events."""

# A sure source and a weak one wait for this share of their time left, in which the SNR grows by as much.
_WAIT, _WEAK_WAIT = 0.06, 0.03
_UNSUBTRACTED = 40.0  # squared SNR of new data that the last signal predicts well enough to subtract it
_WRONG_FORECAST = 4.0  # the SNR that is left along it, which noise gives once in 16,000 searches
_SPLIT_STEP = 1.1  # of the SNR; so a source that grows to 1,000 is tried 50 times
_STEADY_SNR = 60.0  # a source this loud is not drawn away by one that is too faint to have been found
_SURPRISE = 0.3  # of its interval, one standard deviation: a merger time rarely moves so far in one fit
_UNUSUAL_RATIO, _UNUSUAL_ECCENTRICITY = 8.0, 0.05  # the prior puts a quarter of all binaries beyond each


def is_due(model: Model, number: int) -> bool:
    """Whether the data has changed enough for a new fit. Before its merger it waits a day at most."""
    source, data = source_of(model, number), model.data.data
    is_outdated = source.is_unsettled or data.changed_since < source.fitted_at - HOUR
    if is_outdated or not _forecast_holds(model, number):
        return True
    is_sure = source.log_odds > SURE
    binary, time = source.fit.binary, source.fit.estimates.coalescence_time
    if is_sure and binary.inspiral_end + max(0, time.upper - binary.coalescence_time) < source.fitted_at:
        return False  # The fit has seen all of the inspiral, however late the merger is.
    share = min(_WAIT, _UNSUBTRACTED / source.fit.snr**2) if is_sure else _WEAK_WAIT
    return data.end - source.fitted_at > min(DAY, share * _time_left(source, data))


def _forecast_holds(model: Model, number: int) -> bool:
    """Whether the data since a source's fit agrees with the signal that is subtracted there.

    A signal that has taken up a transient at the old end of the data goes on far too loud. Its
    subtraction would then put a chirp into the residual that is not in the data.
    """
    residual = model.residual
    new = slice(int(np.searchsorted(residual.times, source_of(model, number).fitted_at)), None)
    forecast = model.terms[number].white[:, new] * residual.window[:, new]
    left = float(np.vdot(residual.white[:, new], forecast))
    return abs(left) <= _WRONG_FORECAST * float(np.linalg.norm(forecast))


def is_reviewed(source: Source, data: Conditioned, turn: int) -> bool:
    """Whether a weak source must compete with the whole bank in this search, to find a better peak."""
    time_left = _time_left(source, data)
    period = 1 if time_left < DAY / 2 else FAR_PERIOD if time_left < 4 * DAY else 2 * FAR_PERIOD
    return source.fit.snr < SECURE_SNR and turn % period == 0


def may_be_two(old: Fit, new: Fit) -> bool:
    """Whether a split is tried, for a neighbour that the source's signal has taken up.

    That is done each time its SNR has grown by a step, and when a faint source shows the signs of one. Those
    are a merger time that moves, and an unusual shape in a binary with so few cycles that eccentricity or a
    high mass ratio can bend it onto a neighbour.
    """
    if math.floor(math.log(new.snr, _SPLIT_STEP)) > math.floor(math.log(old.snr, _SPLIT_STEP)):
        return True
    before, (mass, time, ratio, _, eccentricity) = old.estimates.coalescence_time, new.estimates
    has_moved = abs(time.value - before.value) > _SURPRISE * (before.upper - before.lower)
    is_unusual = bool(ratio and ratio.value > _UNUSUAL_RATIO) or bool(
        eccentricity and eccentricity.value > _UNUSUAL_ECCENTRICITY
    )
    return old.snr < _STEADY_SNR and (has_moved or (is_unusual and mass.value > FEW_CYCLES))


def _time_left(source: Source, data: Conditioned) -> float:
    return source.fit.estimates.coalescence_time.lower - data.end
