"""The best use of one slot when its node's data has a price.

Listening at rate x and forwarding at rate u moves the load 1/(1/x + 1/u). Let the slot's time
cost τ. Each link then has a cheapest rate and a cost per unit of data, and the slot's profit is
the τ at which these two costs add up to the price. Power and processor limits just cap the rates.
"""

from math import exp, expm1, inf, log, log1p, sqrt

from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import CAPPED, RATE, UPLINK_RATE, Law, Radio

Use = tuple[float, float, float, float, float, float, float, float, float]
IDLE = (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)


@compiled
def effective_distance(law: Law, east: float, north: float) -> tuple[float, float, float]:
    """D at this offset from a node, and its first two derivatives by the squared distance.

    This is all that the kernels know of the ground channel.
    """
    squared = law.least + east * east + north * north
    if len(law.table) == 0:
        return squared, 1.0, 0.0
    place = (log(squared) - law.first) * law.density
    row = int(min(place, len(law.table) - 1)) if place > 0 else 0
    t, table = place - row, law.table
    c1, c2, c3 = table[row, 1], table[row, 2], table[row, 3]
    distance = exp(table[row, 0] + t * (c1 + t * (c2 + t * c3)))
    exponent = (c1 + t * (2 * c2 + 3 * t * c3)) * law.density
    change = (2 * c2 + 6 * t * c3) * law.density * law.density
    ratio = distance / squared
    return distance, ratio * exponent, ratio * (change + exponent * (exponent - 1)) / squared


@compiled
def rate_limit(cpu_rate: float, peak_snr: float, distance: float) -> tuple[float, float, float]:
    """The highest ground rate, and its first two derivatives by the squared distance.

    Newton steps on the path would stall at the corner where the processor's and the power's cap
    cross, so it is rounded off, on the safe side.
    """
    snr = peak_snr / distance
    rate = log(1 + snr) if snr > 1 else log1p(snr)  # as exact, and faster
    slope = -peak_snr / (distance * (distance + peak_snr))
    bend = -slope * (2 * distance + peak_snr) / (distance * (distance + peak_snr))
    width = tuning.CORNER_WIDTH * cpu_rate
    if rate >= cpu_rate + width:
        return cpu_rate, 0.0, 0.0
    if rate <= cpu_rate - width:
        return rate, slope, bend
    part = (cpu_rate + width - rate) / (2 * width)
    return cpu_rate - width * part * part, part * slope, part * bend - slope * slope / (2 * width)


@compiled
def _forwarding(
    profit: float, spread: float, uplink: tuple[float, float, float, float]
) -> tuple[float, float, float]:
    """The cheapest forwarding rate, its cost per unit of data, and its derivative by τ."""
    forward, top_rate, top_cost, top_profit = uplink
    if profit >= top_profit:
        return top_rate, (top_cost + profit) / top_rate, 0.0
    # Solves (y − 1)·eʸ + 1 = target for y = κu, by Halley's method.
    target = profit / forward
    root = sqrt(2 * target)
    y = (
        root * (1 - root / 3 + 11 * root * root / 72)
        if target < 0.5
        else 0.8 * log1p(target) + 0.44
    )
    snr = expm1(y)
    for _ in range(60 if root > 1e-4 else 0):  # below this the series is exact
        step = (target - _excess(y, snr)) / (y * (snr + 1))
        step = min(step / max(0.5, 1 + 0.5 * step * (1 + 1 / y)), 3.0)
        y += step
        if abs(step) < 1e-5 * y:
            snr += (snr + 1) * step * (1 + 0.5 * step)
            break
        snr = expm1(y)
    unit_cost = forward * spread * (snr + 1)
    return y / spread, unit_cost, 1 / (y * unit_cost)


