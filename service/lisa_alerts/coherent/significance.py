"""How much a fit counts against noise, and the calibration that comes with the search."""

import math
from functools import cache
from importlib import resources

from lisa_alerts.core.rates import Calibration
from lisa_alerts.core.units import DAY
from lisa_alerts.fitting.fit import Fit

_BANDWIDTH = 0.7  # of the frequency: the band over which the noise model is averaged
_RESOLUTION = 8e-5  # Hz: the narrowest band that the whitening filter follows
_MOST_FREEDOM = 1000.0  # the Galaxy's drifting power is never known to better than 4.5%


@cache
def shipped_calibration() -> Calibration:
    """For the default settings, from simulated years with binaries and glitches of all kinds."""
    return Calibration.model_validate_json(
        resources.files(__package__).joinpath("calibration.json").read_bytes()
    )


def evidence_against_noise(found: Fit, noise_days: float, level: float = 1.0) -> float:
    """The fit's log evidence, allowing for the errors of a noise level measured from this many days.

    With an uncertain level the squared SNR has Student's tail rather than Gauss's, which matters
    after a cold start and for heavy binaries. `level` is a factor on the noise's power around this fit.
    """
    band = max(_BANDWIDTH * found.frequency, _RESOLUTION)
    measured = 4 * band * noise_days * DAY  # two channels, two quadratures
    freedom, squared = 1 / (1 / measured + 1 / _MOST_FREEDOM), found.snr**2
    return found.log_evidence - (squared - freedom * math.log1p(squared / level / freedom)) / 2
