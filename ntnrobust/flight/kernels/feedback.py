"""The policy `feedback`, which `docs/feedback.md` explains.

It keeps its own place in the plan, the `progress`, in the plan's seconds. The constants were tuned
on 22 kinds of mission, and rounded. The benchmark `feedback` checks them on others.

From a backlog of 1.4, the UAV leaves the path towards that node and slows its progress. At 1.7 it
flies straight to the node. Afterwards it goes through the plan up to 1.6 times as fast, until it is
on time again.
"""

from math import inf, sqrt

from ntnrobust.flight.kernels.channels import squared
from ntnrobust.flight.kernels.compiled import inlined
from ntnrobust.flight.kernels.guidance import (
    SETTLING_SECONDS,
    best_place_for,
    closing,
    planned_motion,
    slot_at,
    way_home,
)
from ntnrobust.flight.kernels.records import NO_NODE, Action, Flight, Records, Route
from ntnrobust.flight.kernels.scheduling import most_profitable, split
from ntnrobust.flight.kernels.step import has_data, step_end, within

# Prices. Times are shares of the plan's duration.
MARKUP = 1.15  # on the plan's prices, since a real channel is worse than its mean more often
CUSHION = 0.12  # so much of a node's planned flow softens its backlog, which else ends as 0/0
OVERDUE = 0.14  # a node that is this late has twice the backlog
LAST_MINUTE = 0.035  # with this much time left, all backlogs count double
WAITING = 1.7  # a backlog of 2 adds so many times the cost of flying for as long as a bit takes
# The results on board, as shares of those of the whole plan and of the rest of it.
BUFFER, BUFFER_NEAR_THE_END = 0.2, 3.5
# The path.
BEHIND, FAR_BEHIND = 1.4, 1.7  # backlogs at which it begins to close in, and flies to the node
CATCHING_UP, FASTEST = 1.6, 3.0  # the most pace, to be back on time, and to keep to a limit
USABLE = 0.94  # of the time that is left; the rest is a reserve
NO_WAITING = 1.2  # where the rest of the plan needs so many times what is left


@inlined
def feedback_action(
    flight: Flight, route: Route, progress: float, ledger: Records
) -> tuple[Action, float]:
    """The action, and the progress after it. `ledger` is its memory of each node."""
    constants, state = flight.constants, flight.state
    seconds = step_end(flight) - state.time
    time_left = constants.time_limit - state.time
    contact_left = max(route.last_contact - state.time, 1e-9)
    endurance = max(state.battery_left / route.mean_power, 1e-9)
    haste = 1 + (LAST_MINUTE * route.duration / min(contact_left, endurance)) ** 2
    lagging, pull = _set_prices(flight, route, progress, haste, ledger)

    data_after, propulsion_after = _rest_of_plan(route, progress)
    buffer = constants.result_ratio * min(BUFFER * constants.data, BUFFER_NEAR_THE_END * data_after)
    node, profit, node_power = most_profitable(flight, ledger)
    share, uav_power = split(flight, node, profit, node_power, route.time_price, buffer, seconds)

    rest = route.duration - progress
    by_time = max(rest / time_left, (route.last_deadline - progress) / contact_left)
    by_battery = propulsion_after / max(state.battery_left, 1e-9)
    by_clock = min(rest / max(route.duration - state.time, 1e-9), CATCHING_UP)
    pace = min(max(1.0, by_clock, by_time / USABLE, by_battery), FASTEST) * (1 - pull)
    if max(by_time, by_battery) > NO_WAITING:
        pace = max(pace, 1.0)

    must_return, velocity = way_home(flight)
    if not must_return:
        target = planned_motion(flight, route, progress)[0]
        if lagging != NO_NODE:
            target += pull * (best_place_for(flight, lagging) - target)
        planned = planned_motion(flight, route, progress + pace * seconds / 2)[1]
        velocity = planned * (pace * (1 - pull))
        velocity += closing(flight, target - state.position, inf, SETTLING_SECONDS)
        velocity = within(velocity, max(constants.cruise_speed, sqrt(squared(planned))))

    _move_on(route, progress, progress + pace * seconds, ledger)
    action = Action(velocity, max(node, 0), node_power, uav_power, share, 0.0, 0.0, inf)
    return action, progress + pace * seconds


@inlined
def _set_prices(
    flight: Flight, route: Route, progress: float, haste: float, ledger: Records
) -> tuple[int, float]:
    """Gives the first node of the plan that is behind, and how strongly it pulls, from 0 to 1."""
    lagging, earliest, pull = NO_NODE, inf, 0.0
    for node in range(len(ledger)):
        own, visit = ledger[node], route.visits[node]
        if not has_data(flight, node):
            own.price = 0.0
            continue
        cushion = CUSHION * route.duration * visit.flow
        backlog = (flight.node_states[node].data_left + cushion) / (own.planned_left + cushion)
        if progress > visit.deadline:
            backlog *= 1 + (progress - visit.deadline) / (OVERDUE * route.duration)
        if backlog > BEHIND and visit.deadline < earliest:
            lagging, earliest = node, visit.deadline
            pull = min((backlog - BEHIND) / (FAR_BEHIND - BEHIND), 1.0)
        backlog *= haste
        own.price = MARKUP * visit.price * backlog**3
        own.price += WAITING * visit.waiting_price * max(backlog - 1, 0.0)
    return lagging, pull


@inlined
def _rest_of_plan(route: Route, progress: float) -> tuple[float, float]:
    """Its data, and its propulsion."""
    number = slot_at(route, progress)
    now, then = route.slots[number], route.slots[min(number + 1, len(route.slots) - 1)]
    part = progress / route.slot_time - number
    return (
        now.data_after + part * (then.data_after - now.data_after),
        now.propulsion_after + part * (then.propulsion_after - now.propulsion_after),
    )


@inlined
def _move_on(route: Route, progress: float, until: float, ledger: Records) -> None:
    """Takes off what the plan collects in that time."""
    number, length = slot_at(route, progress), route.slot_time
    while number < len(route.slots) - 1 and number * length < until:
        slot = route.slots[number]
        span = min(until, (number + 1) * length) - max(progress, number * length)
        own = ledger[slot.node]
        own.planned_left = max(own.planned_left - span * slot.offload_share * slot.ground_rate, 0.0)
        number += 1
