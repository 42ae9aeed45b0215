"""A design's outage from the tail of its link, for chances that plain draws would never show."""

from dataclasses import replace

import numpy as np

from ntnrobust.link.losses import Purpose
from ntnrobust.link.rare_tail import CONVERGED, rare_tail
from ntnrobust.model.arrays import Floats
from ntnrobust.model.solution import RareStatus
from ntnrobust.stress.case import StressCase
from ntnrobust.stress.result import RareOutage

# The next effort is made only while the relative error is above PRECISE.
RAY_EFFORTS, SPLITTING_EFFORTS = (2, 12, 48), (2, 12)
PRECISE = 0.045


def rare_outage(case: StressCase, targets: Floats, seed: int) -> RareOutage:
    """`targets` has each busy slot's ε. All designs of one link share one tail for each seed.

    So their errors go together, as those of a design's slots do, and they add up without a square.
    """
    if case.fades or not case.plan.problem.forwards:
        return RareOutage(RareStatus.NOT_COVERED)
    for effort in RAY_EFFORTS if case.errors.law == "normal" else SPLITTING_EFFORTS:
        chances, errors, unknown = _of_slots(case, effort, seed)
        if errors.sum() <= PRECISE * chances.sum() and not unknown:
            break
    if unknown or errors.sum() > CONVERGED * chances.sum():
        return RareOutage(RareStatus.NOT_CONVERGED)
    flight = flight_error = np.nan
    if not case.errors.slot_correlation:
        with np.errstate(divide="ignore"):
            flight = abs(np.expm1(np.log1p(-chances).sum()))
        flight_error = (1 - flight) * np.sum(errors / np.maximum(1 - chances, 1e-300))
    worst = np.argmax(chances / targets)
    return RareOutage(
        RareStatus.ESTIMATED,
        *map(float, (chances.mean(), errors.mean(), flight, flight_error)),
        *map(float, (chances[worst] / targets[worst], errors[worst] / targets[worst])),
    )


def _of_slots(case: StressCase, effort: int, seed: int) -> tuple[Floats, Floats, bool]:
    """Each busy slot's outage and its standard error; and whether no draw has met an outage."""
    errors = replace(case.errors, slot_correlation=0.0)
    chances, relative = np.zeros((2, len(case.busy)))
    for beam, slots in case.slots_by_beam:
        places = list(slots)
        tail = rare_tail(errors, beam, effort, Purpose.RARE_OUTAGE, seed)
        allowed = case.allowed_loss[places]
        chances[places], relative[places] = tail.chance_above(allowed), tail.relative_error(allowed)
    return chances, chances * relative, bool(relative.any() and not chances.any())
