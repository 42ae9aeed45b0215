"""Fast fading of the ground link: Rician on a clear line, and Rayleigh on a blocked one."""

from ntnrobust.model.channel import from_db
from ntnrobust.sources.sampling import Draws, Effect, Flights, Plan
from ntnrobust.sources.source import Cause, Source, Truth, true_keys


def _effect(plan: Plan, truth: Truth, draws: Draws) -> Effect:
    from ntnrobust.sources.kernels import fading_gains

    scores, factor = draws.normal(2, plan.problem.slots), float(from_db(truth["true_rician_k_db"]))

    def apply(flights: Flights) -> None:
        gains = fading_gains(scores(), plan.busy, flights.blocked, factor)
        flights.ground_fade = flights.ground_fade * gains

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
