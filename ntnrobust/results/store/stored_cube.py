"""A cube as it lies in its folder: its metadata, read at one moment, and access to its values."""

import math
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr
import zarr
from numpy.typing import NDArray
from zarr.abc.store import Store
from zarr.storage import StorePath, WrapperStore

from ntnrobust.model.problem import peak_acceleration
from ntnrobust.model.solution import Status
from ntnrobust.results.schema import (
    VARIABLES,
    Part,
    study_in,
)
from ntnrobust.results.store.checksums import Words, salts
from ntnrobust.results.store.chunk_grid import ChunkGrid, Document
from ntnrobust.results.store.folder import Folder
from ntnrobust.results.store.metadata import damaged, is_by_a_run, mendable

Cells = NDArray[np.bool_]

# Release 0.1 did not store it. It follows from the path, so it is worked out for such a cube.
DERIVED = "peak_acceleration"
_PATHS_AT_ONCE = 4096


@dataclass(frozen=True, eq=False)
class StoredCube:
    """`root` is the metadata of the group, and `documents` that of each array."""

    folder: Folder
    root: Document
    documents: dict[str, Document]
    # Of a damaged cube: the arrays whose metadata is rebuilt, the chunks that are to read as
    # blank, and the coordinates and static variables that cannot be trusted.
    rebuilt: frozenset[str] = frozenset()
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
    def lags_behind_study(self) -> bool:
        """Whether the arrays are from before a growth that the stored study is from after."""
        short = (len(labels) < len(self.stated_labels(dim)) for dim, labels in self.axes.items())
        return is_by_a_run(self.documents["status"]) and any(short)

    def cells_of(self, methods: Collection[str]) -> Cells:
        """The cells whose designs these methods, as in "scheme.mine", have a part in."""
        cells = xr.Variable(self.dims("status"), np.zeros(self.array("status").shape, bool))
        for kind, _, name in (key.partition(".") for key in methods):
            if kind in self.axes:
                cells = cells | xr.Variable(kind, self.axes[kind] == name)
            elif kind == "topologies" or name in (
                self.study[t].get(kind) for t in ("sweep", "scenario")
            ):
                cells = cells | True
        return np.asarray(cells.values)

    def topology_blocks(self, cells: int) -> Iterator[slice]:
        """Slices of the topologies with about so many cells each, to bound the memory in use."""
        count, *others = self.sizes("status").values()
        step = max(1, cells // math.prod(others))
        return (slice(first, first + step) for first in range(0, count, step))

    def dims(self, name: str) -> tuple[str, ...]:
        return tuple(self.documents[self._stored_like(name)].get("dimension_names") or ())

    def sizes(self, name: str) -> dict[str, int]:
        return dict(zip(self.dims(name), self.array(name).shape, strict=True))

    def array(self, name: str) -> "zarr.Array[Any]":
        name = self._stored_like(name)
        if name not in self._arrays:
            with self._parsing(name):
                path = StorePath(self._store, name)
                self._arrays[name] = zarr.Array.from_dict(path, self.documents[name])
        return self._arrays[name]

    def grid(self, name: str) -> ChunkGrid:
        with self._parsing(name):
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

    @contextmanager
    def _parsing(self, name: str) -> Iterator[None]:
        try:
            yield
        except (KeyError, TypeError, ValueError) as error:
            raise damaged(self.folder, f"{name} is not a zarr array ({error})") from error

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
        seconds = self.variable("slot_time").set_dims(self.sizes("status")).values
        blocks = self.topology_blocks(_PATHS_AT_ONCE)
        return np.concatenate(
            [peak_acceleration(self.values("position", (b,)), seconds[b]) for b in blocks]
        )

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
