"""From the strength of a candidate to the rate of false events as strong."""

import hashlib
import math
import statistics
from collections.abc import Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import ClassVar, Literal, Self, TypeAlias

from pydantic import Field, PrivateAttr, ValidationError, model_validator

from lisa_alerts.core.models import Options
from lisa_alerts.core.text import open_text
from lisa_alerts.core.units import YEAR

SearchName: TypeAlias = Literal["excess-power", "coherent", "light", "merger-only"]

_TRUSTED = 10.0  # an older format's exponential goes down to one event in this many times its length
_HIGHEST = 10.0  # e-foldings above the threshold's rate; keeps the rate of the weakest candidates finite
_LARGEST_FILE = 10_000  # characters


class Calibration(Options):
    """The tail of a search's background, fitted to the strongest moment of each false event.

    Noise alone would give an exponential tail. But the strong false events are pieces of sources and of
    glitches, and their rate falls only as the inverse square of the strength. So at x above the threshold

        rate = (events / years) (1 + x / 2 slope)^-2,

    which is a generalised Pareto distribution. Under the threshold the rate grows exponentially. In formats
    1 and 2 that exponential goes on to a tenth of one event in `years`, and the power law begins only there.
    """

    format: Literal[1, 2, 3] = 3
    search: SearchName = "coherent"
    years: float = Field(gt=0)
    """Of data."""
    threshold: float
    events: int = Field(ge=1)
    """Above the threshold."""
    slope: float = Field(gt=0)
    """The strength over which the rate changes by a factor e, at the threshold."""
    code: str | None = None
    """The digest of the search's code that it was made with. Format 1 does not say."""
    settings: str | None = None
    """The same of the search's settings."""

    @classmethod
    def fit(
        cls, strengths: Sequence[float], years: float, threshold: float, search: SearchName = "coherent"
    ) -> Self:
        """By maximum likelihood, from the events above the threshold.

        One that lies far beyond the others counts about the same however far that is.

        >>> round(Calibration.fit([0.1, 0.3, 0.6, 1.0, 1.5, 2.5, 1000.0], years=1, threshold=0).slope, 2)
        1.49
        """
        from scipy.optimize import brentq  # It is slow to load, and the service never fits a tail.

        excess = [value - threshold for value in strengths if value > threshold]

        def gradient(slope: float) -> float:
            """Of the mean log likelihood, by the log of the slope."""
            return 3 * statistics.fmean(value / (2 * slope + value) for value in excess) - 1

        slope = brentq(gradient, min(excess) / 2, 2 * max(excess))
        return cls(search=search, years=years, threshold=threshold, events=len(excess), slope=slope)

    def rate(self, strength: float) -> float:
        """In Hz.

        >>> round(Calibration(years=2, threshold=0, events=20, slope=1).rate(8) * YEAR, 6)
        0.4
        """
        fall, knee = max((strength - self.threshold) / self.slope, -_HIGHEST), self._knee
        if fall > knee:
            fall = knee + 2 * math.log1p((fall - knee) / 2)
        return self.events / (self.years * YEAR) * math.exp(-fall)

    def strength(self, rate: float) -> float:
        """The inverse of `rate`."""
        fall, knee = math.log(self.events / (self.years * YEAR * rate)), self._knee
        if fall > knee:
            fall = knee + 2 * math.expm1((fall - knee) / 2)
        return self.threshold + self.slope * fall

    @property
    def _knee(self) -> float:
        """The e-foldings of the rate, from the threshold on, after which the power law begins."""
        return 0.0 if self.format >= 3 else math.log(_TRUSTED * self.events)


@cache
def shipped_calibration(search: SearchName = "coherent") -> Calibration:
    """Of a matched filter with its default settings, from simulated binaries and glitches of all kinds."""
    file = resources.files(__package__) / "calibrations" / f"{search}.json"
    return Calibration.model_validate_json(file.read_bytes())


class RateSettings(Options):
    """The settings of a search that say where its false-alarm rates come from."""

    SEARCH: ClassVar[SearchName]

    false_alarm_file: Path | None = None
    """A file from `lisa-replay false-alarms`, to use in place of the rates that come with this search."""
    false_alarm_sha256: str | None = None
    """The digest of that file's text: checked if given, and otherwise filled in."""

    _rates: Calibration | None = PrivateAttr(None)

    @property
    def rates(self) -> Calibration | None:
        """What `false_alarm_file` holds."""
        return self._rates

    def with_own_rates(self) -> Self:
        """The same settings without the file."""
        settings = self.model_copy(update={"false_alarm_file": None, "false_alarm_sha256": None})
        settings._rates = None
        return settings

    @model_validator(mode="after")
    def _load_rates(self) -> Self:
        if (path := self.false_alarm_file) is None or self._rates:
            return self
        try:
            with open_text(path) as file:
                text = file.read(_LARGEST_FILE)
            rates = Calibration.model_validate_json(text)
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from error
        except (ValidationError, UnicodeError) as error:
            raise ValueError(
                f"{path} is not a file of format 1 to 3 from `lisa-replay false-alarms`"
            ) from error
        digest = hashlib.sha256(text.encode()).hexdigest()
        if self.false_alarm_sha256 not in (None, digest):
            raise ValueError(f"{path} does not have the digest in false_alarm_sha256")
        if rates.search != self.SEARCH:
            raise ValueError(f"{path} calibrates the {rates.search} search, not the {self.SEARCH} one")
        self._rates = rates
        # The digest makes the file's contents part of the settings, and so of snapshots and alerts.
        object.__setattr__(self, "false_alarm_sha256", digest)
        return self


class MassRangeSettings(RateSettings):
    """The settings of a matched filter."""

    min_chirp_mass: float
    max_chirp_mass: float

    @property
    def calibration(self) -> Calibration:
        """The one in use."""
        return self.rates or shipped_calibration(self.SEARCH)

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_chirp_mass >= self.max_chirp_mass:
            raise ValueError("min_chirp_mass must be below max_chirp_mass")
        return self
