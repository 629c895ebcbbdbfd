"""What samples mean: as their file states it, or as the user declares it."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, Self, TypedDict

import numpy as np
from pydantic import BaseModel, ConfigDict, PositiveFloat, ValidationError, field_validator

from lisa_alerts.core.errors import LisaAlertsError
from lisa_replay.playback.recording import Recording
from lisa_replay.playback.validation import first_problem
from lisa_replay.readers.layout import LayoutError, number
from lisa_schemas import Unit

_UNITS = {
    Unit.FRACTIONAL_FREQUENCY: ("fractionalfrequency", "fractional", "dimensionless", "1"),
    Unit.HERTZ: ("hertz", "hz"),
    Unit.RADIANS: ("radians", "radian", "rad"),
}
# Beside our own names, those of gwpy, lisainstrument, PyCBC and the LDC.
_NAMES = {
    "step": ("step", "dt", "dx", "deltat"),
    "rate": ("fs", "samplerate", "samplingrate"),
    "start_time": ("starttime", "t0", "x0"),
    "tdi_generation": ("tdigeneration", "generation"),
    "unit": ("unit", "units"),
    "laser_frequency": ("laserfrequency", "centralfreq"),
    "convention": ("convention",),
}


class Declared(TypedDict, total=False):
    """The keywords by which a user gives a `Declaration`."""

    step: float | None
    start_time: float | None
    tdi_generation: float | None
    unit: Unit | str | None
    laser_frequency: float | None
    convention: str | None


class Declaration(BaseModel):
    """Fields of a `Recording`, each None if nothing is said of it. `Packet` has their limits."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    step: PositiveFloat | None = None
    start_time: float | None = None
    tdi_generation: float | None = None
    unit: Unit | None = None
    laser_frequency: float | None = None
    convention: str | None = None

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """What the user declares. Raises LisaAlertsError."""
        try:
            return cls(**fields)
        except ValidationError as error:
            raise LisaAlertsError(first_problem(error)) from None

    def over(self, stated: Mapping[str, Any]) -> Self:
        """With what a file has stated, as `stated_in` gives it, wherever nothing is declared."""
        try:
            return type(self)(**{**stated, **self.model_dump(exclude_none=True)})
        except ValidationError as error:
            raise LayoutError(f"states a wrong {first_problem(error)}") from None

    def applied_to(self, recording: Recording) -> Recording:
        """The recording, with what is declared in place of its own."""
        return replace(recording, **self.model_dump(exclude_none=True))

    @field_validator("unit", mode="before")
    @classmethod
    def _spelt_any_way(cls, unit: object) -> Unit | None:
        if unit is not None and not known_unit(unit):
            raise ValueError(f"must be fractional-frequency, hertz or radians, not {plain(unit)!r:.40}")
        return known_unit(unit)

    @field_validator("convention")
    @classmethod
    def _in_either_case(cls, convention: str | None) -> str | None:
        return convention and convention.lower().replace("_", "-")


def known_unit(name: object) -> Unit | None:
    """The unit that goes by this name or symbol, if any does."""
    return next((unit for unit, names in _UNITS.items() if _key(plain(name)) in names), None)


def stated_in(facts: Mapping[str, Any]) -> dict[str, Any]:
    """Those of a file's single values that a `Declaration` has a field for, by the fields' names."""
    known = {_key(name): value for name, value in facts.items() if np.size(value) == 1}
    stated = {
        field: plain(known[name])
        for field, names in _NAMES.items()
        for name in reversed(names)
        if name in known and plain(known[name]) != ""
    }
    if "rate" in stated:
        stated.setdefault("step", 1 / number(stated.pop("rate"), "the sampling rate", positive=True))
    return stated


def _key(name: object) -> str:
    return re.sub(r"[\s_-]", "", str(name)).lower()


def plain(value: object) -> object:
    """A file's single value. Writers store numbers and text as they are, in arrays of one, or as bytes."""
    if isinstance(value, np.ndarray | np.generic) and value.size == 1:
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else value
