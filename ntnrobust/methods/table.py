"""The built-in methods of each kind. A new one takes a file of its own and a line here."""

from collections.abc import Mapping
from enum import StrEnum
from typing import Any


class Kind(StrEnum):
    """Each value is the key that chooses such a method in a study."""

    SCHEME = "scheme"
    SOLVER = "solver"
    ERROR_LAW = "error_law"
    TOPOLOGIES = "topologies"
    POLICY = "policy"


# The keys of [stress] that choose a method.
TEST_KEYS = {"error_law": Kind.ERROR_LAW, "true_policy": Kind.POLICY}


# Where each function is. It is imported on first use, so naming a method costs no time.
BUILT_IN: dict[Kind, dict[str, str]] = {
    Kind.SCHEME: {
        "robust": "ntnrobust.link.schemes.robust:robust",
        "nonrobust": "ntnrobust.link.schemes.nonrobust:nonrobust",
        "calibrated": "ntnrobust.link.schemes.calibrated:calibrated",
        "quadratic": "ntnrobust.link.schemes.quadratic:quadratic",
        "sphere": "ntnrobust.link.schemes.sphere:sphere",
        "moment": "ntnrobust.link.schemes.moment:moment",
        "gaussian": "ntnrobust.link.schemes.gaussian:gaussian",
    },
    Kind.SOLVER: {
        "joint": "ntnrobust.solvers.joint:propose",
        "bcd": "ntnrobust.solvers.bcd:propose",
    },
    Kind.ERROR_LAW: {
        "normal": "ntnrobust.link.laws:normal",
        "von_mises": "ntnrobust.link.laws:von_mises",
        "uniform": "ntnrobust.link.laws:uniform",
        "student_t": "ntnrobust.link.laws:student_t",
    },
    Kind.TOPOLOGIES: {"uniform": "ntnrobust.model.topology:uniform"},
    # Kernels, which only `flight/kernels/loop.py` can call.
    Kind.POLICY: {
        "plan": "ntnrobust.flight.kernels.policies:plan_action",
        "feedback": "ntnrobust.flight.kernels.feedback:feedback_action",
        "greedy": "ntnrobust.flight.kernels.policies:greedy_velocity",
    },
}


def tested_with(stress: Mapping[str, Any]) -> set[str]:
    """The methods, as in "error_law.mine", that a resolved [stress] table names."""
    named = ((kind, stress.get(key) or ()) for key, kind in TEST_KEYS.items())
    return {
        f"{kind}.{name}"
        for kind, names in named
        for name in ([names] if isinstance(names, str) else names)
    }