@compiled
def _at_limit(
    rate: float,
    listening_cost: float,
    price: float,
    spread: float,
    uplink: tuple[float, float, float, float],
    guess: float,
) -> tuple[float, float, float, float]:
    """The profit at a fixed ground rate, then what `_forwarding` gives for that profit."""
    forward, top_rate, top_cost, top_profit = uplink
    spare = price * rate - listening_cost
    profit = (spare * top_rate - top_cost * rate) / (rate + top_rate)
    if profit >= top_profit:
        return profit, top_rate, (top_cost + profit) / top_rate, 0.0
    # Solves (y − 1)·eʸ + 1 + κx·eʸ = spare / forward for y = κu. The left side is convex.
    ratio, top = spread * rate, spread * top_rate
    target = spare / forward - ratio
    if not target > 0:
        return -1.0, 0.0, 0.0, 0.0
    y = min(spread * guess, top) if guess > 0 else top
    for _ in range(200):
        snr = expm1(y)
        step = (target - _excess(y, snr) - ratio * snr) / ((y + ratio) * (snr + 1))
        if abs(step) <= 1e-4 * min(y, 1.0):
            step /= 1 + 0.5 * step * (1 + 1 / (y + ratio))
            y, snr = y + step, snr + (snr + 1) * step * (1 + 0.5 * step)
            break
        y = min(y + step, top)
    unit_cost = forward * spread * (snr + 1)
    return forward * _excess(y, snr), y / spread, unit_cost, 1 / (y * unit_cost)


@compiled
def _excess(rate: float, snr: float) -> float:
    """(x − 1)·eˣ + 1, without cancellation."""
    return rate * (snr + 1) - snr if rate > 1e-5 else rate * rate * (0.5 + rate / 3)


@compiled
def use_at_floor(
    radio: Radio,
    uplink: tuple[float, float, float, float],
    least_snr: float,
    peak_snr: float,
    distance: float,
    price: float,
    guess: tuple[float, float, float],
) -> tuple[bool, Use]:
    """Whether the node does best to send at its least ratio, and if so what `best_use` gives."""
    if uplink[1] <= 0:
        return True, IDLE
    at_peak = least_snr * distance >= peak_snr
    rate, slope, bend = rate_limit(radio.cpu_rate, min(peak_snr, least_snr * distance), distance)
    snr, ground = min(least_snr, peak_snr / distance), radio.ground * distance
    sending, computing = ground * snr, radio.compute * rate * rate * rate
    profit, uplink_rate, _, uplink_by_profit = _at_limit(
        rate, sending + computing, price, radio.spread, uplink, guess[UPLINK_RATE]
    )
    if profit <= 0:
        return True, IDLE
    can_rise = not at_peak and rate < (1 - tuning.CORNER_WIDTH) * radio.cpu_rate
    if can_rise and profit > ground * _excess(rate, snr) + 2 * computing:
        return False, IDLE

    # With distance, either the rate falls at a fixed power, or the power rises at a fixed rate.
    inverse, by_distance, twice = 1 / rate, radio.ground * snr / rate, 0.0
    if at_peak:
        by_rate = (2 * computing - sending - profit) * inverse * inverse
        by_rate_twice = 2 * (computing + sending + profit) * inverse * inverse * inverse
        by_distance, twice = by_rate * slope, by_rate_twice * slope * slope + by_rate * bend
    else:
        slope = 0.0
    share = uplink_rate / (rate + uplink_rate)
    load, load_by_profit = rate * share, (1 - share) * (1 - share) * uplink_by_profit
    cost_by_distance = load * by_distance
    load_by_distance = share * share * slope - load_by_profit * cost_by_distance
    twice = load_by_distance * by_distance + load * (twice + cost_by_distance * slope * inverse**2)
    by_price = load_by_profit * load
    return True, (
        rate,
        uplink_rate,
        1.0,
        load,
        profit,
        by_price,
        load_by_distance,
        cost_by_distance,
        twice,
    )


