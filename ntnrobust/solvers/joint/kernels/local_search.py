"""Variable neighbourhood descent: makes the moves that are foreseen to gain, while they do."""

from math import inf

from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import allocating, variable
from ntnrobust.solvers.joint.kernels.descent import descend
from ntnrobust.solvers.joint.kernels.draws import Stream
from ntnrobust.solvers.joint.kernels.memory import SPENT, Memory, fingerprint, note_progress
from ntnrobust.solvers.joint.kernels.moves import BALANCE, KINDS, SHIFT, make_move
from ntnrobust.solvers.joint.kernels.records import (
    WORK,
    Iterate,
    Limits,
    Terms,
    blank_iterate,
    copy_iterate,
)


@allocating
def local_search(
    terms: Terms,
    limits: Limits,
    memory: Memory,
    iterate: Iterate,
    goal: float,
    cutoff: float,
    rugged: bool,
    random: Stream,
) -> float:
    """Scores and improves the iterate in place, unless it has no hope of coming near to `goal`.

    Returns its cost, or ∞ if its first score does not beat `cutoff` or repeats an earlier search.
    """
    trial = blank_iterate(len(iterate.served), len(iterate.price))
    near = tuning.NEAR * min(limits.cost_scale, goal)
    tolerance = tuning.MOVE_TOLERANCE * near / goal
    steps = variable(tuning.MOVE_STEPS)
    copy_iterate(iterate, trial)
    cost, needed, tries = inf, 0.0, 0
    kind, turn = variable(KINDS), variable(0)
    while True:
        key = fingerprint(trial)
        place = key % len(memory.keys)
        known = memory.costs[place] if memory.keys[place] == key else 0.0
        memory.tally[SPENT] += tuning.TRIAL_WORK + len(iterate.served)
        if -cutoff < known < 0:
            return cost
        if abs(known) < cutoff:
            reached = descend(terms, limits, trial, tolerance, goal + near, cutoff, steps)
            memory.tally[SPENT] += trial.score[WORK]
            memory.keys[place], memory.costs[place] = key, -reached if reached < cutoff else reached
            if reached < cutoff:
                copy_iterate(trial, iterate)
                note_progress(memory, iterate, tuning.INCUMBENT_GAIN * near)
                cost, cutoff, kind, turn = reached, reached - tuning.LEAST_GAIN * near, BALANCE, 0
                # An iterate that is near also tries moves that are foreseen to lose a little.
                behind = cost - goal - near
                if behind > 0:
                    needed, tries = behind / tuning.OPTIMISM, 1
                else:
                    needed, tries = tuning.TOLERATED_LOSS * max(behind, -near), tuning.MOVE_TRIES

        made = False
        while not made:
            if kind == KINDS:
                return cost
            if turn < (tries if kind >= SHIFT else tuning.MOVE_TRIES):
                made, work = make_move(
                    terms, iterate, kind, turn, needed, limits.cost_scale, rugged, random, trial
                )
                memory.tally[SPENT] += work
            kind, turn = (kind, turn + 1) if made else (kind + 1, 0)
