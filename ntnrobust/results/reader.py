"""Opens a cube lazily, showing the values of only those cells that are done."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from ntnrobust.model.errors import InputError
from ntnrobust.model.solution import Status
from ntnrobust.model.typed_numbers import as_typed
from ntnrobust.results.schema import BIN_EDGES, VARIABLES, Part, fill_of
from ntnrobust.results.store.checksums import CHECKSUMS
from ntnrobust.results.store.damage import find_damage
from ntnrobust.results.store.folder import Folder, open_folder
from ntnrobust.results.store.journal import is_being_made
from ntnrobust.results.store.metadata import METADATA, RESTRESSING, mendable, read_document
from ntnrobust.results.store.opening import read_cube
from ntnrobust.results.store.stored_cube import DERIVED, StoredCube
from ntnrobust.results.store.study_changes import compare_settings, part_of, places


def open_results(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open the result cube of a study.

    Parameters
    ----------
    path : str or path-like
        The cube's folder, or an ``s3://`` address. A run may be writing to it.

    Returns
    -------
    xarray.Dataset
        The cells that were done when it was opened, in SI units, with a dimension for the
        topologies and one for each swept key. What a cell lacks is NaN, or −1 in integers.
        Values are read when they are first used; ``.load()`` reads them all.

    Raises
    ------
    InputError
        If there is no cube to read, or it has lost a coordinate or an array's metadata.

    Warns
    -----
    UserWarning
        If cells have lost values, or have values that do not belong together. They are shown as
        pending, and running the study again mends them.

    Examples
    --------
    >>> import tempfile
    >>> from ntnrobust import open_results, run_study
    >>> study = {"topologies": {"count": 2, "nodes": 2}, "sweep": {"scheme": ["nonrobust"]}}
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = run_study(study, folder, workers=0, progress=False)
    ...     open_results(folder).energy.dims
    ('topology', 'scheme', 'epsilon')
    """
    return open_cube(open_folder(path))


def open_cube(folder: Folder, hide_damaged: bool = True) -> xr.Dataset:
    """Without `hide_damaged`, a damaged cell keeps its status, and lacks only what it has lost."""
    with _reading(folder):
        while True:
            snapshot = _Snapshot(_existing_cube(folder), hide_damaged)
            if not snapshot.outgrown():
                snapshot.report_damage()
                cube = xr.open_dataset(snapshot, engine=_Backend, chunks=None)  # type: ignore[arg-type]
                return _with_forgiving_labels(cube)


