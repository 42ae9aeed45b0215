"""Flies a block of flights to their ends under a built-in policy."""

from math import inf, nan

from ntnrobust.flight.kernels.compiled import entry_point, inlined
from ntnrobust.flight.kernels.feedback import feedback_action
from ntnrobust.flight.kernels.policies import greedy_velocity, plan_action
from ntnrobust.flight.kernels.records import (
    NO_NODE,
    Action,
    Constants,
    Flight,
    Records,
    Route,
    Trace,
)
from ntnrobust.flight.kernels.step import advance
from ntnrobust.model.nodes import Nodes
from ntnrobust.model.scenario import POLICIES
from ntnrobust.sources.world import World

_PLAN, _FEEDBACK = POLICIES.index("plan"), POLICIES.index("feedback")


@entry_point
def fly_to_the_end(
    constants: Constants,
    nodes: Nodes,
    world: World,
    states: Records,
    node_states: Records,
    policy: int,
    route: Route,
    ledger: Records,
    trace: Trace,
) -> None:
    """`ledger` is scratch space with a LEDGER for each node. An empty `trace` notes nothing."""
    for number in range(len(states)):
        state = states[number]
        flight = Flight(constants, nodes, world, number, state, node_states[number])
        progress = 0.0
        for node in range(len(ledger)):
            ledger[node].planned_left = nodes.demand[node]
        while not state.ended:
            step = state.step
            if policy == _PLAN:
                action = plan_action(flight, route)
            elif policy == _FEEDBACK:
                action, progress = feedback_action(flight, route, progress, ledger)
            else:
                action = Action(greedy_velocity(flight), NO_NODE, inf, inf, nan, 0.0, 0.0, inf)
            advance(flight, action)
            if len(trace.states):
                note(flight, trace, step // trace.stride + 1)


@inlined
def note(flight: Flight, trace: Trace, moment: int) -> None:
    trace.states[flight.number, moment] = flight.state
    for node in range(len(flight.node_states)):
        trace.data_left[flight.number, moment, node] = flight.node_states[node].data_left
