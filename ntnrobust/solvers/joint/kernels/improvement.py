"""Local search: makes the changes to a schedule that are foreseen to gain, while they do."""

from math import inf

from numpy.random import Generator

from ntnrobust.solvers.joint.kernels.compiled import entry_point, variable
from ntnrobust.solvers.joint.kernels.descent import descend
from ntnrobust.solvers.joint.kernels.memory import SPENT, Memory, fingerprint, note_progress
from ntnrobust.solvers.joint.kernels.moves import BALANCE, KINDS, SHIFT, make_move
from ntnrobust.solvers.joint.kernels.records import WORK, Limits, Plan, Terms, blank_plan, copy_plan

# A plan within this share of the pressure of its goal is near enough to be worth every move.
NEAR = 0.0015
# Any other is given up when this many times a move's foreseen gain would not bring it near.
OPTIMISM = 1.7
MOST_TURNS = 3


@entry_point
def improve(
    terms: Terms,
    limits: Limits,
    memory: Memory,
    plan: Plan,
    goal: float,
    rival: float,
    rugged: bool,
    random: Generator,
) -> float:
    """Scores and improves the plan in place, unless it has no hope of coming near to `goal`.

    Returns its cost, or ∞ if its first score does not beat `rival` or repeats an earlier search.
    """
    trial, near = blank_plan(len(plan.served), len(plan.price)), NEAR * min(limits.pressure, goal)
    copy_plan(plan, trial)
    cost, needed, tries = inf, 0.0, 0
    kind, turn = variable(KINDS), variable(0)
    while True:
        key = fingerprint(trial)
        place = key % len(memory.keys)
        known = memory.costs[place] if memory.keys[place] == key else 0.0
        memory.tally[SPENT] += 30 + len(plan.served)
        if -rival < known < 0:
            return cost
        if abs(known) < rival:
            reached = descend(terms, limits, trial, 0.04 * near / goal, rival, variable(40))
            memory.tally[SPENT] += trial.score[WORK]
            memory.keys[place], memory.costs[place] = key, -reached if reached < rival else reached
            if reached < rival:
                copy_plan(trial, plan)
                note_progress(memory, plan, 0.03 * near)
                cost, rival, kind, turn = reached, reached - 0.01 * near, BALANCE, 0
                # A plan that is near also tries moves that are foreseen to lose a little.
                behind = cost - goal - near
                needed = behind / OPTIMISM if behind > 0 else 0.5 * max(behind, -near)
                tries = 1 if behind > 0 else MOST_TURNS

        made = False
        while not made:
            if kind == KINDS:
                return cost
            if turn < (tries if kind >= SHIFT else MOST_TURNS):
                made, work = make_move(
                    terms, plan, kind, turn, needed, limits.pressure, rugged, random, trial
                )
                memory.tally[SPENT] += work
            kind, turn = (kind, turn + 1) if made else (kind + 1, 0)
