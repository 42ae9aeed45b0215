"""Buildings block the line to a node, more often at a low elevation."""

import numpy as np
from scipy.special import ndtr

from ntnrobust.model.channel import from_db
from ntnrobust.model.world import Blockage, blockage_of
from ntnrobust.sources.sampling import Draws, Effect, Flights, Plan
from ntnrobust.sources.source import Cause, Source, Truth, true_keys


def _law(truth: Truth) -> Blockage | None:
    constants = {name: truth[f"true_{name}"] for name in Blockage._fields}
    return blockage_of(truth["true_ground_channel"], constants, prefix="true_")


def _effect(plan: Plan, truth: Truth, draws: Draws) -> Effect:
    from ntnrobust.sources.gaussian_field import gaussian_field

    law, field = _law(truth), gaussian_field(plan, truth["true_shadowing_distance_m"], draws)
    assert law is not None
    gains = from_db([-law.los_loss_db, -law.blocked_loss_db])

    def apply(flights: Flights) -> None:
        elevation = np.degrees(np.arctan2(plan.problem.altitude, np.sqrt(flights.squared_range)))
        flights.blocked = ndtr(field()) > law.clear_chance(elevation)
        flights.ground_fade = flights.ground_fade * gains.take(flights.blocked)

    return apply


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
    effect=_effect,
    check=_law,
)
