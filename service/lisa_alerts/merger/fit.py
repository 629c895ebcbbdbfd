"""The fit of one merger, from a scene and the event's last alert."""

from concurrent.futures import Executor

import numpy as np

from lisa_alerts.binary.antenna import NOMINAL_ARM
from lisa_alerts.binary.constellation import Constellation
from lisa_alerts.binary.waveform import LAST_ORBITS
from lisa_alerts.core.merger import Merger, Ringing
from lisa_alerts.core.models import Array
from lisa_alerts.merger.estimates import FreeFit
from lisa_alerts.merger.forecast import Forecast
from lisa_alerts.merger.levels import WIDEST, choose_level
from lisa_alerts.merger.measurement import measure_merger
from lisa_alerts.merger.scene import Scene
from lisa_alerts.merger.signal import MergerSignal
from lisa_schemas import Alert, Interval

_KEPT_SNR = 0.85  # of the inspiral's: a fit of the whole signal that holds less has lost the source
_PRESENT = 0.95  # of the last orbits and the ringdown must be in the data
_CIRCULAR = 0.01  # an eccentricity that the inspiral shows to be above this biases a circular fit
_AUDIBLE_INSPIRAL = 30.0  # a merger's SNR, from which the cycles before it lead the fit to the true peak
_UNKNOWN_SHAPE = 0.06, 0.5, 0.5  # standard deviations of eta and of both spins before any data
_FROM_INSPIRAL_TOO = ("chirp_mass", "mass_ratio", "spin")


def fit_merger(
    scene: Scene, alert: Alert, orbit: Constellation, executor: Executor, *, sky_map: bool
) -> Merger | Ringing | None:
    """The merger that the alert expects; None if the data holds none that the waveform describes."""
    segment, forecast = scene.segment, Forecast.of(alert.chirp_mass, alert.coalescence_time)
    coarse, fine = scene.around(forecast)
    start, newest = coarse.band.times[[0, -1]].tolist()
    has_orbit = orbit.covers(start, newest)
    arm = float(orbit.arms(newest).mean()) if has_orbit else NOMINAL_ARM
    measurement = measure_merger(coarse, fine, forecast, arm, segment.tdi_generation)
    if measurement.rung_down > newest:
        return Ringing(until=segment.data_end + measurement.rung_down - newest)
    last_orbits = measurement.ringdown - LAST_ORBITS * measurement.envelopes.binary.total_mass
    is_present = coarse.share_present(last_orbits, measurement.rung_down) >= _PRESENT
    if not is_present or measurement.envelopes.most_snr < _KEPT_SNR * (alert.total_snr or alert.snr or 0.0):
        return None

    locator = None
    if has_orbit:
        from lisa_alerts.merger.locate import Locator  # It loads Astropy, which takes half a second.

        locator = Locator(measurement, orbit, executor)
    level = choose_level(
        locator.log_evidence if locator else lambda each: FreeFit(measurement, each).log_evidence, executor
    )
    if level is None:
        return None
    if alert.eccentricity and alert.eccentricity.lower > _CIRCULAR:
        level = WIDEST
    intervals, samples = FreeFit(measurement, level).estimates(_doubt(alert, forecast))
    locate = locator.mapper(level) if locator and sky_map else None
    if is_poor := level.modulation > 0:
        intervals |= {name: _covering(intervals[name], getattr(alert, name)) for name in _FROM_INSPIRAL_TOO}
    else:
        scene.remember(MergerSignal.of(measurement))
    return Merger(intervals, samples, measurement.envelopes.snr, is_poor, locate)


def _doubt(alert: Alert, forecast: Forecast) -> Array | float:
    """The errors of the last cycles alone, if the inspiral is too faint to be told from noise.

    The fit reaches back all the same, and the narrow peak that it finds there may be one of the noise's.
    An alert has a `total_snr` by now only if a merger's template gave its estimates.
    """
    if not alert.total_snr or alert.total_snr > _AUDIBLE_INSPIRAL:
        return 0.0
    time = alert.coalescence_time
    return np.array([forecast.mass_error, *_UNKNOWN_SHAPE, (time.upper - time.lower) / 3.29])


def _covering(interval: Interval, other: Interval | None) -> Interval:
    other = other or interval
    return Interval(
        value=interval.value, lower=min(interval.lower, other.lower), upper=max(interval.upper, other.upper)
    )
