"""Iterated local search (Lourenço, Martin and Stützle, 2003), with threshold accepting.

It kicks the schedule, improves it, and goes on from there unless it is worse by a threshold.
"""

from math import inf

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.annealing import anneal
from ntnrobust.solvers.joint.kernels.compiled import compiled, entry_point, variable
from ntnrobust.solvers.joint.kernels.draws import Stream, uniform
from ntnrobust.solvers.joint.kernels.kicks import hand_over, reorder, reshare
from ntnrobust.solvers.joint.kernels.local_search import local_search
from ntnrobust.solvers.joint.kernels.memory import SPENT, Memory
from ntnrobust.solvers.joint.kernels.records import (
    COST,
    Iterate,
    Limits,
    Terms,
    blank_iterate,
    copy_iterate,
)

# The kinds of kick. The first four reorder stretches, on the spring model or by the way's length.
SPRINGS, SHAKEN_SPRINGS, WAY, SHAKEN_WAY, RESHARE, HAND_OVER, ANNEAL = range(7)


@compiled
def _drawn(unit: float, span: tuple[float, float], random: Stream) -> float:
    return float(unit * span[0] * span[1] ** uniform(random))


@compiled
def _kick(
    terms: Terms, limits: Limits, iterate: Iterate, random: Stream, shares: Floats, kicked: Iterate
) -> float:
    """Returns the work that it took."""
    draw, kind = uniform(random), 0
    while kind < ANNEAL and draw >= shares[kind]:
        draw, kind = draw - shares[kind], kind + 1
    slots = len(iterate.served)
    if kind == ANNEAL:
        copy_iterate(iterate, kicked)
        elasticity = _drawn(1.0, tuning.KICK_ELASTICITY, random)
        shortfall = _drawn(limits.cost_scale, tuning.KICK_SHORTFALL, random)
        first_temperature = _drawn(limits.cost_scale / slots, tuning.KICK_TEMPERATURE, random)
        sweeps = variable(tuning.KICK_SWEEPS)
        return anneal(terms, kicked, random, elasticity, shortfall, first_temperature, sweeps)[1]
    if kind == HAND_OVER:
        hand_over(terms, iterate, random, kicked)
    elif kind == RESHARE:
        reshare(terms, iterate, random, limits.cost_scale, kicked)
    else:
        return reorder(terms, iterate, random, kind < WAY, kind % 2 == 1, kicked)
    return float(slots)


@entry_point
def iterated_local_search(
    terms: Terms,
    limits: Limits,
    memory: Memory,
    best: Iterate,
    random: Stream,
    kicks: Floats,
    goal: float,
    budget: float,
    ruggedness: float,
) -> float:
    """Improves `best` in place: by one local search, and then by kicks for `budget` more work.

    `kicks` has the share of each kind. Returns the answer of the first search, aimed at `goal`.
    """
    rugged = ruggedness > tuning.ANNEALING_ABOVE
    first = local_search(terms, limits, memory, best, goal, inf, rugged, random)
    slots, nodes = len(best.served), len(best.price)
    current, kicked = blank_iterate(slots, nodes), blank_iterate(slots, nodes)
    copy_iterate(best, current)
    scale = min(limits.cost_scale, best.score[COST])
    threshold = scale * (
        tuning.SMOOTH_THRESHOLD * (1 - ruggedness) + tuning.RUGGED_THRESHOLD * ruggedness
    )
    end = memory.tally[SPENT] + budget
    while memory.tally[SPENT] < end:
        memory.tally[SPENT] += _kick(terms, limits, current, random, kicks, kicked)
        goal = current.score[COST] + threshold * uniform(random) ** 2
        goal = min(goal, best.score[COST] + tuning.MOST_DRIFT * threshold)
        cutoff = goal + tuning.KICK_CUTOFF * scale
        cost = local_search(terms, limits, memory, kicked, goal, cutoff, rugged, random)
        if cost < goal:
            copy_iterate(kicked, current)
        if cost < best.score[COST]:
            copy_iterate(kicked, best)
    return first
