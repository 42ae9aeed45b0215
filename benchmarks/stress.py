"""The stress test of paper-sized designs against NumPy, and the first use of each kind of link."""

from collections.abc import Callable
from statistics import median

import numpy as np

from benchmarks.ratio import Ratio, seconds
from ntnrobust import Scenario, solve
from ntnrobust.link import guarantee
from ntnrobust.model.topology import uniform_positions
from ntnrobust.stress import breaking_point, stress_test, stress_together, warm_up

SHAPE = (110, 2000, 8)
ROUNDS = 25


def measure() -> list[Ratio]:
    warm_up()
    positions = uniform_positions(0, 0, 10, (1000, 1000))
    designs = [
        solve(Scenario(phase_std_deg=8, epsilon=epsilon), positions, scheme=scheme)
        for scheme in ("robust", "nonrobust")
        for epsilon in (0.2, 0.1, 0.05, 0.01)
    ]
    generator, beam = np.random.default_rng(0), np.full(8, 8**-0.5)
    actions = (
        lambda: generator.standard_normal(SHAPE),
        lambda: stress_test(designs[0]),
        lambda: abs(np.exp(1j * generator.normal(0, np.radians(8), SHAPE)) @ beam) ** 2,
        lambda: stress_together(designs, 2000, 0),
    )
    # Taking turns lets a change in the machine's load fall on all alike.
    rounds = [[seconds(action) for action in actions] for _ in range(ROUNDS)]
    drawing, alone, plain, together = map(median, zip(*rounds, strict=True))
    shared = together / len(designs)

    def first_use(name: str, action: Callable[[], object]) -> Ratio:
        spent = seconds(action)
        return Ratio(f"{name}, against one stress test", spent / alone, f"{spent:.2f} s")

    def link(scheme: str, **keys: object) -> Callable[[], object]:
        return lambda: guarantee(Scenario(phase_std_deg=15, **keys), scheme)

    targets = np.linspace(0.01, 0.3, 110)
    return [
        Ratio(
            "Stress test of one design against drawing its normal variates",
            alone / drawing,
            f"{1e3 * alone:.1f} ms against {1e3 * drawing:.1f} ms",
            at_most=1.5,
        ),
        Ratio(
            "Stress test per design, 8 of one topology together, against the plain NumPy test",
            shared / plain,
            f"{1e3 * shared:.1f} ms against {1e3 * plain:.1f} ms",
        ),
        first_use(
            "Robust link, 110 distinct ε, 8 correlated antennas",
            link("robust", phase_correlation=0.5, epsilon=targets),
        ),
        first_use(
            "Robust link, 256 correlated antennas",
            link("robust", phase_correlation=0.5, antennas=256),
        ),
        first_use("Calibrated link, 110 distinct ε", link("calibrated", epsilon=targets)),
        first_use(
            "Calibrated link, 9 antennas, ε = 0.01 for the flight",
            # Another array, or it would find the rays of the link before.
            link("calibrated", epsilon=0.01, epsilon_scope="flight", antennas=9),
        ),
        first_use("Breaking point of a new link", lambda: breaking_point(designs[0])),
    ]
