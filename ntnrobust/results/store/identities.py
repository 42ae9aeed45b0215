"""Checks a cube that has no checksums, by the identities that hold between its variables."""

from collections.abc import Callable
from functools import cache, reduce
from operator import and_
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from ntnrobust.model.completion import COMPLETION_EDGES, OUTAGE_BINS
from ntnrobust.model.problem import peak_acceleration
from ntnrobust.results.store.stored_cube import StoredCube

_CELLS_AT_ONCE = 2048
_ROUNDING = 1e-9

Read = Callable[[str], Any]


def contradictions(cube: StoredCube, per_slot: bool) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The cells whose design, and those whose stress test, breaks an identity or is blank."""
    sizes = cube.sizes("status")
    designs, tests = (np.zeros(tuple(sizes.values()), bool) for _ in range(2))
    for block in cube.topology_blocks(_CELLS_AT_ONCE):
        read = _reader(cube, block)
        with np.errstate(all="ignore"):
            design, test = _of_energy(read), _of_counts(read)
            if per_slot:
                test += _of_slot_counts(read)
            if per_slot and "slot_time" not in cube.unknown:
                design += _of_slots(read, "peak_acceleration" in cube.documents)
        for faults, identities in ((designs, design), (tests, test)):
            holds = reduce(and_, identities)
            holds = holds.all([dim for dim in holds.dims if dim not in sizes])
            faults[block] = ~holds.transpose(*sizes).values
    return designs, tests


def _reader(cube: StoredCube, topologies: slice) -> Read:
    @cache
    def read(name: str) -> Any:
        """A variable of these topologies, or a scenario key."""
        if name in cube.axes:
            return xr.Variable(name, cube.axes[name])
        if name in cube.study["scenario"]:
            return cube.study["scenario"][name]
        dims = cube.dims(name)
        return xr.Variable(dims, cube.values(name, (topologies,) * ("topology" in dims)))

    return read


def _of_energy(read: Read) -> list[Any]:
    aloft = (read("energy_compute") + read("energy_forward")) * read("uav_weight")
    flown = read("energy_propulsion") * read("propulsion_weight")
    return [_equal(read("energy"), read("energy_ground") + aloft + flown)]


def _of_slots(read: Read, has_peak: bool) -> list[Any]:
    share, seconds, bits = read("offload_share"), read("slot_time"), read("offloaded_bits")
    cycles = (bits * read("cycles_per_bit")).where(bits > 0)
    energies = {
        "energy_ground": share * seconds * read("node_power"),
        "energy_compute": cycles**3 * read("capacitance") / (share * seconds) ** 2,
        "energy_forward": (1 - share) * seconds * read("uav_power"),
    }
    identities = [_equal(read(name), each.sum("slot")) for name, each in energies.items()]
    if has_peak:
        peak = read("peak_acceleration")
        found = peak_acceleration(read("position").values, seconds.set_dims(peak.sizes).values)
        identities.append((abs(peak - found) <= _ROUNDING * (1 + peak)) | read("rest_at_ends"))
    return [*identities, read("busy_slot_count") == (bits > 0).sum("slot")]


def _of_counts(read: Read) -> list[Any]:
    busy, total, squares = map(read, ("busy_slot_count", "outage_total", "outage_square_total"))
    failed = read("sample_count") - read("clean_flight_count")
    bins, mean = read("completion_histogram"), read("completion_mean")
    draws = bins.sum("completion_bin")
    low, high = (
        draws.copy(data=bins.values @ np.nan_to_num(edges) / draws.values)
        for edges in (COMPLETION_EDGES[:-1], COMPLETION_EDGES[1:])
    )
    return [
        draws == busy * read("sample_count"),
        total == bins.isel(completion_bin=slice(OUTAGE_BINS)).sum("completion_bin"),
        (low <= mean + _ROUNDING) & (mean - _ROUNDING <= high),
        (read("worst_slot_outages") <= failed) & (failed <= total) & (total <= busy * failed),
        # The second is the Cauchy-Schwarz inequality.
        (squares <= busy * total) & (total**2.0 <= squares * (1 + _ROUNDING) * failed),
    ]


def _of_slot_counts(read: Read) -> list[Any]:
    counts = read("outage_count")
    return [
        counts.clip(0).sum("slot") == read("outage_total"),
        (counts == read("worst_slot_outages")).any("slot"),
    ]


def _equal(stored: Any, worked_out: Any) -> Any:
    return abs(stored - worked_out) <= _ROUNDING * abs(stored)
