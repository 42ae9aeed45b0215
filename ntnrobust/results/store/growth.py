"""Creates a cube, or gives it a larger study's shape, so that a kill at any step loses nothing.

1. Arrays that must move are copied beside the old chunks, under the chunk names not in use.
2. One journal file with every new description is written. That is the moment of change.
3. The descriptions are put in place, and the old chunks are deleted.

`recover` undoes an unfinished step 1 and finishes an unfinished step 3. A copy of the cube can hold
these steps' files long after their time, so it first checks that they fit the cube.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ntnrobust.model.arrays import Ints
from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.results.schema import VARIABLES, Part, fill_of
from ntnrobust.results.store.array_plan import Blueprint
from ntnrobust.results.store.checksums import CHECKSUMS, hashed, salts, word_of
from ntnrobust.results.store.chunk_grid import ChunkGrid, Place
from ntnrobust.results.store.chunked_arrays import ArraySpec, corner
from ntnrobust.results.store.descriptions import (
    ADDING,
    JOURNAL,
    ROOT,
    fingerprint,
    is_described,
    read_document,
    read_journal,
    write_document,
)
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.metadata_swap import delete_unused_chunks, set_apart, switch
from ntnrobust.results.store.snapshot import StandIn, StoredCube, read_cube

_ENCODING = ("dimension_names", "data_type", "fill_value", "chunk_grid", "codecs")


def grow(
    folder: Folder,
    old: StoredCube | None,
    blueprint: Blueprint,
    attributes: Mapping[str, Any],
    where: Mapping[str, Ints],
    unmeasured: bool,
    confirm: Callable[[], None],
) -> StoredCube:
    """Gives the cube the blueprint's shape. `where` places the old values.

    With `unmeasured`, solved cells keep their designs but become pending, for a new stress test.
    `confirm` raises if the lock has been lost.
    """
    before = old.documents if old else {}
    root = {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}
    specs, moving = {}, []
    for name, spec in blueprint.specs.items():
        if old is None or name not in before:
            specs[name] = spec
        elif _stays(old, spec, blueprint, where) and not (unmeasured and _is_measured(name)):
            specs[name] = spec.named_like(before[name])
        else:
            specs[name] = spec.named_unlike(before[name])
            moving.append(name)
    added = [name for name in specs if name not in before and name != "status"]
    rearranged = any(name not in blueprint.known for name in moving + added)
    reseal = old and CHECKSUMS in specs and (rearranged or _resalted(old, blueprint, attributes))
    if reseal and CHECKSUMS in before:
        specs[CHECKSUMS] = specs[CHECKSUMS].named_unlike(before[CHECKSUMS])
    documents = {name: spec.document() for name, spec in specs.items()}
    if old and documents == before and old.attributes == attributes:
        return old

    for name in added if old else ():
        if name != CHECKSUMS and any(folder.files(name)):
            raise InputError(f"{folder.name} holds a stranger's {name}; move it out of the cube")
    write_document(folder, ADDING, {"arrays": added})
    derived = [name for name in added if old and old.derives(name)]
    copied = [name for name in moving + derived if name not in (*blueprint.known, CHECKSUMS)]
    copied = [
        name for name in copied if name == "status" or not (unmeasured and _is_measured(name))
    ]
    for name in (name for name in added if old and (name in blueprint.known or name in copied)):
        # Chunks without a description would make zarr warn.
        write_document(folder, f"{name}/{ROOT}", set_apart(documents[name]))
    for name in (name for name in added + moving if name in blueprint.known):
        specs[name].grid.write_all(folder, blueprint.known[name])
    grown = StoredCube(folder, root, documents)
    if old:
        for name in copied:
            confirm()
            _move(old, specs[name], where, unmeasured)
        if reseal:
            _write_checksums(grown)
    confirm()
    replaces = fingerprint(old.root) if old else None
    write_document(folder, JOURNAL, {"root": root, "arrays": documents, "replaces": replaces})
    switch(folder, root, documents)
    return grown


def recover(folder: Folder, stand_in: StandIn) -> StoredCube | None:
    """The cube, with no trace left of a creation or a growth that was cut short."""
    if journal := read_journal(folder):
        switch(folder, journal["root"], journal["arrays"])
    elif folder.read(JOURNAL) is not None:
        folder.delete([JOURNAL])
    if adding := read_document(folder, ADDING):
        names = [n for n in adding["arrays"] if n == CHECKSUMS or re.fullmatch(r"\w[\w.-]*", n)]
        # Once one of them is described, that growth was finished, and all belong to the cube.
        if not any(is_described(folder, name) for name in names):
            for name in names:
                folder.delete_array(name)
    cube = read_cube(folder, stand_in)
    if adding:
        delete_unused_chunks(folder, cube.documents if cube else {})
        folder.delete([ADDING])
    return cube


def _resalted(old: StoredCube, blueprint: Blueprint, attributes: Mapping[str, Any]) -> bool:
    """Whether cells that stay in place get other labels, methods or true conditions."""
    labels = ({dim: blueprint.known[dim] for dim in each} for each in (old.axes, old.conditions))
    return not np.array_equal(
        salts(attributes["study"], *labels)[corner(old.salts.shape)], old.salts
    )


def _write_checksums(cube: StoredCube) -> None:
    """Of the values as they stand, which the run has checked against the checksums before."""
    folder, files, words = cube.folder, set(cube.folder.files()), cube.salts.copy()
    rank = words.ndim - 1
    for name in cube.documents:
        if (word := word_of(name)) is not None:
            grid = cube.grid(name)

            def add(place: Place, grid: ChunkGrid = grid, word: int = word) -> None:
                values = grid.read_or_blank(folder, place)[grid.inside(place)]
                words[..., word][grid.region(place)[:rank]] += hashed(grid.name, values, rank)

            folder.each(add, [place for place in grid.places() if grid.key(place) in files])
    words[(cube.values("status") == Status.PENDING) & ~cube.has_design()] = 0
    cube.grid(CHECKSUMS).write_all(folder, words, skip_blank=True)


def _is_measured(name: str) -> bool:
    return name == "status" or (name in VARIABLES and VARIABLES[name].part is Part.STRESS)


def _stays(
    old: StoredCube, spec: ArraySpec, blueprint: Blueprint, where: Mapping[str, Ints]
) -> bool:
    """Whether the chunks that are stored serve the new array as they are."""
    stored = old.documents[spec.name]
    wanted = spec.named_like(stored).document()
    if any(stored.get(key) != wanted[key] for key in (*_ENCODING, "chunk_key_encoding")):
        return False
    if spec.name in blueprint.known:
        values = xr.Variable(spec.dims, blueprint.known[spec.name])
        return old.variable(spec.name).equals(values)
    indexes = (where[dim] for dim in spec.dims if dim in where)
    return all(np.array_equal(index, np.arange(len(index))) for index in indexes)


def _move(old: StoredCube, spec: ArraySpec, where: Mapping[str, Ints], unmeasured: bool) -> None:
    """Copies an array into its new shape, one chunk at a time."""
    dims, sizes = old.dims(spec.name), old.sizes(spec.name)
    targets = {dim: where[dim] if dim in where else np.arange(sizes[dim]) for dim in spec.dims}

    def copy(place: Place) -> None:
        source, target = {}, []
        for dim, span in zip(spec.dims, spec.grid.region(place), strict=True):
            source[dim] = np.flatnonzero((targets[dim] >= span.start) & (targets[dim] < span.stop))
            target.append(targets[dim][source[dim]] - span.start)
        if not all(len(index) for index in target):
            return
        values = old.values(spec.name, tuple(_as_slice(source[dim]) for dim in dims))
        if unmeasured and spec.name == "status":
            values = np.where(values == Status.SOLVED, fill_of("status"), values)
        chunk = spec.grid.blank()
        chunk[np.ix_(*target)] = xr.Variable(dims, values).set_dims(spec.dims).values
        spec.grid.write(old.folder, place, chunk)

    old.folder.each(copy, spec.grid.places())


def _as_slice(index: NDArray[Any]) -> Any:
    """zarr reads a slice much faster than a list."""
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] + 1 == len(index) else index
