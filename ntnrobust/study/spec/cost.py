"""Estimates of a study's time and bytes, for `check`, for cutting tasks and for deadlines.

The constants are seconds of one core at the paper's size: 110 slots, 10 nodes, 8 antennas and
2,000 draws.
"""

from dataclasses import dataclass
from math import prod

import numpy as np

from ntnrobust.model.problem import ground_radio_and_airframe
from ntnrobust.results.schema import cell_bytes
from ntnrobust.sources.conditions import SATELLITE_CONDITIONS
from ntnrobust.study.spec.study import Study
from ntnrobust.study.spec.sweep import LINK_KEYS

_SMOOTH_SEARCH, _RUGGED_SEARCH = 0.04, 0.4
_STRONG_NODE_W = 0.5  # below it, power limits tend to bind, which makes the search rugged
_FINISH = 0.005
_BCD = 3.0
_DRAWS = 0.02
_TALLY = 0.004
_MISSION = 0.012
_STEP = 3e-7  # of one flight in time
_CHOOSING = 0.008
_FOR_DURATION, _FOR_SHARE = 6, 10
_BEAM = 0.04
_CALIBRATION = 0.3
_BREAKING_POINT = 0.15
_RARE_TAIL, _SPLITTING = 0.05, 2.0  # for normal errors, and for any other law
_LAW_KEYS = SATELLITE_CONDITIONS - {"true_phase_std_deg"}
_RARE_EPSILON, _RARE_SAMPLING = 1e-3, 12  # rarer outages take many more draws to find


@dataclass(frozen=True)
class Costs:
    """Seconds of each step."""

    search: float  # of `joint`, for all cells that share a problem
    finish: float  # of `joint`, for one design
    bcd: float  # for one design
    draws: float  # for all cells of a task
    tally: float  # for one cell
    calibration: float  # the first time that a worker meets an array with its errors
    link: float  # the first time that it meets one of the array's links


def step_costs(study: Study, slots: float, nodes: float, antennas: float, effort: float) -> Costs:
    length, array = slots / 110, antennas / 8
    flights = study.samples / 2000 * length * prod(study.stress.shape)
    calibration, link = _link_seconds(study, slots, antennas)
    search = _search_seconds(study, length, nodes / 10) * effort
    choosing = search * (_solves_for_objective(study) - 1)  # for each link anew
    return Costs(
        search=search,
        finish=_FINISH * max(length, 0.3)
        + _mission_seconds(study, search + choosing, length)
        + choosing,
        bcd=_BCD * max(length, 0.5) ** 1.5 * max(nodes / 10, 1),
        draws=_DRAWS * flights * array,
        tally=flights * (_TALLY * (1 + array) / 2 + _MISSION * study.tests_mission)
        + _flying_seconds(study, nodes),
        calibration=calibration,
        link=link,
    )


def largest_costs(study: Study) -> Costs:
    slots, antennas, effort = (max(study.values_of(k)) for k in ("slots", "antennas", "effort"))
    return step_costs(study, slots, study.topologies.max_nodes, antennas, effort)


def cells_per_problem(study: Study) -> int:
    return prod(len(study.axes.get(key, [None])) for key in LINK_KEYS)


def core_seconds(study: Study) -> float:
    """For the whole study, if every cell is feasible. Start-up and compilation come on top."""
    nodes = study.sweep.get("nodes", [study.topologies.max_nodes])
    slots, antennas, effort = (study.values_of(key) for key in ("slots", "antennas", "effort"))
    costs = step_costs(study, *(float(np.mean(v)) for v in (slots, nodes, antennas, effort)))
    cells = cells_per_problem(study)
    schemes, laws = study.sweep["scheme"], study.stress.values_of("error_law")
    options = {key: len(study.sweep[key]) for key in study.option_owners}

    def variants(name: str) -> int:
        return prod(size for key, size in options.items() if key.rpartition(".")[0] == name)

    def measured(kind: str, name: str) -> float:
        return study.method_seconds.get(f"{kind}.{name}", 0.0) * variants(name)

    links = cells / len(schemes)
    # The non-robust cells of a problem are all one design.
    designs = sum(1 if scheme == "nonrobust" else links * variants(scheme) for scheme in schemes)
    tested = links * sum(map(variants, schemes)) * prod(map(variants, laws))
    solvers, seconds = study.values_of("solver"), 0.0
    for name in solvers:
        solving = designs * costs.bcd if name == "bcd" else costs.search + designs * costs.finish
        seconds += designs * measured("solver", name) or solving * variants(name)
        seconds += (costs.draws + tested * costs.tally) * variants(name)
    problems = study.size / cells / len(solvers) / prod(options.values())
    arrays = prod(len(study.values_of(key)) for key in ("phase_std_deg", "phase_correlation"))
    once = len(study.values_of("antennas")) * (arrays * costs.calibration + designs * costs.link)
    scenarios = links * problems / study.topologies.count
    once += scenarios * sum(measured("scheme", name) for name in schemes)
    once += prod(study.stress.shape) / len(laws) * sum(measured("error_law", law) for law in laws)
    return problems * seconds + once


