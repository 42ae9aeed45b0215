"""Local search: makes the changes to a schedule that are foreseen to gain, while they do."""

from math import inf

import numpy as np
from numpy.random import Generator

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.annealing import anneal
from ntnrobust.solvers.joint.kernels.assignment import offers, reassign
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.descent import descend
from ntnrobust.solvers.joint.kernels.memory import SPENT, Memory, fingerprint, note_progress
from ntnrobust.solvers.joint.kernels.records import WORK, Limits, Plan, Terms, copy_plan
from ntnrobust.solvers.joint.kernels.shifting import (
    _shortfall,
    balance,
    crowding_of,
    retiming_gains,
    shift,
    shift_gains,
    worth_of,
)
from ntnrobust.solvers.joint.kernels.stretches import SLOTS, WANTED, leg_slots, retime, stretches_of

WORTHWHILE = 2e-5  # a smaller share of the cost is not followed up


@compiled
def _take_best(gain: Floats) -> tuple[int, int, float]:
    """The row, column and value of the largest gain, which is struck from the table."""
    best = (0, 0, -inf)
    for row in range(gain.shape[0]):
        for column in range(gain.shape[1]):
            if gain[row, column] > best[2]:
                best = (row, column, gain[row, column])
    if best[2] > -inf:
        gain[best[0], best[1]] = -inf
    return best


START, BALANCE, REASSIGN, SHIFT, RETIME, DONE = range(6)


@compiled
def improve(
    terms: Terms,
    limits: Limits,
    memory: Memory,
    plan: Plan,
    trial: Plan,
    goal: float,
    near: float,
    reach: float,
    random: Generator,
    rugged: bool,
) -> float:
    """Improves the plan in place, unless it has no hope of coming `near` to `goal`.

    Once it is near, changes that are foreseen to lose a little are tried too.
    """
    copy_plan(plan, trial)
    cost, rival, needed, tries = inf, goal + reach, 0.0, 0
    stage, turn, tolerance = START, 0, limits.tune[6] * near / goal
    table, crowding = stretches_of(terms, plan), np.zeros(len(plan.price))
    shares, wall = (np.zeros(0, np.int64), crowding, crowding), limits.tune[13] * limits.pressure
    gains = worth = np.zeros((0, 0))
    while stage != DONE:
        ready = stage == START and turn == 0
        if stage == BALANCE and turn < 3:
            if turn == 0:
                table, shares = stretches_of(terms, plan), crowding_of(terms, plan)
                worth = worth_of(terms, plan, table, limits.tune[7])
            gain, passed = balance(
                terms, plan, table, worth, shares, limits.tune[8] * 3.0**turn, wall
            )
            ready = passed > 1 and gain > needed
            if ready:
                shift(terms, plan, table, trial)
        elif stage == REASSIGN and rugged and limits.tune[14] > 0:
            if turn == 0:
                copy_plan(plan, trial)
                gain = anneal(
                    terms,
                    trial,
                    random,
                    8.0,
                    2 * wall,
                    limits.tune[15] * limits.pressure / len(plan.served),
                    int(limits.tune[14]),
                )
                memory.tally[SPENT] += len(plan.served) * (
                    0.15 * limits.tune[14] + 0.5 * len(plan.price)
                )
                ready = gain > max(needed, WORTHWHILE * rival)
        elif stage == REASSIGN and turn < 2:
            if turn == 0:
                gains = offers(terms, plan)[0]
                memory.tally[SPENT] += 0.4 * gains.size
            for node in range(len(crowding)):
                crowding[node] = (
                    inf
                    if turn
                    else shares[1][node]
                    + wall * _shortfall(shares[2][node], shares[0][node], 1) / 2
                )
            copy_plan(plan, trial)
            gain = reassign(gains, trial.served, terms.usable, crowding, 1e-7 * rival)
            ready = gain > max(needed, WORTHWHILE * rival)
        elif stage >= SHIFT and turn < tries:
            if turn == 0:
                gains = (
                    shift_gains(terms, plan, table, worth, shares, wall)
                    if stage == SHIFT
                    else retiming_gains(terms, plan)
                )
            donor, taker, gain = _take_best(gains)
            ready = gain > needed
            if ready and stage == SHIFT:
                for stretch in range(len(table)):
                    table[stretch, WANTED] = (
                        table[stretch, SLOTS] + (stretch == taker) - (stretch == donor)
                    )
                shift(terms, plan, table, trial)
            elif ready:
                legs = leg_slots(terms, plan)
                legs[donor], legs[taker] = legs[donor] - 1, legs[taker] + 1
                copy_plan(plan, trial)
                retime(terms, plan, legs, trial)
        if not ready:
            stage, turn = DONE if stage == START else stage + 1, 0
            continue

        turn += 1
        key = fingerprint(trial)
        place = key % len(memory.keys)
        memory.tally[SPENT] += len(trial.served)
        if memory.keys[place] == key:
            if abs(memory.costs[place]) >= rival:
                continue
            if memory.costs[place] < 0:
                break
        reached = descend(terms, limits, trial, tolerance, rival, np.int64(40))
        memory.tally[SPENT] += trial.score[WORK]
        memory.keys[place], memory.costs[place] = key, -reached if reached < rival else reached
        if reached < rival:
            copy_plan(trial, plan)
            note_progress(memory, plan, 0.03 * near)
            cost, rival, stage, turn = reached, reached - 0.01 * near, BALANCE, 0
            behind = cost - goal - near
            needed = behind / limits.tune[9] if behind > 0 else limits.tune[10] * max(behind, -near)
            tries = int(limits.tune[11] if behind > 0 else limits.tune[12])
    return cost
