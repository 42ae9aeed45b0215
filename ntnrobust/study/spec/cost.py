"""Rough core times, for cutting a study into tasks, setting deadlines and telling the user.

The constants are process times at the paper's size: 110 slots, 10 nodes, 8 antennas, 2,000 draws.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import LINK_KEYS

_SEARCH = 0.2
_FINISH = 0.005
_BCD = 60.0
_DRAWS = 0.02
_TALLY = 0.005
_ROBUST_LINK = 0.3
_CALIBRATED_LINK = 2.0
_BREAKING_POINT = 0.3
_RARE_EPSILON, _RARE_SAMPLING = 1e-3, 20.0  # rarer outages take many more draws to find


@dataclass(frozen=True)
class Costs:
    """Seconds of each step."""

    search: float  # of `joint`, for all cells that share a problem
    finish: float  # of `joint`, for one design
    bcd: float  # for one design
    draws: float  # for all cells of a task
    tally: float  # for one cell
    link: float  # the first time that a worker meets a cell's link


def step_costs(study: Study, slots: float, nodes: float, antennas: float) -> Costs:
    length, array = slots / 110, antennas / 8
    conditions = prod(study.stress.shape)
    flights = study.samples / 2000 * length * conditions
    return Costs(
        search=_SEARCH * length * max(nodes / 10, 0.3),
        finish=_FINISH * max(length, 0.3),
        bcd=_BCD * max(length, 0.3) ** 1.5 * max(nodes / 10, 0.3),
        draws=_DRAWS * flights * array,
        tally=_TALLY * flights * (1 + array) / 2,
        link=_link_seconds(study, slots, conditions) * max(array, 1),
    )


def largest_costs(study: Study) -> Costs:
    slots, antennas = (max(study.values_of(key)) for key in ("slots", "antennas"))
    return step_costs(study, slots, study.topologies.max_nodes, antennas)


def cells_per_problem(study: Study) -> int:
    return prod(len(study.axes.get(key, [None])) for key in LINK_KEYS)


def core_seconds(study: Study) -> float:
    """For the whole study, if every cell is feasible. Start-up and compilation come on top."""
    nodes = study.sweep.get("nodes", [study.topologies.max_nodes])
    means = (np.mean(v) for v in (study.values_of("slots"), nodes, study.values_of("antennas")))
    costs = step_costs(study, *map(float, means))
    cells = cells_per_problem(study)
    schemes, solvers = study.sweep["scheme"], study.values_of("solver")
    # The non-robust cells of a problem are all one design.
    designs = sum(1 if scheme == "nonrobust" else cells / len(schemes) for scheme in schemes)
    solving = {"joint": costs.search + designs * costs.finish, "bcd": designs * costs.bcd}
    problem = sum(solving[s] for s in solvers) / len(solvers) + costs.draws + cells * costs.tally
    return study.size / cells * problem + designs * costs.link


def _link_seconds(study: Study, slots: float, conditions: int) -> float:
    targets = np.unique(study.values_of("epsilon"))
    smallest = targets[0] / (slots if "flight" in study.values_of("epsilon_scope") else 1)
    rare = _RARE_SAMPLING if smallest < _RARE_EPSILON else 0.0
    distinct = len(targets) if study.per_slot_epsilon else 1
    seconds = _ROBUST_LINK * distinct
    if "calibrated" in study.sweep["scheme"]:
        seconds += 5 * _ROBUST_LINK + max(_CALIBRATED_LINK, rare)
    if study.stress.breaking_point:
        laws = conditions / len(study.stress.swept.get("true_phase_std_deg", [None]))
        seconds += laws * distinct * max(_BREAKING_POINT, rare)
    return float(seconds)
