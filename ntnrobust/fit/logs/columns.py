"""Works out from the headers of a log which column holds what, and in which unit."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from types import MappingProxyType
from typing import NamedTuple

from ntnrobust.inputs.tables.column_choice import places_of
from ntnrobust.inputs.tables.column_meaning import folded, recognise, recognise_prefixed
from ntnrobust.model import units
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.units import Quantity


class Role(NamedTuple):
    headers: tuple[str, ...]  # patterns of the words without the unit; an earlier one outranks
    units: Quantity = MappingProxyType({})  # the first is taken where none is given


_BATTERY = r"((main|total) )?((batt?(ery)?|pack)( status)?( ?\d)? ?)?"
_SOURCE = "((gps|gnss|baro|osd|uav|drone|local|pos|position) )*"
_HEIGHT = "(alt|altitude|height)"
_RADIO = "((radio|lora|wifi|link|rx|mean|avg) )?"
SEA_LEVEL = re.compile(r"\b(m?asl|a?msl|sea ?level|abs|absolute|wgs ?84|ellipsoid\w*)\b")


def _velocity(axis: str, compass: str) -> Role:
    way, speed = f"({axis}|{compass}|{compass[0]})", "(v|vel|velocity|speed)"
    return Role((f"{_SOURCE}({speed} ?{way}|{way} ?{speed})",), units.LOGGED_SPEEDS)


ROLES = {
    "time": Role(
        (
            "t|zeit|elapsed|((elapsed|flight|fly|log|unix|epoch) )?time( ?stamp)?( boot)?",
            r"(.* )?(time ?stamp|date ?time)|(gps|utc|local|radio) time|time utc|utc",
            "date",
        ),
        units.LOGGED_SECONDS,
    ),
    "voltage": Role((rf"{_BATTERY}(volt|volts|voltage)( ?\d)?|v ?batt?",), units.VOLTS),
    "current": Role((rf"{_BATTERY}(curr|current|amps)( ?\d)?|i ?batt?",), units.AMPERES),
    "power": Role((f"{_BATTERY}(electric(al)? )?(power|watts)",), {"w": 1, "kw": 1e3, "mw": 1e-3}),
    "speed": Role(
        (f"{_SOURCE}((ground|air|horizontal|h) ?)?(speed|spd)", "velocity"), units.LOGGED_SPEEDS
    ),
    "vx": _velocity("x", "east"),
    "vy": _velocity("y", "north"),
    "height": Role(
        (
            f"{_SOURCE}({_HEIGHT} (above take ?off|rel|relative)|(rel|relative) ?{_HEIGHT})",
            f"{_SOURCE}({_HEIGHT}( agl| above ground)?|agl|z|up)",
            f"{_SOURCE}({_HEIGHT} (above )?{SEA_LEVEL.pattern}|{SEA_LEVEL.pattern} {_HEIGHT})",
        ),
        units.METRES,
    ),
    # Site files have the patterns of these four.
    "latitude": Role((), units.DEGREES),
    "longitude": Role((), units.DEGREES),
    "x": Role((), units.METRES),
    "y": Role((), units.METRES),
    "flight": Role(("(flight|sortie|run)( (id|no|number|name))?",)),
    "rssi": Role(
        (f"{_RADIO}(rssi?|rsrp|prx|(rx|received?) ?(power|level)|signal( strength| level)?)",),
        {"dbm": 1, "db": 1, "dbw": 1e3},
    ),
    "snr": Role((f"{_RADIO}(snr|sinr|signal to noise( ratio)?)",), {"db": 1}),
    "lock": Role(("(has |is )?(lock|locked)|received|crc ok",)),
    "node": Role(("(node|sensor|device|station|transmitter)( ?(id|name))?", "name")),
}
_BRACKETS = re.compile(r"[(\[{](.*?)[)\]}]")
_REMARKS = re.compile(rf"\b(utc|gmt|local|gps|agl|rel|relative|unix|epoch)\b|{SEA_LEVEL.pattern}")
_OTHER_PLACE = re.compile(r"\b(node|sensor|station|tx|home|base|gateway|target|mast|tower)\b")


@dataclass(frozen=True)
class Choices:
    """What a user says of the tables: a role's header, place from 1 or False, and its unit."""

    columns: Mapping[str, str | int] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None

    def check(self, roles: Sequence[str]) -> None:
        for role in (*self.columns, *self.units):
            if role not in roles:
                raise InputError(f"{shown(role)} is not one of the columns {', '.join(roles)}")
        for role, choice in self.columns.items():
            if not (
                isinstance(choice, str) or choice is False or (type(choice) is int and choice > 0)
            ):
                raise InputError(f"{role} is {shown(choice)}; give a header, or a number from 1")
        for role, unit in self.units.items():
            if unit_word(str(unit)) not in ROLES[role].units:
                known = ", ".join(ROLES[role].units) or "none"
                raise InputError(f"{shown(unit)} is not a unit of {role}, which has {known}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f'decimal is {shown(self.decimal)}; it must be "." or ","')


@dataclass(frozen=True)
class Column:
    role: str
    index: int
    title: str
    unit: str | None  # None if nobody gave one

    def __str__(self) -> str:
        return shown(self.title) if self.title else f"column {self.index + 1}"


def unit_word(text: str) -> str:
    """The words of a header or a unit, with one spelling for those such as m/s and mA."""
    text = re.sub(r"(?i)(?<![a-z])(c?m|ft)(?:[/_]s(?:ec)?| ?s\^?[-⁻][1¹])(?![a-z])", r"\1ps", text)
    text = re.sub(r"(?i)km[/_]h", "kmh", text)
    return folded(re.sub(r"(?<![A-Za-z])[mc][AV]h?(?![a-z])", lambda unit: unit[0].lower(), text))


@lru_cache(maxsize=8192)
def _reading(title: str, role: str) -> tuple[int | None, str | None, str]:
    """The header's rank for the role, its unit, and bracketed text that is not understood."""
    headers, known = ROLES[role]
    name = unit_word(_BRACKETS.sub(" ", title[:200])).split()
    remarks = unit_word(" ".join(_BRACKETS.findall(title[:200]))).split()
    unit = next((word for word in remarks if word in known), None)
    if role == "speed" and name[1:] and name[-1] == "ms":
        name[-1] = "mps"
    if name[1:] and name[-1] in known:
        unit = name.pop()
    unknown = _REMARKS.sub("", " ".join(w for w in remarks if w not in known)) if known else ""
    if not headers and not _OTHER_PLACE.search(folded(title)):
        title = re.sub(r"(?i)^(uav|drone)[\W_]*", "", title)
        plain, header = recognise(title), recognise(title) or recognise_prefixed(title)
        if header and header.role == role:
            return int(not plain), header.unit and header.unit.lower(), header.unknown
    ranks = (rank for rank, each in enumerate(headers) if re.fullmatch(each, " ".join(name)))
    return next(ranks, None), unit, unknown.strip()


def roles_named(titles: Sequence[str], choices: Choices) -> int:
    """How many roles a row names, if it is taken for the header."""
    chosen = sum(
        bool(isinstance(c, str) and places_of(titles, c)) for c in choices.columns.values()
    )
    return chosen + sum(any(_reading(t, role)[0] is not None for t in titles) for role in ROLES)


def has_column(titles: Sequence[str], role: str, choices: Choices) -> bool:
    return bool(_candidates(titles, role, choices))


def _candidates(titles: Sequence[str], role: str, choices: Choices) -> list[int]:
    if (choice := choices.columns.get(role)) is not None:
        places = places_of(titles, choice) if choice else []
        if choice and not places:
            raise InputError(f"it has no column {shown(choice)} for {role}; {listing(titles)}")
        return places
    taken = {
        place for each in choices.columns.values() if each for place in places_of(titles, each)
    }
    ranks = {at: _reading(title, role)[0] for at, title in enumerate(titles) if at not in taken}
    best = min((rank for rank in ranks.values() if rank is not None), default=-1)
    return [at for at, rank in ranks.items() if rank == best]


def column_for(titles: Sequence[str], role: str, choices: Choices) -> Column:
    """The one column of a role. Refuses none, several, and a unit that is not known."""
    places = _candidates(titles, role, choices)
    if not places:
        raise no_column(titles, role, role)
    if places[1:]:
        first, second = (f"{shown(titles[at])} (column {at + 1})" for at in places[:2])
        raise InputError(
            f"{first} and {second} could both give {role}; "
            f"choose one, as in --column {role}={places[0] + 1}"
        )
    title = titles[places[0]]
    _, unit, unknown = _reading(title, role)
    if role in choices.units:
        unit = unit_word(choices.units[role])
    elif unknown or (unit and unit not in ROLES[role].units):
        raise InputError(
            f"{shown(unknown or unit)} in the header {shown(title)} is not a known unit of {role}; "
            f"name the unit, as in --unit {role}={next(iter(ROLES[role].units))}"
        )
    return Column(role, places[0], title, unit)


def no_column(titles: Sequence[str], what: str, role: str) -> InputError:
    return InputError(
        f"no column gives {what}; if one does, name it as in --column {role}=HEADER. "
        f"{listing(titles).replace('its', 'Its', 1)}"
    )


def listing(titles: Sequence[str]) -> str:
    return f"its columns are {shown([title for title in titles if title], 300)}"
