"""Proofs that no design exists. Each bound is optimistic, so failing it is final."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from ntnrobust.model.arrays import Floats
from ntnrobust.model.problem import Problem

# Rounding alone must never prove anything.
ROUNDING = 1e-9


def prove_infeasible(problem: Problem, array_gain: float | Floats) -> str | None:
    """Why no design can exist, with the limit and the numbers; None if no bound shows it."""
    distance = float(np.linalg.norm(problem.finish - problem.start))
    flight = prove_unflyable(problem, distance, "the way from start to finish")
    return flight or next(_data_proofs(problem, array_gain), None)


def prove_unflyable(problem: Problem, length: float, name: str) -> str | None:
    """Why a path of this length breaks the speed limit or the battery; None if it need not."""
    duration = problem.duration
    if exceeds(length, problem.max_speed * duration):
        needed, allowed = figures(length, problem.max_speed * duration)
        return (
            f"{name} is {needed} m; max_speed_mps of {problem.max_speed:g} "
            f"covers {allowed} m in {duration:g} s"
        )
    least = duration * problem.rotor.least_power(length / duration, problem.max_speed)
    if not exceeds(least, problem.battery):
        return None
    flight = f"{duration:g} s aloft"
    if least > duration * problem.rotor.least_power(0, problem.max_speed):
        flight = f"flying {name}, {length:,.0f} m, in {duration:g} s"
    needed, allowed = figures(least, problem.battery)
    return f"{flight} needs at least {needed} J; battery_j is {allowed}"


def exceeds(needed: float, allowed: float) -> bool:
    return needed > allowed * (1 + ROUNDING)


def figures(needed: float, allowed: float) -> tuple[str, str]:
    """Two numbers with at least three digits each, and as many more as tell them apart.

    What is needed is rounded up and what is allowed down, so that a user who takes either figure
    is not refused again.
    """
    smaller = min(value for value in (needed, allowed) if value > 0)
    decimals = max(0, 2 - int(np.floor(np.log10(smaller))))
    while f"{needed:.{decimals}f}" == f"{allowed:.{decimals}f}":
        decimals += 1
    scale = 10.0**decimals
    up, down = np.ceil(needed * scale * (1 - 1e-13)), np.floor(allowed * scale * (1 + 1e-13))
    return f"{up / scale:,.{decimals}f}", f"{down / scale:,.{decimals}f}"


def longest_path(problem: Problem) -> float:
    """The farthest that the speed limit and the battery let the UAV fly."""

    def overdraft(speed: float) -> float:
        power = problem.rotor.least_power(speed, problem.max_speed)
        return problem.duration * power - problem.battery * (1 + 2 * ROUNDING)

    if overdraft(problem.max_speed) <= 0:
        return problem.duration * problem.max_speed
    return problem.duration * brentq(overdraft, 0, problem.max_speed) if overdraft(0) < 0 else 0.0


def _data_proofs(problem: Problem, array_gain: float | Floats) -> Iterator[str]:
    visible = problem.satellite_gain > 0
    slots, senders = int(visible.sum()), np.flatnonzero(problem.demand > 0)
    time, data = slots * problem.slot_time, float(problem.demand.sum())
    hidden = (
        f" (the satellite is below the elevation mask in {problem.slots - slots:,} "
        f"of {problem.slots:,} slots)"
        if slots < problem.slots
        else ""
    )
    if slots < len(senders):
        count = f"{slots:,} can forward{hidden}" if hidden else f"slots is {slots:,}"
        yield f"{len(senders):,} nodes need a slot each; {count}"

    # Rates count data bits, not result bits, so that the two links compare.
    forward_rate = problem.satellite_rate(problem.uav_max_power, array_gain)[visible]
    forward_rate = forward_rate / problem.result_ratio
    capacity = problem.slot_time * float(forward_rate.sum())
    if exceeds(data, capacity):
        needed, allowed = figures(*(problem.result_ratio * x / 1e6 for x in (data, capacity)))
        yield (
            f"the results are {needed} Mbit; at uav_max_power_w of {problem.uav_max_power:g} "
            f"the satellite link carries at most {allowed} Mbit in {time:g} s{hidden}"
        )

    cycles = problem.cycles_per_bit * data
    if exceeds(cycles, problem.max_cpu * time):
        needed, allowed = figures(cycles / time / 1e9, problem.max_cpu / 1e9)
        yield (
            f"processing {data / 1e6:,g} Mbit in {time:g} s needs a processor of at least "
            f"{needed} GHz; max_cpu_ghz is {allowed}{hidden}"
        )

    demand = problem.demand[senders]
    closest = _closest_approach(problem)[visible][:, senders]
    intake_rate = np.minimum(
        problem.ground_rate(problem.node_max_power[senders], problem.altitude**2 + closest**2),
        problem.max_cpu / problem.cycles_per_bit,
    )
    listening = float(np.sum(demand / intake_rate.max(axis=0)))
    forwarding = data / float(forward_rate.max())
    slot_bits = problem.slot_time / (1 / intake_rate + 1 / forward_rate[:, None])
    collected = np.cumsum(-np.sort(-slot_bits, axis=0), axis=0)
    if exceeds(listening + forwarding, time):
        needed, allowed = figures(listening + forwarding, time)
        yield (
            f"both links together need at least {needed} s ({listening:,.1f} s to collect and "
            f"{forwarding:,.1f} s to forward); duration_s gives {allowed} s{hidden}"
        )
    for column in np.flatnonzero(demand > collected[-1] * (1 + ROUNDING)):
        needed, allowed = figures(demand[column] / 1e6, collected[-1, column] / 1e6)
        yield (
            f"node {senders[column]} has {needed} Mbit; within node_max_power_w and the "
            f"UAV's reach it can deliver at most {allowed} Mbit{hidden}"
        )
    most = float(slot_bits.max(axis=1).sum())
    if exceeds(data, most):
        needed, allowed = figures(data / 1e6, most / 1e6)
        yield (
            f"the nodes have {needed} Mbit; in the time that duration_s gives, both links "
            f"together carry at most {allowed} Mbit{hidden}"
        )
    whole_slots = int(np.sum(collected * (1 + ROUNDING) < demand)) + len(senders)
    if whole_slots > slots:
        yield (
            f"a slot serves one node, and for the time on both links the nodes need at least "
            f"{whole_slots:,} slots; there are {slots:,}{hidden}"
        )


def _closest_approach(problem: Problem) -> Floats:
    """A lower bound on the ground distance to each node in each slot, of shape (slots, nodes)."""
    from_start = np.linalg.norm(problem.node_position - problem.start, axis=1)
    from_finish = np.linalg.norm(problem.node_position - problem.finish, axis=1)
    flown = problem.max_speed * problem.slot_time * np.arange(1, problem.slots + 1)[:, None]
    in_time = np.maximum(from_start - flown, from_finish - (flown[-1] - flown))
    detour = (from_start + from_finish - longest_path(problem)) / 2
    return np.maximum(np.maximum(in_time, detour), 0)
