"""From flight logs to the aircraft's keys, with their evidence."""

from collections.abc import Collection, Mapping
from functools import partial
from typing import Any

import numpy as np

from ntnrobust.fit import plots
from ntnrobust.fit.logs.columns import Choices
from ntnrobust.fit.logs.files import Logs, read_each
from ntnrobust.fit.logs.flight_table import FLIGHT_ROLES
from ntnrobust.fit.logs.formats import read_flight_log
from ntnrobust.fit.logs.track import FlightLog
from ntnrobust.fit.power.curve import HOVER_MPS, POINT_SECONDS
from ntnrobust.fit.power.energy import LEAST_HEIGHT_M, Aircraft, cross_validate, fit_aircraft
from ntnrobust.fit.power.flights import LEVEL_MPS, Seconds, find_flights
from ntnrobust.fit.progress import Progress
from ntnrobust.fit.result import Findings, Fit, counted, rounded
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError
from ntnrobust.model.rules import Count, checked
from ntnrobust.model.scenario import KEYS, Scenario
from ntnrobust.model.units import JOULES

FLIGHTS_FOR_SCATTER = 5


def aircraft(
    logs: Logs,
    *,
    altitude_m: float | None = None,
    batteries: Collection[int] = (),
    columns: Mapping[str, str | int] | None = None,
    units: Mapping[str, str] | None = None,
    decimal: str | None = None,
    progress: bool = True,
) -> Fit:
    """Fit the power of a multirotor or helicopter to its flight logs.

    The curve is fitted by least squares to the seconds of level flight, and ends at the highest
    speed that was held. With little data it is one constant power.

    Parameters
    ----------
    logs : path or list of paths
        Flights of one aircraft with one payload: CSV tables, Airdata's export, PX4's ``.ulg``, or
        ArduPilot's ``.bin`` and ``.tlog``. The last three need the ``logs`` extra.
    altitude_m : float, optional
        The height to which ``takeoff_landing_j`` climbs. By default, that of a default scenario.
    batteries : list of int, optional
        The batteries of an autopilot's log to add up, counted from 1. By default, all that show
        a current.
    columns : dict, optional
        The header, or the place from 1, of a table's ``time``, ``voltage``, ``current``, ``power``,
        ``speed``, ``vx``, ``vy``, ``latitude``, ``longitude``, ``x``, ``y``, ``height`` or
        ``flight``. False leaves one out; without ``height``, all flight counts as level.
    units : dict, optional
        The units that headers do not give, as in ``{"time": "ms"}``. By default they are SI.
    decimal : {".", ","}, optional
        The decimal mark, where a table leaves it open.
    progress : bool, default True
        Whether a long job reports on standard error.

    Returns
    -------
    Fit
        Its keys are ``power_curve_w``, or ``hover_power_w`` and ``max_speed_mps``. Where the logs
        show them, it also has ``power_std`` and ``takeoff_landing_j``.

    Raises
    ------
    InputError
        If a log has no current sensor or no level flight, is simulated, is of a fixed-wing
        aircraft, or has a column that could mean two things.
    """
    choices = Choices(columns or {}, units or {}, decimal)
    choices.check(FLIGHT_ROLES)
    numbers = [checked("a battery", each, Count(1, 256)) for each in batteries]
    found, shown = Findings(), Progress(progress)
    if altitude_m is not None:
        found.keys["altitude_m"] = checked("the altitude", altitude_m, KEYS["altitude_m"].rule)

    def read(path: Any, data: bytes) -> tuple[FlightLog, list[Seconds]]:
        log = read_flight_log(path, data, choices, numbers, shown)
        return log, find_flights(log)

    flights = []
    for name, (log, own) in read_each(logs, read, shown).items():
        flights += own
        time = sum(len(each.power) for each in own)
        found.add_log(
            name, f"{log.understood}. {counted(len(own), 'flight')}, {time:,} s", log.warnings
        )
    seconds = Seconds.joined(flights)
    if seconds.level.sum() < POINT_SECONDS:
        raise InputError(
            f"the logs have {seconds.level.sum()} s of level flight, and {POINT_SECONDS} s are "
            f"needed; level means that the height changes by at most {LEVEL_MPS} m/s."
            + "".join(f" {each}" for each in found.warnings)
        )
    fitted = fit_aircraft(seconds, np.ones(len(seconds.power), bool))
    _check_one_aircraft(fitted, seconds)
    held_out = cross_validate(seconds)
    _report_curve(found, fitted, seconds)
    found.evidence.append("Speeds count as air speeds. For a ground speed, that needs still air.")
    _report_scatter(found, held_out.level_ratios)
    _report_climb(found, fitted, seconds)

    errors = np.abs(held_out.errors)
    found.evidence.append(
        f"Held out: the energy of {held_out.parts}, each predicted from its path by a fit without "
        f"it, was off by {100 * errors.mean():.1f} % on average "
        f"and {100 * errors.max():.1f} % at worst."
    )
    _report_battery(found, max(each.power.sum() for each in flights))
    figures = {"mean_error": float(errors.mean()), "worst_error": float(errors.max())}
    return found.fit(figures, partial(plots.draw_power, seconds, fitted))


