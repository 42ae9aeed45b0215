"""A schedule that delivers every node's data at full power: a generalised assignment problem.

`shares` has a row for each slot and a column for each node, and says what share of the node's data
the slot can carry. A schedule gives each row a column, so that every column adds up to at least 1.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from ntnrobust.model.arrays import Floats, Ints

# Work is counted, not timed, so that the answer does not depend on the machine.
TABU_STEPS = 2000
TENURE = (3, 10)  # the range of steps for which a slot cannot return to a node
MOST_OFFERED = 32  # slots of one node that a step tries to swap
DELIVERY_WEIGHT = 0.5  # of what a node delivers, against the least weight of its shortfall
WEIGHT_GROWTH, WEIGHT_DECAY = 1.2, 0.98
MOST_EXACT_PAIRS, MOST_BRANCHES = 400, 1000  # on larger problems `milp` fails, and takes a minute


def covering_schedules(shares: Floats) -> list[Ints]:
    """Some such schedules, each with more to spare for its tightest node than the one before.

    The relaxation rules out most cases, tabu search solves most others, and `milp` small ones.
    """
    slots, nodes = shares.shape
    shares = np.minimum(shares, 1)  # which tightens the relaxation
    of_slot = sparse.kron(sparse.eye_array(slots), np.ones((1, nodes)))
    of_node = sparse.kron(np.ones((1, slots)), sparse.eye_array(nodes)).multiply(shares.ravel())
    relaxed = linprog(  # the last variable is the least share that any node delivers
        np.append(np.zeros(shares.size), -1),
        A_ub=sparse.hstack([-of_node, np.ones((nodes, 1))]),
        b_ub=np.zeros(nodes),
        A_eq=sparse.hstack([of_slot, np.zeros((slots, 1))]),
        b_eq=np.ones(slots),
    )
    if not relaxed.success or relaxed.x[-1] < 1:
        return []
    start = relaxed.x[:-1].reshape(shares.shape).argmax(axis=1)
    found = list(_tabu_search(shares, start, -relaxed.ineqlin.marginals))
    if found or shares.size > MOST_EXACT_PAIRS:
        return found
    exact = milp(
        np.zeros(shares.size),
        constraints=[LinearConstraint(of_slot, 1, 1), LinearConstraint(of_node, 1, np.inf)],
        integrality=np.ones(shares.size),
        bounds=Bounds(0, 1),
        options={"node_limit": MOST_BRANCHES},
    )
    return [] if exact.x is None else [exact.x.reshape(shares.shape).argmax(axis=1)]


def _tabu_search(shares: Floats, served: Ints, price: Floats) -> Iterator[Ints]:
    """Moves or swaps slots to lower the weighted shortfall. A node that stays short gains weight.

    The relaxation's `price` of each node values what is delivered, which keeps slots with the nodes
    that make good use of them.
    """
    (slots, nodes), random = shares.shape, np.random.default_rng(0)
    rows, price = np.arange(slots), np.maximum(price, 1e-3 * price.max())
    weight, barred_until = np.ones(nodes), np.zeros(shares.shape, int)
    needed = 1.0

    def cost(node: Ints, total: Floats) -> Floats:
        return price[node] * (
            weight[node] * np.maximum(needed - total, 0) - DELIVERY_WEIGHT * total
        )

    for step in range(TABU_STEPS):
        own = shares[rows, served]
        total = np.bincount(served, own, nodes).astype(float)
        if total.min() >= needed:
            yield served.copy()
            needed = total.min() * (1 + 1e-9)
        # A short node takes any slot, and gives one of its own in return, or none (the last row).
        node = random.choice(np.flatnonzero(total < needed))
        mine = random.permutation(np.flatnonzero(served == node))[:MOST_OFFERED]
        lost = np.append(own[mine], 0)[:, None]
        returned = np.vstack([shares[mine][:, served], np.zeros(slots)])
        change = cost(node, total[node] - lost + shares[:, node]) - cost(node, total[node])
        change += cost(served, total[served] - own + returned) - cost(served, total[served])
        change[:, (served == node) | (barred_until[:, node] > step)] = np.inf
        change[:-1][barred_until[mine][:, served] > step] = np.inf
        given, taken = np.unravel_index(change.argmin(), change.shape)
        if change[given, taken] >= 0:
            weight = np.maximum(WEIGHT_DECAY * weight, 1)
            weight[node] *= WEIGHT_GROWTH
            continue
        moved = np.append(mine[given : given + 1], taken)
        barred_until[moved, served[moved]] = step + random.integers(*TENURE)
        served[moved] = served[taken]
        served[taken] = node
