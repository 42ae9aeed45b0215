"""The model for one fixed schedule as a general nonlinear program, in CasADi with IPOPT."""

import casadi
import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.design import Design, Link
from ntnrobust.model.problem import Problem

MBIT = 1e6
LENGTH_UNIT = 100.0


def solve_schedule(
    problem: Problem, link: Link, served: Ints, first_path: Floats, vectorised: bool = True
) -> Design:
    """Optimises path, bits, time split and both powers. Raises RuntimeError if IPOPT fails.

    The same expressions are built for all slots at once, or in a loop over the slots.
    """
    slots, time, rotor = problem.slots, problem.slot_time, problem.rotor
    program = casadi.Opti()
    inner = program.variable(slots - 1, 2)
    megabits, share, node_power, uav_power = (program.variable(slots) for _ in range(4))
    path = casadi.vertcat(problem.start[None], LENGTH_UNIT * inner, problem.finish[None])
    before, after = path[:-1, :], path[1:, :]

    radio = propulsion = 0
    for part in [slice(0, slots)] if vectorised else (slice(n, n + 1) for n in range(slots)):
        squared_speed = casadi.sum2((after[part, :] - before[part, :]) ** 2) / time**2
        ratio = squared_speed / (2 * rotor.induced_speed**2)
        propulsion += time * casadi.sum1(
            rotor.blade_power * (1 + 3 * squared_speed / rotor.tip_speed**2)
            + rotor.induced_power / casadi.sqrt(casadi.sqrt(1 + ratio**2) + ratio)
            + rotor.drag * (squared_speed + 1e-12) ** 1.5
        )
        listening, forwarding = share[part] * time, (1 - share[part]) * time
        cycles = problem.cycles_per_bit * MBIT * megabits[part]
        uav = problem.capacitance * cycles**3 / listening**2 + forwarding * uav_power[part]
        radio += casadi.sum1(listening * node_power[part] + problem.uav_weight * uav)

        offset = after[part, :] - problem.node_position[served[part]]
        distance = problem.altitude**2 + casadi.sum2(offset**2)
        ground = casadi.log1p(node_power[part] * problem.ground_gain / distance)
        gain = (problem.satellite_gain * link.array_gain)[part]
        satellite = casadi.log1p(uav_power[part] * gain) / problem.result_ratio
        nats = np.log(2) * megabits[part]
        program.subject_to(squared_speed / problem.max_speed**2 <= 1)
        program.subject_to(nats <= listening * ground * (problem.ground_bandwidth / MBIT))
        program.subject_to(nats <= forwarding * satellite * (problem.satellite_bandwidth / MBIT))
        program.subject_to(cycles / problem.max_cpu <= listening)

    program.minimize(radio + problem.propulsion_weight * propulsion)
    owned = casadi.sparsify(casadi.DM(1.0 * (served == np.arange(problem.nodes)[:, None])))
    program.subject_to(
        [
            propulsion / problem.battery <= 1,
            owned @ megabits >= problem.demand / MBIT,
            megabits >= 0,
            program.bounded(1e-6, share, 1),
            program.bounded(0, node_power, problem.node_max_power[served]),
            program.bounded(0, uav_power, problem.uav_max_power),
        ]
    )
    program.set_initial(inner, first_path[1:-1] / LENGTH_UNIT)
    program.set_initial(megabits, (problem.demand / np.bincount(served))[served] / MBIT)
    program.set_initial(share, 0.5)
    program.set_initial(node_power, problem.node_max_power[served] / 2)
    program.set_initial(uav_power, problem.uav_max_power / 2)
    options = {"print_time": False, "detect_simple_bounds": True}
    program.solver("ipopt", options, {"print_level": 0, "sb": "yes"})
    value = program.solve().value
    amounts = (MBIT * megabits, share, node_power, uav_power)
    clipped = (np.maximum(value(amount), 0) for amount in amounts)
    return Design(value(path), served, *clipped, link.array_gain, link.beam)
