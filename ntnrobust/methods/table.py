"""The built-in methods of each kind. A new one takes a file of its own and a line here."""

from enum import StrEnum


class Kind(StrEnum):
    """Each value is the key that chooses such a method in a study."""

    SCHEME = "scheme"
    SOLVER = "solver"
    ERROR_LAW = "error_law"
    TOPOLOGIES = "topologies"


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
}
