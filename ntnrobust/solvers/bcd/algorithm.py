"""The outer loop over the four blocks.

Where the tour can be flown, the optimised route descends from it too, and takes the better end.
"""

from dataclasses import replace

from ntnrobust.model.design import Design, Link, Proposal, energy_of, with_least_powers
from ntnrobust.model.problem import Problem
from ntnrobust.model.solution import MAX_TRACE
from ntnrobust.model.world import GroundChannel
from ntnrobust.solvers.bcd.flight import Flight, FreeFlight
from ntnrobust.solvers.bcd.scheduling import Scheduling
from ntnrobust.solvers.bcd.start import feasible_start
from ntnrobust.solvers.bcd.steps import best_of, converged
from ntnrobust.solvers.bcd.time_split import TimeSplit
from ntnrobust.solvers.bcd.tour_flight import TourFlight
from ntnrobust.solvers.bcd.trajectory import Trajectory
from ntnrobust.solvers.tours import tour_may_fly

# Two descents and their starts fit in the stored trace.
MAX_ITERATIONS = MAX_TRACE // 2 - 1


def propose(problem: Problem, link: Link, route: str, effort: int = 1) -> Proposal | None:
    """The design at which the descent stops, or None if no feasible start is found.

    The trace begins with the energy of the start. There is no search, so `effort` plays no part.
    """
    # A loss that is the same at every distance, the only kind allowed here, is a lower gain.
    gain = problem.ground_gain / problem.distance_law.factor
    problem = replace(problem, ground_gain=gain, ground=GroundChannel(), ground_epsilon=None)
    # The problems are built anew for each design, so SCS never starts from another's solution.
    tour = None
    if tour_may_fly(problem):
        tour = _start_and_descend(problem, link, TourFlight(problem))
    if route == "tour":
        return tour
    flight = FreeFlight(problem)
    free = _start_and_descend(problem, link, flight)
    if tour is None or (free is not None and free.energy_trace[-1] <= tour.energy_trace[-1]):
        return free
    # The tour is a path like any other, so a free descent that ends above it is a poor one.
    freed = _descend(problem, link, flight, tour.design)
    return Proposal(freed.design, tour.energy_trace + freed.energy_trace[1:])


def _start_and_descend(problem: Problem, link: Link, flight: Flight) -> Proposal | None:
    start = feasible_start(problem, link, flight)
    return None if start is None else _descend(problem, link, flight, start)


def _descend(problem: Problem, link: Link, flight: Flight, design: Design) -> Proposal:
    scheduling, time_split = Scheduling(problem), TimeSplit(problem)
    trajectory = Trajectory(problem, link, flight)
    trace = [energy_of(problem, design).total]
    for _ in range(MAX_ITERATIONS):
        design = best_of(problem, design, scheduling.propose(design))
        design = best_of(problem, design, time_split.propose(design))
        design = best_of(problem, design, [form_beams(problem, link, design)])
        design = trajectory.improve(design)
        trace.append(energy_of(problem, design).total)
        if converged(*trace[-2:]):
            break
    return Proposal(design, trace)


def form_beams(problem: Problem, link: Link, design: Design) -> Design:
    """Block 3: minimises E₃ over the matrices Wₙ = pₙ·bbᴴ, at fixed bits and time split.

    The Bernstein constraints are homogeneous in W, so the SDP and its rank-one penalty iteration
    give the same direction b in every iteration. `ntnrobust.link` has solved them at unit trace;
    what remains is the least trace pₙ that carries each slot's results.
    """
    decisions = (design.position, design.served_node, design.offloaded_bits, design.offload_share)
    least = with_least_powers(problem, link, *decisions)
    return replace(design, uav_power=least.uav_power, beam=link.beam, array_gain=link.array_gain)
