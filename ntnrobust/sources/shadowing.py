"""Lognormal shadowing of the ground link, alike at places that are near each other."""

import numpy as np

from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect


def _nepers(truth: Truth) -> float:
    return float(-np.log(10) / 10 * truth["true_shadowing_db"])


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    from ntnrobust.sources.gaussian_field import gaussian_field

    field = gaussian_field(plan, truth["true_shadowing_distance_m"], draws)
    nepers = _nepers(truth)

    def apply(flights: Flights) -> None:
        flights.ground_fade = flights.ground_fade * np.exp(nepers * field())

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    from ntnrobust.sources.sinusoids import drawn_waves

    waves = drawn_waves(timeline.plan.problem.nodes, draws)
    return lambda world: world._replace(
        shadowing=waves(),
        field_distance=truth["true_shadowing_distance_m"],
        shadowing_nepers=_nepers(truth),
    )


SHADOWING = Source(
    name="shadowing",
    phrase="shadowing",
    cause=Cause.GROUND,
    keys=true_keys("shadowing_db", "shadowing_distance_m"),
    stream=5,
    acts=lambda truth: truth["true_shadowing_db"] > 0,
    ties_slots=lambda truth: True,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
