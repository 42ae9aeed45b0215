"""Reads a radio log: how strong each reading was and where, and which ones had no lock."""

import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntnrobust.fit.channel.nodes import Nodes
from ntnrobust.fit.logs.columns import SEA_LEVEL, no_column
from ntnrobust.fit.logs.table import LogTable
from ntnrobust.inputs.tables.column_meaning import folded
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown

LINK_ROLES = (
    *("time", "latitude", "longitude", "x", "y", "height"),
    *("rssi", "snr", "lock", "node", "flight"),
)
_PAUSE_S = 60  # a longer one starts another flight
_FARTHEST_M = 200_000
_LOCK_LIKE = re.compile(r"quality|lqi|valid|status|sync|crc|lost|connected")


class Readings(NamedTuple):
    """In order of flight and time."""

    level: Floats  # dBm or dB, as logged; NaN without a lock
    time: Floats  # NaN if the log has none
    east: Floats  # from the node
    north: Floats
    up: Floats
    node: NDArray[np.intp]
    flight: NDArray[np.intp]

    @property
    def distance(self) -> Floats:
        return np.sqrt(self.east**2 + self.north**2 + self.up**2)

    @property
    def elevation(self) -> Floats:
        return np.degrees(np.arctan2(self.up, np.hypot(self.east, self.north)))

    def only(self, rows: NDArray[np.bool_ | np.intp]) -> "Readings":
        return Readings._make(each[rows] for each in self)


@dataclass(frozen=True)
class RadioOptions:
    nodes: Nodes
    altitude: float | None
    node_height: float | None
    min_lock: float | None
    floor: float | None


@dataclass(frozen=True)
class RadioLog:
    understood: str
    readings: Readings
    is_snr: bool
    noise_dbm: float | None  # where it has both the power and the SNR
    warnings: list[str]


def read_radio_log(table: LogTable, options: RadioOptions) -> RadioLog:
    nodes = options.nodes
    if not (place := table.first_of(*nodes.place_roles)):
        roles = nodes.place_roles[0]
        raise no_column(table.titles, f"the UAV's {' and '.join(roles)}", roles[0])
    if not (level_role := "".join(table.first_of(("rssi",), ("snr",)))):
        raise no_column(table.titles, "the received power in dBm (rssi), or the SNR (snr)", "snr")
    if options.altitude is None and not table.has("height"):
        raise no_column(table.titles, "the height, and there is no --altitude", "height")
    needed = ["node"] * (len(nodes.names) > 1) + ["lock"] * (options.min_lock is not None)
    needed += ["height"] * (options.altitude is None)
    optional = ("time", "flight", "node", "lock", *["snr"] * (level_role == "rssi"))
    table.load(dict.fromkeys([level_role, *place, *needed, *filter(table.has, optional)]))

    node, level = nodes.of_rows(table), _locked_levels(table, level_role, options)
    noise = None
    if level_role == "rssi" and "snr" in table.columns:
        differences = level - table.numbers("snr")
        if np.isfinite(differences).any():  # a power with no SNR is then that of the noise
            noise, level = _median(differences), np.where(np.isnan(differences), np.nan, level)
    offsets, up = nodes.offsets(table, node), _heights(table, options, node)
    time, flight = np.full(len(level), np.nan), np.zeros(len(level), int)
    if "time" in table.columns:
        time = table.seconds()
    # A table may have one node's readings after another's.
    firsts = np.unique(node, return_index=True)[1].tolist()
    parts = table.parts(time if "time" in table.columns else np.zeros(len(level)), firsts)
    for number, rows in enumerate(_flights(parts, time, "flight" in table.columns)):
        flight[rows] = number
    readings = Readings(level, time, offsets[:, 0], offsets[:, 1], up, node, flight)
    readings = _in_the_air(
        readings.only(np.concatenate([np.empty(0, int), *parts])), table.warnings
    )
    _warn_of_losses(readings, table.warnings)
    return RadioLog(table.understood, readings, level_role == "snr", noise, table.warnings)


def _flights(parts: list[NDArray[np.intp]], time: Floats, labelled: bool) -> list[NDArray[np.intp]]:
    if labelled:
        return parts
    steps = [np.diff(time[rows]) for rows in parts]
    pause = max(_PAUSE_S, 20 * np.median(np.concatenate([[0], *steps])))
    cuts = (np.flatnonzero(own > pause) + 1 for own in steps)
    return [each for rows, at in zip(parts, cuts, strict=True) for each in np.split(rows, at)]


