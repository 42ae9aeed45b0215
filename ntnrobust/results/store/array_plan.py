"""The zarr arrays that a layout and the schema call for: their shapes, chunks and encoding."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.scenario import KEYS
from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import (
    BIN_EDGES,
    FLAGS,
    MEANINGS,
    VARIABLES,
    Part,
    Variable,
    fill_of,
    further_sizes,
    item_bytes,
    units_of_key,
)
from ntnrobust.results.store.checksums import CHECKSUMS, WORDS
from ntnrobust.results.store.chunk_grid import CHUNK_NAMES, ChunkGrid, Document

_DTYPES = {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}

# A flush rewrites the chunks that it touches, so larger ones cost time; smaller ones cost files.
CHUNK_BYTES = 512 * 1024
CHUNK_CELLS = 16_384


@dataclass(frozen=True)
class ArraySpec:
    name: str
    dtype: str
    fill: Any
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    attributes: Mapping[str, Any]
    naming: str = "default"
    level: int | None = None  # of compression, where a stored array has set it

    @property
    def numpy_dtype(self) -> np.dtype[Any]:
        return np.dtype(object if self.dtype == "str" else self.dtype).newbyteorder("<")

    def document(self) -> Document:
        """The array's zarr.json."""
        text = self.dtype == "str"
        # Counts shrink by a sixth at level 3, in the same time. Floats would only take longer.
        level = self.level or (3 if self.dtype == "int64" else 1)
        layout = {} if text else {"endian": "little"}
        fills = {"float64": "NaN", "complex128": ["NaN", "NaN"]}
        return {
            "zarr_format": 3,
            "node_type": "array",
            "shape": list(self.shape),
            "dimension_names": list(self.dims),
            "data_type": "string" if text else self.dtype,
            "fill_value": fills.get(self.dtype, self.fill),
            "chunk_grid": {"name": "regular", "configuration": {"chunk_shape": list(self.chunks)}},
            "chunk_key_encoding": {"name": self.naming, "configuration": {"separator": "."}},
            "codecs": [
                {"name": "vlen-utf8" if text else "bytes", "configuration": layout},
                {"name": "zstd", "configuration": {"level": level, "checksum": True}},
            ],
            "attributes": dict(self.attributes),
        }

    def named_like(self, document: Document) -> "ArraySpec":
        """With the chunk names and the compression of a stored array, whose chunks can stay."""
        level = document["codecs"][-1].get("configuration", {}).get("level")
        return replace(self, naming=document["chunk_key_encoding"]["name"], level=level)

    def named_unlike(self, document: Document) -> "ArraySpec":
        """With the chunk names that a stored array does not use."""
        in_use = document["chunk_key_encoding"]["name"]
        return replace(self, naming=next(each for each in CHUNK_NAMES if each != in_use))

    @cached_property
    def grid(self) -> ChunkGrid:
        return ChunkGrid(self.name, self.document())


@dataclass(frozen=True, eq=False)
class Blueprint:
    """The arrays of a cube. `known` has the values of the coordinates and the static variables."""

    specs: dict[str, ArraySpec]
    known: dict[str, NDArray[Any]]


def blueprint_of(layout: Layout, extras: Collection[str] = ()) -> Blueprint:
    """`extras` are arrays that the store adds of its own: the checksums, and `stressed_by`."""
    specs, known = {}, {}

    def add(name: str, variable: Variable, sizes: Mapping[str, int]) -> None:
        attributes = variable.attributes | FLAGS.get(name, {})
        if name == "completion_histogram":
            attributes["coordinates"] = " ".join(BIN_EDGES)
        fill = fill_of(name) if name in VARIABLES else variable.fill
        chunks = _chunk_shape(sizes, list(layout.axes), variable.dtype)
        shape = tuple(sizes.values())
        specs[name] = ArraySpec(name, variable.dtype, fill, tuple(sizes), shape, chunks, attributes)

    def add_known(name: str, variable: Variable, dims: Sequence[str], values: ArrayLike) -> None:
        known[name] = np.asarray(values, object if variable.dtype == "str" else variable.dtype)
        add(name, variable, dict(zip(dims, known[name].shape, strict=True)))

    meanings = {name: key.meaning for name, key in KEYS.items()} | dict(layout.meanings) | MEANINGS
    records = {"record": layout.records} if layout.records else {}
    for key, values in {**layout.axes, **layout.conditions, **records, "xy": ("x", "y")}.items():
        dtype = _DTYPES.get(np.asarray(values).dtype.kind, "str")
        coordinate = Variable(Part.STATIC, dtype, units_of_key(key), meanings.get(key, key))
        add_known(key, coordinate, [key], values)
    for name, edges in zip(BIN_EDGES, (COMPLETION_EDGES[:-1], COMPLETION_EDGES[1:]), strict=True):
        edge = Variable(Part.STATIC, "float64", "1", MEANINGS[name])
        add_known(name, edge, ["completion_bin"], edges)
    for name, (dims, static) in layout.static.items():
        add_known(name, VARIABLES[name], dims, static)
    for name, variable in VARIABLES.items():
        if variable.part is not Part.STATIC and (layout.asks_for(name) or name in extras):
            swept = {**layout.axes, **(layout.conditions if variable.per_condition else {})}
            further = further_sizes(name, layout.study, layout.slots, layout.antennas)
            add(name, variable, {dim: len(values) for dim, values in swept.items()} | further)
    if CHECKSUMS in extras:
        cells = specs["status"]
        dims, shape = (*cells.dims, "checksum"), (*cells.shape, len(WORDS))
        chunks = (*cells.chunks, len(WORDS))
        specs[CHECKSUMS] = ArraySpec(CHECKSUMS, "uint32", 0, dims, shape, chunks, {})
    return Blueprint(specs, known)


def _chunk_shape(sizes: Mapping[str, int], cell_dims: Sequence[str], dtype: str) -> tuple[int, ...]:
    """Whole cells, taken in the order in which a run computes them.

    The shape does not depend on the number of topologies, so adding some moves no chunk.
    """
    further = (size for dim, size in sizes.items() if dim not in cell_dims)
    cell_bytes = item_bytes(dtype) * math.prod(further)
    capacity = max(1, min(CHUNK_CELLS, CHUNK_BYTES // cell_bytes))
    chunks = dict(sizes)
    for dim in dict.fromkeys(["epsilon", "scheme", *reversed(cell_dims)]):
        if dim in sizes:
            pieces = -(-sizes[dim] // capacity)
            chunks[dim] = capacity if dim == "topology" else -(-sizes[dim] // pieces)
            capacity //= chunks[dim]
    return tuple(chunks.values())
