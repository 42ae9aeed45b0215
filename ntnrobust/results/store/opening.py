"""Tells whether a folder holds a cube, and reads its metadata."""

import json
from dataclasses import replace
from typing import Any

from ntnrobust.model.errors import InputError, shown
from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import BIN_EDGES, FORMAT_VERSION, VARIABLES, cell_variables, study_in
from ntnrobust.results.store.array_plan import ArraySpec, blueprint_of
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.chunk_grid import CHUNK_NAMES, Document
from ntnrobust.results.store.folder import RUN_FILES, Folder
from ntnrobust.results.store.journal import ADDING, is_being_made, read_journal
from ntnrobust.results.store.metadata import (
    APART,
    METADATA,
    as_array,
    is_by_a_run,
    listed,
    misfits,
    read_document,
    swept_dims,
    without_metadata,
)
from ntnrobust.results.store.stored_cube import DERIVED, StoredCube
from ntnrobust.results.store.study_changes import Stated, same_cells
from ntnrobust.results.versions import history_of

_ALWAYS_KNOWN = ("node_position", "slot_time", "slot_count", "outage_target", "xy", *BIN_EDGES)


def holds_cube(folder: Folder) -> bool:
    """Whether there is a cube. Raises InputError if there is anything else. Writes nothing."""
    try:
        # In this order, because a run that is making the cube ends with the root.
        foreign = next((key for key in folder.files() if not key.startswith(RUN_FILES)), None)
        unfinished = is_being_made(folder)
        if stored_study(folder) is not None:
            return True
    except OSError as error:
        raise InputError(f"{folder.name} cannot be used: {error.strerror or error}") from error
    if foreign and not unfinished:
        raise InputError(
            f"{folder.name} is not a result cube and is not empty (it holds {foreign}); "
            "it was left alone, so choose another --out"
        )
    return False


def stored_study(folder: Folder) -> dict[str, Any] | None:
    """The resolved study of the cube in the folder, or None if it holds none."""
    root, _ = _read_root(folder)
    return study_in(root["attributes"]) if root else None


def read_cube(folder: Folder, layout: Layout | None = None) -> StoredCube | None:
    """The cube in the folder, or None if it holds none. A run may be growing it meanwhile.

    An array's lost metadata raises InputError, unless `layout` is of the cube's very study. It is
    then rebuilt from the layout, in memory.
    """
    while True:
        root, journal = _read_root(folder)
        if root is None:
            return None
        if journal:
            return StoredCube(folder, root, journal["arrays"])
        study = study_in(root["attributes"])
        documents, faults, rebuilt = _read_arrays(folder, study, layout)
        if read_journal(folder) is None and read_document(folder, METADATA) == root:
            break
    if faults:
        own = layout is not None and same_cells(study, layout.as_begun(study).study)
        raise without_metadata(folder, listed([faults[name] for name in sorted(faults)]), own)
    return StoredCube(folder, root, documents, rebuilt)


def _read_root(folder: Folder) -> tuple[Document | None, Document | None]:
    """The group's metadata if it is a cube's, and the journal that it was taken from, if any."""
    journal = read_journal(folder)
    root = journal["root"] if journal else read_document(folder, METADATA)
    return root if root is not None and _is_cube(folder, root) else None, journal


def _is_cube(folder: Folder, root: Document) -> bool:
    attributes = root.get("attributes")
    if not isinstance(attributes, dict) or "format_version" not in attributes:
        return False
    version = attributes["format_version"]
    if version != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        advice = "it comes from a newer release, so upgrade ntnrobust" if newer else "it is no cube"
        raise InputError(
            f"{folder.name} has format_version {shown(version)}, and this release reads "
            f"format_version {FORMAT_VERSION}; {advice}"
        )
    try:
        history_of(attributes)
        return isinstance(json.loads(attributes["study"]), dict)
    except (KeyError, TypeError, ValueError):
        return False


def _read_arrays(
    folder: Folder, study: dict[str, Any], layout: Layout | None
) -> tuple[dict[str, Document], dict[str, str], frozenset[str]]:
    """The arrays' metadata, what is wrong with that of others, and the names of the rebuilt."""
    needed = {*cell_variables(study), *_ALWAYS_KNOWN} - {DERIVED}
    if study.get("records"):
        needed.add("record")
    specs = {}
    if layout and same_cells(study, layout.as_begun(study).study):
        specs = blueprint_of(layout, (CHECKSUMS, "stressed_by")).specs
    found: dict[str, Document] = {}
    faults, rebuilt = {}, set()

    def rebuild(name: str, fault: str | None) -> None:
        """With no fault, the cube may do without the array, as one of an earlier release does."""
        document = _metadata_for_chunks(folder, specs[name], bool(fault)) if name in specs else None
        if document and document != found.get(name):
            found[name] = document
            rebuilt.add(name)
        elif fault and not document:
            faults[name] = fault

    def read(name: str) -> None:
        content = folder.read(f"{name}/{METADATA}")
        if document := as_array(content):
            found[name] = document
        elif content is not None and APART.encode() not in content:
            rebuild(name, f"{name} is not a zarr array, going by its {METADATA}")
        else:
            rebuild(name, f"it lacks {name}" if name in needed else None)

    names = [*VARIABLES, *BIN_EDGES, "xy", "record", CHECKSUMS]
    folder.each(read, names)
    swept = swept_dims(found)
    needed.update(swept)
    folder.each(read, swept)
    found = {name: found[name] for name in (*swept, *names) if name in found}  # not as threads end
    # Where most arrays are wrong, the first round shows only the right ones.
    for note in (rebuild, rebuild, faults.__setitem__):
        for name in () if faults else misfits(found):
            note(name, f"{name}/{METADATA} has the wrong shape or type")
    if not faults and not _fits_study(found, study):
        faults["status"] = "its arrays are those of another study than the one it states"
    return found, faults, frozenset(rebuilt)


def _fits_study(documents: dict[str, Document], study: dict[str, Any]) -> bool:
    """Arrays may be shorter than the study says, since a run then computes the rest."""
    status = documents["status"]
    if not is_by_a_run(status):  # a user's copy may be any selection
        return True
    sizes = dict(zip(status["dimension_names"], status["shape"], strict=True))
    stated = {key: len(values) for key, values in Stated(study).axes.items()}
    stated["topology"] = study["topologies"]["count"]
    too_long = any(size > stated.get(dim, size) for dim, size in sizes.items())
    return not too_long and stated.keys() <= sizes.keys() <= documents.keys()


def _metadata_for_chunks(folder: Folder, spec: ArraySpec, needed: bool) -> Document | None:
    """The metadata that the array must have had, going by the names of its chunks."""
    files = [key.removeprefix(f"{spec.name}/") for key in folder.files(spec.name)]
    if not (files or needed):
        return None
    used = [naming for naming, form in CHUNK_NAMES.items() if any(map(form.fullmatch, files))]
    if len(used) > 1 and folder.read(ADDING) is not None:  # chunks of two shapes
        return None
    return (replace(spec, naming=used[0]) if used else spec).document()
