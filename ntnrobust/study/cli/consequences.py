"""What follows from a scenario's keys, in figures that a user can hold against a data sheet."""

import numpy as np

from ntnrobust.model import channel
from ntnrobust.model.ground import counted_loss_db
from ntnrobust.model.problem import ground_radio_and_airframe
from ntnrobust.model.scenario import Scenario


def consequences(scenario: Scenario) -> list[str]:
    return [_aircraft(scenario), *_node(scenario), _forwarding(scenario)]


def _aircraft(scenario: Scenario) -> str:
    speeds = np.linspace(0, scenario.max_speed_mps, 3001)
    power = ground_radio_and_airframe(scenario)["rotor"].power(speeds)
    hover, least = power[0], power.min()
    return (
        f"the battery lasts {_time(scenario.battery_j / hover)} in a hover, at {_short(hover)} W, "
        f"and at most {_time(scenario.battery_j / least)}, at {_short(speeds[power.argmin()])} m/s"
    )


def _node(scenario: Scenario) -> list[str]:
    """For the weakest, at the loss that a design counts on."""
    gain_db, noise_dbm = channel.ground_budget_db(scenario)
    power = float(np.min(scenario.node_max_power_w))
    distances = np.append(0, np.geomspace(1, 1e6, 300))
    ground, height = scenario.ground, scenario.altitude_m
    loss_db = counted_loss_db(ground, height, scenario.ground_epsilon, distances)
    snr_db = 10 * np.log10(1e3 * power) + gain_db - loss_db - noise_dbm
    rate = scenario.ground_bandwidth_mhz * float(np.log2(1 + channel.from_db(snr_db[0])))
    reach = np.interp(0, np.maximum.accumulate(-snr_db), distances)
    far = (
        "stays above 0 dB beyond 1,000 km"
        if snr_db[-1] > 0
        else f"is 0 dB {_short(float(reach))} m away"
    )
    return [
        f"the ground link has a gain of {gain_db:.1f} dB at 1 m, and {noise_dbm:.1f} dBm of noise",
        f"a node of {_short(power)} W can send {_short(rate)} Mbit/s to a UAV overhead, at an SNR "
        f"of {snr_db[0]:.1f} dB" + f", which {far}" * bool(snr_db[0] > 0),
    ]


def _forwarding(scenario: Scenario) -> str:
    return f"the results that are forwarded are {_short(100 * scenario.result_ratio)} % of the data"


def _short(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.12g}"


def _time(seconds: float) -> str:
    return f"{_short(seconds / 60)} min" if seconds >= 300 else f"{_short(seconds)} s"
