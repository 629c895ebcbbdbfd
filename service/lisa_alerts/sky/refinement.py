"""Spends a fixed budget of pixels where the probability is."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lisa_alerts.core.models import Array
from lisa_alerts.sky.pixels import Pixels

_FIRST_ORDER = 3  # pixels of 54 square degrees
_SPLITS = 190  # in one round
_RESOLVED = 1e-3  # a pixel that promises less probability than this is not worth splitting
_DOMINANT = 0.01  # of the probability in one pixel, so that a hundred at least are candidates


class Survey(NamedTuple):
    """Pixels that tile the sky, and what has been found in each."""

    pixels: Pixels
    values: Array
    """Shape (quantities, pixels). The first quantity is the log likelihood."""

    @property
    def log_evidence(self) -> float:
        """The logarithm of the likelihood's integral over the sky."""
        return float(special.logsumexp(self.values[0], b=self.pixels.area))

    def flattened(self, spread: float) -> "Survey":
        """With the same evidence, and a log likelihood whose standard deviation is at most `spread`."""
        log_likelihood, area = self.values[0], self.pixels.area
        offsets = log_likelihood - np.average(log_likelihood, weights=area)
        offsets /= max(1.0, math.sqrt(np.average(offsets**2, weights=area)) / spread)
        offsets += self.log_evidence - special.logsumexp(offsets, b=area)
        return Survey(self.pixels, np.vstack([offsets, self.values[1:]]))


def survey(evaluate: Callable[[Pixels], Array], rounds: int, floor: float = -math.inf) -> Survey:
    """Split the most promising pixels so many times, unless the log evidence is under the floor."""
    pixels = Pixels.whole_sky(_FIRST_ORDER)
    return refined(Survey(pixels, evaluate(pixels)), evaluate, rounds, floor)


def refined(
    result: Survey, evaluate: Callable[[Pixels], Array], rounds: int, floor: float = -math.inf
) -> Survey:
    """A survey after further rounds."""
    for _ in range(rounds):
        pixels, values = result
        promise = _promise(pixels, values[0])
        split = np.zeros(len(pixels), bool)
        split[np.argsort(-promise, kind="stable")[:_SPLITS]] = True
        split &= promise > _RESOLVED
        if not split.any() or result.log_evidence < floor:
            break
        children = pixels[split].children()
        result = Survey(pixels[~split] + children, np.c_[values[:, ~split], evaluate(children)])
    return result


def _promise(pixels: Pixels, log_likelihood: Array) -> Array:
    """The probability that each pixel may turn out to hold.

    While the pixels are wider than the modes, the one whose centre lies nearest to a mode takes nearly all.
    So the likelihood is flattened until none is dominant, and every mode gets its turn. A ridge may pass
    between the centres, so a pixel also counts as half as likely as its best neighbour.
    """
    neighbours = log_likelihood[pixels.neighbours()].max(axis=0)
    for temperature in 1.5 ** np.arange(30):
        flattened = np.maximum(log_likelihood / temperature, neighbours / temperature - math.log(2))
        promise: Array = special.softmax(flattened + np.log(pixels.area))
        if promise.max() < _DOMINANT:
            break
    return promise
