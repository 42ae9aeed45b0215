"""Checksums that tie the values of a cell to each other, to its labels and to its methods.

A cube is many files, and a copy can take them at different moments. Each is then whole, but a
cell's values do not belong together. Cubes hold these numbers, so the rule must never change.
"""

import hashlib
import json
import zlib
from collections.abc import Mapping
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ntnrobust.methods.table import tested_with
from ntnrobust.results.schema import VARIABLES, Part, fill_of

# Inside an array's folder, where neither zarr nor xarray takes it for a variable.
CHECKSUMS = "status/_checksums"

# A cell has four. A design can outlast its stress test, and a reader of a large cube checks only
# the variables that are single numbers.
WORDS = DESIGN, DESIGN_ARRAYS, TEST, TEST_ARRAYS = range(4)

Words = NDArray[np.uint32]


def word_of(name: str) -> int | None:
    """The checksum that covers a variable. None covers a timing, which differs between runs."""
    variable = VARIABLES.get(name)
    if variable is None or variable.part is Part.STATIC or name.endswith("_seconds"):
        return None
    of_design = variable.part is Part.DESIGN or name == "computed_by"
    return (DESIGN if of_design else TEST) + bool(variable.dims)


def hashed(name: str, values: NDArray[Any], cell_rank: int) -> Words:
    """A variable's term in each cell's checksum, by multilinear hashing. A blank cell gives 0."""
    shape, dtype = values.shape[:cell_rank], VARIABLES[name].dtype
    if dtype == "str":
        terms = [zlib.crc32(text.encode()) for text in values.flat]
        return np.array(terms, np.uint32).reshape(shape)
    wide = "<i4" if np.dtype(dtype).itemsize < 4 else np.dtype(dtype).newbyteorder("<")
    rows = np.asarray(values, wide).reshape(np.prod(shape, dtype=int), -1)
    if rows.shape[1] > 1 and rows.strides[1] != rows.itemsize:
        rows = rows.copy()
    blank = np.full((1, rows.shape[1]), fill_of(name), wide)
    weights = _weights(name, blank.nbytes // 4)
    sums, nothing = (np.einsum("ij,j->i", each.view("<u4"), weights) for each in (rows, blank))
    return np.asarray((sums - nothing) >> np.uint64(32), np.uint32).reshape(shape)


def salts(study: str, axes: Mapping[str, Any], conditions: Mapping[str, Any]) -> Words:
    """What each cell's checksums start from. `study` is the cube's attribute, as it is stored."""
    tables = json.loads(study)
    words = np.zeros((*map(len, axes.values()), len(WORDS)), np.uint32)
    digests = {key: record["digest"] for key, record in tables.get("methods", {}).items()}
    tests = {key: digests.pop(key) for key in tested_with(tables["stress"]) & digests.keys()}
    for place, (dim, labels) in enumerate(axes.items()):
        if dim == "topology":
            terms = np.arange(len(labels), dtype=np.uint32) * np.uint32(0x9E3779B1)
        else:
            labelled = ((dim, each, digests.pop(f"{dim}.{each}", "")) for each in _plain(labels))
            terms = np.array([_word(each) for each in labelled], np.uint32)
        words[..., DESIGN] += terms.reshape(-1, *(1,) * (len(axes) - place - 1))
    words[..., DESIGN] += _word(digests)  # the methods that every cell uses
    stated = {key: value for key, value in tables["stress"].items() if key != "samples"}
    swept = [(key, _plain(labels)) for key, labels in conditions.items()]
    words[..., TEST] = words[..., DESIGN] + _word([stated, swept, tests])
    return words


@cache
def _weights(name: str, count: int) -> NDArray[np.uint64]:
    return np.frombuffer(hashlib.shake_128(name.encode()).digest(8 * count), "<u8")


def _word(value: object) -> np.uint32:
    text = json.dumps(value, sort_keys=True).encode()
    return np.uint32(int.from_bytes(hashlib.shake_128(text).digest(4), "little"))


def _plain(labels: Any) -> list[str | float]:
    return [each if isinstance(each, str) else float(each) for each in np.asarray(labels).tolist()]
