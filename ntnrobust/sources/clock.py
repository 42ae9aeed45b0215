"""The clock of a flight in time, and the true conditions that set it."""

from dataclasses import dataclass
from math import ceil

import numpy as np

from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import MAX_STEPS, Scenario
from ntnrobust.sources.truth import Truth, true_keys

CLOCK_KEYS = true_keys("time_limit_s", "time_step_s", "fading_coherence_s", "phase_coherence_s")

MAX_PHASE_DRAWS = 20_000_000  # those of one flight are held together
# A time that is a whole number of intervals must not fall short of it by rounding.
ROUNDING = 1e-9


@dataclass(frozen=True)
class Clock:
    """All in seconds. The last step is cut short at the limit."""

    step: float
    limit: float

    @classmethod
    def of(cls, truth: Truth, scenario: Scenario) -> "Clock":
        """Raises InputError, naming the keys, for too many steps."""

        def stated(key: str) -> str:
            name = key if truth[f"true_{key}"] == vars(scenario)[key] else f"true_{key}"
            if truth[f"true_{key}"] is None:
                return f"duration_s = {scenario.duration_s:g} (since {name} is unset)"
            return f"{name} = {truth[f'true_{key}']:g}"

        clock = cls(truth["true_time_step_s"], truth["true_time_limit_s"] or scenario.duration_s)
        if clock.steps > MAX_STEPS:
            raise InputError(
                f"{stated('time_limit_s')} at {stated('time_step_s')} gives {clock.steps:,} steps "
                f"in a flight; the limit is {MAX_STEPS:,}. Lengthen the step, or shorten the flight"
            )
        coherence = truth["true_phase_coherence_s"]
        draws = 0 if clock.is_fast(coherence) else ceil(clock.limit / coherence) * scenario.antennas
        if draws > MAX_PHASE_DRAWS:
            raise InputError(
                f"{stated('time_limit_s')} at {stated('phase_coherence_s')} and antennas = "
                f"{scenario.antennas} gives {draws:,} phase errors in a flight; the limit is "
                f"{MAX_PHASE_DRAWS:,}"
            )
        return clock

    @property
    def steps(self) -> int:
        return max(1, ceil(self.limit / self.step - ROUNDING))

    def is_fast(self, coherence: float) -> bool:
        """Whether a step outlasts a draw, and so carries the mean rate over all draws."""
        return coherence < self.step * (1 - ROUNDING)


def interval_of(times: Floats, length: float) -> Ints:
    """The number of the interval that each time lies in."""
    return (times / length + ROUNDING).astype(np.int64)
