"""Reads a study file into plain tables."""

import json
import re
import tomllib
from datetime import time
from importlib.resources import files
from pathlib import Path
from typing import Any

from ntnrobust.inputs.tables.decoding import decode, garbled_part, is_in_doubt, read_bytes
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rules import Correlation, Count, Flag, Number, RuleError
from ntnrobust.study.spec.limits import MAX_FILE_BYTES

_RANGE = "write a range as { from = 2, to = 10, step = 2 }, or with count in place of step"

# Common mistakes by their pattern, with the hint for each.
_NUMBER_HINTS = {
    r"\d\s*%": "write a share as a fraction: 0.05 for 5 %",
    r"\d\s*(\^|\*\*)\s*[-+({]*\d": "write a power of ten with e, as in 1e-27",
    r"\d\s*:\s*-?[\d.]|\d\s*(\.\.\.?|…)\s*\d|\.\.\.": _RANGE,
    r"\b(a?range|linspace|logspace|geomspace|seq)\s*\(": _RANGE,
    r"\d\s*[*/]\s*[\d(a-z]": "a study file does no arithmetic, so write the result",
}
_QUOTED_HINTS = {r"(?i)^\s*([-+]?[\d_]*\.?\d+(e[-+]?\d+)?|true|false)\s*$": "leave out the quotes"}


def packaged_text(name: str) -> str:
    """A study file that is installed with the package."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def read_tables(path: Path) -> tuple[dict[str, Any], str | None]:
    """The tables, and any doubt about their encoding. The caller names the file in errors."""
    data = read_bytes(path, MAX_FILE_BYTES)
    text = decode(data)
    try:
        tables = _parsed(text)
    except InputError as error:
        doubt = _encoding_doubt(data, str(error))
        raise InputError(f"{error}; {doubt}" if doubt else str(error)) from None
    # Comments do not count, since no result depends on them.
    return tables, _encoding_doubt(data, json.dumps(tables, ensure_ascii=False, default=str))


def _encoding_doubt(data: bytes, text: str) -> str | None:
    if part := garbled_part(text, is_in_doubt(data)):
        return f"{part} looks garbled, as by a wrong encoding; save the study file as UTF-8"
    if is_in_doubt(data) and re.search(r"[^\x00-\x7f°\xa0]", text):
        return (
            "its encoding is not Unicode, so it is read as Windows-1252; "
            "if its text looks wrong, save it as UTF-8"
        )
    return None


def _parsed(text: str) -> dict[str, Any]:
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"it is not valid TOML: {error}{_advice(text, str(error))}") from None
    except (RecursionError, ValueError):
        raise InputError(
            "it is not valid TOML: a number is too long or a list is nested too deeply"
        ) from None
    if not tables:
        raise InputError("it sets no key; `ntnrobust init` writes one to start from")
    return tables


_SYNTAX_HINTS = {
    r"[“”‘’„]": 'quotes must be straight (")',
    r"[\u00a0\u2000-\u200b\u202f]": "it holds a special space; type a plain one",
    r"[−–—]": "a minus sign must be a plain hyphen (-)",
    r'=\s*\[?\s*"[^"]*\\': "write a path with / or between single quotes",
    r"=\s*\[?\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*-?\d+,\d+": "write a number with a decimal point and no commas",
    r"[=,\[]\s*-?\.\d": "a number needs a digit before its point, as in 0.5",
    **{rf"^[^#\"']*=[^#\"']*?(?:{pattern})": hint for pattern, hint in _NUMBER_HINTS.items()},
    r"=\s*\[?\s*[A-Za-z]": 'text needs quotes, as in "robust"',
}


def _advice(text: str, message: str) -> str:
    """Quotes the line that the parser blames, and names the mistake if it is a common one."""
    place = re.search(r"at line (\d+)", message)
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()
    if "twice" in message or "overwrite" in message:
        return f": {shown(line)}; a key or a table may appear only once"
    hints = (f"; {hint}" for form, hint in _SYNTAX_HINTS.items() if re.search(form, line[:200]))
    return f": {shown(line)}{next(hints, '')}"


def hint_for(error: BaseException | None) -> str:
    """What to append to an error that came from text where a number or a flag belongs."""
    while error and not isinstance(error, RuleError):
        error = error.__context__
    if not isinstance(error, RuleError):
        return ""
    rule, value = error.rule, error.value
    while hasattr(rule, "item"):
        rule = rule.item
    if not isinstance(rule, Number | Count | Flag | Correlation):
        return ""
    items = value if isinstance(value, list | tuple) else [value]
    # TOML reads 10:10:50 as a time of day.
    texts = (str(item)[:200] for item in items if isinstance(item, str | time))
    hints = (_QUOTED_HINTS | _NUMBER_HINTS).items()
    return next(
        (f"; {hint}" for text in texts for pattern, hint in hints if re.search(pattern, text)), ""
    )
