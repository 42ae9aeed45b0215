"""Restates a design for the policies that follow it, with the prices that it implies."""

import numpy as np

from ntnrobust.flight.kernels.records import SLOT, VISIT, Constants, Records, Route
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design, slot_energies
from ntnrobust.model.problem import Problem
from ntnrobust.sources.sampling import FlightPlan

_AT_THE_LIMIT = 0.999


def as_complex(points: Floats) -> np.ndarray:
    return points[..., 0] + 1j * points[..., 1]


def route_of(
    plan: FlightPlan, constants: Constants, fixed_rate: bool, last_contact: float
) -> Route:
    problem, slots = plan.problem, _slots(plan.problem, plan.design)
    bits = plan.design.offloaded_bits[plan.busy]
    flying = problem.propulsion_weight * problem.rotor.least_power(0, problem.max_speed)
    price, time_price = _prices(problem, constants, slots[plan.busy], flying)

    def by_node(values: Floats) -> Floats:
        """The mean over a node's bits."""
        sums = (np.bincount(plan.nodes, bits * each, problem.nodes) for each in (values, 1))
        return np.divide(next(sums), np.maximum(next(sums), 1e-300))

    visits = np.zeros(problem.nodes, VISIT)
    visits["price"], visits["flow"] = by_node(price), by_node(bits / problem.slot_time)
    visits["waiting_price"] = flying / np.maximum(visits["flow"], 1e-100)
    np.maximum.at(visits["deadline"], plan.nodes, (plan.busy + 1) * problem.slot_time)
    return Route(
        slots,
        visits,
        problem.slot_time,
        problem.duration,
        fixed_rate,
        time_price=float(time_price.mean()),
        mean_power=float(slots["propulsion_after"][0] / problem.duration),
        last_deadline=float(visits["deadline"].max()),
        last_contact=last_contact,
    )


def _slots(problem: Problem, design: Design) -> Records:
    padded, path = np.zeros(problem.slots + 1, SLOT), as_complex(design.position)
    padded["start"] = path
    slots, bits, share = padded[:-1], design.offloaded_bits, design.offload_share
    slots["velocity"] = np.diff(path) / problem.slot_time
    slots["node"], slots["offload_share"] = design.served_node, share
    slots["node_power"], slots["uav_power"] = design.node_power, design.uav_power
    flow = bits / problem.slot_time
    np.divide(flow, share, out=slots["ground_rate"], where=bits > 0)
    results = problem.result_ratio * flow
    np.divide(results, 1 - share, out=slots["satellite_rate"], where=results > 0)
    slots["data_after"] = np.cumsum(bits[::-1])[::-1]
    slots["propulsion_after"] = np.cumsum(slot_energies(problem, design)[-1, ::-1])[::-1]
    return padded


def _prices(
    problem: Problem, constants: Constants, slots: Records, flying: float
) -> tuple[Floats, Floats]:
    """What one more bit, and one more second of radio time, are worth in each busy slot.

    In weighted joules; a second of `flying` costs so many. Both follow from the slot's own rates
    and powers, so they are known for any solver's design, and for one that a cube has stored.
    """

    def saving(nats: Floats) -> Floats:
        """The share of its power that a link saves in one more second, for the same bits."""
        return np.maximum(nats / -np.expm1(-nats) - 1, 1e-9)

    rate, power = slots["ground_rate"], slots["node_power"]
    computing = constants.uav_weight * constants.compute_power * rate**3
    listening = power * saving(rate / constants.ground_bits_per_nat) + 2 * computing
    nats = slots["satellite_rate"] / constants.satellite_bits_per_nat
    forwarding = constants.uav_weight * slots["uav_power"] * saving(nats.clip(min=1e-100))
    # Where a limit binds, a lost second can be made up only by flying for one more.
    binds = power > _AT_THE_LIMIT * problem.node_max_power[slots["node"]]
    binds |= rate > _AT_THE_LIMIT * problem.node_max_rate[slots["node"]].clip(
        max=constants.processor_rate
    )
    time_price = np.max([listening, forwarding, flying * binds], axis=0)
    return (time_price + power + computing) / rate, time_price
