"""A precessing binary: IMRPhenomTPHM (Estelles et al. 2022), from the optional package `lalsuite`.

LAL samples evenly, and months at the step that the merger needs would take minutes. So the same binary is
made several times, each ten times as long as the one before and more coarsely, and the stretches are joined.
"""

import math
from typing import Any

import numpy as np
from scipy.interpolate import make_interp_spline

from lisa_alerts.core.errors import LisaAlertsError
from lisa_alerts.core.models import Array
from lisa_replay.scenario.sources import Source
from lisa_replay.simulation.mergers import INSPIRAL, lisabeta_parameters
from lisa_replay.simulation.tapers import rise
from lisa_replay.simulation.waveforms import Waveform

REFERENCE_LEAD = 5000.0
"""The spins and the orbit have the source's directions this many total masses, over the symmetric mass ratio,
before the merger: about a day for a million solar masses."""
_LONGER = 10.0
_SAMPLES_PER_CYCLE = 14  # of the (2, 2) mode: 5.6 of the (5, 5) mode, which a quintic spline follows to 1e-3


def require_lalsuite() -> tuple[Any, Any]:
    """The modules `lal` and `lalsimulation`."""
    try:
        import lal
        import lalsimulation
    except ImportError:
        raise LisaAlertsError(
            "precessing sources need lalsuite, from the extra `precession`; see Install in the README"
        ) from None
    return lal, lalsimulation


def precessing_waveform(source: Source) -> Waveform:
    """The strain of the last 110 days."""
    mass = source.total_mass_seconds
    reference = REFERENCE_LEAD * mass / source.symmetric_mass_ratio
    # Each stretch is used alone over the later half of its length, and hands over in the quarter before that.
    stretches, leads, steps = [_stretch(source, reference, mass, reference)], [reference], [mass]
    while leads[-1] / 2 < INSPIRAL:
        steps.append(1 / (_SAMPLES_PER_CYCLE * source.frequency_before_merger(leads[-1] / 2)))
        lead = _LONGER * leads[-1]
        leads.append(lead if lead / 2 < INSPIRAL else math.inf)
        stretches.append(_stretch(source, min(lead, 1.2 * INSPIRAL), steps[-1], reference))

    def strain(times: Array) -> Array:
        total, left = np.zeros(len(times), complex), np.ones(len(times))
        for stretch, lead in zip(stretches, leads, strict=True):
            weight = left * rise(3 + 4 * times / lead)
            total[weight > 0] += weight[weight > 0] * stretch(times[weight > 0])
            left -= weight
        return total

    def bandwidth(time: float) -> float:
        return 0.5 / next(step for step, lead in zip(steps, leads, strict=True) if time > -0.75 * lead)

    return Waveform(-INSPIRAL, stretches[0].t[-1], strain, bandwidth)


def _stretch(source: Source, lead: float, step: float, reference: float) -> Any:
    """A spline of h+ - i hx, from about `lead` seconds before the merger."""
    lal, lalsimulation = require_lalsuite()
    view = lisabeta_parameters(source)
    bodies = [
        (source.mass1, _vector(source.spin1, source.polar_angle_of_spin1, source.azimuthal_angle_of_spin1)),
        (source.mass2, _vector(source.spin2, source.polar_angle_of_spin2, source.azimuthal_angle_of_spin2)),
    ]
    plus, cross = lalsimulation.SimIMRPhenomTPHM(
        *(mass * lal.MSUN_SI for mass, _ in bodies),
        *(component for _, spin in bodies for component in spin),
        source.distance * 1e6 * lal.PC_SI,
        view["inc"],
        step,
        source.frequency_before_merger(max(lead, reference)),
        source.frequency_before_merger(reference),
        source.phase_at_coalescence,
        lal.CreateDict(),
    )
    times = float(plus.epoch) + step * np.arange(plus.data.length)
    return make_interp_spline(times, plus.data.data - 1j * cross.data.data, k=5)


def _vector(size: float, polar: float, azimuth: float) -> list[float]:
    size = min(size, 1 - 1e-9)  # LAL refuses a spin that rounding has put above 1.
    across = size * math.sin(polar)
    return [across * math.cos(azimuth), across * math.sin(azimuth), size * math.cos(polar)]