def cube_bytes(study: Study) -> int:
    """The cells' variables before compression."""
    slots, antennas = max(study.values_of("slots")), max(study.values_of("antennas"))
    return study.size * cell_bytes(study.resolved(), slots, antennas, prod(study.stress.shape))


def _search_seconds(study: Study, length: float, nodes: float) -> float:
    """`length` and `nodes` are relative to the paper's size."""
    weakest = min(np.min(each) for each in study.values_of("node_max_power_w"))
    loitering = 0.1 * length * (study.values_of("max_acceleration_mps2") != (None,))
    outdoors = study.values_of("ground_channel") != ("free_space",) or any(
        any(study.values_of(f"{each}_epsilon")) for each in ("ground", "wind", "mission")
    )
    outdoors = (
        outdoors or any(study.values_of("min_snr_db")) or not all(study.values_of("power_control"))
    )
    is_real_world = outdoors or study.satellite or study.sites
    if is_real_world or weakest < _STRONG_NODE_W or length < 0.6 * nodes:
        return loitering + _RUGGED_SEARCH * (length * nodes * min(max(nodes, 1), 3)) ** 0.5
    return loitering + _SMOOTH_SEARCH * max(length, 0.5) * max(nodes, 1) ** 1.5


def _solves_for_objective(study: Study) -> float:
    """As many whole searches as the choice of a duration and of a share of the data takes."""
    objectives = study.values_of("objective")
    is_free = any(study.values_of("free_duration")) or "time" in objectives
    return (_FOR_DURATION if is_free else 1) * (_FOR_SHARE if "data" in objectives else 1)


def _flying_seconds(study: Study, nodes: float) -> float:
    """Of one design's flights in time, if each lasts for as long as it can."""
    if not study.flies_in_time:
        return 0.0
    limit = max(study.flown_values("time_limit_s")) or max(study.values_of("duration_s"))
    rotor = ground_radio_and_airframe(study.stated_scenario(study.first_settings()))["rotor"]
    endurance = 2 * max(study.values_of("battery_j")) / float(rotor.power(0))
    steps = min(limit, endurance) * np.mean(np.reciprocal(study.flown_values("time_step_s")))
    # A user's policy was timed for each flight of its trial.
    own = np.mean(
        [study.method_seconds.get(f"policy.{n}", 0) for n in study.flown_values("policy")]
    )
    return float(
        (_STEP * steps * max(nodes / 10, 1) + own) * study.samples * prod(study.stress.shape)
    )


def _mission_seconds(study: Study, search: float, length: float) -> float:
    """For choosing one design's targets: some more searches, and flights as 1/target."""
    if not (target := min(study.values_of("mission_epsilon"))):
        return 0.0
    adaptive = "adaptive" in study.values_of("rate_control")
    if any(study.values_of("policy")):  # some thousands of flights, where a test has `samples`
        flights = 200 / target / study.samples / prod(study.stress.shape)
        return 4 * search + flights * _flying_seconds(study, study.topologies.max_nodes)
    return 4 * search + _CHOOSING * length * (1 if adaptive else 0.2) / target


def _link_seconds(study: Study, slots: float, antennas: float) -> tuple[float, float]:
    """For the calibration of an array, and for the rest of a link."""
    targets = np.unique(study.values_of("epsilon"))
    smallest = targets[0] / (slots if "flight" in study.values_of("epsilon_scope") else 1)
    rarity = _RARE_SAMPLING if smallest < _RARE_EPSILON else 1
    array = max(antennas / 8, 1)
    calibration = _CALIBRATION * array * ("calibrated" in study.sweep["scheme"])
    # The relaxation's time rises steeply up to 16 antennas; above that it is not used.
    link = _BEAM * max(array, min(array, 2) ** 4)
    tail = _RARE_TAIL if study.stress.values_of("error_law") == ("normal",) else _SPLITTING
    link += tail * array * prod(study.stress.shape) * study.stress.rare_events
    if study.stress.breaking_point:
        laws = prod(len(v) for key, v in study.stress.swept.items() if key in _LAW_KEYS)
        link += laws * (_BREAKING_POINT * rarity + 10 * tail * study.stress.rare_events) * array
    return calibration, link * (len(targets) if study.per_slot_epsilon else 1)
