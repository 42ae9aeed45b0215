"""A resumed study mixes processes that compiled the kernels with ones that loaded them."""

import os
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow

SCRIPT = """
from ntnrobust import Scenario, solve, stress_test
from ntnrobust.model.topology import uniform_positions

for topology, scheme in enumerate(["robust", "calibrated", "robust", "nonrobust"]):
    scenario = Scenario(phase_std_deg=20, battery_j=20_000 * (1 + topology))
    solution = solve(scenario, uniform_positions(1, topology, 10, (1000, 1000)), scheme=scheme)
    print(solution.design.position.tolist(), solution.design.offloaded_bits.tolist())
    for conditions in ({}, {"error_law": "student_t", "slot_correlation": 0.5}):
        print(stress_test(solution, 200, **conditions).completion_mean)
"""


def test_fresh_and_cached_machine_code_agree_bit_for_bit(tmp_path):
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    fresh, cached = (
        subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment) for _ in range(2)
    )
    assert list(tmp_path.rglob("*.nbc"))
    assert fresh == cached
