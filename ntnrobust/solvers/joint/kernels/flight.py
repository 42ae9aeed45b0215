"""The cost of flying a path, with the penalties for speed and battery."""

from math import sqrt

from ntnrobust.model.arrays import Floats
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import (
    BATTERY_STIFFNESS,
    SPEED_STIFFNESS,
    Craft,
    Limits,
    Plan,
    Terms,
)

# Columns of the table of steps. ACROSS and ALONG are the curvatures across and along the step;
# the gradient is ACROSS times the step. BACKWARD is the force against flying a tour in reverse.
# HASTE is what one more slot of flight at this place would save.
LENGTH, DRAIN_ACROSS, ACROSS, ALONG, OVERSPEED, BACKWARD, HASTE = range(7)
STEP_COLUMNS = 7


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
def _penalty(excess: float, multiplier: float, stiffness: float) -> tuple[float, float]:
    """The augmented-Lagrangian term for excess ≤ 0, and its derivative."""
    force = multiplier + stiffness * excess
    if force <= 0:
        return -0.5 * multiplier * multiplier / stiffness, 0.0
    return 0.5 * excess * (force + multiplier), force


@compiled
def stiffnesses(terms: Terms, limits: Limits) -> tuple[float, float]:
    """The curvature of the penalty on a step's length, and of that on the battery."""
    craft, scale = terms.craft, limits.stiffness * terms.energy_scale
    return (
        scale * SPEED_STIFFNESS / (len(terms.uplink) * craft.max_step**2),
        scale * BATTERY_STIFFNESS / craft.battery**2,
    )


@compiled
def fly(
    terms: Terms, limits: Limits, plan: Plan, headings: Floats, steps: Floats
) -> tuple[float, float, float]:
    """Fills the table of steps. Returns the cost, the battery's drain and its shadow price."""
    craft, path, leg = terms.craft, plan.path, plan.leg
    speed_multiplier, reverse_multiplier = limits.speed, limits.reverse
    step_stiffness, battery_stiffness = stiffnesses(terms, limits)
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
        steps[slot, HASTE] = -energy
        steps[slot, LENGTH], steps[slot, DRAIN_ACROSS], steps[slot, ALONG] = length, across, along

    cost, battery_price = _penalty(drained - craft.battery, limits.battery, battery_stiffness)
    cost += craft.weight * drained
    weight = craft.weight + battery_price
    for slot in range(len(steps)):
        length = steps[slot, LENGTH]
        term, force = _penalty(length - craft.max_step, speed_multiplier[slot], step_stiffness)
        cost += term
        steps[slot, ACROSS] = weight * steps[slot, DRAIN_ACROSS]
        steps[slot, ALONG] *= weight
        steps[slot, OVERSPEED], steps[slot, BACKWARD] = force, 0.0
        if force > 0:
            steps[slot, ACROSS] += force / max(length, 1e-6 * craft.max_step)
            steps[slot, ALONG] += step_stiffness
        steps[slot, HASTE] = weight * steps[slot, HASTE] + steps[slot, ACROSS] * length * length
        if len(leg):
            advance = 0.0
            for axis in range(2):
                advance += headings[leg[slot], axis] * (path[slot + 1, axis] - path[slot, axis])
            term, force = _penalty(-advance, reverse_multiplier[slot], step_stiffness)
            cost += term
            steps[slot, BACKWARD] = force
    return cost, drained, battery_price
