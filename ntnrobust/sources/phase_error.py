"""The satellite's antenna phases are off by a random error in each slot."""

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from ntnrobust.methods.table import BUILT_IN, Kind
from ntnrobust.model.arrays import Complexes, Floats
from ntnrobust.model.rules import Choice, Number, Unset
from ntnrobust.sources.clock import interval_of
from ntnrobust.sources.mean_rate import GAINS, mean_rate_table
from ntnrobust.sources.sampling import Draws, Effect, Flights
from ntnrobust.sources.source import Cause, Condition, Source, Truth, true_keys
from ntnrobust.sources.world import Timeline, WorldEffect

if TYPE_CHECKING:
    from ntnrobust.link.phase_errors import PhaseErrors

_FAST_DRAWS = 64  # behind each of the values that stand for the law of a gain


def phase_errors(truth: Truth) -> "PhaseErrors":
    from ntnrobust.link.phase_errors import PhaseErrors

    deviation = float(np.radians(truth["true_phase_std_deg"]))
    return PhaseErrors(
        deviation, truth["error_law"], truth["antenna_correlation"], truth["slot_correlation"]
    )


def array_loss(errors: "PhaseErrors", received: Complexes, slots: int, draws: Draws) -> Effect:
    from ntnrobust.link.phase_errors import Combiner

    scores, beam = draws.normal(received.shape[-1], slots), Combiner(received, slots)
    angles = draws.shared(errors, lambda: errors.scaled_errors(scores()))
    losses = draws.shared((errors, received.tobytes()), lambda: beam.losses(*angles()))

    def apply(flights: Flights) -> None:
        flights.array_loss = losses()

    return apply


def _in_time(timeline: Timeline, truth: Truth, draws: Draws) -> WorldEffect:
    """Errors last for the coherence time. The beam is the plan's, by the clock."""
    from ntnrobust.link.phase_errors import Combiner
    from ntnrobust.sources.hashing import normal_series

    errors, coherence = phase_errors(truth), truth["true_phase_coherence_s"]
    beams, beam_of_slot = np.unique(
        np.atleast_2d(timeline.plan.received), return_inverse=True, axis=0
    )
    beam = beam_of_slot.ravel()[np.minimum(timeline.slot_at(timeline.times), beam_of_slot.size - 1)]
    if timeline.clock.is_fast(coherence):
        gains, tables = zip(*(_mean_rate(errors, tuple(each)) for each in beams), strict=True)
        gain, table = np.array([gains]), np.array(tables)
        return lambda world: world._replace(
            array_gain=gain, array_column=beam, satellite_mean_rate=table
        )

    # There is a column for each stretch of steps with one draw and one beam.
    draw = interval_of(timeline.times, coherence)
    begins = np.diff(draw * len(beams) + beam, prepend=-1) != 0
    column, received, draw = np.cumsum(begins) - 1, beams[beam[begins]], draw[begins]
    keys, combiner = draws.keys(), Combiner(received, len(received))
    shape = beams.shape[1], int(draw[-1]) + 1
    scores = draws.shared(shape, lambda: normal_series(keys(), *shape))

    def drawn_gains() -> Floats:
        angles, scale = errors.scaled_errors(scores())
        angles = angles if len(beams) == 1 else angles.take(draw, axis=-1)
        return combiner.aligned_gain * (1 - combiner.losses(angles, scale))

    drawn = draws.shared((errors, received.tobytes(), draw.tobytes()), drawn_gains)
    return lambda world: world._replace(array_gain=drawn(), array_column=column)


@lru_cache(maxsize=256)
def _mean_rate(errors: "PhaseErrors", beam: tuple[complex, ...]) -> tuple[float, Floats]:
    """A beam's mean gain and its `mean_rate_table`, from draws with a fixed seed."""
    from ntnrobust.link.phase_errors import Combiner, normal_blocks

    errors, combiner = replace(errors, slot_correlation=0.0), Combiner(np.array(beam), _FAST_DRAWS)
    blocks = normal_blocks(np.random.SeedSequence(0), GAINS, len(beam), _FAST_DRAWS)
    losses = np.concatenate([combiner.losses(*errors.scaled_errors(each)) for each in blocks])
    gains = combiner.aligned_gain[0] * (1 - np.sort(losses, None).reshape(GAINS, -1).mean(axis=1))
    return float(gains.mean()), mean_rate_table(gains)


PHASE_ERROR = Source(
    name="phase_error",
    phrase="phase error",
    cause=Cause.SATELLITE,
    keys={
        **true_keys("phase_std_deg"),
        "error_law": Condition(
            "true law of the phase error, at the same deviation",
            Choice(tuple(BUILT_IN[Kind.ERROR_LAW])),
            default="normal",
        ),
        "antenna_correlation": Condition(
            "true r, for a correlation of r^|i−j| between antennas; unset, as the design assumed",
            Unset(Number(-1, 1)),
            assumed="phase_correlation",
        ),
        "slot_correlation": Condition(
            "r, for a correlation of r^|n−m| between slots", Number(-1, 1), default=0.0
        ),
    },
    stream=0,
    acts=lambda truth: True,  # a user's law may give errors at a deviation of 0
    ties_slots=lambda truth: truth["slot_correlation"] != 0,
    in_designs=True,
    effect=lambda plan, truth, draws: array_loss(
        phase_errors(truth), plan.received, plan.problem.slots, draws
    ),
    in_time=_in_time,
)
