"""Puts a cube's new descriptions in place, so that xarray can open it after every step."""

import re
from collections.abc import Mapping
from contextlib import suppress

from ntnrobust.model.errors import InputError
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import Document
from ntnrobust.results.store.descriptions import (
    ADDING,
    APART,
    JOURNAL,
    ROOT,
    encoded,
    read_document,
    write_document,
)
from ntnrobust.results.store.folder import Folder

CHUNK_NAMES = {"default": re.compile(r"c([./]\d+)*"), "v2": re.compile(r"\d+([./]\d+)*")}


def switch(folder: Folder, root: Document, documents: Mapping[str, Document]) -> None:
    """Carries out the journal. It can be repeated from any point."""
    wanted = {f"{name}/{ROOT}": document for name, document in documents.items()} | {ROOT: root}
    current: dict[str, Document | None] = dict.fromkeys(wanted)

    def read(key: str) -> None:
        with suppress(InputError):  # a damaged description is about to be replaced
            current[key] = read_document(folder, key)

    folder.each(read, wanted)
    existing = {key: document for key, document in wanted.items() if current[key]}
    if current[ROOT] and folder.replace_together({k: encoded(v) for k, v in existing.items()}):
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
    arrays = [key for key in changed if key != ROOT]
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
    if ROOT in changed:
        put(ROOT)


def set_apart(document: Document) -> Document:
    """The description with dimensions that no array of the grown cube has."""
    dims = document.get("dimension_names") or ()
    return document | {"dimension_names": [dim.removesuffix(APART) + APART for dim in dims]}


def delete_unused_chunks(folder: Folder, documents: Mapping[str, Document]) -> None:
    unused = []
    for key in folder.files():
        name, _, file = key.rpartition("/") if key.startswith(CHECKSUMS) else key.partition("/")
        if name in documents:
            naming = documents[name]["chunk_key_encoding"]["name"]
            if any(form.fullmatch(file) for n, form in CHUNK_NAMES.items() if n != naming):
                unused.append(key)
    folder.delete(unused)
