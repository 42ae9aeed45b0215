"""Tells the kinds of flight log apart by their content."""

import io
from collections.abc import Collection
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from ntnrobust.fit.logs import dataflash, px4, telemetry
from ntnrobust.fit.logs.columns import Choices
from ntnrobust.fit.logs.flight_table import read_flight_table
from ntnrobust.fit.logs.table import LogTable
from ntnrobust.fit.logs.track import FlightLog
from ntnrobust.fit.progress import Progress
from ntnrobust.model.errors import InputError, shown


def is_autopilot_log(data: bytes) -> bool:
    return data.startswith((px4.MARK, dataflash.MARK)) or telemetry.is_telemetry(data)


def read_flight_log(
    path: Path, data: bytes, choices: Choices, batteries: Collection[int], progress: Progress
) -> FlightLog:
    if data.startswith(b"FMT,"):
        raise InputError("it is an ArduPilot log as text; give the .bin file that it was made from")
    if not is_autopilot_log(data):
        return read_flight_table(LogTable(data, choices, progress))
    warnings: list[str] = []
    try:
        # The libraries print their complaints, which must not end up in a study file.
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            if data.startswith(px4.MARK):
                return px4.read_px4(data, batteries, warnings, progress)
            if data.startswith(dataflash.MARK):
                return dataflash.read_dataflash(path, batteries, warnings, progress)
            return telemetry.read_telemetry(data, batteries, warnings, progress)
    except InputError as error:  # it may follow from a cut
        raise InputError("; ".join([*warnings, str(error)])) from None
    except MemoryError:
        raise
    except Exception as error:  # a damaged log fails in many ways inside them
        raise InputError(f"it is damaged or cut short ({shown(error, 120)})") from None
