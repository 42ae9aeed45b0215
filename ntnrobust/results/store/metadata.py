"""Reads, writes and checks the zarr.json files of a cube, which hold its metadata."""

import json
from collections import Counter, defaultdict
from contextlib import suppress

from ntnrobust.model.errors import InputError
from ntnrobust.results.schema import VARIABLES, Part
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import Document, chunk_shape_in
from ntnrobust.results.store.folder import RUN_FILES, Folder

METADATA = "zarr.json"  # of the group, and of each array in its folder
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


def as_array(content: bytes | None) -> Document | None:
    """The metadata in a file, unless it is no array's or a growth has set it apart."""
    with suppress(AttributeError, KeyError, TypeError, ValueError):
        document = dict(json.loads(content or b""))
        dims, shape = document.get("dimension_names") or (), document["shape"]
        steps = chunk_shape_in(document)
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
    # A dimension has the length that most arrays give it.
    votes: dict[str, Counter[int]] = defaultdict(Counter)
    for name, document in documents.items():
        steps = chunk_shape_in(document)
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
        if _has_other_keys(name, documents)
        or not sizes[name].items() <= usual.items()
        or document["data_type"] != types.get(name, document["data_type"])
    ]


def _has_other_keys(name: str, documents: dict[str, Document]) -> bool:
    """Whether its swept keys are not those of `status`, as in a copy from two moments."""
    variable = VARIABLES.get("status" if name == CHECKSUMS else name)
    if not variable or variable.part is Part.STATIC or "status" not in documents:
        return False
    dims, cells = (documents[each].get("dimension_names") or [] for each in (name, "status"))
    if dims == [name]:  # a swept key that bears a variable's name
        return False
    swept = swept_dims(documents) if variable.per_condition else cells
    others = set(dims[:-1] if name == CHECKSUMS else dims) - {*variable.dims, "slot"}
    return not set(cells) <= others == set(swept)


def is_by_a_run(document: Document) -> bool:
    """xarray names the chunks of a copy in another way, and cuts them as it likes."""
    return bool(document["chunk_key_encoding"].get("configuration", {}).get("separator") == ".")


def swept_dims(documents: dict[str, Document]) -> list[str]:
    """The cell dimensions and the swept true conditions."""
    return documents.get("clean_flight_count", {}).get("dimension_names") or []


def damaged(folder: Folder, how: str) -> InputError:
    return InputError(f"{folder.name} is damaged, or not a result cube: {how}")


def mendable(folder: Folder, how: str) -> InputError:
    return InputError(f"{folder.name} is damaged: {how}; `run` with the cube's own study mends it")


def without_metadata(folder: Folder, how: str, with_own_study: bool) -> InputError:
    """A copy with the arrays of two studies is explained by neither, so no run mends it."""
    way = "run with a new --out" if with_own_study else "`run` with the cube's own study mends it"
    return InputError(
        f"{folder.name} is damaged: {how}. If it is a copy of a cube that has grown, and was "
        f"updated only in part, copy the whole cube again; otherwise {way}"
    )


def listed(faults: list[str], most: int = 3) -> str:
    named = ", ".join(faults[:most])
    return f"{named}, and {len(faults) - most:,} more" if len(faults) > most else named
