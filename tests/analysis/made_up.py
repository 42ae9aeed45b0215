"""Cubes with known truth, for testing the statistics without a solver."""

import json

import numpy as np
import xarray as xr

from ntnrobust.model.solution import Status


def made_up_cube(
    axes,
    *,
    status=Status.SOLVED,
    energy=100.0,
    outages=0,
    slots=10,
    samples=100,
    scenario=None,
    stress=None,
    **variables,
):
    """Each value broadcasts to the shape of `axes`. Unsolved cells get a real cube's fills."""
    axes = {name: np.arange(v) if isinstance(v, int) else np.array(v) for name, v in axes.items()}
    shape = tuple(map(len, axes.values()))
    status = np.broadcast_to(np.asarray(status, dtype=np.int8), shape)
    scenario = {"epsilon": 0.1, "epsilon_scope": "slot", "phase_std_deg": 8} | (scenario or {})
    epsilon = scenario["epsilon"]
    if "epsilon" in axes:
        epsilon = axes["epsilon"].reshape([-1 if name == "epsilon" else 1 for name in axes])
    outages = np.asarray(outages)
    values = {
        "energy": np.asarray(energy, dtype=float),
        **dict.fromkeys(("energy_ground", "energy_compute", "energy_forward"), 1.0),
        "energy_propulsion": 1000 * np.asarray(energy, dtype=float),
        "sample_count": samples,
        "busy_slot_count": slots,
        "outage_budget": np.multiply(slots, epsilon),
        "outage_total": outages,
        "outage_square_total": outages,
        "worst_slot_outages": -(-outages // slots),
        "worst_slot_target": epsilon,
        "completion_mean": 1.0,
        "clean_flight_count": np.maximum(samples - outages, 0),
    } | variables
    reason = values.pop("reason", "no luck")
    data = {"status": status, "reason": np.where(status > Status.SOLVED, reason, "").astype(object)}
    for name, value in values.items():
        fill = np.nan if np.asarray(value).dtype.kind == "f" else -1
        data[name] = np.where(status == Status.SOLVED, value, fill)
    study = {
        "name": "made up",
        "seed": 0,
        "scenario": scenario,
        "topologies": {"count": shape[0]},
        "sweep": {name: axes[name].tolist() for name in list(axes)[1:]},
        "stress": {"samples": int(np.max(samples))} | (stress or {}),
    }
    data = {name: (tuple(axes), value) for name, value in data.items()}
    return xr.Dataset(data, axes, {"study": json.dumps(study)})


def flown(axes, lost, blocked=None, windy=False, slots=10, **options):
    """A cube of whole missions, from each flight's lost share and slots of ground outage.

    The flights lie along the first axis of the arrays.
    """
    blocked = np.zeros_like(lost, dtype=int) if blocked is None else blocked
    windy = np.broadcast_to(windy, lost.shape)
    return made_up_cube(
        axes,
        samples=len(lost),
        slots=slots,
        mission_failure_count=((lost > 0) | windy).sum(axis=0),
        satellite_failure_count=0,
        ground_failure_count=(lost > 0).sum(axis=0),
        wind_failure_count=windy.sum(axis=0),
        undelivered_total=lost.sum(axis=0, dtype=float),
        undelivered_square_total=(lost**2).sum(axis=0, dtype=float),
        ground_outage_total=blocked.sum(axis=0),
        ground_outage_square_total=(blocked**2).sum(axis=0),
        **options,
    )


def repeats(topologies, count):
    """Axes on which each value of a swept key is an independent repeat of a whole study."""
    return {"topology": topologies, "battery_j": count}


def coverage(table, name, truth):
    return float(((table[f"{name}_low"] <= truth) & (truth <= table[f"{name}_high"])).mean())


def least_coverage(count, nominal=0.95):
    """What a true coverage of `nominal` stays above in all but one simulation in a thousand."""
    return nominal - 3.1 * np.sqrt(nominal * (1 - nominal) / count)
