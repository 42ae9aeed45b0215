"""Reads the columns of a log that is a table, of any length, as numbers in SI units."""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
from numpy.dtypes import StringDType
from numpy.typing import NDArray

from ntnrobust.fit.logs import columns
from ntnrobust.fit.logs.columns import ROLES, Choices, Column
from ntnrobust.fit.progress import Progress
from ntnrobust.geo.frame import to_metres
from ntnrobust.inputs.sites.projection import frame_around
from ntnrobust.inputs.tables import numerals
from ntnrobust.inputs.tables.column_meaning import hemisphere_column, read_as
from ntnrobust.inputs.tables.decoding import decode
from ntnrobust.inputs.tables.delimited import stream_delimited
from ntnrobust.inputs.tables.header_row import is_numeric, titles_of
from ntnrobust.inputs.tables.table import Row, cell_text, is_blank
from ntnrobust.model.arrays import Floats
from ntnrobust.model.errors import InputError, shown

_BATCH_ROWS = 2_000
_CLOCK = re.compile(r"(.*?)(\d\d?):(\d\d):(\d\d(?:[.,]\d+)?) ?([ap]m)?(?: ?(?:z|utc|[-+][\d:]+))?")
_FLAGS = dict.fromkeys(("true", "yes", "y", "ok", "locked"), 1.0)
_FLAGS |= dict.fromkeys(("false", "no", "n", "lost", "unlocked"), 0.0)
_SPELT = {unit.lower(): unit for unit in ("V", "mV", "cV", "A", "mA", "cA", "W", "kW", "mW")}
_SPELT |= {"db": "dB", "dbm": "dBm", "dbw": "dBW", "mps": "m/s", "cmps": "cm/s", "kmh": "km/h"}
_DAY = 86_400


