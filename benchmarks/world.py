"""What the sources of uncertainty add to a stress test, and how that grows with the slots."""

from functools import partial
from statistics import median

from benchmarks.ratio import Ratio, peak_bytes, seconds
from ntnrobust import Scenario, solve, stress_test
from ntnrobust.model.topology import uniform_positions
from ntnrobust.stress import warm_up

EVERYTHING = {
    "rain": "lognormal",
    "true_ground_channel": "urban",
    "true_path_loss_exponent": 2.2,
    "true_rician_k_db": 10,
    "true_shadowing_db": 4,
    "true_position_std_m": 10,
    "true_wind_mps": 3,
    "true_wind_std_mps": 3,
    "true_rate_control": "adaptive",
}
ROUNDS = 9


def measure() -> list[Ratio]:
    warm_up()
    ratios = []
    for nodes, name in ((10, "10 nodes"), (1, "one node")):
        positions = uniform_positions(0, 0, nodes, (1000, 1000))
        short, long = (
            solve(Scenario(phase_std_deg=8, slots=slots, data_mbit=1700 / nodes), positions)
            for slots in (110, 1100)
        )
        actions = [partial(stress_test, short)]
        actions += [partial(stress_test, each, **EVERYTHING) for each in (short, long)]
        # Taking turns lets a change in the machine's load fall on all alike.
        rounds = [[seconds(action) for action in actions] for _ in range(ROUNDS)]
        plain, full, longer = map(median, zip(*rounds, strict=True))
        small, large = map(peak_bytes, actions[1:])
        ratios += [
            Ratio(
                f"Every source against phase error alone, {name}",
                full / plain,
                f"{1e3 * full:.0f} ms against {1e3 * plain:.0f} ms",
                at_most=2.5,
            ),
            Ratio(f"1,100 slots, {name}, time", longer / full, f"{longer:.2f} s", at_most=13),
            Ratio(
                f"1,100 slots, {name}, memory", large / small, f"{large / 1e6:.1f} MB", at_most=13
            ),
        ]
    return ratios
