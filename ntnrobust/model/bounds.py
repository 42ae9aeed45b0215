"""Proofs that no design exists. Each bound is optimistic, so failing it is final.

A scenario fails a bound when:

    Distance    The finish is out of reach at top speed through the air, or from rest.
    Battery     Even the best steady speed that reaches the finish drains it.
    Wind        Even a straight, steady flight breaks the speed limit or the battery more often
                than `wind_epsilon` allows.
    Range       A node is below `min_snr_db` wherever the UAV can get.
    Slots       Fewer slots can forward than there are nodes with data.
    Satellite   The results exceed what the link carries at full power, all the time.
    Processor   The data exceed what it processes, all the time.
    Both links  Collecting from as near as the UAV can get, and forwarding, take longer than the
                flight. This is also checked for each node, and in whole slots.
    Tour        The tour breaks the speed limit or the battery, with whole slots for each leg in
                its own wind. Above 12 nodes, the proof uses a lower bound on its length.

A minimum that a reason quotes is rounded up.
"""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import brentq

from ntnrobust.model.arrays import Floats
from ntnrobust.model.problem import Problem
from ntnrobust.model.wind import scatter_factor, steady_speed_quantile

# Rounding alone must never prove anything.
ROUNDING = 1e-9
# Nor must the error of the quadrature by which the audit finds the chance of a wind failure.
CHANCE_SLACK = 1.02


def prove_infeasible(problem: Problem, array_gain: float | Floats) -> str | None:
    """Why no design can exist, with the limit and the numbers; None if no bound shows it."""
    distance = float(np.linalg.norm(problem.finish - problem.start))
    flight = prove_unflyable(problem, distance, "the way from start to finish")
    flight = flight or next(_rest_proofs(problem, distance), None)
    return flight or prove_undeliverable(problem, array_gain)


def prove_undeliverable(problem: Problem, array_gain: float | Floats) -> str | None:
    """Why no flight that keeps its own limits delivers the data; None if no bound shows it."""
    return next(_data_proofs(problem, array_gain), None)


def prove_unflyable(problem: Problem, length: float, name: str) -> str | None:
    """Why a path at least this long breaks the speed limit or the battery; None if it need not."""
    duration, wind = problem.duration, problem.wind
    # Seen from the air, the finish drifts against the wind, and no step gains more than the wind.
    direct = float(np.linalg.norm(problem.finish - problem.start - duration * wind.mean))
    length = max(direct, length - duration * wind.speed)
    windy = f" through the air at wind_mps of {wind.speed:g}" if wind.speed else ""
    if exceeds(length, problem.max_speed * duration):
        needed, allowed = figures(length, problem.max_speed * duration)
        return (
            f"{name} is {'at least ' if windy else ''}{needed} m{windy}; "
            f"max_speed_mps of {problem.max_speed:g} covers {allowed} m in {duration:g} s"
        )
    least = problem.least_propulsion(length / duration)
    if not exceeds(least, problem.battery):
        return next(_wind_proofs(problem, length, direct, name), None)
    flight = f"{duration:g} s aloft"
    if least > problem.least_propulsion():
        flight = f"flying {name}, {length:,.0f} m{windy}, in {duration:g} s"
    needed, allowed = figures(least, problem.battery)
    return f"{flight} needs at least {needed} J{_with_takeoff(problem)}; battery_j is {allowed}"


def _with_takeoff(problem: Problem) -> str:
    return " with takeoff_landing_j" * (problem.takeoff_landing > 0)


def _wind_proofs(problem: Problem, length: float, direct: float, name: str) -> Iterator[str]:
    """`length` and `direct` are the whole path's and the straight way's, through the mean wind."""
    if not problem.wind_epsilon:
        return
    duration, std, chance = problem.duration, problem.wind.std, CHANCE_SLACK * problem.wind_epsilon
    # An uncertain wind might make any flight as cheap as the cheapest.
    least = problem.least_propulsion(0 if std else length / duration)
    if exceeds(least := least * scatter_factor(chance, problem.power_std), problem.battery):
        needed, allowed = figures(least, problem.battery)
        yield (
            f"to meet wind_epsilon of {problem.wind_epsilon:g} at power_std of "
            f"{problem.power_std:g}, the flight needs at least {needed} J; battery_j is {allowed}"
        )
    if not std:
        return
    target = f"to meet wind_epsilon of {problem.wind_epsilon:g} at wind_std_mps of {std:g}"
    speed = steady_speed_quantile(length / duration, std, chance)
    if exceeds(speed, problem.max_speed):
        needed, allowed = figures(speed, problem.max_speed)
        yield f"{target}, {name} needs at least {needed} m/s; max_speed_mps is {allowed}"
    # Only the straight way has one direction: on a detour, a wind that hinders also helps.
    # With scatter, only half of the flights in such a wind surely need as much.
    chance = min(2 * chance, 1) if problem.power_std else chance
    least = problem.least_propulsion(steady_speed_quantile(direct / duration, std, chance))
    if exceeds(least, problem.battery):
        needed, allowed = figures(least, problem.battery)
        yield f"{target}, the flight needs at least {needed} J; battery_j is {allowed}"


