"""Each node stands off its listed place by a normal error, drawn once for each flight."""

from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    from ntnrobust.sources.kernels import squared_ranges

    scores, deviation = draws.normal(plan.problem.nodes, 2), truth["true_position_std_m"]

    def apply(flights: Flights) -> None:
        flights.squared_range = squared_ranges(plan.offsets, plan.nodes, scores(), deviation)

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    scores, deviation = draws.normal(timeline.plan.problem.nodes, 2), truth["true_position_std_m"]
    return lambda world: world._replace(node_position=world.node_position + deviation * scores())


POSITION_ERROR = Source(
    name="position_error",
    phrase="node position error",
    cause=Cause.GROUND,
    keys=true_keys("position_std_m"),
    stream=2,
    acts=lambda truth: truth["true_position_std_m"] > 0,
    ties_slots=lambda truth: True,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
