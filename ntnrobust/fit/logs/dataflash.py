"""Reads the log that ArduPilot keeps on board (DataFlash, .bin)."""

import re
from array import array
from collections import defaultdict
from collections.abc import Collection
from contextlib import closing
from math import hypot, nan
from pathlib import Path
from typing import Any

import numpy as np

from ntnrobust.fit.logs import track
from ntnrobust.fit.logs.track import Battery, FlightLog, Series, Track
from ntnrobust.fit.progress import Progress
from ntnrobust.model.errors import InputError
from ntnrobust.model.extras import extra_package

MARK = b"\xa3\x95\x80"
# Before version 4.1, each battery had a message of its own.
_BATTERIES = {"CURR": 1, "CUR2": 2, "BAT": 1} | {f"BAT{number}": number for number in range(2, 10)}
# The best source comes first.
_FILTERS = ("XKF1", "NKF1", "EKF1")
_SPEEDS, _HEIGHTS = (*_FILTERS, "GPS"), (*_FILTERS, "CTUN", "BARO", "GPS")
_SUM_OF_MONITORS = 10


def read_dataflash(
    path: Path, batteries: Collection[int], warnings: list[str], progress: Progress
) -> FlightLog:
    reader_class = extra_package("pymavlink.DFReader", "logs", "reading a .bin log").DFReader_binary
    reader = reader_class(str(path), progress_callback=lambda percent: progress(percent / 500))
    with closing(reader.filehandle), closing(reader.data_map):
        counts = {each.name: reader.counts[kind] for kind, each in reader.formats.items()}
        if counts.get("SIM"):
            raise track.simulated("it has SIM messages")
        sources = [next((n for n in names if counts.get(n)), None) for names in (_SPEEDS, _HEIGHTS)]
        warnings += _flaws(reader)
        speed_from, height_from = sources
        rows: dict[str | int, array[float]] = defaultdict(lambda: array("d"))
        wanted, units = {*_BATTERIES, *filter(None, sources), "MSG"}, ""
        while message := reader.recv_match(type=wanted):
            name, fields = message.get_type(), message.to_dict()
            progress(0.2 + 0.8 * reader.offset / reader.data_len)
            if name == "MSG":
                _check_firmware(str(message.Message))
            elif name in _BATTERIES:
                # Up to version 3.3 they are whole numbers, of hundredths.
                is_whole = message.fmt.format[message.fmt.columns.index("Volt")] in "hH"
                units, size = (
                    (f"{name} in cV and cA", 0.01) if is_whole else (f"{name} in V and A", 1)
                )
                number = _BATTERIES[name] + fields.get("Instance", fields.get("Inst", 0))
                rows[number].extend((_time(fields), size * message.Volt, size * message.Curr))
            elif not (fields.get("C") or fields.get("I")):  # the first filter, or the first sensor
                rows[name].extend((_time(fields), *_motion(name, fields)))
    if not speed_from or not height_from:
        raise InputError("it has no GPS or EKF messages, so no speed")

    tables = {key: np.reshape(values, (-1, 3)).T for key, values in rows.items()}
    found = {key: Battery(*table) for key, table in tables.items() if isinstance(key, int)}
    monitors = {n: reader.params.get(f"BATT{n if n > 1 else ''}_MONITOR") for n in found}
    sums = [number for number, kind in monitors.items() if kind == _SUM_OF_MONITORS]
    power = track.total_power(found, batteries or sums[:1], warnings)
    speed, height = Series.of(*tables[speed_from][:2]), Series.of(*tables[height_from][::2])
    return FlightLog(
        f"an ArduPilot log; power from {units}, speed from {speed_from} in m/s, "
        f"height from {height_from} in m",
        [Track(power, speed, height)],
        warnings,
    )


def _flaws(reader: Any) -> list[str]:
    """pymavlink reads what it can without a word. Up to two pages of padding end a whole log."""
    kinds = [(reader.offsets[kind], each.len) for kind, each in reader.formats.items()]
    end = max(offsets[-1] + length for offsets, length in kinds if offsets)
    unread = reader.data_len - sum(len(offsets) * length for offsets, length in kinds)
    rest = reader.data_map[end : end + 2]
    is_cut = end > reader.data_len or (rest and MARK.startswith(rest))
    return [track.CUT] * bool(is_cut) + [track.DAMAGED] * (unread > 528)


def _check_firmware(text: str) -> None:
    if found := re.match(r"(?:Ardu|APM:)?(Plane|Rover|Sub|Blimp) V", text):
        raise track.not_a_rotorcraft(f"its firmware is Ardu{found[1]}", found[1] == "Plane")


def _time(fields: dict[str, Any]) -> float:
    """In old GPS messages TimeMS is the time of the week, and T the time since the start."""
    if "TimeUS" in fields:
        return float(fields["TimeUS"] / 1e6)
    return float(fields.get("T", fields.get("TimeMS", nan)) / 1e3)


def _motion(name: str, fields: dict[str, Any]) -> tuple[float, float]:
    """The speed and the height."""
    if name in _FILTERS:
        return hypot(fields["VN"], fields["VE"]), -fields["PD"]
    if fields.get("Status", 3) < 3:  # no fix in three dimensions
        return nan, nan
    return fields.get("Spd", nan), fields.get("Alt", nan)
