"""Creates a cube, or gives it a larger study's shape, so that a kill at any step loses nothing.

1. Arrays that must move are copied beside the old chunks, under the chunk names not in use.
2. One journal file with all the new metadata is written. That is the moment of change.
3. The metadata is put in place, and the old chunks are deleted.

`recover` undoes an unfinished step 1 and finishes an unfinished step 3. A copy of the cube can hold
these steps' files long after their time, so it first checks that they fit the cube.
"""

import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ntnrobust.model.arrays import Ints
from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import VARIABLES, Part, fill_of
from ntnrobust.results.store import journal
from ntnrobust.results.store.array_plan import ArraySpec, Blueprint
from ntnrobust.results.store.checksums import CHECKSUMS, hashed, salts, word_of
from ntnrobust.results.store.chunk_grid import ChunkGrid, Place, corner
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.metadata import METADATA, write_document
from ntnrobust.results.store.opening import read_cube
from ntnrobust.results.store.stored_cube import StoredCube

_ENCODING = ("dimension_names", "data_type", "fill_value", "chunk_grid", "codecs")
# A name that is read from a file must not lead a deletion out of the cube.
_INSIDE_CUBE = re.compile(r"\w[^/\\:\0]*")


def create(folder: Folder, blueprint: Blueprint, attributes: Mapping[str, Any]) -> StoredCube:
    """Makes a cube whose cells are all pending."""
    cube = _described(folder, blueprint.specs, attributes)
    write_document(folder, journal.ADDING, {"arrays": _added(blueprint, ())})
    for name, values in blueprint.known.items():
        blueprint.specs[name].grid.write_all(folder, values)
    journal.commit(folder, None, cube.root, cube.documents)
    return cube


def grow(
    old: StoredCube,
    blueprint: Blueprint,
    attributes: Mapping[str, Any],
    where: Mapping[str, Ints],
    retest: bool,
) -> StoredCube:
    """Gives the cube the blueprint's shape. `where` places the old values.

    With `retest`, solved cells keep their designs but become pending, for a new stress test.
    """
    folder, known, specs = old.folder, blueprint.known, dict(blueprint.specs)
    added, moving = _added(blueprint, old.documents), []
    emptied = {n for n, variable in VARIABLES.items() if retest and variable.part is Part.STRESS}
    for name in filter(old.documents.__contains__, blueprint.specs):
        changes = name in emptied or (retest and name == "status")
        if changes or not _stays(old, specs[name], blueprint, where):
            specs[name] = specs[name].named_unlike(old.documents[name])
            moving.append(name)
        else:
            specs[name] = specs[name].named_like(old.documents[name])
    rearranged = any(name not in known for name in moving + added)
    new_sums = CHECKSUMS in specs and (rearranged or _resalted(old, blueprint, attributes))
    if new_sums and CHECKSUMS in old.documents:
        specs[CHECKSUMS] = specs[CHECKSUMS].named_unlike(old.documents[CHECKSUMS])
    grown = _described(folder, specs, attributes)
    if grown.documents == old.documents and grown.attributes == old.attributes:
        return old

    _refuse_foreign_files(folder, added)
    write_document(folder, journal.ADDING, {"arrays": added})
    sources = [*moving, *filter(old.derives, added)]
    copied = [name for name in sources if name not in {*known, *emptied, CHECKSUMS}]
    for name in added:
        if name in known or name in copied:  # zarr warns of chunks without metadata
            write_document(folder, f"{name}/{METADATA}", journal.set_apart(grown.documents[name]))
    for name in filter(known.__contains__, added + moving):
        specs[name].grid.write_all(folder, known[name])
    for name in copied:
        folder.confirm_lock()
        _move(old, specs[name], where, retest)
    if new_sums:
        _write_checksums(grown)
    journal.commit(folder, old.root, grown.root, grown.documents)
    return grown


def recover(folder: Folder, layout: Layout) -> StoredCube | None:
    """As `read_cube`, and leaves no trace of a creation or a growth that was cut short."""
    if unfinished := journal.read_journal(folder):
        journal.switch(folder, unfinished["root"], unfinished["arrays"])
    elif folder.read(journal.JOURNAL) is not None:
        folder.delete([journal.JOURNAL])
    if adding := journal.read_run_file(folder, journal.ADDING, "arrays"):
        names = [n for n in adding["arrays"] if n == CHECKSUMS or _INSIDE_CUBE.fullmatch(n)]
        # Once one of them is described, that growth was finished, and all belong to the cube.
        if not any(journal.is_described(folder, name) for name in names):
            for name in names:
                folder.delete_array(name)
    cube = read_cube(folder, layout)
    if folder.read(journal.ADDING) is not None:
        journal.delete_unused_chunks(folder, cube.documents if cube else {})
        folder.delete([journal.ADDING])
    return cube


def _described(
    folder: Folder, specs: Mapping[str, ArraySpec], attributes: Mapping[str, Any]
) -> StoredCube:
    """The cube as it will be once its metadata is committed."""
    root = {"zarr_format": 3, "node_type": "group", "attributes": dict(attributes)}
    return StoredCube(folder, root, {name: spec.document() for name, spec in specs.items()})


def _added(blueprint: Blueprint, present: Collection[str]) -> list[str]:
    """What `recover` may delete. That is never `status`, whose folder holds the lock."""
    return [name for name in blueprint.specs if name not in present and name != "status"]


def _refuse_foreign_files(folder: Folder, added: list[str]) -> None:
    for name in added:
        if name != CHECKSUMS and any(folder.files(name)):
            raise InputError(
                f"{folder.name} has a folder {name} that is no part of the cube, and the study "
                "needs that name; move it out of the cube"
            )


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


def _move(old: StoredCube, spec: ArraySpec, where: Mapping[str, Ints], retest: bool) -> None:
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
        if retest and spec.name == "status":
            values = np.where(values == Status.SOLVED, fill_of("status"), values)
        chunk = spec.grid.blank()
        chunk[np.ix_(*target)] = xr.Variable(dims, values).set_dims(spec.dims).values
        spec.grid.write(old.folder, place, chunk)

    old.folder.each(copy, spec.grid.places())


def _as_slice(index: NDArray[Any]) -> Any:
    """zarr reads a slice much faster than a list."""
    return slice(index[0], index[-1] + 1) if index[-1] - index[0] + 1 == len(index) else index
