"""Iterated local search: kick the schedule, improve it, and go on from there unless it is worse."""

from numpy.random import Generator

from ntnrobust.solvers.joint.kernels.annealing import anneal
from ntnrobust.solvers.joint.kernels.compiled import compiled, entry_point, variable
from ntnrobust.solvers.joint.kernels.improvement import improve
from ntnrobust.solvers.joint.kernels.kicks import hand_over, reorder, reshare
from ntnrobust.solvers.joint.kernels.memory import SPENT, Memory
from ntnrobust.solvers.joint.kernels.records import COST, Limits, Plan, Terms, blank_plan, copy_plan

# The kinds of kick, and the share of each on a smooth landscape and on a rugged one.
SPRINGS, SHAKEN_SPRINGS, WAY, SHAKEN_WAY, RESHARE, HAND_OVER, ANNEAL = range(7)
SMOOTH = (0.45, 0.15, 0.03, 0.0, 0.3, 0.02, 0.05)
RUGGED = (0.13, 0.0, 0.09, 0.08, 0.12, 0.08, 0.5)
SWEEPS = 400
# As shares of the pressure: how much worse a plan may be and still be gone on from, on a smooth
# landscape and on a rugged one, and how much worse a kicked plan may start.
SMOOTH_SLACK, RUGGED_SLACK, REACH = 0.001, 0.009, 0.04


@compiled
def _kick(
    terms: Terms, limits: Limits, plan: Plan, random: Generator, ruggedness: float, kicked: Plan
) -> float:
    """Returns the work that it took."""
    shares = RUGGED if random.random() < ruggedness else SMOOTH
    draw, kind = random.random(), 0
    while kind < ANNEAL and draw >= shares[kind]:
        draw, kind = draw - shares[kind], kind + 1
    slots = len(plan.served)
    if kind == ANNEAL:
        copy_plan(plan, kicked)
        # No one setting suits all scenarios, so each kick draws its own from a wide range.
        steepness = 3 * 10 ** random.random()
        wall = limits.pressure * 2 * 20 ** random.random()
        heat = limits.pressure / slots * 0.03 * 20 ** random.random()
        return anneal(terms, kicked, random, steepness, wall, heat, variable(SWEEPS))[1]
    if kind == HAND_OVER:
        hand_over(terms, plan, random, kicked)
    elif kind == RESHARE:
        reshare(terms, plan, random, limits.pressure, kicked)
    else:
        return reorder(terms, plan, random, kind < WAY, kind % 2 == 1, kicked)
    return float(slots)


@entry_point
def wander(
    terms: Terms,
    limits: Limits,
    memory: Memory,
    best: Plan,
    random: Generator,
    budget: float,
    ruggedness: float,
) -> None:
    """Improves `best` in place, until `budget` slots have been solved."""
    slots, nodes = len(best.served), len(best.price)
    current, kicked = blank_plan(slots, nodes), blank_plan(slots, nodes)
    copy_plan(best, current)
    scale, rugged = min(limits.pressure, best.score[COST]), ruggedness > 0.5
    slack = scale * (SMOOTH_SLACK + (RUGGED_SLACK - SMOOTH_SLACK) * ruggedness)
    end = memory.tally[SPENT] + budget
    while memory.tally[SPENT] < end:
        memory.tally[SPENT] += _kick(terms, limits, current, random, ruggedness, kicked)
        goal = min(current.score[COST] + slack * random.random() ** 2, best.score[COST] + 2 * slack)
        cost = improve(terms, limits, memory, kicked, goal, goal + REACH * scale, rugged, random)
        if cost < goal:
            copy_plan(kicked, current)
        if cost < best.score[COST]:
            copy_plan(kicked, best)
