"""The ground link's antennas have a gain that depends on the elevation."""

import numpy as np

from ntnrobust.model.channel import from_db
from ntnrobust.model.world import GroundChannel
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    channel = GroundChannel(elevation_gain=truth["true_elevation_gain_db"])

    def apply(flights: Flights) -> None:
        gain_db = channel.antenna_gain_db(plan.problem.altitude, np.sqrt(flights.squared_range))
        flights.ground_fade = flights.ground_fade * from_db(gain_db)

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    pattern = np.multiply(truth["true_elevation_gain_db"], [np.pi / 180, np.log(10) / 10])
    return lambda world: world._replace(antenna_pattern=pattern)


ANTENNA_PATTERN = Source(
    name="antenna_pattern",
    phrase="an antenna pattern",
    cause=Cause.GROUND,
    keys=true_keys("elevation_gain_db"),
    stream=8,
    acts=lambda truth: truth["true_elevation_gain_db"] is not None,
    ties_slots=lambda truth: False,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
