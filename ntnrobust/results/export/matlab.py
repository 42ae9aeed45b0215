"""Writes a design as a MATLAB file (level 5), with the cube's names and SI units."""

import re
from io import BytesIO
from typing import Any

import numpy as np
from scipy.io import savemat

from ntnrobust.results.export.flight import OUTAGE_COUNTS, Flight
from ntnrobust.results.schema import CHOSEN, VARIABLES

SIGNATURE = "MATLAB 5.0 MAT-file, written by ntnrobust export"
_DESCRIPTION_BYTES = 116

_README = (
    "Values are SI unless a name carries its unit. Slot n flies from position(n,:) to "
    "position(n+1,:) and is evaluated at the latter. served_node counts from 0, like the cube; "
    "index with served_node_1based, as in node_position(served_node_1based,:). "
    "Column j of each outage count is for true_conditions{j}."
)
_FROM_CUBE = (
    *("position", "node_position", "served_node", "offloaded_bits", "offload_share"),
    *("node_power", "uav_power", "array_gain", "beam", "energy_trace", "slot_time"),
    *("outage_target", "sample_count", "satellite_range", "satellite_elevation"),
    *("satellite_direction_cosine", "satellite_visible", "rain_loss", *CHOSEN),
    *("chosen_duration", "data_share", "chosen_rain_loss"),
)


def encode(flight: Flight) -> bytes:
    stored: dict[str, Any] = {
        name: flight.cell[name].values for name in _FROM_CUBE if flight.has(name)
    }
    stored |= flight.energies()
    variables = stored | {
        "readme": _README,
        "units": {name: VARIABLES[name].units for name in stored},
        "cell_keys": flight.keys,
        "scenario": flight.scenario.model_dump(),
        "served_node_1based": flight.design.served_node + 1,
        "node_name": np.array(flight.names, dtype=object),
        "true_conditions": np.array(list(flight.outage_counts()), dtype=object),
    }
    for name in filter(flight.has, OUTAGE_COUNTS):
        variables[name] = np.column_stack(list(flight.outage_counts(name).values()))
    variables |= flight.timing
    if flight.proj:
        variables["frame"] = flight.proj
    for prefix, metres in (("", stored["position"]), ("node_", stored["node_position"])):
        variables |= {prefix + name: each for name, each in flight.coordinates(metres).items()}
    buffer = BytesIO()
    savemat(buffer, _for_matlab(variables), oned_as="column", long_field_names=True)
    return SIGNATURE.ljust(_DESCRIPTION_BYTES).encode() + buffer.getvalue()[_DESCRIPTION_BYTES:]


def _for_matlab(value: Any) -> Any:
    """Whole numbers become doubles, since MATLAB rounds any arithmetic on integer types."""
    if isinstance(value, dict):
        return {_field_name(name): _for_matlab(each) for name, each in value.items()}
    if isinstance(value, str):
        return value
    array = np.asarray([] if value is None else value)
    return array.astype(float) if array.dtype.kind in "iu" else array


def _field_name(key: str) -> str:
    """A swept option, such as my-solver.steps, becomes my_solver_steps."""
    name = re.sub(r"\W", "_", key, flags=re.ASCII)
    return (name if name[0].isalpha() else f"x{name}")[:63]
