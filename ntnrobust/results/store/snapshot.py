"""A cube as it lies in its folder: the descriptions of its arrays, read at one moment."""

import json
from collections.abc import Callable
from contextlib import suppress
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
from ntnrobust.results.older_cubes import DERIVED, derived_peaks, study_in
from ntnrobust.results.schema import BIN_EDGES, FORMAT_VERSION, OPTIONAL, RARE, VARIABLES, Part
from ntnrobust.results.store.chunk_grid import ChunkGrid, Document
from ntnrobust.results.store.folder import RUN_FILES, Folder
from ntnrobust.results.versions import history_of

ROOT = "zarr.json"
# The names of the arrays that a creation or a growth has begun to add.
ADDING = RUN_FILES + "adding"
# All descriptions of the grown cube. Once this file exists, it is the truth about the cube.
JOURNAL = RUN_FILES + "journal"
# While this file exists, a cell that has an energy has a whole design, whatever its status.
RESTRESSING = RUN_FILES + "restressing"


# Gives the description of an array that has lost its own, where that can be known.
StandIn = Callable[[str], Document | None]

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
            return xr.Variable(self.dims(name), self._peaks)[key or ...].values
        array = self.array(name)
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
        return name == DERIVED and name not in self.documents and "position" in self.documents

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


def read_root(folder: Folder) -> Document | None:
    """The group's description, or None if the folder holds no cube."""
    journal = read_document(folder, JOURNAL)
    root = journal["root"] if journal else read_document(folder, ROOT)
    return root if root is not None and _is_cube(folder, root) else None


def read_cube(folder: Folder, stand_in: StandIn = lambda name: None) -> StoredCube | None:
    """The cube in the folder, or None if it holds none. A run may be growing it meanwhile."""
    while True:
        journal = read_document(folder, JOURNAL)
        root = journal["root"] if journal else read_document(folder, ROOT)
        if root is None or not _is_cube(folder, root):
            return None
        if journal:
            return StoredCube(folder, root, journal["arrays"])
        documents, undescribed = _read_arrays(folder, stand_in)
        if folder.read(JOURNAL) is None and read_document(folder, ROOT) == root:
            break
    cube = StoredCube(folder, root, documents, undescribed)
    needed = [n for n, v in VARIABLES.items() if v.part is not Part.STATIC and n not in _OPTIONAL]
    needed += ["breaking_point"] * bool(cube.study.get("stress", {}).get("breaking_point"))
    itu = "itu" in np.ravel(cube.study.get("stress", {}).get("rain", ())).tolist()
    needed += ["clear_sky_outage_total"] * itu + [*RARE] * cube.study["stress"]["rare_events"]
    dims = documents.get("clean_flight_count", {}).get("dimension_names") or ()
    if missing := [name for name in (*needed, *_ALWAYS_KNOWN, *dims) if name not in documents]:
        raise mendable(folder, f"it lacks {', '.join(missing)}")
    return cube


def read_document(folder: Folder, key: str) -> Document | None:
    content = folder.read(key)
    try:
        return None if content is None else dict(json.loads(content))
    except (TypeError, ValueError):
        raise damaged(folder, f"{key} is not the JSON that it should be") from None


def write_document(folder: Folder, key: str, document: Document) -> None:
    folder.write(key, encoded(document))


def encoded(document: Document) -> bytes:
    return json.dumps(document, indent=1, allow_nan=False).encode()


def damaged(folder: Folder, how: str) -> InputError:
    return InputError(f"{folder.name} is damaged, or not a result cube: {how}")


def mendable(folder: Folder, how: str) -> InputError:
    return InputError(f"{folder.name} is damaged: {how}; `run` with the cube's own study mends it")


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


def _read_arrays(folder: Folder, stand_in: StandIn) -> tuple[dict[str, Document], frozenset[str]]:
    """The descriptions, and the names of those that are stand-ins."""
    found: dict[str, Document | None] = dict.fromkeys([*VARIABLES, *BIN_EDGES, "xy"])
    undescribed = set()

    def read(name: str) -> None:
        content = folder.read(f"{name}/{ROOT}")
        with suppress(TypeError, ValueError, KeyError):
            if (document := json.loads(content or b""))["node_type"] == "array":
                found[name] = document
                return
        found[name] = stand_in(name)
        if found[name]:
            undescribed.add(name)
        elif content is not None:
            raise mendable(folder, f"{name} is not a zarr array, going by its {ROOT}")

    folder.each(read, list(found))
    swept = (found["clean_flight_count"] or {}).get("dimension_names") or ()
    folder.each(read, swept)
    return {name: each for name, each in found.items() if each}, frozenset(undescribed)
