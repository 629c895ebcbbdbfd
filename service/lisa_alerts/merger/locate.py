"""From the envelopes of a merger and the orbit to its sky map."""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial

import numpy as np
from scipy import special

from lisa_alerts.binary.constellation import Constellation
from lisa_alerts.core.merger import Locate
from lisa_alerts.core.models import Array
from lisa_alerts.merger.errors import ErrorLevel
from lisa_alerts.merger.likelihood import SkyLikelihood
from lisa_alerts.merger.measurement import Measurement
from lisa_alerts.merger.orientation import Values
from lisa_alerts.merger.response import Response
from lisa_alerts.sky.locate import sky_map
from lisa_alerts.sky.pixels import Pixels
from lisa_alerts.sky.product import product
from lisa_alerts.sky.refinement import Survey, refined, survey
from lisa_schemas import Alert, Sky

# The budget of work. Nine rounds of splitting also keep a file under 400 kB.
_ROUNDS, _SCOUTING_ROUNDS = 9, 4
_PROBES = 96  # directions in which each level of error is tried
_SCOUTING_LEVEL = ErrorLevel(1.0)
# Of the log likelihood. The errors are not Gaussian, and their level is itself measured: without this the 90%
# regions hold 85% of other families' signals.
_TEMPERING = 0.8


class Locator:
    """Maps one merger. The orbit must cover its data."""

    def __init__(self, measurement: Measurement, orbit: Constellation, executor: Executor) -> None:
        self._measurement, self._executor = measurement, executor
        self._response = Response(measurement, orbit)
        self._rough = survey(self._evaluator(_SCOUTING_LEVEL), _SCOUTING_ROUNDS)
        self._probes = _spread_over(self._rough).angles

    def log_evidence(self, level: ErrorLevel) -> float:
        """How well a level of error describes the data, in the direction where it does best."""
        return float(self._likelihood(level)(*self._probes).log_likelihood.max())

    def mapper(self, level: ErrorLevel) -> Locate:
        """Makes the map with this level of error. The function that it returns puts the map into an alert."""
        if level == _SCOUTING_LEVEL:
            pixels, rows = refined(self._rough, self._evaluator(level), _ROUNDS - _SCOUTING_ROUNDS)
        else:
            pixels, rows = survey(self._evaluator(level), _ROUNDS)
        values = Values(*rows)
        probability = special.softmax(values.log_likelihood + np.log(pixels.area))

        def locate(alert: Alert) -> tuple[Sky, bytes]:
            skymap = sky_map(pixels, probability, values.distance, values.squared_distance)
            return product(skymap, alert, includes_merger=True)

        return locate

    def _likelihood(self, level: ErrorLevel) -> SkyLikelihood:
        return SkyLikelihood(self._measurement, self._response, level)

    def _evaluator(self, level: ErrorLevel) -> Callable[[Pixels], Array]:
        return partial(self._evaluate, self._likelihood(level))

    def _evaluate(self, likelihood: SkyLikelihood, pixels: Pixels) -> Array:
        halves = np.array_split(np.array(pixels.angles), 2, axis=1)
        values = np.hstack(list(self._executor.map(lambda angles: np.array(likelihood(*angles)), halves)))
        values[0] *= _TEMPERING
        return values


def _spread_over(rough: Survey) -> Pixels:
    """Some of a map's pixels, chosen by their probability."""
    pixels, (log_likelihood, *_) = rough
    best_first = np.argsort(-log_likelihood, kind="stable")
    shares = np.cumsum(special.softmax(log_likelihood + np.log(pixels.area))[best_first])
    return pixels[best_first[np.unique(np.searchsorted(shares, np.arange(_PROBES) / _PROBES))]]
