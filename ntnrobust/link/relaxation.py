"""The paper's semidefinite relaxation and its rank-one penalty, in cvxpy with SCS.

References
----------
Tang, Jiang, Zhang, Du, Liu and Liu, "Energy-efficient integrated communication and computation via
non-terrestrial networks with uncertainty awareness".
"""

import warnings
from functools import lru_cache

import cvxpy as cp
import numpy as np

from ntnrobust.link.array import AntennaArray, unit
from ntnrobust.model.arrays import Floats

ACCURACY = 1e-8
MAX_ITERATIONS = 4_000
PENALTIES = (0.01, 0.04, 0.16, 0.64, 2.56)  # ζ, relative to the peak gain
RANK_ONE = 1e-5


class Relaxation:
    """The largest guaranteed gain over W = bbᵀ of unit trace, without the limit on its rank.

    W is real: its imaginary part would only add to the norm that the bound subtracts. Its entries
    are non-negative, as the Taylor expansion is no bound otherwise. Gains are relative to the peak.
    The problem is compiled once, and serves every ε and every step of the penalty iteration.
    """

    def __init__(self, array: AntennaArray) -> None:
        size = array.antennas
        self.outer = cp.Variable((size, size), symmetric=True)  # W
        spread, top = cp.Variable(nonneg=True), cp.Variable(nonneg=True)  # x, y
        self._tail, self._root_tail = cp.Parameter(nonneg=True), cp.Parameter(nonneg=True)
        self._reward = cp.Parameter((size, size))

        matched = array.matched_weights
        received = cp.multiply(np.outer(matched, matched), self.outer)  # Z
        curvature = received - cp.diag(cp.sum(received, axis=1))  # f(X)
        # Q's factor ϱ² is split between constraints and objective. With all of it in either, SCS
        # takes several times as long at small deviations, or diverges.
        factor = array.error_factor / np.sqrt(array.deviation)
        factor[np.abs(factor) < 1e-14] = 0
        self.error_free = cp.sum(received)
        self.quadratic = factor.T @ curvature @ factor  # Q/ϱ
        bound = cp.trace(self.quadratic) - 2 * self._root_tail * spread - 2 * self._tail * top
        self.gain = self.error_free + array.deviation * bound
        self._problem = cp.Problem(
            cp.Maximize(self.gain + cp.sum(cp.multiply(self._reward, self.outer))),
            [
                cp.trace(self.outer) == 1,
                self.outer >> 0,
                cp.upper_tri(self.outer) >= 0,
                cp.norm(self.quadratic, "fro") <= spread,
                top * np.eye(size) + self.quadratic >> 0,
            ],
        )

    def solve(self, epsilon: float, reward: Floats | None = None) -> tuple[float, Floats]:
        """The gain and W that maximise the gain plus ⟨reward, W⟩."""
        self._tail.value = -np.log(epsilon)
        self._root_tail.value = np.sqrt(-np.log(epsilon))
        self._reward.value = np.zeros(self.outer.shape) if reward is None else reward
        data, chain, inverse = self._problem.get_problem_data(cp.SCS)
        options = {
            "eps_abs": ACCURACY,
            "eps_rel": ACCURACY,
            "max_iters": MAX_ITERATIONS,
            "linear_solver": "qdldl",
        }
        # A warm start would make the result depend on what was solved before.
        raw = chain.solve_via_data(self._problem, data, warm_start=False, solver_opts=options)
        if raw["info"]["status"] == "interrupted":  # SCS takes Ctrl-C for itself
            raise KeyboardInterrupt
        with warnings.catch_warnings():
            # An inaccurate W is still a good start, and no guarantee is ever read from it.
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            self._problem.unpack_results(raw, chain, inverse)
        if self.outer.value is None:
            raise cp.SolverError(f"SCS calls the beam's problem {self._problem.status}")
        return float(np.asarray(self.gain.value)), np.array(self.outer.value)

    def rank_one(self, epsilon: float, outer: Floats) -> Floats:
        """A beam from W, by a growing penalty on tr W − λmax(W), linearised at each step."""
        largest, weights = _leading(outer)
        for penalty in PENALTIES:
            if largest > 1 - RANK_ONE:
                break
            _, outer = self.solve(epsilon, penalty * np.outer(weights, weights))
            largest, weights = _leading(outer)
        return weights


@lru_cache(maxsize=8)
def relaxation_of(array: AntennaArray) -> Relaxation:
    return Relaxation(array)


def _leading(outer: Floats) -> tuple[float, Floats]:
    values, vectors = np.linalg.eigh(outer)
    return float(values[-1]), unit(np.abs(vectors[:, -1]))
