"""Reads the log that a ground station keeps of MAVLink messages (.tlog)."""

from array import array
from collections import defaultdict
from collections.abc import Collection, Iterator
from math import hypot
from typing import Any

import numpy as np

from ntnrobust.fit.logs import track
from ntnrobust.fit.logs.track import Battery, FlightLog, Series, Track
from ntnrobust.fit.progress import Progress
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package

_STAMP = 8  # bytes of microseconds, before each packet
_V1, _V2 = 0xFE, 0xFD
_UNKNOWN_MV = 65_535
_SIMULATED = ("SIMSTATE", "SIM_STATE", "HIL_STATE_QUATERNION", "HIL_ACTUATOR_CONTROLS")
_MOTION = {"GLOBAL_POSITION_INT": "cm/s and mm", "VFR_HUD": "m/s and m"}
_WANTED = ("HEARTBEAT", "SYS_STATUS", "BATTERY_STATUS", *_MOTION, *_SIMULATED)


def is_telemetry(data: bytes) -> bool:
    return len(data) > _STAMP and data[0] == 0 and data[_STAMP] in (_V1, _V2)


def read_telemetry(
    data: bytes, batteries: Collection[int], warnings: list[str], progress: Progress
) -> FlightLog:
    mavlink = extra_package("pymavlink.dialects.v20.ardupilotmega", "logs", "reading a .tlog")
    rows: dict[str | int, array[float]] = defaultdict(lambda: array("d"))
    senders = set()
    for time, message in _messages(data, mavlink, warnings, progress):
        name = message.get_type()
        if name in _SIMULATED:
            raise track.simulated(f"it has {name} messages")
        if name == "HEARTBEAT":
            if (
                message.autopilot != mavlink.MAV_AUTOPILOT_INVALID
                and message.type != mavlink.MAV_TYPE_GCS
            ):
                track.check_vehicle(message.type)
                if message.base_mode & mavlink.MAV_MODE_FLAG_HIL_ENABLED:
                    raise track.simulated("its heartbeat says so")
        else:
            senders.add(message.get_srcSystem())
            rows[message.id + 1 if name == "BATTERY_STATUS" else name].extend(
                (time, *_pair(message))
            )
    if len(senders) > 1:
        raise InputError(f"it mixes the messages of the vehicles {sorted(senders)}; log one alone")

    tables = {key: np.reshape(values, (-1, 3)).T for key, values in rows.items()}
    if (motion := next((name for name in _MOTION if name in tables), None)) is None:
        raise InputError(f"it has no {' or '.join(_MOTION)}, so no speed")
    found = {key: Battery(*table) for key, table in tables.items() if isinstance(key, int)}
    source = "BATTERY_STATUS"
    # SYS_STATUS has only the first battery, but is usually sent more often.
    if "SYS_STATUS" in tables and len(found) < 2 and len(rows["SYS_STATUS"]) >= len(rows[1]):
        source, found = "SYS_STATUS", {1: Battery(*tables["SYS_STATUS"])}
    power = track.total_power(found, batteries, warnings)
    times, speed, height = tables[motion]
    return FlightLog(
        f"a telemetry log; power from {source} in mV and cA, "
        f"speed and height from {motion} in {_MOTION[motion]}",
        [Track(power, Series.of(times, speed), Series.of(times, height))],
        warnings,
    )


def _pair(message: Any) -> tuple[float, float]:
    """Volts and amperes, or the speed and the height."""
    name = message.get_type()
    if name == "VFR_HUD":
        return message.groundspeed, message.alt
    if name == "GLOBAL_POSITION_INT":
        return hypot(message.vx, message.vy) / 100, message.relative_alt / 1000
    cells = (
        [message.voltage_battery]
        if name == "SYS_STATUS"
        else [*message.voltages, *message.voltages_ext]
    )
    amperes = np.nan if message.current_battery == -1 else message.current_battery / 100
    return sum(cell for cell in cells if cell != _UNKNOWN_MV) / 1000, amperes


def _messages(
    data: bytes, mavlink: Any, warnings: list[str], progress: Progress
) -> Iterator[tuple[float, Any]]:
    """Those that are wanted, with their seconds.

    pymavlink's own reader of these files decodes every message, and changes the environment and
    its dialect for the whole process. So it is given single packets.
    """
    decoder = mavlink.MAVLink(None)
    wanted = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in _WANTED}
    at, is_damaged = 0, False
    while at + _STAMP + 8 <= len(data):
        start = at + _STAMP
        mark, length, flags = data[start : start + 3]
        # The years of the stamps differ by little, so their first two bytes find the next one.
        if mark not in (_V1, _V2) or data[at] or abs(data[at + 1] - data[1]) > 1:
            at, is_damaged = at + 1, True
            continue
        end = start + length + (8 if mark == _V1 else 12 + 13 * (flags & 1))
        if end > len(data):
            break
        kind = data[start + 5 : start + 6] if mark == _V1 else data[start + 7 : start + 10]
        if int.from_bytes(kind, "little") in wanted:
            try:
                yield (
                    int.from_bytes(data[at:start]) / 1e6,
                    decoder.decode(bytearray(data[start:end])),
                )
            except mavlink.MAVError:
                end, is_damaged = at + 1, True
            progress(at / len(data))
        at = end
    warnings += [track.CUT] * (at < len(data)) + [track.DAMAGED] * is_damaged
