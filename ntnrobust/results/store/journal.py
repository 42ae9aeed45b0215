"""The journal, with which a growth replaces all the metadata of a cube as one change.

Once the journal's file exists, readers go by it. `switch` then puts its documents in place, in an
order that lets plain xarray open the cube after every step.
"""

import hashlib
import json
import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from ntnrobust.model.errors import InputError
from ntnrobust.results.schema import study_in
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import CHUNK_NAMES, ChunkGrid, Document
from ntnrobust.results.store.folder import RUN_FILES, Folder
from ntnrobust.results.store.metadata import (
    APART,
    METADATA,
    as_array,
    encoded,
    read_document,
    swept_dims,
    write_document,
)

# The names of the arrays that a creation or a growth has begun to add.
ADDING = RUN_FILES + "adding"
# All the metadata of the grown cube.
JOURNAL = RUN_FILES + "journal"


def commit(
    folder: Folder, old_root: Document | None, root: Document, documents: Mapping[str, Document]
) -> None:
    """Makes these the metadata of the group and its arrays. Their chunks must be written first."""
    folder.confirm_lock()
    replaces = _fingerprint(old_root) if old_root else None
    write_document(folder, JOURNAL, {"root": root, "arrays": documents, "replaces": replaces})
    switch(folder, root, documents)


def read_journal(folder: Folder) -> Document | None:
    """The journal of a growth that is not finished. One that the cube has outlived is ignored."""
    if (journal := read_run_file(folder, JOURNAL, "root", "arrays")) is None:
        return None
    root, arrays = read_document(folder, METADATA), journal["arrays"]
    if root is None:
        status = _array_document(folder, "status")
        fits = not status or math.prod(status["shape"]) <= math.prod(arrays["status"]["shape"])
    elif "replaces" in journal:
        fits = root == journal["root"] or _fingerprint(root) == journal["replaces"]
    else:  # up to release 0.2.0
        fits = _can_grow_into(*(study_in(each["attributes"]) for each in (root, journal["root"])))
    # A later growth has deleted the coordinates that an earlier one wrote.
    keys = (ChunkGrid(dim, arrays[dim]).key((0,)) for dim in swept_dims(arrays))
    return journal if fits and all(folder.read(key) is not None for key in keys) else None


def read_run_file(folder: Folder, key: str, *fields: str) -> Document | None:
    """One that a power cut or a copy has left empty or cut short says nothing, so it is None."""
    with suppress(InputError):
        document = read_document(folder, key)
        return document if document and document.keys() >= set(fields) else None
    return None


def is_being_made(folder: Folder) -> bool:
    return folder.read(ADDING) is not None and not is_described(folder, "status")


def is_described(folder: Folder, name: str) -> bool:
    """Whether an array's metadata is in place as it is in a finished cube."""
    return bool((_array_document(folder, name) or {}).get("dimension_names"))


def switch(folder: Folder, root: Document, documents: Mapping[str, Document]) -> None:
    """Carries out the journal. It can be repeated from any point."""
    wanted = {f"{name}/{METADATA}": document for name, document in documents.items()} | {
        METADATA: root
    }
    current: dict[str, Document | None] = dict.fromkeys(wanted)

    def read(key: str) -> None:
        with suppress(InputError):  # damaged metadata is about to be replaced
            current[key] = read_document(folder, key)

    folder.each(read, wanted)
    existing = {key: document for key, document in wanted.items() if current[key]}
    if current[METADATA] and folder.replace_together({k: encoded(v) for k, v in existing.items()}):
        current |= existing
    _one_by_one(folder, current, {key: new for key, new in wanted.items() if current[key] != new})
    delete_unused_chunks(folder, documents)
    folder.delete([ADDING])
    folder.delete([JOURNAL])


def _one_by_one(
    folder: Folder, current: Mapping[str, Document | None], changed: Mapping[str, Document]
) -> None:
    """xarray refuses arrays that disagree on the length of a dimension.

    So each old array first gets dimensions of its own, and only then the shared ones again, with
    their new lengths.
    """
    arrays = [key for key in changed if key != METADATA]
    # Labels go last and come back first, so that no value ever lies under a wrong one.
    labels = [key for key in arrays if changed[key]["dimension_names"] == [key.partition("/")[0]]]
    values = [key for key in arrays if key not in labels]

    def rename(key: str) -> None:
        if (document := current[key]) and (apart := set_apart(document)) != document:
            write_document(folder, key, apart)

    def put(key: str) -> None:
        write_document(folder, key, changed[key])

    for step, keys in ((rename, values), (rename, labels), (put, labels), (put, values)):
        folder.each(step, keys)
    if METADATA in changed:
        put(METADATA)


def set_apart(document: Document) -> Document:
    """The metadata with dimensions that no array of the grown cube has."""
    dims = document.get("dimension_names") or ()
    return document | {"dimension_names": [dim.removesuffix(APART) + APART for dim in dims]}


def delete_unused_chunks(folder: Folder, documents: Mapping[str, Document]) -> None:
    """Deletes the chunks that are named in the way that their array no longer uses."""
    unused = []
    for key in folder.files():
        name, _, file = key.rpartition("/") if key.startswith(CHECKSUMS) else key.partition("/")
        if name in documents:
            naming = documents[name]["chunk_key_encoding"]["name"]
            if any(form.fullmatch(file) for n, form in CHUNK_NAMES.items() if n != naming):
                unused.append(key)
    folder.delete(unused)


def _array_document(folder: Folder, name: str) -> Document | None:
    return as_array(folder.read(f"{name}/{METADATA}"))


def _fingerprint(root: Document) -> str:
    return hashlib.sha256(json.dumps(root, sort_keys=True).encode()).hexdigest()[:16]


def _can_grow_into(small: Any, large: Any) -> bool:
    """Of two resolved studies, or of two of their parts."""
    if isinstance(small, dict) and isinstance(large, dict):
        return all(_can_grow_into(value, large.get(key, ())) for key, value in small.items())
    if isinstance(large, list):
        return all(each in large for each in (small if isinstance(small, list) else [small]))
    if isinstance(small, int | float) and isinstance(large, int | float):
        return small <= large
    return large is None or bool(small == large)  # a swept key is null in [scenario]
