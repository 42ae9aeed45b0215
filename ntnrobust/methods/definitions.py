"""A user's method from its table in a study, or from what a cube has kept of it."""

import json
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from ntnrobust.methods.code import OwnCode
from ntnrobust.methods.files import read_data_files
from ntnrobust.methods.importer import ImportedCode
from ntnrobust.methods.method import Method
from ntnrobust.methods.modules import read_modules, stored_modules
from ntnrobust.methods.pickled import PickledCode
from ntnrobust.methods.table import Kind
from ntnrobust.model.errors import InputError, shown, unknown_key

KEYS = ("use", "options", "files")
MAX_RECORDS = 64


def defined_method(kind: Kind, name: str, table: Any, folder: Path, seconds: float) -> Method:
    """Reads the code but runs none of it. `seconds` is the longest that a call may take."""
    if not isinstance(table, Mapping) or "use" not in table:
        raise InputError(f'it needs use = "file.py:function", and is {shown(table)}')
    keys = (*KEYS, "records") if kind is Kind.SOLVER else KEYS
    for key in table:
        if key not in keys:
            raise InputError(f"{unknown_key(str(key), keys)}. A function's arguments go in options")
    use, options = table["use"], _plain_options(table.get("options", {}))
    records = _record_names(table.get("records", ()))
    data = read_data_files(table.get("files", ()), folder)
    code: OwnCode
    if isinstance(use, str):
        modules = read_modules(use, folder)
        code = ImportedCode(modules, data | read_data_files(modules.loaded_by_path(), folder))
    elif callable(use):
        code = PickledCode(use, data)
    else:
        raise InputError(f'use is {shown(use)}; it must be "file.py:function", or a function')
    return Method(kind, name, code, options=options, records=records, seconds=seconds)


def stored_methods(study: Mapping[str, Any], run_code: bool) -> dict[str, Method]:
    """Those of a cube's resolved study."""
    return {
        key: stored_method(Kind(key.partition(".")[0]), key.partition(".")[2], record, run_code)
        for key, record in study.get("methods", {}).items()
    }


def stored_method(kind: Kind, name: str, record: Mapping[str, Any], run_code: bool) -> Method:
    """Unless `run_code`, calling it fails, for a cube from someone else is no more than data."""
    load: Any
    if not run_code:
        load = partial(_refuse, "its stored source runs only under replay --run-code")
    elif not record["runnable"]:
        load = partial(_refuse, "it uses objects of a notebook or script that a cube cannot store")
    else:
        try:
            load = _stored_code(record)
        except InputError as error:
            advice = "replay in the study's folder, with the files that the run had"
            load = partial(_refuse, f"{error}; {advice}")
    records = tuple(record.get("records", ()))
    return Method(kind, name, load, options=record["options"], records=records, stored=record)


def _stored_code(record: Mapping[str, Any]) -> OwnCode:
    digests = record.get("files", {})
    data = read_data_files(list(digests), Path())
    for name, digest in digests.items():
        if name not in data or data[name].digest != digest:
            raise InputError(f"{name} has changed since the run")
    return ImportedCode(stored_modules(record), data)


def _refuse(reason: str) -> NoReturn:
    raise PermissionError(reason)


def _record_names(names: Any) -> tuple[str, ...]:
    plain = isinstance(names, list | tuple) and all(
        isinstance(name, str) and name.isprintable() and 0 < len(name.strip()) == len(name) <= 40
        for name in names
    )
    if not plain or len(names) > MAX_RECORDS:
        raise InputError(
            f"records is {shown(names)}; it must be a list of up to {MAX_RECORDS} names of 1 to 40 "
            'characters, such as ["iterations"]'
        )
    return tuple(dict.fromkeys(names))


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
