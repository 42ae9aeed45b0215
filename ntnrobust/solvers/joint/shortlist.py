"""The few schedules that serve a problem at every array gain.

Every scheme and outage target picks from the same list. So the search is done once, differences
between them carry no search noise, and a higher gain never takes more energy.
"""

from functools import lru_cache
from itertools import chain

import numpy as np

from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.finish import finish, updated_limits, zigzag
from ntnrobust.solvers.joint.kernels.records import Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.search import Search, P
from ntnrobust.solvers.joint.starts import first_plans

EFFORT = P("EFFORT", 1000)
FOLLOW_UP_EFFORT = P("FOLLOW", 0)
LOWER_GAINS = P("RUNGS", 3)
LEADERS = P("LEADERS", 4)


@lru_cache(maxsize=8)
def shortlist(problem: Problem, route: str) -> tuple[Candidate, ...]:
    """The search's first schedule, then the best for the peak gain and for some lower gains."""
    landscape = Landscape(problem, route, problem.peak_array_gain)
    starts = list(first_plans(landscape))
    best, leaders = best_plan(landscape, starts, EFFORT)
    if best is None:
        return ()
    first = landscape.score(
        starts[0], best.limits._replace(relaxed=not landscape.route.is_tour), 1e-6
    )
    found = [finished(landscape, first, np.inf), best]
    for gain in _lower_gains(problem):
        landscape = Landscape(problem, route, gain)
        search = Search(landscape, leaders[0].limits)
        search.run([leader.plan for leader in leaders], FOLLOW_UP_EFFORT)
        leaders = search.leaders(LEADERS)
        found.append(leaders[0])
    distinct = {}
    for candidate in filter(None, found):
        distinct.setdefault(
            candidate.plan.served.tobytes() + candidate.plan.leg.tobytes(), candidate
        )
    return tuple(distinct.values())


def best_plan(
    landscape: Landscape, starts: list[Plan], effort: int
) -> tuple[Candidate | None, list[Candidate]]:
    """The best finished plan, if any keeps the limits, and the search's leaders.

    The search weighs broken limits by penalties, and lets slow flight drain as little as weaving
    would. Where that flatters the leaders, it runs again on stricter terms.
    """
    best: Candidate | None = None
    stiffness, relaxed = 1.0, not landscape.route.is_tour
    for _ in range(3):
        search = Search(landscape, landscape.penalties(stiffness, relaxed=relaxed))
        search.run(starts, effort)
        leaders = search.leaders(LEADERS)
        for leader in leaders:
            best = finished(landscape, leader, best.cost if best else np.inf) or best
        if best and best.cost < leaders[0].cost * (1 + P("GAP", 0.002)):
            break
        starts = [found.plan for found in chain([best] if best else [], leaders)]
        stiffness, relaxed, effort = 30 * stiffness, relaxed and best is None, effort // 2
    return best, leaders


def finished(landscape: Landscape, candidate: Candidate, rival: float) -> Candidate | None:
    if candidate.cost > rival:
        return None
    plan = zigzag(landscape, candidate.plan) if candidate.limits.relaxed else candidate.plan
    return finish(landscape, plan, updated_limits(candidate)._replace(relaxed=False), rival)


def _lower_gains(problem: Problem) -> list[float]:
    """Gains that lengthen the forwarding in equal steps, until no time is left for listening.

    No scheme counts on less than the best single antenna.
    """
    visible = problem.satellite_gain > 0
    snr = problem.uav_max_power * float(problem.satellite_gain[visible].mean())
    nats = problem.result_ratio * problem.demand.sum() * np.log(2) / problem.satellite_bandwidth
    intake = np.minimum(
        problem.ground_rate(problem.node_max_power, problem.altitude**2),
        problem.max_cpu / problem.cycles_per_bit,
    )
    spare = visible.sum() * problem.slot_time - np.sum(problem.demand / intake)
    shortest = nats / np.log1p(snr * problem.peak_array_gain)
    longest = min(spare, nats / np.log1p(snr * problem.antenna_amplitude.max() ** 2))
    if longest <= shortest * (1 + 1e-9):
        return []
    times = np.linspace(shortest, longest, LOWER_GAINS + 1)[1:]
    return list(map(float, np.expm1(nats / times) / snr))
