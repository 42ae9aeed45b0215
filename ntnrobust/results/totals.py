"""Sums over a cell's slots, stored beside them so that a summary reads no per-slot array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def slot_totals(
    offloaded_bits: ArrayLike, outage_count: ArrayLike, outage_target: ArrayLike
) -> dict[str, Any]:
    """Work out the totals that a cube stores for one solved cell.

    Parameters
    ----------
    offloaded_bits : array_like
        The data collected in each slot, in bits. Only slots with data count.
    outage_count : array_like
        Draws in outage. The last axis is the slot.
    outage_target : array_like
        One ε, or one for each slot.

    Returns
    -------
    dict
        The values by the name of their variable.
    """
    busy = np.asarray(offloaded_bits) > 0
    counts = np.asarray(outage_count)[..., busy]
    if (counts < 0).any():  # there is no satellite
        unknown = dict.fromkeys(("outage_total", "worst_slot_outages"), counts[..., 0])
        lacking = {"outage_budget": np.nan, "worst_slot_target": np.nan * counts[..., 0]}
        return {"busy_slot_count": int(busy.sum())} | unknown | lacking
    targets = np.broadcast_to(outage_target, busy.shape)[busy]
    worst = np.argmax(counts / targets, axis=-1)
    return {
        "busy_slot_count": int(busy.sum()),
        "outage_budget": float(targets.sum()),
        "outage_total": counts.sum(axis=-1),
        "worst_slot_outages": np.take_along_axis(counts, worst[..., None], axis=-1)[..., 0],
        "worst_slot_target": targets[worst],
    }