@contextmanager
def _reading(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{folder.name} cannot be read: {error.strerror or error}") from error


def _existing_cube(folder: Folder) -> StoredCube:
    if cube := read_cube(folder):
        return cube
    if is_being_made(folder):
        raise InputError(f"{folder.name} is not made yet; a run is making it, or was stopped early")
    if any(folder.files()):
        raise InputError(f"{folder.name} is not a result cube; give the folder that `run` wrote")
    raise InputError(f"{folder.name} does not exist or is empty; `run` writes a cube")


class _Snapshot:
    """The cells that were done at one moment. A run changes nothing in them but stress counts."""

    def __init__(self, cube: StoredCube, hide_damaged: bool) -> None:
        self._hides = hide_damaged
        self.restressing = cube.folder.read(RESTRESSING) is not None
        self._damage = find_damage(cube, thorough=False)
        self.cube = cube = self._damage.cube
        self.status = self._damage.status.copy()
        self.status[self._damage.cells & hide_damaged] = Status.PENDING
        self.loaded = cube.axes | cube.conditions
        self.loaded |= {name: cube.values(name) for name in ("sample_count", "xy", *BIN_EDGES)}
        self.loaded["record"] = np.array(cube.study.get("records", ()), object)
        if self.restressing:  # the totals are read now, so that they belong to `sample_count`
            for name in cube.documents.keys() & VARIABLES.keys() - {"sample_count"}:
                if VARIABLES[name].part is Part.STRESS and not VARIABLES[name].dims:
                    self.loaded[name] = cube.values(name)
            self.status[(self.status == Status.SOLVED) & ~self._unchanged()] = Status.PENDING
        self.loaded["status"] = self.status

    def report_damage(self) -> None:
        damage, folder = self._damage, self.cube.folder
        if self.cube.unknown:
            raise mendable(folder, damage.in_words())
        if self.cube.lags_behind_study:
            warnings.warn(
                f"{folder.name} has fewer cells than its study, as in a copy from different "
                "moments; `run` computes the others.",
                stacklevel=4,
            )
        if not damage.cells.any():
            return
        if count := int(damage.lasting().sum()):
            shown = "are shown as pending" if self._hides else "lack them here"
            warnings.warn(
                f"{folder.name} is damaged: {damage.in_words()}. Cells that have lost values "
                f"({count:,}) {shown}; `run` computes them again.",
                stacklevel=4,
            )

    def outgrown(self) -> bool:
        """Whether the cube has grown since. Old chunks last as long as the old metadata."""
        root = read_document(self.cube.folder, METADATA)
        if root == self.cube.root:
            return False
        return _existing_cube(self.cube.folder).root != self.cube.root

    def read(self, name: str, key: tuple[Any, ...]) -> NDArray[Any]:
        part = VARIABLES[name].part if name in VARIABLES else Part.STATIC
        dims, cells = self.cube.dims(name), key[: self.status.ndim]
        if name in self.loaded:
            values = xr.Variable(dims, self.loaded[name])[key].values
        else:
            values = self._read_stored(name, key, part)
        if part is Part.STATIC or name == "status":
            return values
        shown = self.status != Status.PENDING if part is Part.OUTCOME else self._solved(name)
        shown = xr.Variable(dims[: shown.ndim], shown)[cells].values
        shown = shown.reshape(shown.shape + (1,) * (values.ndim - shown.ndim))
        return np.where(shown, values, np.array(fill_of(name), values.dtype))

    def _solved(self, name: str) -> NDArray[np.bool_]:
        solved: NDArray[np.bool_] = self.status == Status.SOLVED
        if self.restressing and VARIABLES[name].part is Part.STRESS and name not in self.loaded:
            return solved & self._unchanged()
        return solved

    def _unchanged(self) -> NDArray[np.bool_]:
        """The cells whose counts have not been touched. The order mirrors the writer's."""
        solved = self.cube.values("status") == Status.SOLVED
        return np.asarray(
            solved & (self.cube.values("sample_count") == self.loaded["sample_count"])
        )

    def _read_stored(self, name: str, key: tuple[Any, ...], part: Part) -> NDArray[Any]:
        """From the folder as it is now, where a growth may have moved the values."""
        values = self.cube.values(name, key)
        if not self.outgrown():
            return values
        grown = _existing_cube(self.cube.folder)
        changes = compare_settings(self.cube, grown)
        remeasured = part is Part.STRESS and grown.study["stress"] != self.cube.study["stress"]
        if changes.clashes or changes.less or remeasured:
            raise InputError(
                f"{name} has been replaced since {grown.folder.name} was opened; open it again, "
                "and call .load() on a dataset that must outlast a run"
            )
        sizes = self.cube.sizes(name)
        variable = part_of(open_cube(grown.folder)[name].variable, places(self.cube, grown), sizes)
        return variable.transpose(*sizes)[key].values


class _LazyArray(BackendArray):
    def __init__(self, snapshot: _Snapshot, name: str) -> None:
        self._snapshot, self._name = snapshot, name
        array = snapshot.cube.array(name)
        self.shape = array.shape
        self.dtype = np.dtype(object) if array.dtype.kind in "TU" else array.dtype
        if snapshot.cube.derives(name):
            self.dtype = np.dtype(VARIABLES[name].dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> NDArray[Any]:
        support = indexing.IndexingSupport.OUTER
        return np.asarray(indexing.explicit_indexing_adapter(key, self.shape, support, self._read))

    def _read(self, key: tuple[Any, ...]) -> NDArray[Any]:
        with _reading(self._snapshot.cube.folder):
            return self._snapshot.read(self._name, key)


class _Backend(BackendEntrypoint):
    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        snapshot: _Snapshot = filename_or_obj
        data, coordinates = {}, {}
        documents = dict(snapshot.cube.documents)
        documents.pop(CHECKSUMS, None)
        if snapshot.cube.derives(DERIVED):
            documents[DERIVED] = {"attributes": VARIABLES[DERIVED].attributes}
        for name, document in documents.items():
            stored = document.get("attributes", {})
            attrs = {key: stored[key] for key in stored if key not in ("coordinates", "_FillValue")}
            if name in VARIABLES:
                lazy = indexing.LazilyIndexedArray(_LazyArray(snapshot, name))
                data[name] = xr.Variable(snapshot.cube.dims(name), lazy, attrs)
            else:
                values = snapshot.loaded[name]
                coordinates[name] = xr.Variable(snapshot.cube.dims(name), values, attrs)
        return xr.Dataset(data, coordinates, snapshot.cube.attributes)


class _ForgivingIndex(pd.Index):
    """On it, 0.15 and 0.15000000000000002 select the same cell.

    A study may have been given either, and a script may ask with either.
    """

    def get_loc(self, key: Any) -> Any:
        return super().get_loc(self._stored(key))

    def get_indexer(self, target: Any, *args: Any, **options: Any) -> Any:
        if np.asarray(target).dtype.kind == "f":
            target = pd.Index([self._stored(label) for label in target], dtype=float)
        return super().get_indexer(target, *args, **options)

    def _stored(self, label: Any) -> Any:
        if not isinstance(label, int | float) or not len(self):
            return label
        stored = self.to_numpy()
        near = np.isclose(stored, label, rtol=1e-12, atol=0)
        if not near.any() and len(stored) > 2:  # a range that passes 0 misses it by its rounding
            near = np.equal(as_typed(stored.tolist()), 0) & (abs(label) < 1e-14 * np.ptp(stored))
        return stored[near.argmax()] if near.any() else label


def _with_forgiving_labels(cube: xr.Dataset) -> xr.Dataset:
    for index in cube.xindexes.values():
        labels = index.to_pandas_index()
        if type(labels) is pd.Index and labels.dtype.kind == "f":
            # xarray aligns only indexes of its own one type, and pandas builds no subclass.
            labels.__class__ = _ForgivingIndex
    return cube
