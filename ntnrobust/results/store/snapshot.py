"""A cube as it lies in its folder: the descriptions of its arrays, read at one moment."""

import json
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.storage import StorePath, WrapperStore

from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.solution import Status
from ntnrobust.results.older_cubes import DERIVED, derived_peaks, study_in
from ntnrobust.results.schema import (
    BIN_EDGES,
    FORMAT_VERSION,
    MISSION,
    OPTIONAL,
    RARE,
    VARIABLES,
    Part,
)
from ntnrobust.results.store.checksums import CHECKSUMS, Words, salts
from ntnrobust.results.store.chunk_grid import ChunkGrid, Document
from ntnrobust.results.store.descriptions import (
    APART,
    ROOT,
    as_array,
    damaged,
    is_being_made,
    is_by_a_run,
    misfits,
    read_document,
    read_journal,
    swept_dims,
)
from ntnrobust.results.store.folder import RUN_FILES, Folder
from ntnrobust.results.versions import history_of
from ntnrobust.sources import tests_mission

Cells = NDArray[np.bool_]
# Gives the description of an array that has lost its own, where that can be known. It is told
# whether the cube must have that array.
StandIn = Callable[[str, bool], Document | None]

_ALWAYS_KNOWN = ("node_position", "slot_time", "slot_count", "outage_target", "xy", *BIN_EDGES)
_OPTIONAL = (*OPTIONAL, DERIVED)


@dataclass(frozen=True, eq=False)
class StoredCube:
    folder: Folder
    root: Document
    documents: dict[str, Document]
    # Of a damaged cube: the arrays whose descriptions are stand-ins, the chunks that are to read
    # as blank, and the coordinates and static variables that cannot be trusted.
    undescribed: frozenset[str] = frozenset()
    unreadable: frozenset[str] = frozenset()
    unknown: frozenset[str] = frozenset()
    _arrays: "dict[str, zarr.Array[Any]]" = field(default_factory=dict, init=False, repr=False)

    @property
    def attributes(self) -> dict[str, Any]:
        return dict(self.root["attributes"])

    @cached_property
    def study(self) -> dict[str, Any]:
        return study_in(self.attributes)

    @cached_property
    def axes(self) -> dict[str, NDArray[Any]]:
        return {dim: self._labels(dim) for dim in self.dims("status")}

    @cached_property
    def conditions(self) -> dict[str, NDArray[Any]]:
        dims = self.dims("clean_flight_count")
        return {dim: self._labels(dim) for dim in dims if dim not in self.axes}

    @cached_property
    def static(self) -> dict[str, tuple[tuple[str, ...], NDArray[Any]]]:
        names = (n for n, v in VARIABLES.items() if v.part is Part.STATIC and n in self.documents)
        trusted = (name for name in names if name not in self.unknown)
        return {name: (self.dims(name), self.values(name)) for name in trusted}

    @cached_property
    def salts(self) -> Words:
        return salts(self.attributes["study"], self.axes, self.conditions)

    @property
    def lags(self) -> bool:
        """Whether the arrays are from before a growth that the stored study is from after."""
        short = (len(labels) < len(self.stated_labels(dim)) for dim, labels in self.axes.items())
        return is_by_a_run(self.documents["status"]) and any(short)

    def cells_of(self, methods: Collection[str]) -> Cells:
        """The cells whose designs these methods, as in "scheme.mine", have a part in."""
        cells = xr.Variable(self.dims("status"), np.zeros(self.array("status").shape, bool))
        for kind, _, name in (key.partition(".") for key in methods):
            if kind in self.axes:
                cells = cells | xr.Variable(kind, self.axes[kind] == name)
            elif kind == "topologies" or self.study["sweep"].get(kind) == name:
                cells = cells | True
        return np.asarray(cells.values)

    def dims(self, name: str) -> tuple[str, ...]:
        return tuple(self.documents[self._stored_like(name)].get("dimension_names") or ())

    def sizes(self, name: str) -> dict[str, int]:
        return dict(zip(self.dims(name), self.array(name).shape, strict=True))

    def array(self, name: str) -> "zarr.Array[Any]":
        name = self._stored_like(name)
        if name not in self._arrays:
            try:
                path = StorePath(self._store, name)
                self._arrays[name] = zarr.Array.from_dict(path, self.documents[name])
            except (KeyError, TypeError, ValueError) as error:
                raise damaged(self.folder, f"{name} is not a zarr array ({error})") from error
        return self._arrays[name]

    def grid(self, name: str) -> ChunkGrid:
        self.array(name)  # which words a bad description
        return ChunkGrid(name, self.documents[name])

    def values(self, name: str, key: tuple[Any, ...] | None = None) -> NDArray[Any]:
        """All of an array, or an outer selection. Text comes as Python strings."""
        if self.derives(name):
            return xr.Variable(self.dims(name), self._derived(name))[key or ...].values
        array = self.array(name)
        if key and array.dtype.kind == "T" and any(np.ndim(each) for each in key):
            # NumPy 2.0 and 2.1 crash when zarr picks text by a list of places.
            return xr.Variable(self.dims(name), self.values(name))[key].values
        try:
            values = np.asarray(array.oindex[key] if key else array[...])
        except (RuntimeError, ValueError) as error:
            raise mendable(self.folder, f"{name} cannot be decoded ({error})") from error
        return values.astype(object) if values.dtype.kind in "TU" else values

    def has_design(self) -> NDArray[np.bool_]:
        """`energy` is written last of a design, so it shows the whole ones, whatever the status."""
        return np.isfinite(self.values("energy"))

    def variable(self, name: str) -> xr.Variable:
        return xr.Variable(self.dims(name), self.values(name))

    def derives(self, name: str) -> bool:
        """Whether the cube lacks the variable, but has what it follows from."""
        return name in (DERIVED, "stressed_by") and name not in self.documents

    def stated_labels(self, dim: str) -> NDArray[Any]:
        """The coordinate of a cell dimension or a true condition, going by the stored study."""
        if dim == "topology":
            return np.arange(self.study["topologies"]["count"])
        for table in ("sweep", "stress"):
            if isinstance(values := self.study[table].get(dim), list):
                return np.array(values)
        fixed = self.study["scenario"].get(dim)
        return np.array([np.nan if isinstance(fixed, list) else fixed])

    def _labels(self, dim: str) -> NDArray[Any]:
        return self.stated_labels(dim) if dim in self.unknown else self.values(dim)

    def _stored_like(self, name: str) -> str:
        return "status" if self.derives(name) else name

    def _derived(self, name: str) -> NDArray[Any]:
        if name == DERIVED:
            return self._peaks
        return np.where(self.values("status") == Status.SOLVED, self.values("computed_by"), -1)

    @cached_property
    def _peaks(self) -> NDArray[Any]:
        slot_time = self.variable("slot_time").set_dims(self.sizes("status"))
        return derived_peaks(slot_time, lambda block: self.values("position", (block,)))

    @cached_property
    def _store(self) -> Store:
        store = self.folder.store()
        return _Without(store, self.unreadable) if self.unreadable else store


