"""A user's method from its table in a study, or from what a cube has kept of it."""

import hashlib
import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ntnrobust.methods.functions import Description, Shipped
from ntnrobust.methods.method import Method
from ntnrobust.methods.sources import Sources, read_sources
from ntnrobust.methods.table import Kind
from ntnrobust.model.errors import InputError, shown, unknown_key

KEYS = ("use", "options")


def defined_method(kind: Kind, name: str, table: Any, folder: Path, seconds: float) -> Method:
    """Reads the code but runs none of it. `seconds` is the longest that a call may take."""
    if not isinstance(table, Mapping) or "use" not in table:
        raise InputError(f'it needs use = "file.py:function", and is {shown(table)}')
    for key in table:
        if key not in KEYS:
            raise InputError(f"{unknown_key(str(key), KEYS)}. A function's arguments go in options")
    use, options = table["use"], _plain_options(table.get("options", {}))
    load: Any
    if isinstance(use, str):
        load = sources = read_sources(use, folder)
        essence, files, runnable = sources.essence(), tuple(sources.texts), True
    elif callable(use):
        try:
            described = Description(use)
            load = Shipped(use, described.modules)
        except Exception as error:
            raise InputError(f"the function cannot be sent to the workers: {error}") from error
        sources = Sources("function.py", described.name, {"function.py": described.text})
        essence, files, runnable = described.text, tuple(described.files), described.runnable
    else:
        raise InputError(f'use is {shown(use)}; it must be "file.py:function", or a function')
    content = json.dumps([essence, options], sort_keys=True).encode()
    record = {
        "use": f"{sources.entry}:{sources.function}",
        "options": options,
        "digest": hashlib.sha256(content).hexdigest()[:16],
        "source": dict(sources.texts),
        "package": sources.package,
        "runnable": runnable,
    }
    return Method(kind, name, load, False, options, record, files, seconds)


def stored_method(kind: Kind, name: str, record: Mapping[str, Any], run_code: bool) -> Method:
    """Unless `run_code`, calling it fails, for a cube from someone else is no more than data."""
    entry, _, function = record["use"].rpartition(":")
    load: Any = Sources(entry, function, record["source"], record["package"])
    if not run_code:
        load = partial(_refuse, "its stored source runs only under replay --run-code")
    elif not record["runnable"]:
        load = partial(_refuse, "it uses objects of a notebook or script that a cube cannot store")
    return Method(kind, name, load, False, record["options"], record, tuple(record["source"]))


def _refuse(reason: str) -> NoReturn:
    raise PermissionError(reason)


def _plain_options(options: Any) -> dict[str, Any]:
    """As JSON gives them back, so that a replay passes the very same values."""
    try:
        if not isinstance(options, Mapping):
            raise TypeError
        return dict(
            json.loads(json.dumps(options, default=lambda each: each.tolist(), allow_nan=False))
        )
    except (TypeError, ValueError, AttributeError):
        raise InputError(
            f"options is {shown(options)}; it must be a table of finite numbers, text and lists"
        ) from None
