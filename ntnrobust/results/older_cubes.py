"""What a cube from an earlier release lacks, and what stands in for it."""

import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.model.arrays import Floats
from ntnrobust.model.problem import peak_acceleration
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import UNSWEPT
from ntnrobust.sources import CONDITION_KEYS

# It follows from the path, so it is worked out for a cube that does not store it.
DERIVED = "peak_acceleration"

# A key that a release did not have must default to what that release did.
_DEFAULTS = {
    "scenario": {name: field.default for name, field in Scenario.model_fields.items()},
    "sweep": UNSWEPT,
    "stress": {"rare_events": False} | {name: key.default for name, key in CONDITION_KEYS.items()},
}
_PATHS_AT_ONCE = 4096


def study_in(attributes: Mapping[Any, Any]) -> dict[str, Any]:
    """The resolved study of a cube, with the default of every key that is newer than the cube."""
    study = dict(json.loads(attributes["study"]))
    for table, defaults in json.loads(json.dumps(_DEFAULTS)).items():
        study[table] = defaults | study.get(table, {})
    return study


def same_cells(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> bool:
    """Whether two resolved studies have the same cells in the same order, whatever their notes."""
    tables = ("seed", "scenario", "topologies", "sweep", "stress", "satellite", "records")
    return all(stored.get(table) == wanted.get(table) for table in tables)


def derived_peaks(slot_time: xr.Variable, paths: Callable[[slice], Floats]) -> Floats:
    """`slot_time` has all cell dimensions, and `paths` reads `position` for some topologies."""
    count = slot_time.shape[0]
    step = max(1, _PATHS_AT_ONCE * count // slot_time.size)
    blocks = (slice(first, first + step) for first in range(0, count, step))
    return np.concatenate([peak_acceleration(paths(b), slot_time.values[b]) for b in blocks])
