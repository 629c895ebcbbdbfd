"""The complex amplitude of one track in one channel: a broken line in time, with a prior on its bends.

The data chooses how much the line may bend, by its evidence. So a faint, steady track takes a few
degrees of freedom, and a loud, modulated one hundreds.
"""

from functools import lru_cache

import numpy as np

from lisa_alerts.core.compiled import compiled
from lisa_alerts.core.models import Array
from lisa_alerts.fitting.broken_line import BrokenLine

BENDS = 10.0 ** np.arange(-4.0, 0.1, 0.4)
"""The standard deviations of the second difference from knot to knot, as a share of the amplitude."""
LOG_CHANCES = -0.5 * np.arange(len(BENDS))
"""Of each of those, up to a constant."""


@lru_cache(64)
def priors(count: int) -> tuple[Array, Array]:
    """The Gaussian priors of so many heights, one for each of `BENDS`.

    Returns
    -------
    The precisions P in LAPACK's lower band storage, shape (bends, 3, count), and each log det P.
    The heights h have the density exp(-h^H P h / 2) det(P / 2 pi).
    """
    bends = np.zeros((3, count))  # the sum of the squared second differences
    for row, column, value in ((0, 0, 1), (0, 1, 4), (0, 2, 1), (1, 0, -2), (1, 1, -2), (2, 0, 1)):
        bends[row, column : column + count - 2] += value
    matrices = np.array([bends * (2 / bend**2) + [[0.5 / count], [0], [0]] for bend in BENDS])
    return matrices, _solve(matrices, np.zeros(count, complex))[1]


@compiled
def _solve(matrices: Array, vector: Array) -> tuple[Array, Array]:
    """The x of M x = v, and log det M, for each real M and a complex v of shape (n,), by M = L D L^T.

    `matrices` has shape (count, 3, n): the diagonal of each M and the two below it, as LAPACK stores a band.
    The logarithm is NaN if M is not positive.
    """
    count, _, size = matrices.shape
    solutions, log_dets = np.zeros((count, size + 2), np.complex128), np.zeros(count)
    for k in range(count):
        band, x = np.zeros((3, size + 2)), solutions[k]
        for j in range(size):
            band[0, j], band[1, j], band[2, j] = matrices[k, 0, j], matrices[k, 1, j], matrices[k, 2, j]
            x[j] = vector[j]
        for j in range(size):
            pivot, first, second = band[0, j], band[1, j], band[2, j]
            log_dets[k] += np.log(pivot) if pivot > 0 else np.nan
            band[1, j], band[2, j] = first / pivot * (j + 1 < size), second / pivot * (j + 2 < size)
            band[0, j + 1] -= band[1, j] * first
            band[1, j + 1] -= band[1, j] * second
            band[0, j + 2] -= band[2, j] * second
            x[j + 1] -= band[1, j] * x[j]
            x[j + 2] -= band[2, j] * x[j]
        for j in range(size - 1, -1, -1):
            x[j] = x[j] * (1 / band[0, j]) - band[1, j] * x[j + 1] - band[2, j] * x[j + 2]
    return solutions[:, :size], log_dets


class Envelope:
    """The amplitude of one whitened complex track, shape (n,), for which 1 is typical."""

    def __init__(self, white: Array, line: BrokenLine) -> None:
        self._white, self._line = white, line
        self._gram = line.gram(white) / 2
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
        products = self._line.products(self._white, data) + self._times_gram(old)
        precisions, log_dets = (each[: loosest + 1] for each in priors(len(old)))
        heights, volumes = _solve(precisions + self._gram, products)
        # Rounding in a very loud track's G can outweigh a loose prior.
        if not (sound := int(np.argmax(np.append(np.isnan(volumes), True)))):
            raise np.linalg.LinAlgError("the amplitudes' matrix is not positive")
        evidences = ((heights.conj() @ products).real / 2 - volumes + log_dets)[:sound] + LOG_CHANCES[:sound]
        self.heights = heights[chosen := int(np.argmax(evidences))]
        log_evidence = np.logaddexp.reduce(evidences) - np.logaddexp.reduce(LOG_CHANCES[:sound])
        log_likelihood = np.vdot(self.heights, products - self._times_gram(self.heights) / 2).real
        self.log_evidence, self.log_occam = float(log_evidence), float(log_evidence - log_likelihood)
        self._line.add(old - self.heights, self._white, data)
        return chosen

    def _times_gram(self, heights: Array) -> Array:
        result = self._gram[0] * heights
        result[:-1] += self._gram[1, :-1] * heights[1:]
        result[1:] += self._gram[1, :-1] * heights[:-1]
        return np.asarray(result)
