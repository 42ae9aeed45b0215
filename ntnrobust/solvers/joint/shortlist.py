"""The few schedules that serve a problem at every array gain.

Every scheme and outage target picks from the same list. So the search is done once, differences
between them carry no search noise, and a higher gain does not take more energy.
"""

from functools import lru_cache

import numpy as np

from ntnrobust.model.problem import Problem
from ntnrobust.solvers.joint.finish import excess, finish
from ntnrobust.solvers.joint.kernels.records import Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.routes import NO_LEGS, tour_may_fly
from ntnrobust.solvers.joint.search import FINE, ROUGH, WORTHWHILE, Search
from ntnrobust.solvers.joint.starts import first_plans

# Evaluations without a gain after which a search ends. A tour leaves few orders to try.
PATIENCE, TOUR_PATIENCE = 80, 40
LOWER_GAINS = 2
LEADERS = 4
# The share by which the search may have underrated its best schedule, and still be trusted.
FLATTERY = 0.002
# Where the best schedule is this far over a limit, no lower gain is worth a search.
HOPELESS = 0.05


@lru_cache(maxsize=8)
def listed_plans(problem: Problem, route: str) -> tuple[Candidate, ...]:
    """The search's first schedule, then the best for the peak gain and for some lower gains."""
    landscape = Landscape(problem, route, problem.peak_array_gain)
    plan, *starts = first_plans(landscape)
    start = landscape.score(plan, landscape.penalties(), ROUGH)
    starts.insert(0, start.plan)
    if route != "tour" and tour_may_fly(problem):
        starts += [tour.plan._replace(leg=NO_LEGS) for tour in listed_plans(problem, "tour")[:2]]
    best, leaders = search_and_finish(landscape, starts)
    if best is None:
        return ()
    first = finish(landscape, start)
    listed = [first, best] if first and first.cost > best.cost * (1 + WORTHWHILE) else [best]
    for gain in _lower_gains(problem):
        lower = Landscape(problem, route, gain)
        limits, breadth = leaders[0].limits, _breadth(problem)
        unchanged = lower.score(listed[-1].plan, limits, FINE)
        others = [lower.score(leader.plan, limits, ROUGH) for leader in leaders[1:]]
        ranked = sorted([unchanged, *others], key=lambda found: found.cost)
        search = Search(lower, limits, breadth)
        search.run([found.plan for found in ranked[:breadth]], patience=5 * (breadth - 1))
        leaders = [*search.leaders(breadth), *ranked[breadth:]]
        if leaders[0].cost < unchanged.cost * (1 - WORTHWHILE):
            listed.append(leaders[0])
        if excess(lower, leaders[0]) > HOPELESS:
            break
    return tuple(listed)


def search_and_finish(
    landscape: Landscape, starts: list[Plan]
) -> tuple[Candidate | None, list[Candidate]]:
    """The best finished plan, if any keeps the limits, and the search's leaders.

    The search weighs broken limits by penalties, and lets slow flight drain as little as weaving
    would. Where that flatters the leaders, it runs again on stricter terms and more widely.
    """
    best: Candidate | None = None
    limits = landscape.penalties()
    for widening in (1, 3, 9):
        search = Search(landscape, limits, widening * _breadth(landscape.problem))
        search.run(starts, TOUR_PATIENCE if landscape.route.is_tour else PATIENCE)
        leaders = search.leaders(LEADERS)
        for leader in leaders:
            rival = best.cost if best else np.inf
            if leader.cost < rival * (1 - WORTHWHILE):
                best = finish(landscape, leader, rival) or best
        if best and best.cost < leaders[0].cost * (1 + FLATTERY):
            break
        starts = [found.plan for found in filter(None, [best, *leaders])]
        limits = limits._replace(
            stiffness=30 * limits.stiffness, relaxed=limits.relaxed and best is None
        )
    return best, leaders


def _breadth(problem: Problem) -> int:
    """With fewer slots each one matters more, and a wider search costs less."""
    return min(1 + 60 // problem.slots, 4)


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
    times = np.linspace(shortest, longest, LOWER_GAINS * _breadth(problem) + 1, endpoint=False)[1:]
    return list(map(float, np.expm1(nats / times) / snr))
