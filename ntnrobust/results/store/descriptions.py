"""The JSON files of a cube: zarr's descriptions, and the notes that a run leaves while it works."""

import hashlib
import json
import math
from collections import Counter, defaultdict
from contextlib import suppress
from typing import Any

from ntnrobust.model.errors import InputError
from ntnrobust.results.older_cubes import study_in
from ntnrobust.results.schema import VARIABLES
from ntnrobust.results.store.chunk_grid import ChunkGrid, Document
from ntnrobust.results.store.folder import RUN_FILES, Folder

ROOT = "zarr.json"
# The names of the arrays that a creation or a growth has begun to add.
ADDING = RUN_FILES + "adding"
# All descriptions of the grown cube. Once this file exists, it is the truth about the cube.
JOURNAL = RUN_FILES + "journal"
# While this file exists, a cell that has an energy has a whole design, whatever its status.
RESTRESSING = RUN_FILES + "restressing"
# Ends the dimensions of an array while a growth keeps it apart from the others.
APART = "_before_growth"


def read_document(folder: Folder, key: str) -> Document | None:
    content = folder.read(key)
    try:
        return None if content is None else dict(json.loads(content))
    except (TypeError, ValueError):
        raise damaged(folder, f"{key} is not the JSON that it should be") from None


def write_document(folder: Folder, key: str, document: Document) -> None:
    folder.write(key, encoded(document))


def encoded(document: Document) -> bytes:
    return json.dumps(document, separators=(",", ":"), allow_nan=False).encode()


def read_journal(folder: Folder) -> Document | None:
    """The journal of a growth that is not finished. One that the cube has outlived is ignored."""
    if (journal := read_document(folder, JOURNAL)) is None:
        return None
    root, arrays = read_document(folder, ROOT), journal["arrays"]
    if root is None:
        status = _array_document(folder, "status")
        fits = not status or math.prod(status["shape"]) <= math.prod(arrays["status"]["shape"])
    elif "replaces" in journal:
        fits = root == journal["root"] or fingerprint(root) == journal["replaces"]
    else:  # up to release 0.2.0
        fits = _within(*(study_in(each["attributes"]) for each in (root, journal["root"])))
    # A later growth has deleted the coordinates that an earlier one wrote.
    keys = (ChunkGrid(dim, arrays[dim]).key((0,)) for dim in swept_dims(arrays))
    return journal if fits and all(folder.read(key) is not None for key in keys) else None


def fingerprint(root: Document) -> str:
    return hashlib.sha256(json.dumps(root, sort_keys=True).encode()).hexdigest()[:16]


def is_being_made(folder: Folder) -> bool:
    return folder.read(ADDING) is not None and not is_described(folder, "status")


def is_described(folder: Folder, name: str) -> bool:
    """Whether an array's description is in place as it is in a finished cube."""
    return bool((_array_document(folder, name) or {}).get("dimension_names"))


def as_array(content: bytes | None) -> Document | None:
    """The description in a file, unless it is no array's or a growth has set it apart."""
    with suppress(AttributeError, KeyError, TypeError, ValueError):
        document = dict(json.loads(content or b""))
        dims, shape = document.get("dimension_names") or (), document["shape"]
        steps = document["chunk_grid"]["configuration"]["chunk_shape"]
        if (
            document.keys() >= {"data_type", "chunk_key_encoding", "codecs"}
            and len(dims) == len(shape) == len(steps)
            and all(type(size) is int and size > 0 for size in (*shape, *steps))
            and not any(dim.endswith(APART) for dim in dims)
        ):
            return document
    return None


def misfits(documents: dict[str, Document]) -> list[str]:
    """The arrays whose shape fits neither the others nor their chunks, or whose type is wrong."""
    sizes = {
        name: dict(zip(each.get("dimension_names") or (), each["shape"], strict=True))
        for name, each in documents.items()
    }
    votes: dict[str, Counter[int]] = defaultdict(Counter)
    for name, document in documents.items():
        steps = document["chunk_grid"]["configuration"]["chunk_shape"]
        for (dim, size), step in zip(sizes[name].items(), steps, strict=True):
            # A run cuts only the cell dimensions.
            whole = is_by_a_run(document) and dim not in sizes.get("status", (dim,))
            votes[dim][step if whole else size] += 1
    usual = {dim: counts.most_common(1)[0][0] for dim, counts in votes.items()}
    # A swept key may bear a variable's name, as `satellite_visible` does, with a type of its own.
    typed = (name for name in VARIABLES if name not in usual)
    types = {name: VARIABLES[name].dtype for name in typed if VARIABLES[name].dtype != "str"}
    return [
        name
        for name, document in documents.items()
        if not sizes[name].items() <= usual.items()
        or document["data_type"] != types.get(name, document["data_type"])
    ]


def is_by_a_run(document: Document) -> bool:
    """xarray names the chunks of a copy in another way, and cuts them as it likes."""
    return bool(document["chunk_key_encoding"].get("configuration", {}).get("separator") == ".")


def swept_dims(documents: dict[str, Document]) -> list[str]:
    """The cell dimensions and the swept true conditions."""
    return documents.get("clean_flight_count", {}).get("dimension_names") or []


def damaged(folder: Folder, how: str) -> InputError:
    return InputError(f"{folder.name} is damaged, or not a result cube: {how}")


def _array_document(folder: Folder, name: str) -> Document | None:
    return as_array(folder.read(f"{name}/{ROOT}"))


def _within(small: Any, large: Any) -> bool:
    """Whether one resolved study can grow into the other."""
    if isinstance(small, dict) and isinstance(large, dict):
        return all(_within(value, large.get(key, ())) for key, value in small.items())
    if isinstance(large, list):
        return all(each in large for each in (small if isinstance(small, list) else [small]))
    if isinstance(small, int | float) and isinstance(large, int | float):
        return small <= large
    return large is None or bool(small == large)  # a swept key is null in [scenario]
