"""Reads the flights of a CSV table, such as Airdata's export."""

import numpy as np

from ntnrobust.fit.logs.columns import no_column
from ntnrobust.fit.logs.table import LogTable
from ntnrobust.fit.logs.track import (
    MAX_GAP,
    Battery,
    FlightLog,
    Series,
    Track,
    drawn_power,
    no_current_sensor,
)
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError

_POWER = ("voltage", "current"), ("power",)
_SPEED = ("speed",), ("vx", "vy"), ("latitude", "longitude"), ("x", "y")
FLIGHT_ROLES = ("time", *sum(_POWER + _SPEED, ()), "height", "flight")


def read_flight_table(table: LogTable) -> FlightLog:
    power_roles, speed_roles = table.first_of(*_POWER), table.first_of(*_SPEED)
    if not power_roles:
        if table.has("current"):
            raise no_column(table.titles, "the voltage", "voltage")
        raise no_column(
            table.titles, "current or power, so it may have no current sensor", "current"
        )
    if not speed_roles:
        raise no_column(table.titles, "the speed, or the place", "speed")
    is_level = table.choices.columns.get("height") is False
    others = ["height"] * (not is_level) + ["flight"] * table.has("flight")
    table.load(["time", *power_roles, *speed_roles, *others])

    time = table.seconds()
    parts = table.parts(time)
    _check_pace(table, np.concatenate([[], *(np.diff(time[rows]) for rows in parts)]))
    power = _power(table, time)
    height = None if is_level else table.numbers("height")
    if speed_roles in _SPEED[:2]:
        speed = np.linalg.norm([table.numbers(role) for role in speed_roles], axis=0)
        speeds = [Series.of(time[rows], speed[rows]) for rows in parts]
    else:
        places = table.places()
        speeds = [_speed_between(time[rows], places[rows]) for rows in parts]
    tracks = [
        Track(
            Series.of(time[rows], power[rows]),
            own_speed,
            None if height is None else Series.of(time[rows], height[rows]),
        )
        for rows, own_speed in zip(parts, speeds, strict=True)
    ]
    warnings = table.warnings + ["all its flight is taken to be level"] * is_level
    return FlightLog(table.understood, tracks, warnings)


def _check_pace(table: LogTable, steps: Floats) -> None:
    """A time in milliseconds that passed for seconds would multiply every energy."""
    column, steps = table.columns["time"], steps[steps > 0]
    if not len(steps):
        raise InputError(f"the time in {column} never advances")
    if (step := np.median(steps)) > (MAX_GAP if column.unit else 3):
        raise InputError(
            f"by {column} its rows are {step:,.4g} s apart, and they may be {MAX_GAP:g} s at most. "
            "Name the column's unit, as in --unit time=ms or --unit time=s"
        )


def _power(table: LogTable, time: Floats) -> Floats:
    power: Floats | None
    if "power" in table.columns:
        power = table.numbers("power")
    else:
        power = drawn_power(Battery(time, table.numbers("voltage"), table.numbers("current")))
    if power is None or not (power > 0).any():
        raise no_current_sensor()
    return power


def _speed_between(time: Floats, places: Floats) -> Series:
    """From the mean place of each second, since a logger repeats a place until the next fix."""
    east, north = (Series.of(time, axis) for axis in places.T)
    times, speeds = [np.empty(0)], [np.empty(0)]
    for edges in east.seconds():
        times.append(edges[1:-1])
        speeds.append(np.hypot(np.diff(east.means(edges)), np.diff(north.means(edges))))
    return Series.of(np.concatenate(times), np.concatenate(speeds))
