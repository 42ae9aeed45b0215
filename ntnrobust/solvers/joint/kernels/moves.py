"""The changes to a schedule whose gain can be foreseen from its prices."""

from math import inf

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.annealing import anneal
from ntnrobust.solvers.joint.kernels.assignment import offers, reassign
from ntnrobust.solvers.joint.kernels.compiled import allocating, compiled, variable
from ntnrobust.solvers.joint.kernels.draws import Stream
from ntnrobust.solvers.joint.kernels.records import COST, Iterate, Terms, copy_iterate
from ntnrobust.solvers.joint.kernels.shifting import (
    CROWDING,
    balance,
    holdings_of,
    retiming_gains,
    shift,
    shift_gains,
    shortfall_loss,
)
from ntnrobust.solvers.joint.kernels.stretches import WANTED, leg_slots, retime, stretches_of

# The kinds of move, in the order in which they are tried.
BALANCE, REASSIGN, SHIFT, RETIME, KINDS = range(5)


@allocating
def make_move(
    terms: Terms,
    iterate: Iterate,
    kind: int,
    turn: int,
    needed: float,
    cost_scale: float,
    rugged: bool,
    random: Stream,
    changed: Iterate,
) -> tuple[bool, float]:
    """Whether the move is foreseen to gain more than `needed`, and the work that it took.

    If so, `changed` has its result. `turn` counts the moves of this kind that have failed.
    """
    slots = len(iterate.served)
    if kind == REASSIGN:
        copy_iterate(iterate, changed)
        gain, work = -inf, 0.0
        if rugged and turn == 0:
            temperature = tuning.MOVE_TEMPERATURE * cost_scale / slots
            sweeps = variable(tuning.MOVE_SWEEPS)
            shortfall = tuning.MOVE_SHORTFALL * tuning.SHORTFALL_PENALTY * cost_scale
            gain, work = anneal(
                terms, changed, random, tuning.MOVE_ELASTICITY, shortfall, temperature, sweeps
            )
        elif not rugged and turn < 2:
            gain = _reassign(terms, changed, cost_scale, turn == 1)
            work = tuning.OFFER_WORK * slots * len(iterate.price)
        return gain > max(needed, tuning.LEAST_REASSIGNMENT * iterate.score[COST]), work

    table = stretches_of(terms, iterate)
    if kind == BALANCE:
        gain = balance(terms, iterate, table, cost_scale, tuning.BALANCE_CAUTION**turn)
    elif kind == SHIFT:
        donor, taker, gain = _ranked(shift_gains(terms, iterate, table, cost_scale), turn)
        table[donor, WANTED] -= 1
        table[taker, WANTED] += 1
    else:
        donor, taker, gain = _ranked(retiming_gains(terms, iterate), turn)
        if gain > needed:
            legs = leg_slots(terms, iterate)
            legs[donor], legs[taker] = legs[donor] - 1, legs[taker] + 1
            copy_iterate(iterate, changed)
            retime(terms, iterate, legs, changed)
    if gain > needed and kind != RETIME:
        shift(terms, iterate, table, changed)
    return gain > needed, tuning.SHIFT_WORK * slots


@allocating
def _reassign(terms: Terms, iterate: Iterate, cost_scale: float, keep_counts: bool) -> float:
    """Gives the slots to whom they profit most, and returns the foreseen gain."""
    holdings, crowding = holdings_of(terms, iterate), np.zeros(len(iterate.price))
    for node in range(len(crowding)):
        loss = holdings[node, CROWDING] + shortfall_loss(holdings, node, 1.0, cost_scale) / 2
        crowding[node] = inf if keep_counts else loss
    threshold = tuning.LEAST_CYCLE * iterate.score[COST]
    return reassign(offers(terms, iterate)[0], iterate.served, terms.usable, crowding, threshold)


@compiled
def _ranked(gains: Floats, rank: int) -> tuple[int, int, float]:
    """The row, column and value of the gain of this rank, counted from 0. It uses up the table."""
    best = (0, 0, -inf)
    for _ in range(rank + 1):
        best = (0, 0, -inf)
        for row in range(gains.shape[0]):
            for column in range(gains.shape[1]):
                if gains[row, column] > best[2]:
                    best = (row, column, gains[row, column])
        if best[2] > -inf:
            gains[best[0], best[1]] = -inf
    return best
