"""The cost of flying a path, with the penalties for speed, acceleration and battery."""

from math import inf, sqrt

from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import (
    ACROSS,
    ALONG,
    ANCHOR_X,
    ANCHOR_Y,
    BATTERY_PRICE,
    BEND_PRICE,
    DRAIN_ACROSS,
    DRAINED,
    FOR_BEND,
    FOR_REVERSE,
    FOR_SPEED,
    LENGTH,
    PROXIMAL,
    REVERSE_PRICE,
    SPEED_PRICE,
    TIME_VALUE,
    Craft,
    Limits,
    Plan,
    Terms,
)


@compiled
def drain(craft: Craft, length: float) -> tuple[float, float, float]:
    """What a step takes from the battery, its derivative over the length, and its curvature."""
    ratio = craft.induced_scale * length * length
    root = sqrt(1 + ratio * ratio)
    induced = craft.induced / sqrt(root + ratio)
    relief = induced * craft.induced_scale / root
    return (
        craft.blade + (craft.curve + craft.drag * length) * length * length + induced,
        2 * craft.curve + 3 * craft.drag * length - relief,
        2 * craft.curve
        + 6 * craft.drag * length
        - relief * (1 - ratio / root - 2 * (ratio / root) ** 2),
    )


@compiled
def _augmented(excess: float, multiplier: float, penalty: float) -> tuple[float, float]:
    """The augmented-Lagrangian term for excess ≤ 0 (Rockafellar, 1973), and its derivative."""
    force = multiplier + penalty * excess
    if force <= 0:
        return -0.5 * multiplier * multiplier / penalty, 0.0
    return 0.5 * excess * (force + multiplier), force


@compiled
def penalty_parameters(craft: Craft, limits: Limits) -> tuple[float, float, float]:
    """The curvatures of the penalties on a step's length, on a bend, and on the battery."""
    per_slot = limits.penalty / len(limits.flight)
    return (
        tuning.SPEED_PENALTY * per_slot / craft.max_step**2,
        tuning.BEND_PENALTY * per_slot / craft.max_bend**2,
        tuning.BATTERY_PENALTY * limits.penalty / craft.spare_battery**2,
    )


@compiled
def fly(terms: Terms, limits: Limits, plan: Plan) -> float:
    """Returns the cost. Fills the plan's columns for the steps, and its score for the battery."""
    craft, headings, path, steps = terms.craft, terms.route.headings, plan.path, plan.slots
    multipliers, leg = limits.flight, plan.leg
    step_penalty, bend_penalty, battery_penalty = penalty_parameters(craft, limits)
    least = drain(craft, craft.best_step)[0]
    # Under a speed limit below the best speed, the least drain is that at the limit.
    offset = (
        drain(craft, min(craft.best_step, craft.max_step))[0] - least if limits.relaxed else 0.0
    )

    drained = 0.0
    for slot in range(len(steps)):
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        length = sqrt(east * east + north * north)
        if limits.relaxed and length < craft.best_step:
            energy, across, along = least, 0.0, 0.0
        else:
            energy, across, along = drain(craft, length)
        drained += energy + offset
        steps[slot, TIME_VALUE] = least - energy
        steps[slot, LENGTH], steps[slot, DRAIN_ACROSS], steps[slot, ALONG] = length, across, along

    cost, battery_price = _augmented(drained - craft.battery, limits.battery, battery_penalty)
    cost += craft.weight * drained
    plan.score[DRAINED], plan.score[BATTERY_PRICE] = drained, battery_price
    weight = craft.weight + battery_price
    for slot in range(len(steps)):
        length = steps[slot, LENGTH]
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        term, force = _augmented(
            length - craft.max_step, multipliers[slot, FOR_SPEED], step_penalty
        )
        cost += term
        steps[slot, ACROSS] = weight * steps[slot, DRAIN_ACROSS]
        steps[slot, ALONG] *= weight
        steps[slot, SPEED_PRICE], steps[slot, REVERSE_PRICE], steps[slot, BEND_PRICE] = (
            force,
            0.0,
            0.0,
        )
        if force > 0:
            steps[slot, ACROSS] += force / max(length, 1e-6 * craft.max_step)
            steps[slot, ALONG] += step_penalty
        steps[slot, TIME_VALUE] = (
            weight * steps[slot, TIME_VALUE] + steps[slot, ACROSS] * length * length
        )
        if len(headings):
            advance = headings[leg[slot], 0] * east + headings[leg[slot], 1] * north
            term, steps[slot, REVERSE_PRICE] = _augmented(
                -advance, multipliers[slot, FOR_REVERSE], step_penalty
            )
            cost += term
        if craft.max_bend < inf and slot > 0:
            bend = sqrt(
                (east - path[slot, 0] + path[slot - 1, 0]) ** 2
                + (north - path[slot, 1] + path[slot - 1, 1]) ** 2
            )
            term, force = _augmented(
                bend - craft.max_bend, multipliers[slot, FOR_BEND], bend_penalty
            )
            cost += term
            steps[slot, BEND_PRICE] = force
            steps[slot, TIME_VALUE] += 2 * force * bend
        if multipliers[slot, PROXIMAL] > 0:
            east, north = east - multipliers[slot, ANCHOR_X], north - multipliers[slot, ANCHOR_Y]
            cost += 0.5 * multipliers[slot, PROXIMAL] * (east * east + north * north)
    return cost
