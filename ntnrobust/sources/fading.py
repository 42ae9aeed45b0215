"""Fast fading of the ground link: Rician on a clear line, and Rayleigh on a blocked one."""

from functools import lru_cache

import numpy as np
from scipy.special import chndtrix

from ntnrobust.model.arrays import Floats
from ntnrobust.model.channel import from_db
from ntnrobust.sources.clock import interval_of
from ntnrobust.sources.mean_rate import GAINS, mean_rate_table
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan, Flights
from ntnrobust.sources.source import Cause, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect


def _effect(plan: FlightPlan, truth: Truth, draws: Draws) -> Effect:
    from ntnrobust.sources.kernels import fading_gains

    scores, factor = draws.normal(2, plan.problem.slots), float(from_db(truth["true_rician_k_db"]))

    def apply(flights: Flights) -> None:
        gains = fading_gains(scores(), plan.busy, flights.blocked, factor)
        flights.ground_fade = flights.ground_fade * gains

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    factor, coherence = float(from_db(truth["true_rician_k_db"])), truth["true_fading_coherence_s"]
    if timeline.clock.is_fast(coherence):
        problem = timeline.plan.problem
        tops = problem.node_max_rate * np.log(2) / problem.ground_bandwidth
        tops, least = (
            tops[:1] if (tops == tops[0]).all() else tops,
            problem.min_snr / problem.snr_gap,
        )
        table = np.array([_mean_rate(each, least, top) for top in tops for each in (factor, 0.0)])
        return lambda world: world._replace(ground_mean_rate=table)
    keys, draw = draws.keys(), interval_of(timeline.times, coherence)
    return lambda world: world._replace(fading_keys=keys(), fading_draw=draw, rician_factor=factor)


@lru_cache(maxsize=1024)
def _mean_rate(factor: float, least_snr: float, top_nats: float) -> Floats:
    gains = chndtrix((np.arange(GAINS) + 0.5) / GAINS, 2, 2 * factor)
    return mean_rate_table(gains, least_snr, top_nats)


FADING = Source(
    name="fading",
    phrase="fading",
    cause=Cause.GROUND,
    keys=true_keys("rician_k_db"),
    stream=6,
    acts=lambda truth: truth["true_rician_k_db"] is not None,
    ties_slots=lambda truth: False,
    in_designs=True,
    effect=_effect,
    in_time=_in_time,
)
