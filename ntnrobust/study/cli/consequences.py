"""What follows from a scenario's keys, in figures that a user can hold against a data sheet."""

import numpy as np

from ntnrobust.model import channel
from ntnrobust.model.arrays import Floats
from ntnrobust.model.ground import counted_loss_db
from ntnrobust.model.problem import Problem, build_problem
from ntnrobust.model.scenario import Scenario


def consequences(scenario: Scenario, positions: Floats) -> list[str]:
    problem = build_problem(scenario, positions)
    return [_aircraft(problem), *_node(scenario, problem), _forwarding(problem)]


def _aircraft(problem: Problem) -> str:
    speeds = np.linspace(problem.max_speed, 0, 3001)
    power, battery = problem.rotor.power(speeds), max(problem.battery - problem.takeoff_landing, 0)
    hover, least = power[-1], power.min()
    text = "after take-off and landing, " * (problem.takeoff_landing > 0)
    text += f"the battery lasts {_time(battery / hover)} in a hover, at {_short(hover)} W"
    best = f", and at most {_time(battery / least)}, at {_short(speeds[power.argmin()])} m/s"
    return text + best * bool(least < hover)


def _node(scenario: Scenario, problem: Problem) -> list[str]:
    """For the weakest, at the loss that a design counts on."""
    gain_db, noise_dbm = channel.ground_budget_db(scenario)
    signals = problem.node_max_power * problem.node_gain * problem.ground_gain
    node = int(np.lexsort([problem.node_max_rate, signals, problem.demand == 0])[0])
    distances = np.append(0, np.geomspace(1, 1e6, 300))
    loss_db = counted_loss_db(problem.ground, problem.altitude, problem.ground_epsilon, distances)
    snr_db, least_db = 10 * np.log10(signals[node]) - loss_db, scenario.min_snr_db or 0
    rate = float(problem.rate_at(channel.from_db(snr_db[0]), node)) / 1e6
    farthest = np.maximum.accumulate(snr_db[::-1])  # the last crossing, whatever nulls lie before
    reach = float(np.interp(least_db, farthest, distances[::-1]))
    if snr_db[-1] > least_db:
        far = f", which stays above {least_db:g} dB beyond 1,000 km"
    elif scenario.min_snr_db is None:
        far = f", which is 0 dB {_short(reach)} m away" * bool(snr_db.max() > 0)
    elif snr_db.max() > least_db:
        far = f"; it is heard up to {_short(reach)} m away"
    else:
        far = "; it is heard nowhere"
    return [
        f"the ground link has a gain of {gain_db:.1f} dB at 1 m, and {noise_dbm:.1f} dBm of noise",
        f"a node of {_short(problem.node_max_power[node])} W can send {_short(rate)} Mbit/s to a "
        f"UAV overhead, at an SNR of {snr_db[0]:.1f} dB{far}",
    ]


def _forwarding(problem: Problem) -> str:
    if not problem.forwards:
        return "nothing is forwarded: the UAV carries the data home"
    return f"the results that are forwarded are {_short(100 * problem.result_ratio)} % of the data"


def _short(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}"


def _time(seconds: float) -> str:
    return f"{_short(seconds / 60)} min" if seconds >= 300 else f"{_short(seconds)} s"
