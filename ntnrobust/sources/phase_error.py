"""The satellite's antenna phases are off by a random error in each slot."""

from typing import TYPE_CHECKING

import numpy as np

from ntnrobust.methods.table import BUILT_IN, Kind
from ntnrobust.model.arrays import Complexes
from ntnrobust.model.rules import Choice, Number, Unset
from ntnrobust.sources.sampling import Draws, Effect, Flights
from ntnrobust.sources.source import Cause, Condition, Source, Truth, true_keys

if TYPE_CHECKING:
    from ntnrobust.link.phase_errors import PhaseErrors


def phase_errors(truth: Truth) -> "PhaseErrors":
    from ntnrobust.link.phase_errors import PhaseErrors

    deviation = float(np.radians(truth["true_phase_std_deg"]))
    return PhaseErrors(
        deviation, truth["error_law"], truth["antenna_correlation"], truth["slot_correlation"]
    )


def array_loss(errors: "PhaseErrors", received: Complexes, slots: int, draws: Draws) -> Effect:
    from ntnrobust.link.kernels import gain_losses
    from ntnrobust.link.phase_errors import Combiner

    scores, beam = draws.normal(received.shape[-1], slots), Combiner(received, slots)
    angles = draws.shared(errors, lambda: errors.scaled_errors(scores()))
    losses = draws.shared(
        (errors, received.tobytes()),
        lambda: gain_losses(*angles(), beam.share, beam.offset, beam.reference, beam.others),
    )

    def apply(flights: Flights) -> None:
        flights.array_loss = losses()

    return apply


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
    effect=lambda plan, truth, draws: array_loss(
        phase_errors(truth), plan.received, plan.problem.slots, draws
    ),
)
