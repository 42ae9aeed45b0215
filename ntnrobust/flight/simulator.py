"""Sets a design up in the conditions that it really meets, and flies blocks of flights."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ntnrobust.flight.kernels.loop import fly_to_the_end
from ntnrobust.flight.kernels.records import (
    LEDGER,
    NO_NODE,
    NODE_STATE,
    STATE,
    Constants,
    Records,
    Route,
    Trace,
)
from ntnrobust.flight.route import as_complex, route_of
from ntnrobust.model.arrays import Floats
from ntnrobust.model.nodes import Nodes
from ntnrobust.model.scenario import POLICIES
from ntnrobust.sources.conditions import acting_sources
from ntnrobust.sources.sampling import Draws
from ntnrobust.sources.truth import Truth
from ntnrobust.sources.world import Timeline, World

# A test holds about this many numbers at a time, however many flights it has, and however long.
BLOCK_VALUES = 2**19
_PER_NODE = 200  # and flight: the waves of two fields
_PER_STEP, _PER_PHASE_ERROR = 6, 8  # in the tables that all flights share


class Flown(NamedTuple):
    """The last state of each flight of a block, and any states that were noted on the way."""

    states: Records
    trace: Trace


class Simulator:
    """One design under one set of true conditions. It flies the current block of its draws."""

    def __init__(self, timeline: Timeline, truth: Truth, draws: Draws) -> None:
        self.timeline, self.problem = timeline, timeline.plan.problem
        self.constants = _constants(timeline)
        # numba compiles anew for arrays that are read-only or not contiguous.
        self.nodes = Nodes._make(np.array(each, order="C") for each in self.problem.node_table)
        self._perfect = timeline.perfect_world()
        self._effects = [
            source.in_time(timeline, truth, source.draws_from(draws))
            for source in acting_sources(truth, self.problem.forwards)
            if source.in_time
        ]
        self._truth = truth

    @cached_property
    def _route(self) -> Route:
        """Only the built-in policies need it, and a training episode has no plan to give it."""
        timeline, fixed_rate = self.timeline, self._truth["true_rate_control"] == "fixed"
        in_sight = np.flatnonzero(self._perfect.satellite_gain)
        sets = in_sight.max(initial=-1) + 1 < len(timeline.times)
        contact = timeline.times[in_sight.max(initial=-1) + 1] if sets else timeline.clock.limit
        return route_of(timeline.plan, self.constants, fixed_rate, float(contact))

    def world(self) -> World:
        world = self._perfect
        for effect in self._effects:
            world = effect(world)
        return world

    def first_states(self, flights: int) -> tuple[Records, Records]:
        """Of each flight, and of each flight and node."""
        states = np.zeros(flights, STATE)
        states["position"] = states["step_position"] = as_complex(self.problem.start)
        states["battery_left"], states["served_node"] = self.problem.battery, NO_NODE
        if self.problem.takeoff_landing:
            states["energy_propulsion"] = self.problem.takeoff_landing * self.world().power_factor
            states["battery_left"] -= states["energy_propulsion"]
        states["nodes_left"] = np.count_nonzero(self.problem.demand)
        node_states = np.zeros((flights, self.problem.nodes), NODE_STATE)
        node_states["data_left"] = self.problem.demand
        node_states["snr_step"] = node_states["fading_draw"] = -1
        return states, node_states

    def fly(self, flights: int, moments: int = 0, stride: int = 1) -> Flown:
        """With `moments`, it notes the first state and each `stride`th; they must reach the end."""
        states, node_states = self.first_states(flights)
        trace = new_trace(states, node_states, moments, stride)
        known = self.constants, self.nodes, self.world(), states, node_states
        policy = POLICIES.index(self._truth["true_policy"])
        fly_to_the_end(*known, policy, self._route, np.zeros(len(self.nodes.demand), LEDGER), trace)
        return Flown(states, trace)

    def energies(self, states: Records) -> tuple[Floats, Floats]:
        """The weighted energy that these states have spent, and the joules."""
        aloft = states["energy_compute"] + states["energy_forward"]
        ground, propulsion = states["energy_ground"], states["energy_propulsion"]
        weighted = self.problem.uav_weight * aloft + self.problem.propulsion_weight * propulsion
        return ground + weighted, ground + aloft + propulsion


def new_trace(states: Records, node_states: Records, moments: int, stride: int) -> Trace:
    """It begins with these states. With no `moments`, it notes nothing."""
    shape = (len(states) if moments else 0, moments)
    trace = Trace(np.zeros(shape, STATE), np.full((*shape, node_states.shape[1]), np.nan), stride)
    if moments:
        trace.states[:, 0], trace.data_left[:, 0] = states, node_states["data_left"]
    return trace


def block_of(timeline: Timeline, truth: Truth) -> int:
    """The flights whose world is drawn at a time."""
    plan, coherence = timeline.plan, truth["true_phase_coherence_s"]
    draws = 0 if timeline.clock.is_fast(coherence) else timeline.times[-1] / coherence
    errors = draws * plan.received.shape[-1]
    spare_values = BLOCK_VALUES - _PER_STEP * len(timeline.times) - _PER_PHASE_ERROR * errors
    each = errors + 2 * draws + len(timeline.assumed_loss_db) + _PER_NODE * plan.problem.nodes
    return max(1, int(spare_values / each))


def _constants(timeline: Timeline) -> Constants:
    problem, clock = timeline.plan.problem, timeline.clock
    return Constants(
        curve=problem.rotor.curve(),
        altitude=problem.altitude,
        finish=complex(as_complex(problem.finish)),
        max_speed=problem.max_speed,
        cruise_speed=min(problem.rotor.range_speed, problem.max_speed),
        max_acceleration=problem.max_acceleration,
        rest_at_start=problem.rest_at_ends,
        battery=problem.battery,
        data=float(problem.demand.sum()),
        ground_gain=problem.ground_gain,
        snr_gap=problem.snr_gap,
        min_snr=problem.min_snr,
        power_control=problem.power_control,
        best_radius=problem.best_radius,
        ground_bits_per_nat=problem.ground_bandwidth / np.log(2),
        processor_rate=problem.max_cpu / problem.cycles_per_bit,
        compute_power=problem.capacitance * problem.cycles_per_bit**3,
        result_ratio=problem.result_ratio,
        uav_max_power=problem.uav_max_power,
        satellite_bits_per_nat=1e6 * timeline.plan.scenario.satellite_bandwidth_mhz / np.log(2),
        uav_weight=problem.uav_weight,
        time_step=clock.step,
        time_limit=clock.limit,
        steps=clock.steps,
    )
