"""The cost of flying a path, with the penalties for speed, acceleration and battery."""

from math import inf, sqrt

from ntnrobust.model.propulsion import power_at, slopes_at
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
    EXCESS,
    FOR_BEND,
    FOR_REST,
    FOR_REVERSE,
    FOR_SPEED,
    LENGTH,
    PROXIMAL,
    REST_PRICE,
    REVERSE_PRICE,
    SPEED_PRICE,
    TIME_VALUE,
    Craft,
    Iterate,
    Limits,
    Terms,
)

_power_at, _slopes_at = compiled.borrow(power_at), compiled.borrow(slopes_at)


@compiled
def drain(craft: Craft, length: float, relaxed: bool) -> tuple[float, float, float]:
    """What a step takes from the battery, its derivative over the length, and its curvature."""
    if relaxed and length < craft.best_step:
        return _power_at(craft.drain, craft.best_step), 0.0, 0.0
    across, along = _slopes_at(craft.drain, length)
    return _power_at(craft.drain, length), across, along


@compiled
def _augmented(excess: float, multiplier: float, penalty: float) -> tuple[float, float]:
    """The augmented-Lagrangian term for excess ≤ 0 (Rockafellar, 1973), and its derivative."""
    force = multiplier + penalty * excess
    if force <= 0:
        return -0.5 * multiplier * multiplier / penalty if multiplier else 0.0, 0.0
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
def _violation(excess: float, price: float) -> float:
    """A limit that has a price must be met exactly (complementary slackness)."""
    return abs(excess) if price > 0 else excess


@compiled
def _propel(craft: Craft, limits: Limits, iterate: Iterate) -> tuple[float, float]:
    """The propulsion in the mean wind, and what it asks of the battery with the reserve."""
    path, steps, relaxed, reserve = iterate.path, iterate.slots, limits.relaxed, limits.reserve
    least, winds = drain(craft, craft.best_step, relaxed)[0], reserve.winds
    flown, kept = 0.0, reserve.relaxed_battery if relaxed else reserve.battery
    if relaxed and craft.max_step < craft.best_step:  # the least drain is then that at the limit
        flown = len(steps) * (drain(craft, craft.max_step, not relaxed)[0] - least)
    for slot in range(len(steps)):
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        length = sqrt((east - craft.drift_x) ** 2 + (north - craft.drift_y) ** 2)
        energy, steps[slot, DRAIN_ACROSS], steps[slot, ALONG] = drain(craft, length, relaxed)
        steps[slot, LENGTH], steps[slot, TIME_VALUE] = length, least - energy
        flown += energy
        for wind in range(len(winds)):
            length = sqrt((east - winds[wind, 0]) ** 2 + (north - winds[wind, 1]) ** 2)
            kept += winds[wind, 2] * drain(craft, length, relaxed)[0]
    flown += craft.takeoff_landing
    return flown, flown + kept


@compiled
def fly(terms: Terms, limits: Limits, iterate: Iterate) -> float:
    """Returns the cost. Fills the iterate's step columns, and its score for these limits."""
    craft, headings, path, steps = terms.craft, terms.route.headings, iterate.path, iterate.slots
    multipliers, leg, longest = limits.flight, iterate.leg, craft.max_step - limits.reserve.step
    step_penalty, bend_penalty, battery_penalty = penalty_parameters(craft, limits)
    flown, drained = _propel(craft, limits, iterate)
    cost, battery_price = _augmented(drained - craft.battery, limits.battery, battery_penalty)
    cost += craft.weight * flown
    weight, of_step, of_bend = craft.weight + battery_price, 0.0, 0.0

    east = north = 0.0
    for slot in range(len(steps)):
        length, last_east, last_north = steps[slot, LENGTH], east, north
        east, north = path[slot + 1, 0] - path[slot, 0], path[slot + 1, 1] - path[slot, 1]
        term, price = _augmented(length - longest, multipliers[slot, FOR_SPEED], step_penalty)
        cost, of_step = cost + term, max(of_step, _violation(length - longest, price))
        across, along = weight * steps[slot, DRAIN_ACROSS], weight * steps[slot, ALONG]
        if craft.tension:
            across, along = across + craft.tension, along + craft.tension
            cost += 0.5 * craft.tension * (length * length - craft.max_step**2)
        if price > 0:
            across, along = across + price / max(length, 1e-6 * longest), along + step_penalty
        steps[slot, ACROSS], steps[slot, ALONG], steps[slot, SPEED_PRICE] = across, along, price
        # More time shortens the step over the ground, but the drift in a slot stays.
        shortened = (east - craft.drift_x) * east + (north - craft.drift_y) * north
        steps[slot, TIME_VALUE] = weight * steps[slot, TIME_VALUE] + across * shortened

        steps[slot, REVERSE_PRICE] = steps[slot, BEND_PRICE] = steps[slot, REST_PRICE] = 0.0
        if len(headings):
            over = -headings[leg[slot], 0] * east - headings[leg[slot], 1] * north
            term, price = _augmented(over, multipliers[slot, FOR_REVERSE], step_penalty)
            cost, of_step = cost + term, max(of_step, _violation(over, price))
            steps[slot, REVERSE_PRICE] = price
        if craft.max_bend < inf and slot > 0:
            bend = sqrt((east - last_east) ** 2 + (north - last_north) ** 2)
            over = bend - craft.max_bend
            term, price = _augmented(over, multipliers[slot, FOR_BEND], bend_penalty)
            cost, of_bend = cost + term, max(of_bend, _violation(over, price))
            steps[slot, BEND_PRICE] = price
            steps[slot, TIME_VALUE] += 2 * price * bend
        if craft.rest_at_ends and (slot == 0 or slot == len(steps) - 1):
            over = sqrt(east * east + north * north) - craft.max_bend / 2
            term, price = _augmented(over, multipliers[slot, FOR_REST], bend_penalty)
            cost, of_bend = cost + term, max(of_bend, _violation(over, price))
            steps[slot, REST_PRICE] = price
        if multipliers[slot, PROXIMAL] > 0:
            x, y = east - multipliers[slot, ANCHOR_X], north - multipliers[slot, ANCHOR_Y]
            cost += 0.5 * multipliers[slot, PROXIMAL] * (x**2 + y**2)
    of_battery = _violation(drained / craft.battery - 1, battery_price)
    iterate.score[EXCESS] = max(of_battery, max(of_step / craft.max_step, of_bend / craft.max_bend))
    iterate.score[BATTERY_PRICE] = battery_price
    return cost
