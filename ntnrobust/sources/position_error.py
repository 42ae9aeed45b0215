"""Each node stands off its listed place by a normal error, drawn once for each flight."""

from ntnrobust.sources.sampling import Draws, Effect, Flights, Plan
from ntnrobust.sources.source import Cause, Source, Truth, true_keys


def _effect(plan: Plan, truth: Truth, draws: Draws) -> Effect:
    scores, (east, north) = draws.normal(plan.problem.nodes, 2), plan.offsets.T.copy()

    def apply(flights: Flights) -> None:
        error = truth["true_position_std_m"] * scores()
        to_east = east - error[:, :, 0].take(plan.nodes, axis=1)
        to_north = north - error[:, :, 1].take(plan.nodes, axis=1)
        flights.squared_range = to_east**2 + to_north**2

    return apply


POSITION_ERROR = Source(
    name="position_error",
    phrase="node position error",
    cause=Cause.GROUND,
    keys=true_keys("position_std_m"),
    stream=2,
    acts=lambda truth: truth["true_position_std_m"] > 0,
    ties_slots=lambda truth: True,
    effect=_effect,
)
