"""`solve` believes the audit, not the solver."""

from dataclasses import replace

import numpy as np

from ntnrobust import Scenario, solve
from ntnrobust.solvers import joint


def test_a_design_that_fails_the_audit_is_not_called_solved(monkeypatch):
    honest = joint.propose

    def short_of_bits(*arguments):
        proposal = honest(*arguments)
        bits = 0.999 * proposal.design.offloaded_bits
        return replace(proposal, design=replace(proposal.design, offloaded_bits=bits))

    monkeypatch.setattr(joint, "propose", short_of_bits)
    solution = solve(Scenario(slots=10), [[100, 100]])
    assert str(solution.status) == "not_found"
    assert "demand (data_mbit) by 0.001" in solution.reason
    assert solution.design is None and np.isnan(solution.energy)
