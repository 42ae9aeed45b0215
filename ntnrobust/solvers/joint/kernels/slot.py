"""The best use of one slot when its node's data has a price.

Listening at rate x and forwarding at rate u moves the load 1/(1/x + 1/u). Let the slot's time
cost τ. Each link then has a cheapest rate and a cost per unit of data, and the slot's profit is
the τ at which these two costs add up to the price. Power and processor limits just cap the rates.
"""

from math import exp, expm1, log, log1p, sqrt

from ntnrobust.solvers.joint.kernels.compiled import compiled
from ntnrobust.solvers.joint.kernels.records import Radio

# Where the processor and the power limit cross, the corner is rounded off over this share of the
# rate, on the safe side. Newton steps on the path would stall at a sharp one.
CORNER = 1e-4

Use = tuple[float, float, float, float, float, float, float, float]


@compiled
def rate_limit(cpu_rate: float, reach: float, distance: float) -> tuple[float, float, float]:
    """The highest ground rate, and its first two derivatives by the squared distance."""
    snr = reach / distance
    rate = log(1 + snr) if snr > 1 else log1p(snr)  # as exact, and faster
    slope = -reach / (distance * (distance + reach))
    bend = -slope * (2 * distance + reach) / (distance * (distance + reach))
    width = CORNER * cpu_rate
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
    # Solves (y − 1)·eʸ + 1 = target for y = κu.
    target = profit / forward
    root = sqrt(2 * target)
    y = (
        root * (1 - root / 3 + 11 * root * root / 72)
        if target < 0.5
        else 0.8 * log1p(target) + 0.44
    )
    grown = exp(y)
    if root > 1e-4:  # below this the series is exact, and the equation cancels
        for _ in range(60):
            step = (target - 1 - (y - 1) * grown) / (y * grown)
            step /= max(0.5, 1 + 0.5 * step * (1 + 1 / y))
            step = min(step, 3.0)
            y += step
            grown = exp(y)
            if abs(step) < 1e-5 * y:
                break
    unit_cost = forward * spread * grown
    return y / spread, unit_cost, 1 / (y * unit_cost)


@compiled
def best_use(
    radio: Radio,
    uplink: tuple[float, float, float, float],
    reach: float,
    distance: float,
    price: float,
    guess: float,
    accuracy: float,
) -> Use:
    """A row of Plan.slots. The search for the ground rate starts at `guess`."""
    ground, compute = radio.ground * distance, radio.compute
    if uplink[1] <= 0 or price <= ground + uplink[0] * radio.spread:
        return 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
    limit, limit_slope, limit_bend = rate_limit(radio.cpu_rate, reach, distance)

    rate = min(guess if guess > 0 else 1.0, limit)
    low, high = 0.0, 2 * limit
    capped, step = False, 0.0
    for _ in range(200):
        snr = exp(rate) - 1 if rate > 1 else expm1(rate)
        excess = rate * (snr + 1) - snr if rate > 1e-5 else rate * rate * (0.5 + rate / 3)
        balance = ground * excess + 2 * compute * rate**3  # the τ at which this rate is cheapest
        curvature = ground * (snr + 1) + 6 * compute * rate
        uplink_rate, uplink_cost, uplink_by_profit = _forwarding(balance, radio.spread, uplink)
        cost = ground * (snr + 1) + 3 * compute * rate * rate + uplink_cost
        if cost > price:
            high = rate
        elif rate == limit:
            capped = True
            break
        else:
            low = rate
        # Far from the root the cost is nearly exponential, so step on its logarithm.
        gap = price - cost if 0.7 * cost < price < 1.4 * cost else cost * log(price / cost)
        step = gap / (curvature * (1 + rate / uplink_rate))
        if abs(step) <= accuracy * rate or abs(gap) <= 4e-16 * price:
            break
        rate = min(rate + step, limit)
        if not low < rate < high:
            rate = 0.5 * (low + high) if low > 0 else 0.1 * high

    listening_cost = ground * snr + compute * rate**3
    profit = balance
    if capped:
        # Concave in τ, so Newton steps approach the root from below.
        for _ in range(100):
            gap = price - (listening_cost + profit) / rate - uplink_cost
            if gap <= 1e-14 * price:
                break
            profit += gap / (1 / rate + 1 / uplink_rate)
            uplink_rate, uplink_cost, uplink_by_profit = _forwarding(profit, radio.spread, uplink)
    load = rate * uplink_rate / (rate + uplink_rate)

    # Derivatives of the ground link's cost per unit of data, by rate and by squared distance.
    inverse = 1 / rate
    by_rate = (balance - profit) * inverse * inverse
    by_both = radio.ground * excess * inverse * inverse
    by_rate_twice = (curvature - 2 * by_rate) * inverse
    rate_by_distance = limit_slope if capped else -by_both / by_rate_twice
    rate_by_profit = 0.0 if capped else inverse / curvature
    by_distance = radio.ground * snr * inverse + by_rate * rate_by_distance
    by_distance_twice = (
        rate_by_distance * (2 * by_both + by_rate_twice * rate_by_distance) + by_rate * limit_bend
    )

    share = load * inverse
    load_by_profit = share * share * rate_by_profit + (1 - share) ** 2 * uplink_by_profit
    pull = load * by_distance
    load_by_distance = share * share * rate_by_distance - load_by_profit * pull
    pull_by_distance = load_by_distance * by_distance + load * (
        by_distance_twice + pull * rate_by_distance * inverse * inverse
    )
    # The profit of exactly these rates, and what the step that was not taken would add.
    profit += load * (price - (listening_cost + profit) * inverse - uplink_cost)
    step = 0.0 if capped else min(step, limit - rate)
    lag = rate * curvature * step / uplink_rate
    profit += 0.5 * load * (curvature * inverse * step * step + uplink_by_profit * lag * lag)
    return (
        rate + step,
        uplink_rate,
        load,
        profit,
        load_by_profit * load,
        load_by_distance,
        pull,
        pull_by_distance,
    )
