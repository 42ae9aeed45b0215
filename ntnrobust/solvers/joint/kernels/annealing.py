"""Gives out the slots anew along a fixed path, by simulated annealing on a model of the cost.

Prices alone mislead where nodes send at full power: a node with a little capacity to spare looks
cheap, until one slot less forces the path towards it. The model has a penalty for that.
"""

from math import log

import numpy as np

from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.assignment import capacity, offers
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled
from ntnrobust.solvers.joint.kernels.draws import Stream, uniform
from ntnrobust.solvers.joint.kernels.records import DEMAND, Iterate, Terms

# Columns of the nodes' state. SURPLUS is the supply at the present price less the present supply,
# and SLACK the capacity above the demand, both as shares of the demand. The node's price falls by
# CURVE per unit of surplus, but by no more than WORTH. LOSS is what these two cost it at present,
# and OWNED counts its slots.
SURPLUS, SLACK, CURVE, WORTH, LOSS, OWNED = range(6)


@compiled
def _loss(surplus: float, slack: float, curve: float, worth: float, shortfall: float) -> float:
    fall = min(curve * surplus, worth)
    short = min(slack, 0.0)
    return fall * (surplus - 0.5 * fall / curve) + 0.5 * shortfall * short * short


@allocating
def anneal(
    terms: Terms,
    iterate: Iterate,
    random: Stream,
    elasticity: float,
    shortfall: float,
    first_temperature: float,
    sweeps: int,
) -> tuple[float, float]:
    """Changes the iterate's schedule in place. Returns the foreseen gain, and the work.

    The temperature and the curvature of a shortfall's penalty are in joules. A price falls by at
    most `elasticity` times the share by which the node's supply rises.
    """
    usable, served, demand = terms.usable, iterate.served, terms.nodes[:, DEMAND]
    profits, loads = offers(terms, iterate)
    nodes, count = len(demand), len(usable)
    most, state = np.zeros(loads.shape), np.zeros((nodes, 6))
    for slot in usable:
        for node in range(nodes):
            most[slot, node] = capacity(terms, iterate, slot, node) / demand[node]
            loads[slot, node] /= demand[node]
        state[served[slot], SLACK] += most[slot, served[slot]]
        state[served[slot], OWNED] += 1
    for node in range(nodes):
        state[node, SLACK] = max(state[node, SLACK] - 1, 0.0)
        state[node, WORTH] = iterate.price[node] * demand[node]
        state[node, CURVE] = min(
            demand[node] ** 2 / iterate.response[node], elasticity * state[node, WORTH]
        )

    gain = 0.0
    for sweep in range(sweeps):
        temperature = first_temperature * max(1 - tuning.COOLING * sweep / sweeps, 0.0) ** 2
        for place in range(count):
            # One draw serves for the partner and for the kind of move. Near partners are likelier.
            draw = uniform(random)
            squared = (2 * draw - 1) * (2 * draw - 1)
            reach = 1 + int((count - 1) * squared * squared)
            partner = place + (reach if draw > 0.5 else count - reach)
            slot = np.uint64(usable[place])
            other = np.uint64(usable[np.uint64(partner if partner < count else partner - count)])
            giver, taker = np.uint64(served[slot]), np.uint64(served[other])
            if giver == taker:
                continue
            swap = 1.0 if int(draw * 8192) & 1 or state[giver, OWNED] == 1 else 0.0
            given = swap * loads[other, giver] - loads[slot, giver] + state[giver, SURPLUS]
            taken = loads[slot, taker] - swap * loads[other, taker] + state[taker, SURPLUS]
            left = swap * most[other, giver] - most[slot, giver] + state[giver, SLACK]
            won = most[slot, taker] - swap * most[other, taker] + state[taker, SLACK]
            giving = _loss(given, left, state[giver, CURVE], state[giver, WORTH], shortfall)
            taking = _loss(taken, won, state[taker, CURVE], state[taker, WORTH], shortfall)
            rise = giving - state[giver, LOSS] + taking - state[taker, LOSS]
            rise += profits[slot, giver] - profits[slot, taker]
            rise += swap * (profits[other, taker] - profits[other, giver])
            # The Metropolis rule.
            if rise < 0 or (
                rise < tuning.HIGHEST_RISE * temperature
                and rise < -temperature * log(uniform(random))
            ):
                state[giver, SURPLUS], state[giver, SLACK], state[giver, LOSS] = given, left, giving
                state[taker, SURPLUS], state[taker, SLACK], state[taker, LOSS] = taken, won, taking
                state[giver, OWNED] -= 1 - swap
                state[taker, OWNED] += 1 - swap
                served[slot], served[other] = taker, giver if swap else taker
                gain -= rise
    return gain, count * (tuning.SWEEP_WORK * sweeps + tuning.ANNEALING_WORK * nodes)
