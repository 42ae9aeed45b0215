"""Reads two-line element sets (TLE) or orbit messages (OMM), and picks one satellite."""

import re
from datetime import datetime
from difflib import get_close_matches

from ntnrobust.geo.orbits import Elements, OrbitMessage
from ntnrobust.inputs.orbits.messages import checked_message, read_messages
from ntnrobust.model.errors import InputError, shown

MAX_TLE_BYTES = 10_000_000

_LAYOUTS = {
    "1": re.compile(
        r"1 [\dA-Z ]{4}\d[A-Z ] .{8} \d\d[\d ]{2}\d\.\d{8} [-+ 0]\.\d{8} [-+ 0][\d ]{5}[-+ 0]\d "
        r"[-+ 0][\d ]{5}[-+ 0]\d [\d ] [\d ]{4}\d"
    ),
    "2": re.compile(
        r"2 [\dA-Z ]{4}\d( [\d ]{3}\.\d{4}){2} [\d ]{7}( [\d ]{3}\.\d{4}){2} [\d ]{2}\.\d{8}"
        r"[\d ]{5}\d"
    ),
}
_ELEMENT_LINE = re.compile(r"([12]) +[\dA-Z]?\d{1,4}[A-Z]? .{20,}")


def _verified(elements: Elements) -> Elements:
    """The propagator reads fixed columns and would turn a damaged line into a wrong orbit."""
    if isinstance(elements, OrbitMessage):
        return checked_message(elements)
    for offset, line in enumerate(elements.lines):
        where = f"line {elements.line_number + offset}"
        if len(line) != 69:
            raise InputError(
                f"{where} has {len(line)} characters; an element line has 69, "
                "so copy it again with all its spaces"
            )
        if not _LAYOUTS[line[0]].fullmatch(line):
            raise InputError(f"{where} does not have the fixed columns of an element line")
        total = sum(int(c) if c.isdigit() else c == "-" for c in line[:68]) % 10
        if total != int(line[68]):
            raise InputError(
                f"{where} ends in the checksum {line[68]}, but its digits give {total}; "
                "it was changed or damaged, so copy it again"
            )
    if elements.lines[0][2:7] != elements.lines[1][2:7]:
        raise InputError(f"line {elements.line_number} and the next are of different satellites")
    return elements


def read_elements(text: str) -> list[Elements]:
    numbered = enumerate(text.replace("\xa0", " ").split("\n"), start=1)
    lines = [(at, line.strip()) for at, line in numbered if line.strip()[:1] not in ("", "#")]
    two_line = any(_ELEMENT_LINE.fullmatch(line) for _, line in lines)
    if not two_line and re.search("(?i)mean.(motion|anomaly)", text):
        return list(read_messages(text))
    found, name, first = [], "", None
    for at, line in [*lines, (0, "")]:
        kind = match[1] if (match := _ELEMENT_LINE.fullmatch(line)) else None
        if first and kind == "2":
            found.append(Elements(name, (first[1], line), first[0]))
            name, first = "", None
        elif first:
            raise InputError(f"line {first[0]} is not followed by its second element line")
        elif kind == "2":
            raise InputError(f"line {at} does not follow a first element line")
        elif kind == "1":
            first = at, line
        else:
            name = "".join(filter(str.isprintable, line.removeprefix("0 ")[:80])).strip()
    if not found:
        raise InputError(
            "it has no two-line elements (pairs of lines that start with 1 and 2), "
            "and no orbit messages (OMM, with MEAN_MOTION and the like)"
        )
    return found


def choose(found: list[Elements], wanted: str | None, near: datetime | None) -> Elements:
    """One satellite by name or number; of several sets for it, the nearest in time or newest."""
    if wanted is None:
        matching = found
    else:
        matching = [each for each in found if wanted.lstrip("0") == each.number]
        matching = matching or [each for each in found if _plain(wanted) in _spellings(each)]
    satellites = list({each.number or each.name: str(each) for each in matching}.values())
    if not satellites:
        names = list(dict.fromkeys(str(each) for each in found))
        close = get_close_matches(str(wanted).upper(), names, n=6, cutoff=0.4)
        listed = _listed(close if close and len(names) > 6 else names)
        unnamed = "" if any(each.name for each in found) else "no names, only the numbers "
        raise InputError(f"satellite is {shown(wanted)}; the file has {unnamed}{listed}")
    if len(satellites) > 1:
        raise InputError(
            f"it has {len(satellites):,} satellites{' of that name' if wanted else ''}: "
            f"{_listed(satellites)}; choose one, as in "
            f"satellite = {matching[0].number or shown(matching[0].name)}"
        )
    matching = list(map(_verified, matching))
    if near is None:
        return max(matching, key=lambda each: each.epoch)
    return min(matching, key=lambda each: abs(each.epoch - near))


def _plain(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).lower()


def _spellings(elements: Elements) -> set[str]:
    """The name "ISS (ZARYA)" also answers to "ISS", and a TLE to its number as written."""
    names = elements.name, re.sub(r"[(\[].*", "", elements.name)
    as_written = "" if isinstance(elements, OrbitMessage) else elements.lines[0][2:7]
    return set(map(_plain, (*names, as_written))) - {""}


def _listed(names: list[str]) -> str:
    return ", ".join(names[:6]) + (", ..." if len(names) > 6 else "")
