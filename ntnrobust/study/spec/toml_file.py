"""Reads a study file into plain tables."""

import re
import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from ntnrobust.inputs.tables.decoding import read_text
from ntnrobust.model.errors import InputError, shown
from ntnrobust.study.spec.limits import MAX_FILE_BYTES


def packaged_text(name: str) -> str:
    """A study file that is installed with the package."""
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def read_tables(path: Path) -> dict[str, Any]:
    """Errors leave it to the caller to name the file."""
    text = read_text(path, MAX_FILE_BYTES)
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


_SLIPS = {
    r"[“”‘’„]": 'quotes must be straight (")',
    r"[\u00a0\u2000-\u200b\u202f]": "it holds a special space; type a plain one",
    r"[−–—]": "a minus sign must be a plain hyphen (-)",
    r'=\s*\[?\s*"[^"]*\\': "write a path with / or between single quotes",
    r"=\s*\[?\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*-?\d+,\d+": "write a number with a decimal point and no commas",
    r"[=,\[]\s*-?\.\d": "a number needs a digit before its point, as in 0.5",
    r"=\s*\[?\s*[A-Za-z]": 'text needs quotes, as in "robust"',
}


def _advice(text: str, message: str) -> str:
    """Quotes the line that the parser blames, and names the slip if it is a common one."""
    place = re.search(r"at line (\d+)", message)
    lines = text.rstrip().split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1 if place else -1].strip()
    if "twice" in message or "overwrite" in message:
        return f": {shown(line)}; a key or a table may appear only once"
    slips = (f"; {advice}" for slip, advice in _SLIPS.items() if re.search(slip, line[:200]))
    return f": {shown(line)}{next(slips, '')}"
