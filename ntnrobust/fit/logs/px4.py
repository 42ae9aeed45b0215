"""Reads a PX4 log (ULog)."""

import io
from collections import Counter
from collections.abc import Collection

import numpy as np

from ntnrobust.fit.logs import track
from ntnrobust.fit.logs.track import Battery, FlightLog, Series, Track
from ntnrobust.fit.progress import Progress
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package

MARK = b"ULog\x01\x12\x35"
_BATTERY, _MOTION = "battery_status", "vehicle_local_position"


class _Watched(io.BytesIO):
    """pyulog tells neither how far it is, nor that the file ends within a message."""

    def __init__(self, data: bytes, progress: Progress) -> None:
        super().__init__(data)
        self._size, self._progress, self.is_cut = len(data), progress, False
        self._overruns: Counter[tuple[int, int | None]] = Counter()

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) < (size or 0):
            # Its last read asks for the three bytes that start a message, and should get none.
            self.is_cut |= size != 3 or len(data) > 0
            self._overruns[len(data), size] += 1
            if self._overruns[len(data), size] > 3:  # after some damage, it circles for ever
                raise EOFError("its messages lead beyond its end")
        self._progress(self.tell() / self._size)
        return data


def read_px4(
    data: bytes, batteries: Collection[int], warnings: list[str], progress: Progress
) -> FlightLog:
    pyulog = extra_package("pyulog", "logs", "reading a PX4 log")
    log = pyulog.ULog(file := _Watched(data, progress), [_BATTERY, _MOTION])
    if "SITL" in str(log.msg_info_dict.get("ver_hw", "")).upper():
        raise track.simulated("its hardware is SITL")
    if log.initial_parameters.get("SYS_HITL", 0) > 0:
        raise track.simulated("SYS_HITL is set")
    track.check_vehicle(log.initial_parameters.get("MAV_TYPE", 0))

    warnings += [track.CUT] * file.is_cut + [track.DAMAGED] * log.file_corruption
    topics = {(each.name, each.multi_id): each.data for each in log.data_list}
    if (motion := topics.get((_MOTION, 0))) is None:
        raise InputError(f"it has no {_MOTION}, so no speed or height")
    found = {
        number + 1: Battery(own["timestamp"] / 1e6, own["voltage_v"], own["current_a"])
        for (name, number), own in topics.items()
        if name == _BATTERY
    }
    time = motion["timestamp"] / 1e6
    speed = np.where(motion.get("v_xy_valid", 1), np.hypot(motion["vx"], motion["vy"]), np.nan)
    height = np.where(motion.get("z_valid", 1), -motion["z"], np.nan)
    power = track.total_power(found, batteries, warnings)
    return FlightLog(
        f"a PX4 log; power from {_BATTERY} in V and A, "
        f"speed and height from {_MOTION} in m/s and m",
        [Track(power, Series.of(time, speed), Series.of(time, height))],
        warnings,
    )
