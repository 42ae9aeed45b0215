"""The precision and the time of rare outages and of the calibrated scheme."""

from functools import partial

import numpy as np

from benchmarks.cases import PAPER_NODES
from benchmarks.ratio import Ratio, seconds
from ntnrobust import Scenario, solve, stress_test
from ntnrobust.link import guarantee
from ntnrobust.link.losses import Purpose, sample_losses
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.link.rare_tail import rare_tail

# The plain draws that bound a quantile as tightly, for a target of 0.001 or more.
PLAIN_CALIBRATION_DRAWS = 7_168_000


def measure() -> list[Ratio]:
    return [*(ratio for degrees in (8, 20) for ratio in _estimate(degrees)), _calibration()]


def _estimate(degrees: float) -> list[Ratio]:
    scenario = Scenario(phase_std_deg=degrees, epsilon=1e-12, data_mbit=60)
    solution = solve(scenario, PAPER_NODES, scheme="calibrated")

    def afresh() -> None:
        rare_tail.cache_clear()
        stress_test(solution, 1, rare_events=True)

    result = stress_test(solution, rare_events=True)
    pairs = [(seconds(partial(stress_test, solution)), seconds(afresh)) for _ in range(15)]
    plain, rare = np.median(pairs, axis=0)
    error = result.rare_outage_error / result.rare_outage
    counted = 1 / result.rare_outage / error**2
    draws = f"at {result.rare_outage:.2g}; counting would take {counted:.0e} draws"
    times = f"{1e3 * rare:.0f} ms, once for a link, against {1e3 * plain:.0f} ms for 2,000 flights"
    return [
        Ratio(f"Relative error at {degrees}°", 100 * error, draws, at_most=5, unit=" %"),
        Ratio(f"Time at {degrees}°", rare / plain, times, at_most=2),
    ]


def _calibration() -> Ratio:
    deviations = iter(np.linspace(8, 20, 5).tolist())
    by_rays = seconds(
        lambda: guarantee(Scenario(phase_std_deg=next(deviations), epsilon=0.01), "calibrated"), 5
    )
    beam, errors = [np.full(8, 8**-0.5)], PhaseErrors(0.2)
    plain = seconds(
        partial(sample_losses, errors, beam, PLAIN_CALIBRATION_DRAWS, Purpose.CALIBRATION), 3
    )
    detail = f"{by_rays:.2f} s for a link, against {plain:.2f} s for the plain draws alone"
    return Ratio("Calibration against plain draws", plain / by_rays, detail, at_least=5)