@compiled
def best_use(
    radio: Radio,
    uplink: tuple[float, float, float, float],
    peak_snr: float,
    distance: float,
    price: float,
    guess: tuple[float, float, float],
    accuracy: float,
) -> Use:
    """The data's columns of Iterate.slots, with derivatives by the effective squared `distance`.

    `guess` has the first three of them, from a similar slot.
    """
    ground, compute = radio.ground * distance, radio.compute
    if uplink[1] <= 0 or price <= ground + uplink[0] * radio.spread:
        return IDLE
    below_corner = (1 - tuning.CORNER_WIDTH) * radio.cpu_rate
    rate = guess[RATE] if guess[RATE] > 0 else 1.0
    # Most slots stay far below their limit, so it is worked out only once the rate comes near.
    near, capped = guess[CAPPED] > 0 or rate >= below_corner, False
    limit, limit_slope, limit_bend, low, high = inf, 0.0, 0.0, 0.0, inf
    snr = profit = uplink_rate = uplink_cost = uplink_by_profit = step = 0.0

    for _ in range(200):  # Newton's method, safeguarded by bisection
        if near and limit == inf:
            limit, limit_slope, limit_bend = rate_limit(radio.cpu_rate, peak_snr, distance)
            # The rate is at its limit just if the price is above the cost of one more unit there.
            snr = peak_snr / distance if limit < below_corner else expm1(limit)
            computing = compute * limit * limit
            if price > ground * (snr + 1) + 3 * computing:
                listening = ground * snr + computing * limit
                profit, uplink_rate, uplink_cost, uplink_by_profit = _at_limit(
                    limit, listening, price, radio.spread, uplink, guess[UPLINK_RATE]
                )
                capped = profit > ground * _excess(limit, snr) + 2 * computing * limit
            if capped:
                rate, step = limit, 0.0
                break
            rate, high = min(rate, limit), min(high, limit * (1 + 1e-12))
        snr, computing = exp(rate) - 1 if rate > 1 else expm1(rate), compute * rate * rate
        profit = ground * _excess(rate, snr) + 2 * computing * rate
        uplink_rate, uplink_cost, uplink_by_profit = _forwarding(profit, radio.spread, uplink)
        cost = ground * (snr + 1) + 3 * computing + uplink_cost
        # Far from the root the cost is nearly exponential, so step on its logarithm.
        gap = price - cost if 0.7 * cost < price < 1.4 * cost else cost * log(price / cost)
        curvature = ground * (snr + 1) + 6 * compute * rate
        step = min(gap * uplink_rate / (curvature * (uplink_rate + rate)), limit - rate)
        if not near:
            rise = max(step, 0.0)  # up to 1, exp(rise) − 1 is below twice that
            near = rise > 1 or rate + rise >= below_corner
            near = near or (snr + (snr + 1) * 2 * rise) * distance >= peak_snr
            if near:
                continue
        if abs(step) <= accuracy * min(rate, 1.0) or abs(gap) <= 2e-15 * price:
            break
        low, high = (low, rate) if cost > price else (rate, high)
        rate += step
        if not low < rate < high:
            rate = 0.5 * (low + high) if low > 0 else 0.1 * high

    # Derivatives of the ground link's cost per unit of data, by rate and by distance.
    inverse, computing, excess = 1 / rate, compute * rate * rate * rate, _excess(rate, snr)
    curvature = ground * (snr + 1) + 6 * compute * rate
    by_both = radio.ground * excess * inverse * inverse
    by_rate, rate_by_profit = 0.0, inverse / curvature
    rate_by_distance = -radio.ground * excess * rate_by_profit
    if capped:
        by_rate = (ground * excess + 2 * computing - profit) * inverse * inverse
        rate_by_distance, rate_by_profit = limit_slope, 0.0
    by_rate_twice = (curvature - 2 * by_rate) * inverse
    by_distance = radio.ground * snr * inverse + by_rate * rate_by_distance
    by_distance_twice = (
        rate_by_distance * (2 * by_both + by_rate_twice * rate_by_distance) + by_rate * limit_bend
    )

    share = uplink_rate / (rate + uplink_rate)
    load = rate * share
    load_by_profit = share * share * rate_by_profit + (1 - share) * (1 - share) * uplink_by_profit
    cost_by_distance = load * by_distance
    load_by_distance = share * share * rate_by_distance - load_by_profit * cost_by_distance
    cost_by_distance_twice = load_by_distance * by_distance + load * (
        by_distance_twice + cost_by_distance * rate_by_distance * inverse * inverse
    )
    # These rates are the best for a price that is off by `gap`. A Taylor series bridges it.
    gap = price - (ground * snr + computing + profit) * inverse - uplink_cost
    rate += step
    uplink_rate = min(uplink_rate + uplink_by_profit * load * gap, uplink[1])
    return (
        rate,
        uplink_rate,
        1.0 if capped else 0.0,
        rate * uplink_rate / (rate + uplink_rate),
        profit + load * gap * (1 + 0.5 * load_by_profit * gap),
        load_by_profit * load,
        load_by_distance,
        cost_by_distance - load_by_distance * gap,
        cost_by_distance_twice,
    )
