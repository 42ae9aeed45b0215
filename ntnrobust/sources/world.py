"""What a source works with for flights in time: their steps, and the world that they meet."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats, Ints
from ntnrobust.model.problem import ENOUGH
from ntnrobust.model.rain import RainYear
from ntnrobust.model.sky import Sky, margin_db
from ntnrobust.sources.clock import Clock, interval_of
from ntnrobust.sources.sampling import FlightPlan, Keys

Waves = NDArray[np.int32]  # of shape (flights, nodes, 4, waves); see `sinusoids.py`

_NO_WAVES, _NO_TABLE = np.zeros((0, 0, 0, 0), np.int32), np.zeros((0, 0))
_FIRST = np.zeros(1, np.int64)


class World(NamedTuple):
    """All that a block of flights can meet, at any place and step. No flight changes it.

    It begins perfect, and each source that acts replaces some fields. An array has a row for each
    flight, or an entry for each step, and its last one stands for all the rest. An empty array
    means that its source does not act.
    """

    node_position: Floats  # where the nodes truly are, of shape (flights, nodes, 2)
    satellite_gain: Floats  # by step: a², with the loss in the air that the design assumed
    wind: Floats = np.zeros((1, 2))
    power_factor: Floats = np.ones(1)  # on the propulsion
    # The ground link.
    antenna_pattern: Floats = _NO_TABLE  # rows of an elevation in radians and the gain's logarithm
    excess_exponent: float = 0.0  # of the squared distance, in the gain beyond that of free space
    field_distance: float = 1.0  # over which blockage and shadowing stay alike
    blockage: Waves = _NO_WAVES
    thresholds: Floats = np.zeros(0)  # see `kernels.table_place`
    clear_gain: float = 1.0
    blocked_gain: float = 1.0
    shadowing: Waves = _NO_WAVES
    shadowing_nepers: float = 0.0
    fading_keys: Keys = np.zeros(0, np.uint64)
    fading_draw: Ints = _FIRST  # by step
    rician_factor: float = 0.0
    # Under fast fading, rows for a clear line and a blocked one: for all nodes, or for each.
    ground_mean_rate: Floats = _NO_TABLE
    # The satellite link.
    satellite_fade: Floats = np.ones((1, 1))  # a factor on its gain
    fade_column: Ints = _FIRST  # by step
    array_gain: Floats = np.ones((1, 1))
    array_column: Ints = _FIRST  # by step
    satellite_mean_rate: Floats = _NO_TABLE  # under fast phase errors, a row for each such column


WorldEffect = Callable[[World], World]


def least_power_factor(power_std: float) -> float:
    """No flight is drawn with less, so that its battery runs out within a known time."""
    return max(1 - 6 * power_std, 0.1)


@dataclass(frozen=True, eq=False)
class Timeline:
    """A plan, and the steps of the flights that set out with it.

    Without a `sky`, a value that the scenario lists by slot holds for that slot, and the last one
    holds after the plan's end.
    """

    plan: FlightPlan
    clock: Clock
    sky: Sky | None = None

    @cached_property
    def times(self) -> Floats:
        """When each step starts, for as long as any battery can last."""
        problem = self.plan.problem
        least = problem.rotor.least_power(0, problem.max_speed)
        endurance = problem.battery / ENOUGH / least / least_power_factor(problem.power_std)
        steps = min(self.clock.steps, endurance / self.clock.step + 2)
        return self.clock.step * np.arange(int(steps), dtype=np.float64)

    def slot_at(self, times: Floats) -> Ints:
        slots = interval_of(times, self.plan.problem.slot_time)
        return np.minimum(slots, self.plan.scenario.slots - 1)

    @cached_property
    def path_of_step(self) -> Ints:
        """Each step's path through the air: the sky's nearest second, or the slot."""
        if self.sky is None:
            return self.slot_at(self.times)
        return np.minimum(np.rint(self.times), len(self.sky.range_m) - 1).astype(np.int64)

    @cached_property
    def assumed_loss_db(self) -> Floats:
        """The loss on each of those paths that `perfect_world` already holds."""
        paths = np.arange(self.path_of_step[-1] + 1)
        if self.sky and self.sky.weather and self.sky.rain_exceedance:
            return margin_db(self.sky.weather, self.sky.rain_exceedance)[paths]
        scenario = self.plan.scenario
        by_slot = channel.one_each(channel.design_rain_loss_db(scenario), scenario.slots)
        return by_slot[self.slot_at(1.0 * paths) if self.sky else paths]

    @property
    def weather(self) -> RainYear | None:
        """With an entry for each of those paths."""
        year = self.sky.weather if self.sky else self.plan.weather
        return year and year.of_slots(np.arange(len(self.assumed_loss_db)))

    def perfect_world(self) -> World:
        scenario, paths = self.plan.scenario, self.path_of_step
        if self.sky is None:
            clear = channel.clear_sky_gain(scenario)[paths]
        else:
            range_m = np.interp(self.times, np.arange(len(self.sky.range_m)), self.sky.range_m)
            clear = channel.clear_sky_gain_at(scenario, range_m) * self.sky.visible[paths]
        gain = clear / channel.from_db(self.assumed_loss_db[paths])
        return World(self.plan.problem.node_position[None].copy(), gain)
