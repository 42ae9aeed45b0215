"""Writes a design as a MAVLink mission: take-off, then a speed and a waypoint per slot."""

import json
from dataclasses import dataclass
from typing import Any

from ntnrobust.model.problem import NOTABLE_MISS_M, corner_miss, peak_acceleration
from ntnrobust.results.export.flight import Flight

PLAN_SIGNATURE = '{\n "generator": "ntnrobust export",\n "fileType": "Plan"'
# The format cannot name its writer, so the start of the home line, with nine decimals, stands in.
WAYPOINTS_SIGNATURE = "QGC WPL 110\n0\t1\t0\t16\t0.000000000\t"

WAYPOINT, TAKE_OFF, CHANGE_SPEED = 16, 22, 178  # MAV_CMD
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3  # MAV_FRAME
_GROUND_SPEED, _SAME_THROTTLE = 1, -1
_ANY_AUTOPILOT, _QUADROTOR, _RELATIVE_ALTITUDE = 0, 2, 1
_FREE_YAW = None  # PX4 would take 0 as an order to face north

# A speed of 0 is no command to hover. A slower slot is flown at this speed, and then waits.
SLOWEST_MPS = 0.2
SMALL_AUTOPILOT_ITEMS = 700


@dataclass(frozen=True)
class Item:
    command: int
    frame: int
    parameters: tuple[float, float, float, float | None] = (0, 0, 0, 0)
    place: tuple[float, float, float] = (0, 0, 0)  # latitude, longitude and altitude


def mission_items(flight: Flight) -> list[Item]:
    """The first is home, on the ground below the start. The vehicle measures its true height."""
    problem, position = flight.problem, flight.design.position
    start, *ends = (
        (north, east, problem.altitude) for east, north in flight.degrees(position).tolist()
    )
    items = [
        Item(WAYPOINT, ABOVE_SEA, place=(*start[:2], 0)),
        Item(TAKE_OFF, ABOVE_HOME, (0, 0, 0, _FREE_YAW), start),
    ]
    owed = 0.0  # ArduPilot holds for whole seconds only, so a fraction passes to later slots
    for end, speed in zip(ends, flight.ground_speeds.tolist(), strict=True):
        flown = max(speed, SLOWEST_MPS)
        owed += problem.slot_time * (1 - speed / flown)
        wait = round(owed)
        owed -= wait
        items += [
            Item(CHANGE_SPEED, NO_POSITION, (_GROUND_SPEED, round(flown, 6), _SAME_THROTTLE, 0)),
            Item(WAYPOINT, ABOVE_HOME, (wait, 0, 0, _FREE_YAW), end),
        ]
    return items


def mission_warnings(flight: Flight) -> list[str]:
    scenario, warnings = flight.scenario, []
    peak = float(peak_acceleration(flight.design.position, flight.problem.slot_time))
    if scenario.max_acceleration_mps2 is None:
        warnings.append(
            f"the design had no acceleration limit, and its path needs up to {peak:,.1f} m/s²; "
            "set max_acceleration_mps2 in [scenario] to what the UAV can do"
        )
    if not scenario.rest_at_ends:
        first, last = flight.ground_speeds[[0, -1]]
        warnings.append(
            f"the design starts at {first:,.1f} m/s and finishes at {last:,.1f} m/s, but a mission "
            "starts from a hover and ends in one; set rest_at_ends = true in [scenario]"
        )
    if (miss := corner_miss(peak, flight.problem.slot_time)) > NOTABLE_MISS_M:
        warnings.append(
            f"a UAV that rounds the corners misses waypoints by up to {miss:,.1f} m; "
            "more slots, or a lower max_acceleration_mps2, bring it nearer"
        )
    if (count := len(mission_items(flight))) > SMALL_AUTOPILOT_ITEMS:
        warnings.append(
            f"the mission has {count:,} items, and small autopilots hold about "
            f"{SMALL_AUTOPILOT_ITEMS}; use fewer slots, which take two items each"
        )
    return warnings


def encode_plan(flight: Flight) -> bytes:
    """For QGroundControl."""
    home, *items = mission_items(flight)
    # The ground station estimates the flight's time from these until a command sets the speed.
    # Mission Planner refuses a fraction.
    speed = max(1, round(float(flight.ground_speeds.mean())))
    plan = {
        "generator": "ntnrobust export",
        "fileType": "Plan",
        "version": 1,
        "groundStation": "ntnrobust",
        **flight.timing,
        **flight.wind,
        "mission": {
            "version": 2,
            "firmwareType": _ANY_AUTOPILOT,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDE,
            "plannedHomePosition": home.place,
            "items": [_simple_item(item, number) for number, item in enumerate(items, start=1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": []},
        "rallyPoints": {"version": 2, "points": []},
    }
    return json.dumps(plan, indent=1, allow_nan=False).encode() + b"\n"


def _simple_item(item: Item, number: int) -> dict[str, Any]:
    fields = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "params": [*item.parameters, *item.place],
        "autoContinue": True,
    }
    if item.frame != ABOVE_HOME:
        return fields
    height = {"Altitude": item.place[2], "AltitudeMode": _RELATIVE_ALTITUDE}
    return fields | height | {"AMSLAltAboveTerrain": None}


def encode_waypoints(flight: Flight) -> bytes:
    """In the text format QGC WPL 110."""
    lines = ["QGC WPL 110"]
    for number, item in enumerate(mission_items(flight)):
        values = ("NaN" if v is None else f"{v:.9f}" for v in (*item.parameters, *item.place))
        current, continues = int(number == 0), 1
        fields = number, current, item.frame, item.command, *values, continues
        lines.append("\t".join(map(str, fields)))
    lines += [f"# {name} {value}" for name, value in flight.timing.items()]
    return "".join(f"{line}\n" for line in lines).encode()