def _rest_proofs(problem: Problem, distance: float) -> Iterator[str]:
    if not problem.rest_at_ends:
        return
    gained, slot = problem.max_acceleration * problem.slot_time, np.arange(1, problem.slots + 1)
    fastest = np.minimum(
        gained * (np.minimum(slot, slot[::-1]) - 0.5), problem.max_speed + problem.wind.speed
    )
    at_most = problem.max_acceleration * problem.duration**2 / 4
    if exceeds(distance, reach := min(problem.slot_time * float(fastest.sum()), at_most)):
        needed, allowed = figures(distance, reach)
        yield (
            f"the way from start to finish is {needed} m; with rest_at_ends, max_acceleration_mps2 "
            f"of {problem.max_acceleration:g} covers at most {allowed} m in {problem.duration:g} s"
        )
    if exceeds(first := problem.wind.speed - gained / 2, problem.max_speed):
        needed, allowed = figures(first, problem.max_speed)
        yield (
            f"with rest_at_ends, wind_mps of {problem.wind.speed:g} leaves the first slot an air "
            f"speed of at least {needed} m/s; max_speed_mps is {allowed}"
        )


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
    """The farthest that the speed limit and the battery let the UAV fly through the air."""

    def overdraft(speed: float) -> float:
        return problem.least_propulsion(speed) - problem.battery * (1 + 2 * ROUNDING)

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
    forward_rate = problem.forwarding_rate(array_gain)[visible]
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

    notes = hidden + _ground_loss_note(problem)
    demand = problem.demand[senders]
    closest = _closest_approach(problem)[visible][:, senders]
    # The law's table errs upwards, which a proof must not.
    distance = problem.distance_law.lower_bound(problem.altitude**2 + closest**2)
    snr = (problem.node_max_power * problem.ground_gain * problem.node_gain)[senders] / distance
    collector_rate = problem.rate_at(snr, senders).clip(
        max=problem.max_cpu / problem.cycles_per_bit
    )
    for column in np.flatnonzero(collector_rate.max(axis=0) == 0):
        best, least = 10 * np.log10([snr[:, column].max(), problem.min_snr])
        yield (
            f"node {senders[column]} is never heard: within node_max_power_w and the UAV's reach "
            f"its SNR is at most {np.floor(100 * best) / 100:g} dB; min_snr_db is {least:g}{notes}"
        )
        return
    if (collector_rate.max(axis=0) >= problem.node_max_rate[senders]).any():
        notes += " (max_rate_mbps limits the nodes)"
    listening = float(np.sum(demand / collector_rate.max(axis=0)))
    forwarding = data / float(forward_rate.max())
    with np.errstate(divide="ignore"):  # out of range
        slot_bits = problem.slot_time / (1 / collector_rate + 1 / forward_rate[:, None])
    collected = np.cumsum(-np.sort(-slot_bits, axis=0), axis=0)
    if exceeds(listening + forwarding, time):
        needed, allowed = figures(listening + forwarding, time)
        hours = (listening + forwarding) / 3600
        needed += " s" + f", or {hours:,.1f} hours" * (hours >= 1)
        parts = f"({listening:,.1f} s to collect and {forwarding:,.1f} s to forward)"
        yield (
            f"both links together need at least {needed} {parts}"
            if problem.forwards
            else f"collecting {data / 1e6:,g} Mbit needs at least {needed}"
        ) + f"; duration_s gives {allowed} s{notes}"
    for column in np.flatnonzero(demand > collected[-1] * (1 + ROUNDING)):
        needed, allowed = figures(demand[column] / 1e6, collected[-1, column] / 1e6)
        yield (
            f"node {senders[column]} has {needed} Mbit; within node_max_power_w and the "
            f"UAV's reach it can deliver at most {allowed} Mbit{notes}"
        )
    links = "both links" if problem.forwards else "the ground link"
    most = float(slot_bits.max(axis=1).sum())
    if exceeds(data, most):
        needed, allowed = figures(data / 1e6, most / 1e6)
        yield (
            f"the nodes have {needed} Mbit; in the time that duration_s gives, {links} "
            f"{'together carry' if problem.forwards else 'carries'} at most {allowed} Mbit{notes}"
        )
    whole_slots = int(np.sum(collected * (1 + ROUNDING) < demand)) + len(senders)
    if whole_slots > slots:
        yield (
            f"a slot serves one node, and for the time on {links} the nodes need at least "
            f"{whole_slots:,} slots; there are {slots:,}{notes}"
        )


def _ground_loss_note(problem: Problem) -> str:
    ratio = problem.distance_law(problem.altitude**2) / problem.altitude**2
    if ratio < 1.02:
        return ""
    loss = 10 * np.log10(ratio)
    target = f"at ground_epsilon of {problem.ground_epsilon:g}, " if problem.ground_epsilon else ""
    return f" ({target}even right above a node the link loses {loss:.1f} dB more than free space)"


def _closest_approach(problem: Problem) -> Floats:
    """A lower bound on the ground distance to each node in each slot, of shape (slots, nodes)."""
    # Seen from the air, the nodes and the finish drift against the wind.
    slot = np.arange(1, problem.slots + 1)[:, None]
    nodes = problem.node_position
    nodes = nodes - slot[..., None] * problem.drift if problem.wind.speed else nodes
    from_start = np.linalg.norm(nodes - problem.start, axis=-1)
    from_finish = np.linalg.norm(nodes - (problem.finish - problem.slots * problem.drift), axis=-1)
    flown = problem.max_speed * problem.slot_time * slot
    in_time = np.maximum(from_start - flown, from_finish - (flown[-1] - flown))
    detour = (from_start + from_finish - longest_path(problem)) / 2
    return np.maximum(np.maximum(in_time, detour), 0)