class _Without(WrapperStore[Store]):
    """A store in which some files are as if they were not there."""

    def __init__(self, store: Store, keys: frozenset[str]) -> None:
        super().__init__(store)
        self._keys = keys

    async def get(self, key: str, prototype: Any, byte_range: Any = None) -> Any:
        return None if key in self._keys else await super().get(key, prototype, byte_range)


def holds_cube(folder: Folder) -> bool:
    """Whether there is a cube. Raises InputError if there is anything else. Writes nothing."""
    try:
        # In this order, because a run that is making the cube ends with the root.
        stranger = next((key for key in folder.files() if not key.startswith(RUN_FILES)), None)
        unfinished = is_being_made(folder)
        if read_root(folder):
            return True
    except OSError as error:
        raise InputError(f"{folder.name} cannot be used: {error.strerror or error}") from error
    if stranger and not unfinished:
        raise InputError(
            f"{folder.name} is not a result cube and is not empty (it holds {stranger}); "
            "it was left alone, so choose another --out"
        )
    return False


def read_root(folder: Folder) -> Document | None:
    """The group's description, or None if the folder holds no cube."""
    journal = read_journal(folder)
    root = journal["root"] if journal else read_document(folder, ROOT)
    return root if root is not None and _is_cube(folder, root) else None


def read_cube(folder: Folder, stand_in: StandIn = lambda *_: None) -> StoredCube | None:
    """The cube in the folder, or None if it holds none. A run may be growing it meanwhile."""
    while True:
        journal = read_journal(folder)
        root = journal["root"] if journal else read_document(folder, ROOT)
        if root is None or not _is_cube(folder, root):
            return None
        if journal:
            return StoredCube(folder, root, journal["arrays"])
        documents, faults, undescribed = _read_arrays(folder, root, stand_in)
        if read_journal(folder) is None and read_document(folder, ROOT) == root:
            break
    if faults:
        raise mendable(folder, listed([faults[name] for name in sorted(faults)]))
    return StoredCube(folder, root, documents, undescribed)


def mendable(folder: Folder, how: str) -> InputError:
    return InputError(f"{folder.name} is damaged: {how}; `run` with the cube's own study mends it")


def listed(faults: list[str], most: int = 3) -> str:
    others = [f"and {len(faults) - most:,} more"] * (len(faults) > most)
    return ", ".join(faults[:most] + others)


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
    folder: Folder, root: Document, stand_in: StandIn
) -> tuple[dict[str, Document], dict[str, str], frozenset[str]]:
    """The descriptions, what is wrong with others, and the names of those that are stand-ins."""
    study = study_in(root["attributes"])
    needed = [n for n, v in VARIABLES.items() if v.part is not Part.STATIC and n not in _OPTIONAL]
    needed += ["breaking_point"] * bool(study["stress"].get("breaking_point"))
    itu = "itu" in np.ravel(study["stress"].get("rain", ())).tolist()
    needed += ["clear_sky_outage_total"] * itu + [*RARE] * study["stress"]["rare_events"]
    needed += ["solver_record", "record"] * bool(study.get("records"))
    needed += [*MISSION] * tests_mission(study) + [*_ALWAYS_KNOWN]
    found: dict[str, Document] = {}
    faults, undescribed = {}, set()

    def restore(name: str, fault: str) -> None:
        if document := stand_in(name, bool(fault)):
            if document != found.get(name):
                undescribed.add(name)
            found[name] = document
        elif fault:
            faults[name] = fault

    def read(name: str) -> None:
        content = folder.read(f"{name}/{ROOT}")
        if document := as_array(content):
            found[name] = document
        elif content is not None and APART.encode() not in content:
            restore(name, f"{name} is not a zarr array, going by its {ROOT}")
        else:
            restore(name, f"it lacks {name}" * (name in needed))

    folder.each(read, [*VARIABLES, *BIN_EDGES, "xy", "record", CHECKSUMS])
    needed += swept_dims(found)
    folder.each(read, swept_dims(found))
    for _ in range(2):  # where most arrays are wrong, the first round shows only the right ones
        for name in () if faults else misfits(found):
            restore(name, f"{name}/{ROOT} has the wrong shape or type")
    return found, faults, frozenset(undescribed)
