"""From the environment's arguments to the mission and the world that its episodes fly."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ntnrobust.link import guarantee
from ntnrobust.link.links import Scheme
from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design, unused_link
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import build_problem
from ntnrobust.model.rain import RainYear
from ntnrobust.model.rules import Count, checked
from ntnrobust.model.scenario import MAX_NODES, Scenario
from ntnrobust.model.solution import Solution, Status
from ntnrobust.model.topology import AREA, checked_positions, uniform
from ntnrobust.stress.case import StressCase, stress_case
from ntnrobust.stress.flights import conditions_of

Positions = ArrayLike | Callable[..., ArrayLike] | None
Topologies = Callable[[np.random.Generator], Floats]

_ARGUMENTS = "scenario", "positions", "nodes", "area_m", "scheme", "decision_s", "reward", "weather"


def topologies_of(positions: Positions, nodes: Any, area_m: Any) -> tuple[int, Topologies]:
    """The number of nodes, and what gives an episode's."""
    if positions is not None and not callable(positions):
        if nodes is not None or area_m is not None:
            raise InputError(
                "nodes and area_m are for drawn topologies; leave out them or positions"
            )
        fixed = checked_positions(positions)
        return len(fixed), lambda rng: fixed
    count = checked("nodes", 10 if nodes is None else nodes, Count(1, MAX_NODES))
    area = checked("area_m", (1000, 1000) if area_m is None else area_m, AREA)
    if positions is None:
        return count, lambda rng: uniform(rng, count, area)

    def generated(rng: np.random.Generator) -> Floats:
        drawn = checked_positions(positions(rng, count, area), "what positions returned")
        if len(drawn) != count:
            raise InputError(f"positions returned {len(drawn):,} nodes, and nodes is {count:,}")
        return drawn

    return count, generated


def case_of(
    scenario: Any, nodes: int, scheme: Scheme, weather: RainYear | None, keys: dict[str, Any]
) -> StressCase:
    """Of an empty plan with the scheme's beam. Its nodes are at the origin; episodes move them."""
    scenario = Scenario() if scenario is None else scenario
    if not isinstance(scenario, Scenario):
        raise InputError(f"scenario is {shown(scenario)}; it must be a Scenario(**keys)")
    if scenario.objective == "data":
        raise InputError(
            'objective = "data" needs a plan to choose the share, and an episode has none; '
            "give the data to collect as data_mbit"
        )
    if "true_policy" in keys:
        raise InputError("true_policy has no place here, since the agent steers")
    # Any policy will do, to have the conditions checked as those of flights in time.
    conditions = conditions_of(keys | {"true_policy": "greedy"}, *_ARGUMENTS)
    problem = build_problem(scenario, np.zeros((nodes, 2)))
    link = guarantee(scenario, scheme) if scenario.forwards else unused_link(problem)
    path, idle = np.tile(problem.start, (problem.slots + 1, 1)), np.zeros(problem.slots)
    design = Design(path, idle.astype(int), idle, idle, idle, idle, link.array_gain, link.beam)
    solution = Solution(scenario, problem, Status.SOLVED, design=design)
    return stress_case(solution, conditions, None, weather)