def _check_one_aircraft(fitted: Aircraft, seconds: Seconds) -> None:
    flight, level = seconds.flight[seconds.level], seconds.level
    enough = np.bincount(flight) >= POINT_SECONDS
    measured, predicted = (
        np.bincount(flight, each[level])[enough] for each in (seconds.power, fitted.joules(seconds))
    )
    if enough.any() and (ratio := np.exp(np.ptp(np.log(measured / predicted)))) > 2:
        raise InputError(
            f"one flight takes {ratio:.1f} times the power of another at the same speed; "
            "give the logs of one aircraft with one payload"
        )


def _report_curve(found: Findings, fitted: Aircraft, seconds: Seconds) -> None:
    speed, power = seconds.speed[seconds.level], seconds.power[seconds.level]
    points, top = fitted.curve.points, fitted.curve.max_speed
    found.evidence.append(
        f"Level flight: {len(speed):,} s at {speed.min():.1f} to {speed.max():.1f} m/s, "
        f"of which {(speed < HOVER_MPS).sum():,} s hovering."
    )
    if not fitted.speeds:
        found.keys |= {"hover_power_w": rounded(points[0][1], 4), "max_speed_mps": top}
        found.evidence.append(
            "That is too little data for a curve, which needs a minute, and some speed held. "
            "So one hover power is assumed to hold up to max_speed_mps, as far as the logs reach."
        )
        moving = power[speed >= HOVER_MPS]
        if len(moving) >= POINT_SECONDS and abs(moving.mean() / points[0][1] - 1) > 0.1:
            found.warnings.append(f"moving took {moving.mean():,.0f} W, unlike hovering.")
        return
    found.keys["power_curve_w"] = [[at, rounded(watts, 4)] for at, watts in points]
    nearest = np.abs(speed[speed <= top + 0.5, None] - fitted.speeds).argmin(axis=1)
    support = zip(fitted.speeds, np.bincount(nearest), strict=True)
    found.evidence.append(
        f"Seconds behind each point: {', '.join(f'{n:,} at {at:g}' for at, n in support)} m/s. "
        f"No higher speed was held for {POINT_SECONDS} s, so the curve ends there."
    )
    if fitted.speeds[0] > 0:
        found.warnings.append(
            "the logs have too little hovering, so it is assumed to take the power of "
            f"{fitted.speeds[0]:g} m/s. It usually takes more."
        )


def _report_scatter(found: Findings, ratios: Floats) -> None:
    if len(ratios) < FLIGHTS_FOR_SCATTER:
        found.evidence.append(
            f"power_std is left out: it needs {FLIGHTS_FOR_SCATTER} flights, each with "
            f"{2 * POINT_SECONDS} s of level flight."
        )
        return
    found.keys["power_std"] = round(float(ratios.std(ddof=1)), 3)
    found.evidence.append(
        f"power_std is the scatter of level flight in {len(ratios)} held-out flights."
    )


def _report_battery(found: Findings, most_j: float) -> None:
    most, default = (float(each) / JOULES["wh"] for each in (most_j, Scenario().battery_j))
    found.evidence.append(
        f"Set battery_wh yourself: the logs show only that it is at least {most:,.1f}."
        + f" The default, {default:.1f}, is too little." * (most > default)
    )


def _report_climb(found: Findings, fitted: Aircraft, seconds: Seconds) -> None:
    up, down = fitted.climb, fitted.descent
    if np.isnan(per_metre := up.joules_per_metre + down.joules_per_metre):
        found.evidence.append(
            f"takeoff_landing_j is left out: it needs {LEAST_HEIGHT_M} m of steep climb, and as "
            "much descent. Until you set it, a study counts nothing for them."
        )
        return
    if up.watts < 0.95 * down.watts:
        found.warnings.append(
            "takeoff_landing_j is left out, since climbing takes less power than descending. "
            "Does the height count downwards?"
        )
        return
    altitude = found.keys.get("altitude_m", Scenario().altitude_m)
    idling = np.bincount(seconds.flight, seconds.power * seconds.grounded)
    idle = float(np.median(idling[idling > 0])) if idling.any() else 0.0
    found.keys["takeoff_landing_j"] = rounded(altitude * per_metre + idle)
    found.evidence.append(
        f"takeoff_landing_j is for {altitude:g} m: up at {up.speed:.1f} m/s with "
        f"{up.watts:,.0f} W, down at {down.speed:.1f} m/s with {down.watts:,.0f} W, "
        f"and {idle:,.0f} J on the ground."
    )
    if altitude > 1.1 * seconds.height.max():
        found.warnings.append(
            f"the flights span only {seconds.height.max():,.0f} m of height, so takeoff_landing_j "
            f"is extrapolated to {altitude:g} m."
        )
