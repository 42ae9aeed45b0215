"""Fast fading of the ground link: Rician on a clear line, and Rayleigh on a blocked one."""

import numpy as np

from ntnrobust.model.channel import from_db
from ntnrobust.sources.sampling import Draws, Effect, Flights, Plan
from ntnrobust.sources.source import Cause, Source, Truth, true_keys


def _effect(plan: Plan, truth: Truth, draws: Draws) -> Effect:
    scores = draws.normal(2, plan.problem.slots)
    factor = np.array([from_db(truth["true_rician_k_db"]), 0.0])  # K, clear and blocked
    # The gain is |direct + x + jy|² / (2K + 2), for standard normal x and y.
    direct, scale = np.sqrt(2 * factor), 0.5 / (factor + 1)

    def apply(flights: Flights) -> None:
        real, imaginary = (scores()[:, part].take(plan.busy, axis=1) for part in (0, 1))
        state = flights.blocked.astype(np.intp)
        gain = ((direct.take(state) + real) ** 2 + imaginary**2) * scale.take(state)
        flights.ground_fade = flights.ground_fade * gain

    return apply


FADING = Source(
    name="fading",
    phrase="fading",
    cause=Cause.GROUND,
    keys=true_keys("rician_k_db"),
    stream=6,
    acts=lambda truth: truth["true_rician_k_db"] is not None,
    ties_slots=lambda truth: False,
    effect=_effect,
)
