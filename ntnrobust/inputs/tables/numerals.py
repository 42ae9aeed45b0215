"""Reads numbers as people write them: decimal commas, digit groups, degrees and minutes."""

import re
import unicodedata
from collections.abc import Iterable

from ntnrobust.inputs.tables.table import Table
from ntnrobust.model.errors import InputError

# "1.234" and "1,234" are each a decimal in one country and a thousand times that in another.
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_WRITTEN_WITH = {
    mark: re.compile(
        rf"[+-]?((\d+|[1-9]\d{{0,2}}([{group} ']\d{{3}})+)([{mark}]\d*)?|[{mark}]\d+)"
        r"([eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_SIGNS = str.maketrans("−–—‐‑º˚′’‘´`″”“", "-----°°'''''\"\"\"")

_PART = r"(\d+(?:[.,]\d+)?)"
_SEXAGESIMAL = re.compile(
    rf"""([+-]?)\ ?{_PART}
    (?:(?:\ ?(?:°|deg|d|:|-)\ ?|\ ){_PART}
        (?:(?:\ ?(?:'|min|m|:|-)\ ?|\ ){_PART}\ ?(?:"|''|sec|s)? | \ ?(?:'|min|m)?)
    | \ ?(?:°|degrees|deg|d)?)""",
    re.VERBOSE | re.IGNORECASE,
)
_COMPASS = "north|south|east|west|[nsewo]"


def tidy(text: str) -> str:
    """One spelling for the many dashes, primes and spaces, and no spreadsheet text marks."""
    text = " ".join(unicodedata.normalize("NFKC", text[:100].translate(_SIGNS)).split())
    return re.sub(r"""^'|^="(.*)"$""", r"\1", text)


def split_unit(text: str) -> tuple[str, str]:
    """The number and the unit of a cell such as "170 MB"."""
    match = re.fullmatch(r"(.*\d) ?([A-Za-z]+)", text := tidy(text))
    return (match[1], match[2]) if match else (text, "")


def decimal_mark(table: Table, numbers: Iterable[str], angles: Iterable[str]) -> str | None:
    """The table's decimal mark, judged from the cells in use; None if they leave it open."""
    texts = [split_unit(text)[0] for text in numbers]
    shown_marks = {mark for text in angles for mark in re.findall(r"\d([.,])\d", text)}
    for text in texts:
        fitting = [mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
        shown_marks.update(fitting if len(fitting) == 1 else ())
    if shown_marks:
        return shown_marks.pop() if len(shown_marks) == 1 else None
    if any(match[1] != table.decimal for match in map(_EITHER_WAY.fullmatch, texts) if match):
        return None
    # 950 beside 1.234 looks like digit groups, whatever such files usually have.
    whole = any(re.fullmatch(r"[+-]?\d{2,3}", text) for text in texts)
    grouped = not any(re.fullmatch(r"[+-]?(\d{4,}|\d{3}[.,]\d{3})", text) for text in texts)
    return None if whole and grouped and not table.decimal_is_certain else table.decimal


def plain_number(text: str, mark: str | None, *, insist: bool = False) -> str:
    """The number as Python spells it. `insist` refuses one that has the other decimal mark."""
    fitting = [each for each, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(text)]
    if not fitting:
        raise InputError("it is not a number")
    if mark is None and _EITHER_WAY.fullmatch(text):
        small, large = text.replace(",", "."), re.sub("[.,]", "", text)
        raise InputError(
            f'it could mean {float(small):g} or {large}; set decimal = "." or decimal = ","'
        )
    if mark not in fitting:
        if insist:
            raise InputError(f'it is not a number with decimal = "{mark}"')
        mark = fitting[0]
    return re.sub(rf"[^\deE+\-{mark}]", "", text).replace(",", ".")


def read_angle(text: str) -> tuple[float, str]:
    """Degrees with their written sign, and the hemisphere letter or "" if there is none."""
    text = tidy(text)
    if re.fullmatch(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d\d?)?", text):
        return float(text.replace(",", ".")), ""
    letter = ""
    before = re.fullmatch(rf"({_COMPASS})\.? ?([-+\d].*)", text, re.IGNORECASE)
    after = re.fullmatch(rf"(.*?) ?({_COMPASS})\.?", text, re.IGNORECASE)
    if before:
        letter, text = before.groups()
    elif after and not re.search(r"[mM] ?[\d.,]+s$|M ?[\d.,]+S$", text):  # 47d49m31s is not south
        text, letter = after.groups()
    match = _SEXAGESIMAL.fullmatch(text)
    if not match:
        raise InputError("""it must be degrees, such as 47.8253, 47.8253 N or 47°49'31"N""")
    parts = [float(part.replace(",", ".")) for part in match.groups()[1:] if part]
    if any(part >= 60 for part in parts[1:]) or not all(part.is_integer() for part in parts[:-1]):
        raise InputError("minutes and seconds must be below 60, with decimals only in the last")
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    return -degrees if match[1] == "-" else degrees, letter[:1].upper()


def signed_angle(degrees: float, letter: str, role: str) -> float:
    """A latitude or longitude from `read_angle`, checked, with south and west negative."""
    if letter == "O" and role == "longitude":
        raise InputError("O is west in Spanish and French, but east in German; write W or E")
    if letter and letter not in ("NS" if role == "latitude" else "EW"):
        raise InputError(f"{letter} does not go with a {role}; are the two coordinates swapped?")
    if letter and degrees < 0:
        raise InputError(f"it has both a minus sign and the hemisphere {letter}; keep one")
    degrees = -degrees if letter in ("S", "W") else degrees
    limit = 90 if role == "latitude" else 360
    if not abs(degrees) <= limit:
        hint = (
            "are latitude and longitude swapped?"
            if abs(degrees) <= 360
            else "projected coordinates need the headers easting and northing, and crs"
        )
        span = "-90 to 90" if role == "latitude" else "-180 to 180"
        raise InputError(f"a {role} runs from {span}; {hint}")
    return degrees if abs(degrees) <= 180 else (degrees + 180) % 360 - 180
