"""The complex amplitude of one track in one channel: a broken line in time, with a prior on its bends.

The data chooses how much the line may bend, by its evidence. So a faint, steady track takes a few
degrees of freedom, and a loud, modulated one hundreds.
"""

from functools import lru_cache

import numpy as np
from scipy.linalg import LinAlgError, lapack

from lisa_alerts.core.models import Array
from lisa_alerts.fitting.signal import BrokenLine

BENDS = 10.0 ** np.arange(-4.0, 0.1, 0.4)
"""The standard deviations of the second difference from knot to knot, as a share of the amplitude."""
LOG_CHANCES = -0.5 * np.arange(len(BENDS))
"""Of each of those, up to a constant."""


@lru_cache(64)
def priors(count: int) -> list[tuple[Array, float]]:
    """The Gaussian priors of so many heights, one for each of `BENDS`.

    Returns
    -------
    For each, the precision P in LAPACK's lower band storage, shape (3, count), and log det P.
    The heights h have the density exp(-h^H P h / 2) det(P / 2 pi).
    """
    bends = np.zeros((3, count))  # the sum of the squared second differences
    for row, column, value in ((0, 0, 1), (0, 1, 4), (0, 2, 1), (1, 0, -2), (1, 1, -2), (2, 0, 1)):
        bends[row, column : column + count - 2] += value
    matrices = [bends * (2 / bend**2) + [[0.5 / count], [0], [0]] for bend in BENDS]
    return [(matrix, _solve(matrix, np.zeros(count))[1]) for matrix in matrices]


def _solve(matrix: Array, vector: Array) -> tuple[Array, float]:
    """The x of M x = v, and log det M, for a real, positive M and a complex v of shape (n,).

    `matrix` has shape (3, n): the diagonal of M and the two below it, as LAPACK stores a band.
    """
    factor, solution, info = lapack.dpbsv(matrix, np.array([vector.real, vector.imag], float).T, lower=1)
    if info:
        raise LinAlgError(f"the amplitudes' matrix is not positive at knot {info}")
    return solution[:, 0] + 1j * solution[:, 1], 2 * float(np.log(factor[0]).sum())


class Envelope:
    """The amplitude of one whitened complex track, shape (n,), for which 1 is typical."""

    def __init__(self, white: Array, line: BrokenLine) -> None:
        self._white, self._line = white, line
        self._gram = line.gram(np.square(white.real) + np.square(white.imag)) / 2
        self.heights = np.zeros(self._gram.shape[1], complex)
        self.log_evidence = 0.0
        """That the data holds the track, against that it does not."""
        self.log_occam = 0.0
        """The log evidence less the log likelihood of `heights`."""

    def improve(self, data: Array, loosest: int = len(BENDS)) -> int:
        """Fit it again, and integrate over its heights.

        With the data's products p under the knots, their Gram matrix G and a prior of precision P,

            h = (P + G)^-1 p,    log Z = Re(h^H p) / 2 - log det(P + G) + log det P.

        The evidence is the mean of Z over the choices of P, and the heights are those of the best choice.

        Parameters
        ----------
        data
            White noise of unit variance and signals, less this track with its present heights: shape (n,).
            It is updated in place.
        loosest
            The highest index in `BENDS` that may be chosen.

        Returns
        -------
        The index that has the highest evidence.
        """
        old = self.heights
        products = self._line.products(data * self._white.conj()) + self._times_gram(old)
        each: list[tuple[float, Array]] = []
        for (prior, log_det), log_chance in zip(priors(len(old)), LOG_CHANCES[: loosest + 1], strict=False):
            try:
                heights, volume = _solve(prior + self._gram, products)
            except LinAlgError:  # Rounding in a very loud track's G can outweigh a loose prior.
                if not each:
                    raise
                break
            each.append((np.vdot(heights, products).real / 2 - volume + log_det + log_chance, heights))
        evidences = [evidence for evidence, _ in each]
        self.heights = each[chosen := int(np.argmax(evidences))][1]
        log_evidence = np.logaddexp.reduce(evidences) - np.logaddexp.reduce(LOG_CHANCES[: len(each)])
        log_likelihood = np.vdot(self.heights, products - self._times_gram(self.heights) / 2).real
        self.log_evidence, self.log_occam = float(log_evidence), float(log_evidence - log_likelihood)
        data -= (self._line.through(self.heights - old) * self._white).real
        return chosen

    def _times_gram(self, heights: Array) -> Array:
        result = self._gram[0] * heights
        result[:-1] += self._gram[1, :-1] * heights[1:]
        result[1:] += self._gram[1, :-1] * heights[:-1]
        return np.asarray(result)
