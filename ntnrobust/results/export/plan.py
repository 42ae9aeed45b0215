"""Writes a mission as a QGroundControl plan."""

import json
from typing import Any

from ntnrobust.results.export.flight import Flight
from ntnrobust.results.export.mission import ABOVE_HOME, Item, mission_items

SIGNATURE = '{\n "generator": "ntnrobust export",\n "fileType": "Plan"'

_ANY_AUTOPILOT, _QUADROTOR, _RELATIVE_ALTITUDE = 0, 2, 1


def encode(flight: Flight) -> bytes:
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
