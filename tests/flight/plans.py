"""Designs that several tests fly."""

from dataclasses import replace
from functools import cache

import numpy as np

from benchmarks.feedback import WORLDS
from ntnrobust import Scenario, solve
from ntnrobust.model.problem import build_problem

FOUR_NODES = np.array([[200, 300], [700, 100], [600, 800], [300, 600]])
TEN_NODES = np.random.default_rng(11).uniform(0, 1000, (10, 2)).round()


@cache
def weak(**keys):
    """Four nodes of 0.01 W, which need the UAV near."""
    return solve(Scenario(node_max_power_w=0.01, phase_std_deg=8, **keys), FOUR_NODES)


@cache
def in_world(name, **keys):
    return solve(Scenario(**WORLDS[name] | {"slots": 35} | keys), TEN_NODES)


def cut(solution, parts):
    """The same flight, with each slot cut into so many."""
    design, slots = solution.design, solution.problem.slots
    scenario = solution.scenario.replace(slots=slots * parts)
    times = np.arange(slots * parts + 1) / parts
    path = np.column_stack([np.interp(times, range(slots + 1), x) for x in design.position.T])
    names = "served_node", "offloaded_bits", "offload_share", "node_power", "uav_power"
    design = replace(design, position=path, **{n: getattr(design, n).repeat(parts) for n in names})
    design = replace(design, offloaded_bits=design.offloaded_bits / parts)
    problem = build_problem(scenario, solution.problem.node_position)
    return replace(solution, scenario=scenario, problem=problem, design=design)
