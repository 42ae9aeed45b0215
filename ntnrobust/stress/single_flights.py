"""`fly`: single flights of a stress test, step by step."""

from typing import Any

import numpy as np
import xarray as xr

from ntnrobust.flight.noting import noted_flights
from ntnrobust.methods.method import method_of
from ntnrobust.methods.table import Kind
from ntnrobust.model.batches import SPENDING
from ntnrobust.model.causes import FLIGHT_CAUSES
from ntnrobust.model.errors import InputError
from ntnrobust.model.rain import RainYear
from ntnrobust.model.rules import Choice, Count, checked
from ntnrobust.model.scenario import POLICIES, Scenario
from ntnrobust.model.solution import Solution
from ntnrobust.stress.case import stress_case
from ntnrobust.stress.flights import Seed, checked_seed, conditions_of
from ntnrobust.stress.in_time import has_failed

MAX_FLIGHTS = 100_000

# The fields of a state that are shown: their units, and their meaning.
_SERIES = {
    "position": ("m", "UAV position"),
    "velocity": ("m s-1", "velocity over the ground in the step that ends here"),
    "served_node": ("1", "node that this step listened to, from 0; -1 for none"),
    "node_power": ("W", "transmit power of that node"),
    "uav_power": ("W", "transmit power of the UAV in this step"),
    "offload_share": ("1", "share of this step spent listening, ρ"),
    "queued": ("bit", "results on board"),
    "forwarded": ("bit", "results sent to the satellite so far"),
    "battery_left": ("J", "energy left for propulsion"),
}


def fly(
    solution: Solution,
    flights: int = 5,
    seed: Seed = 0,
    *,
    true_scenario: Scenario | None = None,
    weather: RainYear | None = None,
    **conditions: Any,
) -> xr.Dataset:
    """Give the first flights of a stress test with a policy, step by step.

    Parameters
    ----------
    solution : Solution
        A solved design.
    flights : int, optional
        How many.
    seed, true_scenario, weather, **conditions
        As in `stress_test`. Give ``true_policy``, unless the scenario has a ``policy``. A policy
        of yours that draws random numbers meets the test's worlds, but may draw others itself.

    Returns
    -------
    xarray.Dataset
        In SI units. Along ``flight`` and ``time`` it has ``position``, ``velocity``,
        ``served_node``, ``node_power``, ``uav_power``, ``offload_share``, ``queued``,
        ``forwarded``, ``battery_left`` and, for each node, ``data_left``. Each is as it stands at
        the end of a step, and NaN (or −1) after the step in which the flight ends. For each flight
        it has ``failed``, ``failed_by`` (along ``cause``), ``spent_energy``, ``spent_joules`` and
        ``flight_time``. The plan is in ``planned_position``, ``planned_data_left`` and
        ``node_position``. `ntnrobust.analysis.plots.flights` draws it.

    Raises
    ------
    InputError
        As `stress_test` does; if there is no policy; or if the result would exceed 2 GB.

    Examples
    --------
    >>> import ntnrobust
    >>> solution = ntnrobust.solve(ntnrobust.Scenario(data_mbit=60), [[200, 300], [700, 100]])
    >>> flown = ntnrobust.fly(solution, 2, true_policy="feedback", true_rician_k_db=10)
    >>> flown.data_left.dims, flown.failed.values.tolist()
    (('flight', 'time', 'node'), [False, False])
    """
    count = checked("flights", flights, Count(1, MAX_FLIGHTS))
    true = conditions_of(conditions, "flights", "seed", "true_scenario", "weather")
    case = stress_case(solution, true, true_scenario, weather)
    if not (policy := case.truth["true_policy"]):
        raise InputError(
            f"fly needs a policy; give true_policy, {Choice(POLICIES)}, or your function"
        )
    test = case.timeline, case.truth, case.assumed, checked_seed(seed)
    noted = noted_flights(*test, count)
    problem, design, clock = solution.problem, case.plan.design, case.timeline.clock
    variables = {}

    def add(name: str, dims: tuple[str, ...], values: Any, units: str, meaning: str) -> None:
        variables[name] = dims[: np.ndim(values)], values, {"units": units, "long_name": meaning}

    for name, about in _SERIES.items():
        add(name, ("flight", "time", "xy"), noted.series(name), *about)
    add("data_left", ("flight", "time", "node"), noted.data_left, "bit", "data left at the node")
    add("failed", ("flight",), has_failed(noted.last), "1", "whether the flight fails")
    causes = np.column_stack([noted.last[cause] for cause in FLIGHT_CAUSES])
    add("failed_by", ("flight", "cause"), causes, "1", "whether it fails by this cause")
    for name, values in zip(SPENDING, (*noted.energies, noted.last["time"]), strict=True):
        add(name, ("flight",), values, *SPENDING[name])
    left = problem.demand.sum() - np.cumsum([0, *design.offloaded_bits])
    add("planned_position", ("planned_time", "xy"), design.position.copy(), "m", "waypoint")
    add("planned_data_left", ("planned_time",), left.clip(0), "bit", "data left by the plan")
    add("node_position", ("node", "xy"), problem.node_position.copy(), "m", "listed node position")
    time = np.minimum(clock.step * np.arange(noted.data_left.shape[1]), clock.limit)
    coordinates = {
        "flight": np.arange(count),
        "time": ("time", time.round(12), {"units": "s"}),
        "planned_time": ("planned_time", problem.slot_time * np.arange(len(left)), {"units": "s"}),
        "xy": ["x", "y"],
        "cause": list(map(str, FLIGHT_CAUSES)),
    }
    return xr.Dataset(variables, coordinates, {"policy": method_of(Kind.POLICY, policy).name})
