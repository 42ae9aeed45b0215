"""Reads orbit mean-elements messages (OMM) in their four forms: JSON, CSV, XML and KVN."""

import csv
import json
import re
from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any

from ntnrobust.geo.orbits import OrbitMessage
from ntnrobust.inputs.tables.decoding import is_markup, parse_xml
from ntnrobust.inputs.tables.numerals import tidy
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Number, checked

# All that SGP4 uses, besides the epoch.
_NUMBERS = {
    "MEAN_MOTION": Number(0.01, 20),
    "ECCENTRICITY": Number(0, 0.999),
    "INCLINATION": Number(0, 180),
    "RA_OF_ASC_NODE": Number(-360, 360),
    "ARG_OF_PERICENTER": Number(-360, 360),
    "MEAN_ANOMALY": Number(-360, 360),
    "BSTAR": Number(-100, 100),
}
# Elements that were fitted for another theory or frame would give a wrong orbit without a sign.
_CONVENTIONS = {
    "MEAN_ELEMENT_THEORY": ("SGP4", "SGP/SGP4", "SDP4", "SGP4/SDP4", "TLE"),
    "EPHEMERIS_TYPE": ("0", "2", "3"),
    "CENTER_NAME": ("EARTH",),
    "REF_FRAME": ("TEME",),
    "TIME_SYSTEM": ("UTC",),
}
_KEPT = ("NORAD_CAT_ID", "EPOCH", *_NUMBERS, *_CONVENTIONS)
_PAIR = re.compile(r"(?m)^[ \t]*(\w+)[ \t]*=(.*)$")

Record = dict[str, Any]


def read_messages(text: str) -> list[OrbitMessage]:
    """They are not checked yet, so that a fault in one satellite does not hide the others."""
    if is_markup(text):
        segments = parse_xml(text).iter("segment")
        records = [{field.tag: field.text for field in segment.iter()} for segment in segments]
    elif text.lstrip().startswith(("[", "{")):
        records = _from_json(text)
    elif any(key.upper() == "EPOCH" for key, _ in _PAIR.findall(text)):
        records = list(_from_pairs(text))
    else:
        records = _from_csv(text)
    if not records:
        raise InputError("it has no satellite")
    return [_message(record, number) for number, record in enumerate(records, start=1)]


def checked_message(message: OrbitMessage) -> OrbitMessage:
    """The message in one spelling, so that a cube knows it again in any of the four forms."""
    fields = message.fields
    try:
        for key, allowed in _CONVENTIONS.items():
            if re.sub("[.,]0$", "", fields.get(key, allowed[0]).upper()) not in allowed:
                raise InputError(
                    f"{key} is {shown(fields[key])}; it must be {allowed[0]}, for SGP4"
                )
        if missing := [key for key in ("EPOCH", *_NUMBERS) if key not in fields]:
            raise InputError(f"it lacks {', '.join(missing)}")
        plain = {"NORAD_CAT_ID": message.number, "EPOCH": _epoch(fields["EPOCH"])}
        plain |= {k: repr(checked(k, _number(fields[k]), rule)) for k, rule in _NUMBERS.items()}
    except InputError as error:
        raise InputError(f"record {message.line_number}: {error}") from None
    return replace(message, lines=tuple(f"{key} = {value}" for key, value in plain.items()))


def _message(record: Record, number: int) -> OrbitMessage:
    given = {
        "_".join(str(key).upper().split()): value
        for key, value in record.items()
        if value is not None
    }
    texts = {key: " ".join(str(value).split()) for key, value in given.items()}
    if whole := re.fullmatch(r"(\d+|\d{1,3}([,. ']\d{3})+)([.,]0)?", texts.get("NORAD_CAT_ID", "")):
        texts["NORAD_CAT_ID"] = re.sub(r"\D", "", whole[1])
    lines = tuple(f"{key} = {_printable(texts[key])}" for key in _KEPT if texts.get(key))
    return OrbitMessage(_printable(texts.get("OBJECT_NAME", "")), lines, number)


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text[:80]))


def _from_json(text: str) -> list[Record]:
    try:
        document = json.loads(text, parse_int=str)
    except (ValueError, RecursionError) as error:
        raise InputError(f"it is not valid JSON ({error})") from None
    if isinstance(document, dict):  # one record, or a list of them under some key
        document = next((each for each in document.values() if isinstance(each, list)), [document])
    return [each for each in document if isinstance(each, dict)]


def _from_pairs(text: str) -> Iterator[Record]:
    record: Record = {}
    for key, value in _PAIR.findall(text):
        # Other keys, such as COMMENT, may come many times in one message.
        if key.upper() in record and key.upper() in (*_KEPT, "OBJECT_NAME"):
            yield record
            record = {}
        # A number may be followed by its unit in brackets.
        record[key.upper()] = value.partition("[")[0] if key.upper() in _NUMBERS else value
    yield record


def _from_csv(text: str) -> list[Record]:
    lines = [line for line in text.split("\n") if line.strip(",;\t ")]
    start = next((at for at, line in enumerate(lines) if re.search("(?i)mean.motion", line)), 0)
    separator = max(",;\t|", key=lines[start].count)
    body = (line for line in lines[start + 1 :] if not line.startswith("#"))
    try:
        header, *rows = csv.reader(
            [lines[start], *body], delimiter=separator, skipinitialspace=True
        )
    except csv.Error as error:
        raise InputError(f"it is not valid CSV ({error})") from None
    for number, row in enumerate(rows, start=1):
        if any(row[len(header) :]):
            raise InputError(f"record {number} has {len(row)} values for {len(header)} headers")
    # A note below the table fills one cell, and joined files repeat their header.
    kept = (row for row in rows if any(row[1:]) and row != header)
    return [dict(zip(header, row, strict=False)) for row in kept]


def _number(text: str) -> float | str:
    """No field reaches 1,000, so a comma can only be a decimal mark."""
    try:
        return float(tidy(text).replace(",", "."))
    except ValueError:
        return text


def _epoch(text: str) -> str:
    text = text.upper().removesuffix("UTC").strip()
    try:
        if by_day := re.fullmatch(r"(\d{4})-(\d{3})(T.*)", text):
            moment = datetime.fromisoformat(f"{by_day[1]}-01-01{by_day[3]}")
            moment += timedelta(days=int(by_day[2]) - 1)
        else:
            moment = datetime.fromisoformat(text)
        # A spreadsheet drops the seconds, in each of which the satellite moves by kilometres.
        if not re.search(r"[T ]\d\d:\d\d:\d\d", text) or not 1957 <= moment.year <= 2200:
            raise ValueError
    except (ValueError, OverflowError):
        raise InputError(
            f"EPOCH is {shown(text)}; it must be like 2026-06-01T14:30:05.123456, so if a "
            "spreadsheet has changed it, use the file as it was downloaded"
        ) from None
    moment = moment.astimezone(UTC) if moment.tzinfo else moment
    return f"{moment:%Y-%m-%dT%H:%M:%S.%f}"
