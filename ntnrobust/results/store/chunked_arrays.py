"""The zarr arrays of a layout: their shapes, how they are cut into chunks, and their encoding.

zarr encodes each chunk in memory, and the folder stores it. So a growing cube can write chunks
before the description that makes them visible, and the folder decides when a write is safe.
"""

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.buffer import cpu
from zarr.storage import MemoryStore, StorePath

from ntnrobust.results.store.folder import Folder

Document = dict[str, Any]
Place = tuple[int, ...]

# A flush rewrites the chunks that it touches, so larger ones cost time; smaller ones cost files.
CHUNK_BYTES = 512 * 1024
CHUNK_CELLS = 16_384

# zarr's two ways to name a chunk. A growing array is rebuilt under the names that are not in use.
NAMINGS = ("default", "v2")

_ZSTD: dict[str, Any] = {"level": 1, "checksum": True}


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

    @property
    def numpy_dtype(self) -> np.dtype[Any]:
        return np.dtype(object if self.dtype == "str" else self.dtype).newbyteorder("<")

    def document(self) -> Document:
        """The array's zarr.json."""
        text = self.dtype == "str"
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
                {"name": "zstd", "configuration": _ZSTD},
            ],
            "attributes": dict(self.attributes),
        }

    def named_like(self, document: Document) -> "ArraySpec":
        return replace(self, naming=document["chunk_key_encoding"]["name"])

    def named_unlike(self, document: Document) -> "ArraySpec":
        return replace(self, naming=NAMINGS[document["chunk_key_encoding"]["name"] == NAMINGS[0]])

    def places(self) -> Iterator[Place]:
        """The position of every chunk in the grid."""
        counts = (-(-size // step) for size, step in zip(self.shape, self.chunks, strict=True))
        return itertools.product(*map(range, counts))

    def region(self, place: Place) -> tuple[slice, ...]:
        return tuple(
            slice(index * step, min((index + 1) * step, size))
            for index, step, size in zip(place, self.chunks, self.shape, strict=True)
        )

    def key(self, place: Place) -> str:
        numbers = [str(index) for index in place]
        parts = ["c", *numbers] if self.naming == "default" else numbers or ["0"]
        return f"{self.name}/{'.'.join(parts)}"

    def blank(self) -> NDArray[Any]:
        return np.full(self.chunks, self.fill, self.numpy_dtype)

    def read_chunk(self, folder: Folder, place: Place) -> NDArray[Any]:
        content = folder.read(self.key(place))
        if content is None:
            return self.blank()
        try:
            return self.codec.decode(content)
        except ValueError as error:
            raise OSError(f"its file {self.key(place)} is damaged") from error

    def write_chunk(self, folder: Folder, place: Place, chunk: NDArray[Any]) -> None:
        folder.write(self.key(place), self.codec.encode(chunk))

    @cached_property
    def codec(self) -> "ChunkCodec":
        return ChunkCodec(self.document())


class ChunkCodec:
    """Between the values of one chunk and its file, by way of a zarr array of just that chunk."""

    def __init__(self, document: Document) -> None:
        shape = document["chunk_grid"]["configuration"]["chunk_shape"]
        alone = zarr.Array.from_dict(StorePath(MemoryStore()), document | {"shape": shape})
        self._metadata = alone.metadata
        self._key = alone.metadata.encode_chunk_key((0,) * len(shape))

    def encode(self, chunk: NDArray[Any]) -> bytes:
        files: dict[str, Any] = {}
        self._array(files)[...] = chunk
        return bytes(files[self._key].to_bytes())

    def decode(self, content: bytes) -> NDArray[Any]:
        """Raises ValueError unless the content is a whole chunk. Text comes as Python strings."""
        try:
            values = np.asarray(self._array({self._key: cpu.Buffer.from_bytes(content)})[...])
        except (RuntimeError, MemoryError, OverflowError) as error:  # garbage may claim any size
            raise ValueError(str(error)) from error
        return values.astype(object) if values.dtype.kind in "TU" else values

    def _array(self, files: dict[str, Any]) -> "zarr.Array[Any]":
        # Even a blank chunk gets a file, so that a missing one always means a loss.
        config: Any = {"write_empty_chunks": True, "order": "C"}
        metadata: Any = self._metadata
        return zarr.Array(zarr.AsyncArray(metadata, StorePath(MemoryStore(files)), config))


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
