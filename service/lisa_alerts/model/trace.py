"""The data along a binary's track, beside the signal that was fitted to it."""

import numpy as np

from lisa_alerts.core.models import Array
from lisa_alerts.fitting.residual import Residual
from lisa_schemas import Stretch

_STRETCHES = 24


def trace(white: Array, merger: float, data: Residual) -> tuple[Stretch, ...]:
    """The SNR of a signal s, and that of the data d along it, in stretches that shorten toward the merger.

    In each they are |s| and d.s / |s|. If the signal is right they differ by noise of unit variance.

    Parameters
    ----------
    white
        The whitened signal, shape (2, n).
    merger
        Mission seconds.
    data
        In which the signal is not subtracted.
    """
    signal = white * data.window
    power, products = ((signal * x).sum(axis=0) for x in (signal, data.white))
    if not len(seen := np.flatnonzero(power > 0)):
        return ()
    first, last = np.sqrt(np.maximum(merger - data.times[seen[[0, -1]]], 0))
    starts = merger - np.linspace(first, last, _STRETCHES, endpoint=False) ** 2
    edges = np.unique(np.append(np.searchsorted(data.times, starts), seen[-1] + 1))
    power, products = (np.add.reduceat(x[: edges[-1]], edges[:-1]) for x in (power, products))
    times = data.times[0] + edges * data.step
    return tuple(
        Stretch(start=start, end=end, signal=round(snr, 2), data=round(product / snr, 2))
        for start, end, snr, product in np.array([times[:-1], times[1:], np.sqrt(power), products]).T.tolist()
        if snr > 0
    )
