"""The ground link's gain falls with another power of the distance than in free space."""

from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect


def _excess_exponent(truth: Truth) -> float:
    return float(1 - truth["true_path_loss_exponent"] / 2)


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    power = _excess_exponent(truth)

    def apply(flights: Flights) -> None:
        squared_distance = plan.problem.altitude**2 + flights.squared_range
        flights.ground_fade = flights.ground_fade * squared_distance**power

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    return lambda world: world._replace(excess_exponent=_excess_exponent(truth))


PATH_LOSS = Source(
    name="path_loss",
    phrase="excess path loss",
    cause=Cause.GROUND,
    keys=true_keys("path_loss_exponent"),
    stream=3,
    acts=lambda truth: truth["true_path_loss_exponent"] != 2,
    ties_slots=lambda truth: False,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
