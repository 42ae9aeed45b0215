"""Monte Carlo robustness studies of a UAV that forwards its results to a satellite."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ntnrobust.model.design import Design, Link
    from ntnrobust.model.errors import InputError
    from ntnrobust.model.policy import Action, Observation
    from ntnrobust.model.problem import Problem
    from ntnrobust.model.scenario import Scenario
    from ntnrobust.model.solution import Solution, Status
    from ntnrobust.results import open_results
    from ntnrobust.solvers import SolverResult, evaluate, joint_design, remedies, solve
    from ntnrobust.solvers.completion import complete_design
    from ntnrobust.stress import StressResult, fly, stress_test
    from ntnrobust.study.runner import run_study

__all__ = [
    "Action",
    "Design",
    "InputError",
    "Link",
    "Observation",
    "Problem",
    "Scenario",
    "Solution",
    "SolverResult",
    "Status",
    "StressResult",
    "complete_design",
    "evaluate",
    "fly",
    "joint_design",
    "open_results",
    "remedies",
    "run_study",
    "solve",
    "stress_test",
]
__version__ = "0.4.0"

# Loaded on first use, so that checking a file or opening a cube does not wait for the solvers.
_HOMES = {
    "Design": "model.design",
    "Link": "model.design",
    "Action": "model.policy",
    "Observation": "model.policy",
    "Problem": "model.problem",
    "complete_design": "solvers.completion",
    "InputError": "model.errors",
    "Scenario": "model.scenario",
    "Solution": "model.solution",
    "Status": "model.solution",
    "SolverResult": "solvers",
    "evaluate": "solvers",
    "fly": "stress",
    "joint_design": "solvers",
    "StressResult": "stress",
    "open_results": "results",
    "remedies": "solvers",
    "run_study": "study.runner",
    "solve": "solvers",
    "stress_test": "stress",
}


def __getattr__(name: str) -> Any:
    if name in ("analysis", "environment", "fit"):
        return import_module(f"ntnrobust.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'ntnrobust' has no attribute {name!r}")
    return getattr(import_module(f"ntnrobust.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