class LogTable:
    """Ask `has` which roles there are, `load` those that are wanted, and then take their values."""

    def __init__(self, data: bytes, choices: Choices, progress: Progress) -> None:
        if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
            raise InputError("it is a workbook or an archive; unpack it, or save it as CSV")
        self.choices, self._progress = choices, progress
        lines = decode(data).split("\n")
        self._line_count, self._ends_whole = len(lines), not lines[-1].strip()
        found = stream_delimited(lines, self._header_in)
        if found is None:
            first = next((line for line in lines if line.strip()), "")
            raise InputError(
                f"no row names its columns (the first is {shown(first, 90)}); "
                "a log needs a header, with names such as time, latitude and height"
            )
        self._table, rows = found
        self.titles, self.warnings = self._table.headers, self._table.warnings
        first_rows = list(islice(rows, 1))
        if first_rows and self._is_unit_row(units := first_rows[0]):
            first_rows.pop()
            for at, title in enumerate(self.titles):
                if not is_blank(units[at]):
                    self.titles[at] = f"{title} ({cell_text(units[at]).strip('#()[] ')})"
        self._rows = chain(first_rows, rows)
        self.columns: dict[str, Column] = {}
        self._used: dict[str, str] = {}

    def _header_in(self, opening: Sequence[Row]) -> int | None:
        """The row that names the most roles. A title may name some too, but comes earlier."""
        numbered = sum(type(each) is int for each in self.choices.columns.values())
        scores = {
            at: columns.roles_named(titles_of(row), self.choices) + numbered
            for at, row in enumerate(opening)
            if row.width > 1 and not any(map(is_numeric, row.cells[: min(row.width, 2)]))
            if sum(map(is_numeric, row.cells)) < row.width / 2
        }
        best = max(scores, key=lambda at: (scores[at], opening[at].width, -at), default=None)
        return best if best is not None and scores[best] >= 2 else None

    @staticmethod
    def _is_unit_row(row: Row) -> bool:
        words = {columns.unit_word(cell_text(cell)) for cell in row.cells}
        known = any(words & role.units.keys() for role in ROLES.values())
        return known and not any(map(is_numeric, row.cells))

    def has(self, *roles: str) -> bool:
        return all(columns.has_column(self.titles, role, self.choices) for role in roles)

    def first_of(self, *groups: tuple[str, ...]) -> tuple[str, ...]:
        """The first group of roles that has all its columns. One that the user named goes first."""
        there = [group for group in groups if self.has(*group)]
        named = [group for group in there if self.choices.columns.keys() & set(group)]
        return (named or there or [()])[0]

    def load(self, roles: Iterable[str]) -> None:
        self.columns = {role: columns.column_for(self.titles, role, self.choices) for role in roles}
        places = [column.index for column in self.columns.values()]
        if len(set(places)) < len(places):
            raise InputError("one column is given for two things")
        self._beside = {
            role: at
            for role in self.columns.keys() & {"latitude", "longitude"}
            for at, title in enumerate(self.titles)
            if hemisphere_column(title, role)
        }
        places += self._beside.values()
        batches, lines, last, commented = [], [], None, 0
        while batch := list(islice(self._rows, _BATCH_ROWS)):
            kept = [row for row in batch if not row.commented]
            commented += sum(row.commented and len(row.cells) >= len(self.titles) for row in batch)
            cells = [[row[at] for at in places] for row in kept]
            batches.append(np.array(cells, StringDType()).reshape(-1, len(places)))
            lines.append(np.array([row.label.split()[1] for row in kept], int))
            last = batch[-1]
            self._progress(int(last.label.split()[1]) / self._line_count)
        if last is None or not sum(map(len, lines)):
            raise InputError(
                "it has a header, but no rows" + " without a comment's mark" * bool(commented)
            )
        if commented:
            self.warnings.append(
                f"{commented:,} of its rows start like a comment, and are left out"
            )
        cells_by_place, self.lines = np.concatenate(batches).T, np.concatenate(lines)
        if not self._ends_whole and not last.commented and len(last.cells) < len(self.titles):
            self.warnings.append(f"it is cut short in {last.label}, which is left out")
            cells_by_place, self.lines = cells_by_place[:, :-1], self.lines[:-1]
        self._cells = dict(zip(places, cells_by_place, strict=True))
        self._mark = self.choices.decimal or self._decimal_mark()

    def _decimal_mark(self) -> str | None:
        step = 1 + len(self.lines) // 300
        texts: dict[bool, list[str]] = {False: [], True: []}
        for role in self.columns:
            if ROLES[role].units:
                texts[role in ("latitude", "longitude")] += self.texts(role)[::step].tolist()
        return numerals.decimal_mark(self._table, texts[False], texts[True])

    @property
    def understood(self) -> str:
        """The columns that were taken, with their units."""
        used = (
            f"{role} from {each}{self._used.get(role, '')}" for role, each in self.columns.items()
        )
        return f"{self._table.kind}; {', '.join(used)}"

    def texts(self, role: str) -> NDArray[np.str_]:
        return self._cells[self.columns[role].index]

    def labels(self, role: str) -> tuple[list[str], NDArray[np.intp]]:
        """The different names in a column, and the one of each row."""
        texts, which = np.unique(self.texts(role), return_inverse=True)
        tidy = [" ".join(unicodedata.normalize("NFC", text).split()) for text in texts.tolist()]
        names, same = np.unique(tidy, return_inverse=True)
        return names.tolist(), same[which]

    def numbers(self, role: str) -> Floats:
        """In the role's base unit, with NaN for a blank."""
        column, known = self.columns[role], ROLES[role].units
        unit = column.unit or next(iter(known), "")
        in_cells = set()

        def number(text: str) -> float:
            if not known and text.lower() in _FLAGS:
                return _FLAGS[text.lower()]
            text, own = re.fullmatch(r"(.*?) ?([A-Za-z/]*)", numerals.tidy(text)).groups()  # type: ignore[union-attr]
            value = float(
                numerals.plain_number(text, self._mark, insist=bool(self.choices.decimal))
            )
            if own and (own := columns.unit_word(own)) not in known:
                raise InputError(f"{shown(own)} is not a known unit for it")
            in_cells.add(own)
            return np.nan if value in _no_data(role) else _in_base_unit(value, own or unit, role)

        values = self._plain(role)
        values = self._each(role, number) if values is None else _in_base_unit(values, unit, role)
        if known:
            said = " or ".join(sorted(in_cells - {""})) or column.unit
            spelt = _SPELT.get(said or unit, said or unit)
            self._used[role] = f" in {spelt}" + " (assumed)" * (not said)
        return values

    def _plain(self, role: str) -> Floats | None:
        """The column, if all of it is written as Python would write it. That is far quicker."""
        texts = self.texts(role)
        if self._mark == "," and (np.strings.find(texts, ".") < 0).all():
            texts = np.strings.replace(texts, ",", ".")
        elif self._mark != ".":
            return None
        try:
            values = np.where(texts == "", "nan", texts).astype(float)
        except ValueError:
            return None
        return np.where(np.isfinite(values) & ~np.isin(values, _no_data(role)), values, np.nan)

    def _each(self, role: str, read: Callable[[str], float]) -> Floats:
        values = np.full(len(self.lines), np.nan)
        for at, text in enumerate(self.texts(role)):
            try:
                if not is_blank(text) and text.lower().lstrip("+-") not in ("inf", "infinity"):
                    values[at] = read(text)
            except InputError as error:
                where = f"line {self.lines[at]}: {self.columns[role]}"
                raise InputError(f"{where} is {shown(text)}; {error}") from None
            if at % _BATCH_ROWS == 0:
                self._progress(at / len(values))
        return values

    def seconds(self) -> Floats:
        """The times. Only a change of date counts, so day and month may have any order."""
        if not (np.strings.find(self.texts("time"), ":") >= 0).any():
            return self.numbers("time")
        dates: list[int] = []

        def clock(text: str) -> float:
            if not (match := _CLOCK.fullmatch(numerals.tidy(text).lower())):
                raise InputError("it must be a number, or have a time such as 14:05:09")
            date, hours, minutes, seconds, half = match.groups()
            dates.append(hash(date))
            hour = int(hours) % 12 + 12 * (half == "pm") if half else int(hours)
            return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))

        self._used["time"] = " as a clock"
        time = self._each("time", clock)
        unbroken = np.unwrap(time[np.isfinite(time)], period=_DAY)
        another_day = (np.diff(dates) != 0) & (np.abs(np.diff(unbroken)) > 60)
        time[np.isfinite(time)] = unbroken + _DAY * np.append(0, another_day.cumsum())
        return time

    def places(self, proj: str | None = None) -> Floats:
        """Metres east and north, in the frame `proj` for degrees. NaN without a fix."""
        if "x" in self.columns:
            points = np.column_stack([self.numbers("x"), self.numbers("y")])
            known = points[np.isfinite(points).all(axis=1)]
            if len(known) and 0 < np.ptp(known, axis=0).max() < 0.5 and np.abs(known).max() <= 360:
                x, y = self.columns["x"], self.columns["y"]
                raise InputError(
                    f"{x} and {y} look like degrees; if they are, say which is which, as in "
                    f"--column longitude={x.index + 1} --column latitude={y.index + 1}"
                )
            return points
        degrees = np.column_stack([self._angles("longitude"), self._angles("latitude")])
        # A receiver with no fix writes zeros.
        fixed = np.isfinite(degrees).all(axis=1) & degrees.any(axis=1)
        points = np.full(degrees.shape, np.nan)
        if fixed.any():
            points[fixed] = to_metres(proj or frame_around(*degrees[fixed][0]), degrees[fixed])
        return points

    def _angles(self, role: str) -> Floats:
        column, degrees = self.columns[role], self._plain(role)
        if degrees is None or (np.abs(degrees) > (90 if role == "latitude" else 360)).any():
            degrees = self._each(
                role, lambda t: numerals.signed_angle(*numerals.read_angle(t), role)
            )
        negative = np.array(read_as(column.title, role).sign < 0)
        if role in self._beside:
            letter = "S" if role == "latitude" else "W"
            negative = np.strings.upper(self._cells[self._beside[role]]) == letter
        return np.where(negative, -np.abs(degrees), degrees)

    def parts(self, seconds: Floats, resets: Collection[int] = ()) -> list[NDArray[np.intp]]:
        """The rows of each recording, in the order of time.

        A recording ends where the column of flights changes, or where the clock starts again,
        unless it does so in one of the rows `resets`.
        """
        labels = np.zeros(len(seconds), int)
        if "flight" in self.columns:
            labels = self.labels("flight")[1]
        parts = []
        for label in dict.fromkeys(labels.tolist()):
            (rows,) = np.nonzero((labels == label) & np.isfinite(seconds))
            steps = np.diff(seconds[rows])
            if (steps < 0).sum() > 0.9 * np.count_nonzero(steps):  # the newest row comes first
                rows, steps = rows[::-1], -steps[::-1]
            restarts = np.flatnonzero((steps < -5) & ~np.isin(rows[1:], list(resets))) + 1
            if len(restarts) > len(rows) / 20:  # sorted by something else
                restarts = restarts[:0]
            parts += [
                each[np.argsort(seconds[each], kind="stable")] for each in np.split(rows, restarts)
            ]
        if untimed := int(np.isnan(seconds).sum()):
            self.warnings.append(f"{untimed:,} of its rows have no time, and are left out")
        return [part for part in parts if len(part)]


def _no_data(role: str) -> tuple[int, ...]:
    """How loggers mark a missing value, where it cannot be a real one."""
    return () if role in ("time", "x", "y") else (-999, -9_999, -99_999)


def _in_base_unit(values: Any, unit: str, role: str) -> Any:
    size = ROLES[role].units.get(unit, 1)
    return values + 10 * np.log10(size) if unit.startswith("db") else values * size
