"""Velocities that bring the UAV to a point, or keep it on a plan's path."""

from math import inf, sqrt

from ntnrobust.flight.kernels.channels import squared, wind_of
from ntnrobust.flight.kernels.compiled import inlined
from ntnrobust.flight.kernels.records import Flight, Route
from ntnrobust.flight.kernels.step import propulsion_power, within
from ntnrobust.sources.clock import ROUNDING

BRAKING = 0.8  # the share of the acceleration limit to plan with; the rest is for corrections
SETTLING_SECONDS = 2.0  # in which an error of position shrinks by the factor e
_HEADROOM = 0.975  # the share of the speed limit and of the battery that the way home counts on


@inlined
def place_of(flight: Flight, node: int) -> complex:
    """As listed, since the UAV knows no better."""
    return complex(flight.nodes.node_position[node, 0], flight.nodes.node_position[node, 1])


@inlined
def best_place_for(flight: Flight, node: int) -> complex:
    """The nearest point at which the node is heard best, which a null overhead moves aside."""
    place, radius = place_of(flight, node), flight.constants.best_radius
    if not radius:
        return place
    offset = flight.state.position - place
    return place + (offset * (radius / sqrt(squared(offset))) if squared(offset) else radius + 0j)


@inlined
def closing(flight: Flight, offset: complex, speed: float, seconds: float) -> complex:
    """The velocity that closes this offset in so many seconds, if it can still stop there."""
    constants = flight.constants
    if constants.max_acceleration < inf:
        braking = BRAKING * constants.max_acceleration
        lag = braking * constants.time_step / 2  # since the speed falls in steps
        speed = min(speed, sqrt(lag * lag + 2 * braking * sqrt(squared(offset))) - lag)
    return within(offset * (1 / max(seconds, constants.time_step)), speed)


@inlined
def way_home(flight: Flight) -> tuple[bool, complex]:
    """Whether the time or the battery leaves no choice but to fly to the finish, and the velocity.

    It flies at its cheapest speed, unless the time demands more.
    """
    constants, state, wind = flight.constants, flight.state, wind_of(flight)
    offset = constants.finish - state.position
    distance = sqrt(squared(offset))
    heading = offset * (1 / distance) if distance > 0 else 1 + 0j
    tailwind = wind * heading.conjugate()  # along the way, and across it
    through_air = sqrt(max((_HEADROOM * constants.max_speed) ** 2 - tailwind.imag**2, 0.0))
    fastest = peak = max(through_air + tailwind.real, 1e-3 * constants.max_speed)
    delay = 2 * constants.time_step
    if constants.max_acceleration < inf:  # turning, speeding up and braking all lose time
        braking = BRAKING * constants.max_acceleration
        peak = max(min(fastest, sqrt(braking * distance + squared(state.velocity) / 2)), 1e-9)
        delay += (squared(heading * peak - state.velocity) / peak + peak) / (2 * braking)
    needed = distance / max(constants.time_limit - state.time - delay, 1e-9)
    cheapest = max(constants.cruise_speed + tailwind.real / 2, constants.cruise_speed / 4)
    speed = min(max(needed, cheapest), fastest)
    power = propulsion_power(flight, heading * speed - wind)
    energy = (distance / min(speed, peak) + delay) * power
    if needed < peak and energy < _HEADROOM * state.battery_left:
        return False, 0j
    return True, closing(flight, offset, speed, 0.0)


@inlined
def slot_at(route: Route, time: float) -> int:
    return min(int(time / route.slot_time + ROUNDING), len(route.slots) - 1)


@inlined
def planned_motion(flight: Flight, route: Route, time: float) -> tuple[complex, complex]:
    """The plan's position and velocity at this time.

    Under an acceleration limit the velocity changes evenly from the middle of one slot to that of
    the next, which rounds each corner.
    """
    number, length = slot_at(route, time), route.slot_time
    slot, since = route.slots[number], time - number * length
    position, velocity = slot.start + slot.velocity * since, slot.velocity
    other = number + (1 if since > length / 2 else -1)
    if flight.constants.max_acceleration < inf and 0 <= other < len(route.slots) - 1:
        from_middle = since - length / 2
        change = (route.slots[other].velocity - velocity) * (abs(from_middle) / length)
        if number < len(route.slots) - 1:
            return position + change * (from_middle / 2), velocity + change
    return position, velocity