def _locked_levels(table: LogTable, role: str, options: RadioOptions) -> Floats:
    level, column = table.numbers(role), table.columns[role]
    # Radios write 0 dBm, 255 and the like when they hear nothing.
    lost = ~(np.abs(level) < 200) | (
        (level == 0) & (role == "rssi") & (_median(level[level != 0]) < -30)
    )
    if options.floor is not None:
        lost |= level <= options.floor
    if "lock" in table.columns:
        lock = np.nan_to_num(table.numbers("lock"), nan=-np.inf)
        if options.min_lock is None and not np.isin(lock, (0, 1, -np.inf)).all():
            raise InputError(
                f"{table.columns['lock']} has other values than 0 and 1; "
                "give the least that means a lock with --min-lock"
            )
        lost |= lock < (1 if options.min_lock is None else options.min_lock)
    elif options.floor is None:
        for title in filter(lambda each: _LOCK_LIKE.search(folded(each)), table.titles):
            table.warnings.append(
                f"{shown(title)} is not used; if it tells which readings had no lock, name it with "
                "--column lock=HEADER and --min-lock, or they are believed"
            )
    values, counts = np.unique(level[~lost], return_counts=True)
    if len(values) < 3:
        raise InputError(
            f"{column} has {len(values)} different readings with a lock, too few to fit"
        )
    # A law's tail thins out, so a heap at the lowest value is the receiver's floor.
    if counts[0] >= 5 and counts[0] > 2 * counts[1:4].max() + 3 * np.sqrt(counts[0]):
        lost |= level == values[0]
        table.warnings.append(
            f"{counts[0]:,} readings are {values[0]:g}, the lowest, and are taken to have no lock"
        )
    if role == "rssi" and not column.unit and _median(level[~lost]) > 0:
        raise InputError(
            f"{column} is mostly above 0, so it may be a percentage and not dBm; "
            "if it is in decibels, say so with --unit rssi=dBm"
        )
    return np.where(lost, np.nan, level)


def _median(values: Floats) -> float:
    return float(np.nanmedian(values)) if np.isfinite(values).any() else np.nan


def _heights(table: LogTable, options: RadioOptions, node: NDArray[np.intp]) -> Floats:
    """Above the node."""
    if options.altitude is not None:
        return np.full(len(node), options.altitude)
    height, column, site = table.numbers("height"), table.columns["height"], options.nodes.site
    if options.node_height is not None:
        return height - options.node_height
    if SEA_LEVEL.search(folded(column.title)):
        if site is None or None in site.elevations:
            raise InputError(f"{column} counts from sea level; give the nodes' with --node-height")
        return height - np.array(site.elevations)[node]
    if (height > 120).any() and not (height <= 120).any():
        table.warnings.append(
            f"{column} is never below {np.nanmin(height):,.0f} m; if it counts from sea level, "
            "give the nodes' height with --node-height"
        )
    return height


def _in_the_air(readings: Readings, warnings: list[str]) -> Readings:
    placed = np.isfinite(readings.distance)
    if not placed.any():
        raise InputError("no reading has both a place and a height")
    if not placed.all():
        warnings.append(f"{(~placed).sum():,} readings have no place or height, and are left out")
    readings = readings.only(placed)
    if (far := np.median(readings.distance)) > _FARTHEST_M:
        raise InputError(
            f"its readings are {far / 1e3:,.0f} km from the node; "
            "check that the node's latitude comes first, and its signs"
        )
    if (usual := np.median(readings.up)) < 0:
        raise InputError(f"the UAV is mostly {-usual:,.0f} m below the node; heights count upwards")
    # The law is that of a UAV in the air, from 1 m on.
    low = (readings.up < min(3, usual / 10)) | (readings.distance < 1)
    if low.all():
        raise InputError("all its readings are within 1 m of the node")
    if low.any():
        warnings.append(f"{low.sum():,} readings were taken on the ground, and are left out")
    return readings.only(~low)


def _warn_of_losses(readings: Readings, warnings: list[str]) -> None:
    """Censoring is right only if weak readings, and no others, are the lost ones."""
    each = readings.only(np.lexsort((readings.node, readings.flight)))
    steps = np.diff(each.time)[(np.diff(each.node) == 0) & (np.diff(each.flight) == 0)]
    steps, lost = steps[steps > 0], np.isnan(each.level)
    if len(steps) and not lost.any():
        missing = (np.round(steps / np.median(steps)) - 1).clip(min=0).sum()
        if missing > 0.02 * len(steps):
            warnings.append(
                f"its times have gaps for about {missing:,.0f} readings. If those were lost, the "
                "fit is too hopeful; give each a row with its place and a blank level"
            )
    before_a_loss = each.level[:-1][lost[1:] & ~lost[:-1]]
    if len(before_a_loss) >= 30 and before_a_loss.mean() > np.nanmean(each.level) - 0.2 * np.nanstd(
        each.level
    ):
        warnings.append(
            "the lock is lost after strong readings as often as after weak ones. If those rows "
            "are collisions, or were never measured, the fit is far too gloomy; remove them"
        )
