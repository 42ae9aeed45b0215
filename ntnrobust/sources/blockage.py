"""Buildings block the line to a node, more often at a low elevation."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ntnrobust.model.arrays import Floats
from ntnrobust.model.channel import from_db
from ntnrobust.model.world import Blockage, blockage_of
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect


def _law(truth: Truth) -> Blockage | None:
    constants = {name: truth[f"true_{name}"] for name in Blockage._fields}
    return blockage_of(truth["true_ground_channel"], constants, prefix="true_")


@lru_cache(maxsize=32)
def _thresholds(law: Blockage) -> Floats:
    """The normal score above which a line is blocked, at even steps of r/(r + H).

    For the published constants, interpolating these changes a chance by less than 1e-6.
    """
    place = np.linspace(0, 1, 8193)
    clear = law.clear_chance(np.degrees(np.arctan2(1 - place, place)))
    return np.clip(ndtri(clear), -40, 40)


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    from ntnrobust.sources.gaussian_field import gaussian_field
    from ntnrobust.sources.kernels import blocked_lines

    law, field = _law(truth), gaussian_field(plan, truth["true_shadowing_distance_m"], draws)
    assert law is not None
    gains, thresholds = from_db([-law.los_loss_db, -law.blocked_loss_db]), _thresholds(law)
    altitude = plan.problem.altitude

    def apply(flights: Flights) -> None:
        flights.blocked = blocked_lines(field(), flights.squared_range, altitude, thresholds)
        flights.ground_fade = flights.ground_fade * gains.take(flights.blocked)

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    from ntnrobust.sources.sinusoids import drawn_waves

    law, waves = _law(truth), drawn_waves(timeline.plan.problem.nodes, draws)
    assert law is not None
    clear, blocked = from_db([-law.los_loss_db, -law.blocked_loss_db]).tolist()
    return lambda world: world._replace(
        blockage=waves(),
        field_distance=truth["true_shadowing_distance_m"],
        thresholds=_thresholds(law),
        clear_gain=clear,
        blocked_gain=blocked,
    )


BLOCKAGE = Source(
    name="blockage",
    phrase="blockage",
    cause=Cause.GROUND,
    # The assumed constants belong to the assumed channel; another channel brings its own.
    keys=true_keys("ground_channel")
    | true_keys(*Blockage._fields, goes_with="true_ground_channel")
    | true_keys("shadowing_distance_m"),
    stream=4,
    acts=lambda truth: truth["true_ground_channel"] != "free_space",
    ties_slots=lambda truth: True,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
    check=_law,
)
