"""The zarr arrays of a layout: their shapes, how they are cut into chunks, and their encoding."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ntnrobust.results.store.chunk_grid import ChunkGrid, Document

# A flush rewrites the chunks that it touches, so larger ones cost time; smaller ones cost files.
CHUNK_BYTES = 512 * 1024
CHUNK_CELLS = 16_384

# zarr's two ways to name a chunk. A growing array is rebuilt under the names that are not in use.
NAMINGS = ("default", "v2")


@dataclass(frozen=True)
class ArraySpec:
    name: str
    dtype: str
    fill: Any
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    chunks: tuple[int, ...]
    attributes: Mapping[str, Any]
    naming: str = NAMINGS[0]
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
        level = document["codecs"][-1].get("configuration", {}).get("level")
        return replace(self, naming=document["chunk_key_encoding"]["name"], level=level)

    def named_unlike(self, document: Document) -> "ArraySpec":
        return replace(self, naming=NAMINGS[document["chunk_key_encoding"]["name"] == NAMINGS[0]])

    @cached_property
    def grid(self) -> ChunkGrid:
        return ChunkGrid(self.name, self.document())


def chunk_shape(sizes: Mapping[str, int], cell_dims: Sequence[str], dtype: str) -> tuple[int, ...]:
    """Whole cells, taken in the order in which a run computes them.

    The shape does not depend on the number of topologies, so adding some moves no chunk.
    """
    item_bytes = 8 if dtype == "str" else np.dtype(dtype).itemsize
    cell_bytes = item_bytes * math.prod(n for dim, n in sizes.items() if dim not in cell_dims)
    room = max(1, min(CHUNK_CELLS, CHUNK_BYTES // cell_bytes))
    chunks = dict(sizes)
    for dim in dict.fromkeys(["epsilon", "scheme", *reversed(cell_dims)]):
        if dim in sizes:
            pieces = -(-sizes[dim] // room)
            chunks[dim] = room if dim == "topology" else -(-sizes[dim] // pieces)
            room //= chunks[dim]
    return tuple(chunks.values())


def corner(shape: Sequence[int]) -> tuple[slice, ...]:
    """Where values of this shape lie in a padded array."""
    return tuple(slice(0, size) for size in shape)
