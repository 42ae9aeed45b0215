"""Turns a layout and the schema into the arrays of a cube."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ntnrobust.model.completion import COMPLETION_EDGES
from ntnrobust.model.scenario import KEYS
from ntnrobust.model.solution import MAX_TRACE
from ntnrobust.results.layout import Layout
from ntnrobust.results.schema import (
    BIN_EDGES,
    FLAGS,
    LINK_VARIABLES,
    MEANINGS,
    VARIABLES,
    Part,
    Variable,
    fill_of,
    units_of_key,
)
from ntnrobust.results.store.checksums import CHECKSUMS, WORDS
from ntnrobust.results.store.chunked_arrays import ArraySpec, chunk_shape

_DTYPES = {"b": "bool", "i": "int64", "u": "int64", "f": "float64"}


@dataclass(frozen=True, eq=False)
class Blueprint:
    """`known` has the values of the coordinates and the static variables."""

    specs: dict[str, ArraySpec]
    known: dict[str, NDArray[Any]]


def blueprint_of(layout: Layout, extras: Collection[str] = ()) -> Blueprint:
    """`extras` are arrays that the store adds of its own: the checksums, and `stressed_by`."""
    specs, known = {}, {}

    def add(name: str, variable: Variable, sizes: Mapping[str, int]) -> None:
        attributes = variable.attributes
        attributes |= FLAGS.get(name, {})
        if name == "completion_histogram":
            attributes["coordinates"] = " ".join(BIN_EDGES)
        fill = fill_of(name) if name in VARIABLES else variable.fill
        chunks = chunk_shape(sizes, list(layout.axes), variable.dtype)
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
            add(name, variable, _sizes(name, layout))
    if CHECKSUMS in extras:
        cells = specs["status"]
        dims, shape = (*cells.dims, "checksum"), (*cells.shape, len(WORDS))
        chunks = (*cells.chunks, len(WORDS))
        specs[CHECKSUMS] = ArraySpec(CHECKSUMS, "uint32", 0, dims, shape, chunks, {})
    return Blueprint(specs, known)


def _sizes(name: str, layout: Layout) -> dict[str, int]:
    variable = VARIABLES[name]
    further = {
        "slot": layout.slots,
        "waypoint": layout.slots + 1,
        "antenna": layout.antennas,
        "xy": 2,
        "iteration": MAX_TRACE,
        "record": len(layout.records),
        "completion_bin": len(COMPLETION_EDGES) - 1,
    }
    swept = {**layout.axes, **(layout.conditions if variable.per_condition else {})}
    per_slot = ("slot",) if layout.per_slot_epsilon and name in LINK_VARIABLES else ()
    sizes = {dim: len(values) for dim, values in swept.items()}
    return sizes | {dim: further[dim] for dim in per_slot + variable.dims}
