"""The mission's counts for a cube that stores only the outages of the satellite link.

At a fixed rate a slot in outage delivers nothing. So a design with no data to spare fails in
just the flights that have an outage, and loses the bits of those slots.
"""

import numpy as np
import xarray as xr

from ntnrobust.analysis.cube_access import blocks, per_cell, solved_values, study_of
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.audit import TOLERANCE
from ntnrobust.model.errors import InputError


def mission_counts(cube: xr.Dataset) -> xr.Dataset:
    """The variables that a test of the whole mission would have stored, where they follow."""
    if "slot" not in cube.dims or cube.sizes["slot"] < cube.slot_count.max():
        raise InputError("the mission needs all slots of this cube; select cells, not slots")
    parts = [_counts(block) for block in blocks(cube, "outage_count")]
    return xr.concat(parts, "topology", data_vars="all", coords="minimal", join="exact")


def _counts(block: xr.Dataset) -> xr.Dataset:
    flights, served = (solved_values(block, name) for name in ("sample_count", "served_node"))
    bits = solved_values(block, "offloaded_bits").fillna(0)
    outages = solved_values(block, "outage_count").fillna(0)
    failed = flights - solved_values(block, "clean_flight_count")
    needed, collected = xr.apply_ufunc(
        _of_served_node,
        served.fillna(0).astype(int),
        bits,
        _demand(block),
        input_core_dims=[["slot"], ["slot"], ["node"]],
        output_core_dims=[["slot"], ["slot"]],
    )
    essential = collected - bits < needed * (1 - TOLERANCE)
    spare = collected > needed * (1 + TOLERANCE)

    always = (outages == flights) | (bits == 0)
    # No fewer missions fail than this, and no more than have an outage.
    surely = np.maximum(
        failed - outages.where(~essential, 0).sum("slot"), outages.where(essential, 0).max("slot")
    )
    unknown = (surely < failed) | ((outages > 0) & spare & (needed > 0)).any("slot")
    if (unknown := unknown & ~always.all("slot")).any():
        first = unknown.any(set(unknown.dims) - {"topology"}).idxmax("topology").item()
        raise InputError(
            f"this cube has only each slot's outages, and a design of topology {first} can lose a "
            "slot and still deliver, so they do not tell which missions failed. Add "
            'true_rate_control = "fixed" to [stress] and run again; that solves nothing anew'
        )

    part = (bits * needed / collected).fillna(0)
    part = part / part.sum("slot")
    lost = (outages * part).sum("slot")
    # An upper bound on the sum of squares, which keeps the interval valid.
    squares = np.minimum(lost, solved_values(block, "outage_square_total") * part.max("slot") ** 2)
    counts = {
        "mission_failure_count": failed,
        "satellite_failure_count": failed,
        "undelivered_total": lost,
        "undelivered_square_total": squares,
    }
    return xr.Dataset(counts).transpose(*outages.dims[:-1])


def _of_served_node(served: Ints, bits: Floats, demand: Floats) -> tuple[Floats, Floats]:
    """For each slot, the data of its node and the bits that the design collects from that node."""
    demand = np.broadcast_to(demand, (*served.shape[:-1], demand.shape[-1]))
    places = np.take_along_axis(np.arange(demand.size).reshape(demand.shape), served, axis=-1)
    collected = np.bincount(places.ravel(), bits.ravel()).astype(float)
    return demand.ravel()[places], collected[places]


def _demand(block: xr.Dataset) -> xr.DataArray:
    """The bits of each node: the study's, or where a site file gives its own, those."""
    study, nodes = study_of(block), block.sizes["node"]

    def padded(values: object) -> Floats:
        # No slot serves the nodes that this adds to a list.
        return np.resize(np.array(values, dtype=float), nodes)

    if "data_mbit" in block.variables:
        stated = block["data_mbit"].reset_coords(drop=True).expand_dims(node=nodes)
    else:
        stated = xr.DataArray(padded(study["scenario"]["data_mbit"]), dims="node")
    if sites := study["topologies"].get("sites"):
        given = np.array([padded(site.get("scenario", {}).get("data_mbit")) for site in sites])
        numbers = per_cell(block, "status").topology.values % len(sites)
        own = xr.DataArray(given[numbers], dims=("topology", "node"))
        stated = xr.where(own.notnull(), own, stated)
    return 1e6 * stated
