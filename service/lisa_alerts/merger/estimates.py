"""The masses, spins and time of a merger, with their errors. They need no orbit.

Each envelope is taken as a free constant, plus what LISA's motion and finite arms can add to it from an
unknown direction, plus the waveform's error. All that is Gaussian, and so is a small shift of the parameters.
"""

import numpy as np

from lisa_alerts.binary.imr import FASTEST_SPIN
from lisa_alerts.core.models import Array
from lisa_alerts.core.units import YEAR
from lisa_alerts.fitting.estimates import MASS_ERROR, mass_ratio
from lisa_alerts.merger.errors import (
    ErrorLevel,
    all_errors,
    along,
    around,
    free,
    parameter_widths,
    weigh,
)
from lisa_alerts.merger.measurement import Measurement
from lisa_alerts.merger.templates import ETA_RANGE
from lisa_schemas import Interval, limits

_ORBIT_RADIUS = 499.0  # light seconds
_PROJECTION = 0.6  # the root mean square of a random direction's component along another
# What waveform families disagree on for one signal, in a `Coalescence`'s parameters: standard deviations.
_FAMILY_ERRORS = np.array([MASS_ERROR, 0.005, 0.04, 0.04, 0.0])
_CONVENTIONS = (-0.4, 1.4)  # where families put the coalescence: 0 is this waveform's, and 1 its ringdown


class FreeFit:
    """For one level of the waveform's error."""

    def __init__(self, measurement: Measurement, level: ErrorLevel) -> None:
        self._measurement, envelopes = measurement, measurement.envelopes
        weighing = weigh(envelopes, all_errors(envelopes, level) + _response_error(measurement), level)
        widths = parameter_widths(envelopes)
        slopes = weighing.slopes * widths[:, None]
        precision, pull = slopes @ slopes.T + np.eye(len(widths)), slopes @ weighing.data
        shift = np.linalg.solve(precision, pull)
        chi_squared = float(weighing.data @ weighing.data - pull @ shift)
        self.log_evidence = weighing.log_norm - (chi_squared + float(np.linalg.slogdet(precision)[1])) / 2
        # The shift may leave the range in which it is linear, so it only counts as a further error.
        self._covariance = (np.linalg.inv(precision) + np.outer(shift, shift)) * np.outer(widths, widths)

    def estimates(self, doubt: Array | float = 0.0) -> tuple[dict[str, Interval], dict[str, Array]]:
        """The best values with their 90% intervals, and samples of equal weight, by the names in an alert.

        `doubt` holds a further standard deviation for each parameter of a `Coalescence`.
        """
        measurement, rng, count = self._measurement, np.random.default_rng(0), limits.MAX_POSTERIOR_SAMPLES
        best = np.array(measurement.envelopes.binary)
        best[-1] += measurement.end
        errors = np.hypot(_FAMILY_ERRORS, doubt)
        drawn = best + rng.choice(measurement.ridge, count) + errors * rng.standard_normal((count, 5))
        drawn += rng.standard_normal((count, 5)) @ np.linalg.cholesky(self._covariance).T
        drawn[:, -1] += rng.uniform(*_CONVENTIONS, count) * (measurement.ringdown - best[-1])
        values, samples = _named(best), _named(drawn.T)
        intervals = {}
        for name, value in values.items():
            lower, upper = np.quantile(samples[name], (0.05, 0.95)).tolist()
            intervals[name] = Interval(value=float(value), lower=min(lower, value), upper=max(upper, value))
        return intervals, samples


def _named(parameters: Array) -> dict[str, Array]:
    """From a `Coalescence`'s along the first axis. Those beyond a physical limit count as at that limit."""
    log_mass, eta, *spins, time = parameters
    eta = np.clip(eta, ETA_RANGE[0], 0.25)
    ratio = mass_ratio(eta)
    return {
        "chirp_mass": np.exp(log_mass),
        "coalescence_time": time,
        "mass_ratio": ratio,
        "spin": np.clip((ratio * spins[0] + spins[1]) / (ratio + 1), -FASTEST_SPIN, FASTEST_SPIN),
        "total_mass": np.exp(log_mass) * eta**-0.6,
    }


def _response_error(measurement: Measurement) -> Array:
    """The covariance of the envelopes that comes from not knowing LISA's response."""
    envelopes = measurement.envelopes
    nodes, spread = envelopes.nodes, envelopes.spread
    orbit = 2 * np.pi * (envelopes.binary.time - nodes.time) / YEAR  # the antenna turns twice as fast
    arms = np.pi * nodes.frequency * measurement.arm
    doppler = 2j * np.pi * nodes.frequency * _ORBIT_RADIUS * _PROJECTION * envelopes.estimate
    changes = (2 * orbit, 2 * orbit**2, arms, arms**2 / 2)
    return np.asarray(
        around(np.full(len(spread), 3.0 * envelopes.size), nodes.same_envelope)
        + sum(around(_PROJECTION * spread * change, nodes.same_envelope) for change in changes)
        + along(doppler * orbit)
        + along(doppler * orbit**2 / 2)
        + free(envelopes, nodes.channel == 2)
    )
