"""The speed and the memory of flights in time, with every source on and ten nodes."""

from functools import partial
from itertools import product
from statistics import median

import numpy as np

from benchmarks import plain_flights
from benchmarks.feedback import WORLDS
from benchmarks.ratio import Ratio, peak_bytes, seconds
from benchmarks.world import EVERYTHING
from ntnrobust import Scenario, fly, solve, stress_test

FLIGHTS, ROUNDS = 2000, 5
NUMPY_BLOCKS = 100, 400  # it gets the fastest of these
NODES = np.random.default_rng(11).uniform(0, 1000, (10, 2)).round()
TOWN = WORLDS["town"]
LONGER = {key: 10 * TOWN[key] for key in ("duration_s", "time_limit_s", "battery_j", "data_mbit")}


def measure() -> list[Ratio]:
    usual, long = (solve(Scenario(**TOWN | keys), NODES) for keys in ({}, LONGER))
    timed = partial(stress_test, true_policy="feedback", **EVERYTHING)
    actions = [
        partial(stress_test, usual, FLIGHTS, **EVERYTHING),
        partial(timed, usual, FLIGHTS),
        partial(timed, usual, FLIGHTS // 10),
        partial(timed, long, FLIGHTS // 10),
    ]
    rivals = [_in_numpy(usual, *each) for each in product((np.float64, np.float32), NUMPY_BLOCKS)]
    # Taking turns lets a change in the machine's load fall on all alike. Round 0 compiles.
    rounds = [[seconds(each) for each in actions + rivals] for _ in range(ROUNDS + 1)]
    slots, many, few, longer, *in_numpy = map(median, zip(*rounds[1:], strict=True))
    double, single = (np.reshape(in_numpy, (2, -1)) * FLIGHTS / NUMPY_BLOCKS).min(axis=1)
    many_bytes, few_bytes, longer_bytes = map(peak_bytes, actions[1:])
    per_flight = f"{1e3 * many / FLIGHTS:.2f} ms a flight"
    return [
        Ratio("feedback against the slot test", many / slots, per_flight, at_most=25),
        Ratio("feedback against NumPy", many / double, f"{double:.1f} s in NumPy", at_most=0.1),
        Ratio("The same, in single precision", many / single, f"{single:.1f} s", at_most=0.1),
        Ratio("Ten times the flights, time", many / few, f"{many:.2f} s", at_most=12),
        Ratio("Ten times the duration, time", longer / few, f"{longer:.2f} s", at_most=12),
        *(
            Ratio(f"Ten times the {what}, memory", size / few_bytes, f"{size:,} B", at_most=1.05)
            for what, size in (("flights", many_bytes), ("duration", longer_bytes))
        ),
    ]


def _in_numpy(solution, precision, flights):
    """It is given feedback's actions for nothing, and only draws the world and takes the steps."""
    flown = fly(solution, flights, true_policy="feedback", **EVERYTHING)
    setting = plain_flights.Setting(
        NODES,
        data=60e6,
        node_power=0.1,
        battery=26_000,
        channel="urban",
        exponent=2.2,
        k_db=10,
        shadowing_db=4,
        position_std=10,
        wind=(3, 0),
        wind_std=3,
        phase_std_deg=8,
        precision=precision,
    )
    steps = int(flown.flight_time.mean() / setting.step)
    policy = plain_flights.replaying(flown)
    return partial(plain_flights.simulate, setting, policy, flights, steps=steps)
