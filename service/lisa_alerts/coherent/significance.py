"""The calibration that comes with the search."""

from functools import cache
from importlib import resources

from lisa_alerts.core.rates import Calibration


@cache
def shipped_calibration() -> Calibration:
    """For the default settings, from simulated years with binaries and glitches of all kinds."""
    return Calibration.model_validate_json(
        resources.files(__package__).joinpath("calibration.json").read_bytes()
    )
