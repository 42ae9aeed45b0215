"""Reads and writes the chunks of one array, a whole file at a time.

zarr encodes each chunk in memory, and the folder stores it. So a growing cube can write chunks
before the metadata that makes them visible, and the folder decides when a write is safe.
"""

import itertools
import json
import re
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import zarr
from numpy.typing import NDArray
from zarr.buffer import cpu
from zarr.storage import MemoryStore, StorePath

from ntnrobust.results.store.folder import Folder

Document = dict[str, Any]  # the content of a JSON file, such as an array's zarr.json
Place = tuple[int, ...]  # of a chunk in its array's grid of chunks

# zarr's two ways to name a chunk. A growing array is rebuilt under the names that are not in use.
CHUNK_NAMES = {"default": re.compile(r"c([./]\d+)*"), "v2": re.compile(r"\d+([./]\d+)*")}


class Unreadable(OSError):
    """A chunk's file is there, but is not a whole chunk."""


class ChunkGrid:
    """`document` is the array's zarr.json. Text comes and goes as Python strings."""

    def __init__(self, name: str, document: Document) -> None:
        self.name, self.shape = name, tuple(document["shape"])
        self.chunk_shape = chunk_shape_in(document)
        alone = _empty_array(json.dumps(document | {"shape": self.chunk_shape, "attributes": {}}))
        self.fill = alone.fill_value
        self.dtype = np.dtype(object) if alone.dtype.kind in "TU" else alone.dtype
        self._metadata: Any = alone.metadata
        self._only_key = self._metadata.encode_chunk_key((0,) * len(self.chunk_shape))

    def places(self) -> Iterator[Place]:
        """The position of every chunk in the grid."""
        counts = (-(-size // step) for size, step in zip(self.shape, self.chunk_shape, strict=True))
        return itertools.product(*map(range, counts))

    def region(self, place: Place) -> tuple[slice, ...]:
        return tuple(
            slice(index * step, min((index + 1) * step, size))
            for index, step, size in zip(place, self.chunk_shape, self.shape, strict=True)
        )

    def inside(self, place: Place) -> tuple[Any, ...]:
        """The part of the chunk that is in the array. At the array's ends, the rest is fill."""
        return (*(slice(span.stop - span.start) for span in self.region(place)), ...)

    def key(self, place: Place) -> str:
        return f"{self.name}/{self._metadata.encode_chunk_key(place)}"

    def blank(self) -> NDArray[Any]:
        return np.full(self.chunk_shape, self.fill, self.dtype)

    def read(self, folder: Folder, place: Place) -> NDArray[Any] | None:
        """None if the chunk has no file."""
        content = folder.read(self.key(place))
        if content is None:
            return None
        try:
            values = self._in_memory({self._only_key: cpu.Buffer.from_bytes(content)})[...]
        except (RuntimeError, ValueError, MemoryError) as error:  # garbage may claim any size
            raise Unreadable(f"its file {self.key(place)} is damaged") from error
        return np.asarray(values, self.dtype)

    def read_or_blank(self, folder: Folder, place: Place) -> NDArray[Any]:
        chunk = self.read(folder, place)
        return self.blank() if chunk is None else chunk

    def encode(self, chunk: NDArray[Any]) -> bytes:
        files: dict[str, Any] = {}
        self._in_memory(files)[...] = chunk
        return bytes(files[self._only_key].to_bytes())

    def write(self, folder: Folder, place: Place, chunk: NDArray[Any]) -> None:
        folder.write(self.key(place), self.encode(chunk))

    def write_all(self, folder: Folder, values: NDArray[Any], skip_blank: bool = False) -> None:
        def write(place: Place) -> None:
            chunk = self.blank()
            chunk[self.inside(place)] = values[self.region(place)]
            if not skip_blank or (chunk != self.fill).any():
                self.write(folder, place, chunk)

        folder.each(write, self.places())

    def _in_memory(self, files: dict[str, Any]) -> "zarr.Array[Any]":
        # Even a blank chunk gets a file, so that a missing one means a loss.
        config: Any = {"write_empty_chunks": True, "order": "C"}
        return zarr.Array(zarr.AsyncArray(self._metadata, StorePath(MemoryStore(files)), config))


def chunk_shape_in(document: Document) -> tuple[int, ...]:
    return tuple(document["chunk_grid"]["configuration"]["chunk_shape"])


def corner(shape: Sequence[int]) -> tuple[slice, ...]:
    """Where values of this shape lie in a padded array."""
    return tuple(slice(0, size) for size in shape)


@lru_cache(maxsize=256)
def _empty_array(document: str) -> "zarr.Array[Any]":
    """Cached, since zarr takes a millisecond to parse a document, and many arrays share one."""
    return zarr.Array.from_dict(StorePath(MemoryStore()), json.loads(document))
