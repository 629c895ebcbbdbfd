"""From the whitened data around a merger to the envelopes of its best binary."""

from typing import NamedTuple

import numpy as np

from lisa_alerts.binary.imr import QUADRUPOLE_MODE, Coalescence, Waveform
from lisa_alerts.core.models import Array
from lisa_alerts.merger.envelopes import Envelopes, measure
from lisa_alerts.merger.forecast import Forecast
from lisa_alerts.merger.generator import generator
from lisa_alerts.merger.intrinsic import fit_intrinsic
from lisa_alerts.merger.spectra import Spectra
from lisa_alerts.merger.whitening import WhiteBand

_DAMPINGS = 5.0  # after which a ringdown has fallen to under a per cent
_RINGING = 3.0  # cycles of the ringdown, for which the whitening filter spreads it


class Measurement(NamedTuple):
    """Times are mission seconds, but those within `envelopes` count from `end`."""

    envelopes: Envelopes
    ridge: Array
    """What to add to the parameters of their binary for each other one that fits as well: shape (n, 5)."""
    end: float
    ringdown: float
    """When it begins."""
    rung_down: float
    """When the ringdown is over."""
    arm: float
    """The length of the arms that was assumed, in light seconds."""
    tdi_generation: float


def measure_merger(
    coarse: WhiteBand, fine: WhiteBand | None, forecast: Forecast, arm: float, tdi_generation: float
) -> Measurement:
    """Fit the merger that the data holds within the forecast, as far as the data goes."""
    newest = float(coarse.band.times[-1])

    def spectra_of(chirp_mass: float, earliest: float, end: float) -> Spectra:
        return Spectra.of(
            coarse,
            fine,
            chirp_mass=chirp_mass,
            earliest=earliest,
            end=min(end, newest),
            arm=arm,
            tdi_generation=tdi_generation,
        )

    wide = spectra_of(forecast.chirp_mass, *forecast.span)
    with generator() as generate:
        binary, *others = fit_intrinsic(wide, forecast, generate)
    ringdown, rung_down = (wide.end + time for time in _ending(binary))
    # Now that the time is known, shorter windows keep out what else happens around it.
    time = wide.end + binary.time
    close = spectra_of(binary.chirp_mass, min(time, newest) - 600, 2 * rung_down - ringdown + 600)
    envelopes = measure(close, binary._replace(time=time - close.end))
    return Measurement(
        envelopes, np.subtract([binary, *others], binary), close.end, ringdown, rung_down, arm, tdi_generation
    )


def _ending(binary: Coalescence) -> tuple[float, float]:
    waveform = Waveform(binary, np.array([0.01, 0.02]) / binary.total_mass, [QUADRUPOLE_MODE])
    duration = _DAMPINGS * waveform.damping_time + _RINGING / waveform.ringdown_frequency
    return waveform.ringdown_time, waveform.ringdown_time + duration
