"""Alerts and posterior samples as astropy tables, with units."""

import math
from collections.abc import Iterable, Mapping

from astropy.table import Table

from lisa_alerts.core.models import Array
from lisa_schemas import Alert, Interval

_ESTIMATES = {
    "chirp_mass": "solMass",
    "coalescence_time": "s",
    "mass_ratio": "",
    "spin": "",
    "eccentricity": "",
}
_SKY = {"ra": "deg", "dec": "deg", "area_50": "deg2", "area_90": "deg2"}
_BOUNDS = {"": "value", "_lower": "lower", "_upper": "upper"}


def alert_table(alerts: Iterable[Alert]) -> Table:
    """One row for each alert. An estimate `x` has the columns `x`, `x_lower` and `x_upper`.

    A number that an alert lacks is NaN. Times are in mission seconds, but for `coalescence_time_utc`.
    """
    alerts, table = list(alerts), Table()

    def add(name: str, values: Iterable[float | None], unit: str = "") -> None:
        table[name] = [math.nan if value is None else value for value in values]
        table[name].unit = unit or None

    def add_intervals(name: str, intervals: list[Interval | None], unit: str) -> None:
        for suffix, bound in _BOUNDS.items():
            add(name + suffix, (getattr(each, bound, None) for each in intervals), unit)

    for name in ("event_id", "record_number", "significant"):
        table[name] = [getattr(alert, name) for alert in alerts]
    table["alert_type"] = [str(alert.alert_type) for alert in alerts]
    table["milestones"] = [",".join(alert.milestones) for alert in alerts]
    add("data_end", (alert.data_end for alert in alerts), "s")
    add("snr", (alert.snr for alert in alerts))
    add("total_snr", (alert.total_snr for alert in alerts))
    add("false_alarm_rate", (alert.false_alarm_rate for alert in alerts), "Hz")
    for name, unit in _ESTIMATES.items():
        add_intervals(name, [getattr(alert, name) for alert in alerts], unit)
    table["coalescence_time_utc"] = [alert.coalescence_time_utc.isoformat() for alert in alerts]
    for name, unit in _SKY.items():
        add(name, (getattr(alert.sky, name, None) for alert in alerts), unit)
    add_intervals(
        "luminosity_distance", [a.sky.luminosity_distance if a.sky else None for a in alerts], "Mpc"
    )
    return table


def posterior_table(samples: Mapping[str, Array], data_end: float) -> Table:
    """What `Pipeline.posterior` gave for the data up to this mission time."""
    units = {name: unit for name, unit in _ESTIMATES.items() if unit}
    return Table(dict(samples), units=units, meta={"data_end": data_end})
