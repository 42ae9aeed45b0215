"""Sums over a cell's slots, stored beside them so that a summary reads no per-slot array."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def slot_totals(
    offloaded_bits: ArrayLike, outage_count: ArrayLike, outage_target: ArrayLike
) -> dict[str, Any]:
    """The totals of one solved cell, by variable name.

    The last axis of `outage_count` is the slot; `outage_target` is one ε or one per slot.
    """
    busy = np.asarray(offloaded_bits) > 0
    counts = np.asarray(outage_count)[..., busy]
    targets = np.broadcast_to(outage_target, busy.shape)[busy]
    worst = np.argmax(counts / targets, axis=-1)
    return {
        "busy_slot_count": int(busy.sum()),
        "outage_budget": float(targets.sum()),
        "outage_total": counts.sum(axis=-1),
        "worst_slot_outages": np.take_along_axis(counts, worst[..., None], axis=-1)[..., 0],
        "worst_slot_target": targets[worst],
    }
