"""Figures. Each function takes a cube, or a selection from one, and optional axes, and returns
the axes. The colours are safe for colour-blind readers, and markers or dashes repeat them.
"""

from ntnrobust.analysis.plots.comparison import schemes, solvers
from ntnrobust.analysis.plots.completion import completion_histogram
from ntnrobust.analysis.plots.design import convergence, ground_outage, path, slot_energies
from ntnrobust.analysis.plots.in_time import flights, policies
from ntnrobust.analysis.plots.mission import energy_against_success, failure_causes
from ntnrobust.analysis.plots.robustness import breaking_point, energy_against_outage, outage, price
from ntnrobust.analysis.plots.settings import energy_breakdown, feasibility_map
from ntnrobust.analysis.plots.style import save

__all__ = [
    "breaking_point",
    "completion_histogram",
    "convergence",
    "energy_against_outage",
    "energy_against_success",
    "energy_breakdown",
    "failure_causes",
    "feasibility_map",
    "flights",
    "ground_outage",
    "outage",
    "path",
    "policies",
    "price",
    "save",
    "schemes",
    "slot_energies",
    "solvers",
]
