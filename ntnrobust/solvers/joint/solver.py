"""Finishes the listed schedules at a link's gain, and makes a design of the best."""

from functools import lru_cache

import numpy as np

from ntnrobust.compilation.cache import holding_the_lock
from ntnrobust.model.design import Design, Link, Proposal, energy_of, with_least_powers
from ntnrobust.model.problem import Problem, build_problem
from ntnrobust.model.scenario import Scenario
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.kernels import tuning
from ntnrobust.solvers.joint.kernels.memory import Incumbent
from ntnrobust.solvers.joint.kernels.records import DEMAND, LOAD, RATE, UPLINK_RATE, Iterate
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.routes import FREE, legs_along, retimed, straight_path, tour_route
from ntnrobust.solvers.joint.search import Search
from ntnrobust.solvers.joint.shortlist import Entry, Shortlist, outcome_of
from ntnrobust.solvers.joint.terms import data_unit, rough_energy, senders
from ntnrobust.solvers.tours import least_tour_propulsion, tour_may_fly


@lru_cache(maxsize=8)
def shortlist_of(problem: Problem, route: str) -> Shortlist:
    way = tour_route(problem) if route == "tour" else FREE
    return Shortlist(Landscape(problem, way, problem.peak_array_gain))


def propose(problem: Problem, link: Link, route: str, effort: int = 1) -> Proposal | None:
    """The best design that the search finds, not yet audited.

    Parameters
    ----------
    problem : Problem
        The scenario and its nodes, in SI units.
    link : Link
        The beam, and the array gain to count on.
    route : {"optimized", "tour"}
        A free route is never worse than the tour, since it tries the tour too.
    effort : int
        The rounds of the search. More never give more energy.

    Returns
    -------
    Proposal or None
        The design and its energy trace in joules; None if none was found.
    """
    best = None
    if route != "tour":
        best = best_on_route(shortlist_of(problem, route), link, effort, best)
    if tour_may_fly(problem):
        least = problem.propulsion_weight * least_tour_propulsion(problem)
        if best is None or least < best.energy_trace[-1]:
            best = best_on_route(shortlist_of(problem, "tour"), link, effort, best)
    return best


def reoptimise(problem: Problem, link: Link, design: Design, route: str) -> Design | None:
    """A design for `problem` near one for a similar problem with the same nodes.

    It takes a short search at the link's own gain. The answer is None if that finds no design.
    """
    way = tour_route(problem) if route == "tour" else FREE
    landscape = Landscape(problem, way, link.array_gain)
    if route == "tour" and not tour_may_fly(problem):
        return None
    path, served = design.position, design.served_node
    if len(served) != problem.slots:
        if route == "tour":  # its corners must stay waypoints, and its search is short anyway
            return proposal.design if (proposal := propose(problem, link, route)) else None
        path, served = retimed(problem, design)
    first = landscape.iterate_of(path, served, rough_energy(problem))
    if len(np.unique(first.served[landscape.terms.usable])) < landscape.nodes:
        return None
    if route == "tour":
        if (legs := legs_along(problem, path)) is None:
            return None
        first.leg[:] = legs
    search = Search(landscape, np.random.default_rng(0), first)
    search.raise_penalty(tuning.TRUSTED_GAP)
    search.intensify(tuning.WARM_SHARE)
    choice = Choice(landscape, link, None)
    choice.consider([outcome_of(search).entry])
    return choice.chosen[0] if choice.chosen else None


def best_on_route(
    shortlist: Shortlist, link: Link, effort: int, best: Proposal | None
) -> Proposal | None:
    landscape = shortlist.landscape.at(link.array_gain)
    choice = Choice(landscape, link, best)
    for number in range(effort):
        choice.consider(shortlist.round(number).entries)
        near_miss = not choice.has_feasible and choice.least_excess < tuning.HOPELESS_EXCESS
        if near_miss and np.any(link.array_gain != landscape.problem.peak_array_gain):
            # Near the edge of feasibility only a search at this very gain may find a schedule.
            search = Search(landscape, np.random.default_rng(1 + number))
            search.run()
            choice.consider([outcome_of(search).entry])
    if choice.chosen is None:
        return best
    design, entry = choice.chosen
    incumbents = shortlist.round(effort - 1).incumbents
    return Proposal(design, _trace(landscape, incumbents, entry.found, choice.energy))


class Choice:
    """The best design so far at one gain. `rival` is one from another route."""

    def __init__(self, landscape: Landscape, link: Link, rival: Proposal | None) -> None:
        self._landscape, self._link = landscape, link
        self.energy = rival.energy_trace[-1] if rival else np.inf
        self.chosen: tuple[Design, Entry] | None = None
        self.has_feasible, self.least_excess = False, np.inf

    def consider(self, entries: list[Entry]) -> None:
        landscape = self._landscape
        # The search's cost is a lower bound on the energy, so most entries need no finish.
        found = [entry.found for entry in entries]
        bounds = [
            landscape.score(each.iterate, each.limits, tuning.BOUND_TOLERANCE) for each in found
        ]
        for bound, entry in sorted(zip(bounds, entries, strict=True), key=lambda at: at[0].cost):
            if bound.cost > self.energy * (1 + tuning.BOUND_SLACK):
                break
            self.least_excess = min(self.least_excess, bound.excess)
            if finished := finish(landscape, entry.start, self.energy * (1 + 1e-9)):
                self.has_feasible = True
                design = design_of(landscape, self._link, finished.iterate)
                if (energy := energy_of(landscape.problem, design).total) < self.energy:
                    self.energy, self.chosen = energy, (design, entry)


def design_of(landscape: Landscape, link: Link, iterate: Iterate) -> Design:
    problem, load = landscape.problem, iterate.slots[:, LOAD]
    served = senders(problem)[iterate.served]
    if problem.min_snr:  # a penalty leaves a trace of data out of range
        distance = problem.squared_distance(iterate.path, served)
        load = load * (problem.ground_rate(problem.node_max_power[served], distance, served) > 0)
    # Meets each demand exactly; the prices left it off by little more than rounding.
    scale = landscape.terms.nodes[:, DEMAND] / np.bincount(iterate.served, load)
    rate, uplink_rate = iterate.slots[:, RATE], iterate.slots[:, UPLINK_RATE]
    share = np.divide(uplink_rate, rate + uplink_rate, out=np.zeros(len(load)), where=load > 0)
    bits = load * scale[iterate.served] * data_unit(problem)
    # Rounding must not shorten the forwarding, which may be a tiny share of the slot.
    return with_least_powers(problem, link, iterate.path, served, bits, share * (1 - 4e-16))


def _trace(
    landscape: Landscape, incumbents: list[Incumbent], found: Candidate, energy: float
) -> list[float]:
    """The best iterate's estimated energy at some moments of the search, and then the design's."""
    problem, trace, limits = landscape.problem, [np.inf], found.limits
    penalty = max(limits.penalty, tuning.LEAST_FINISH_PENALTY * limits.cost_scale)
    limits = limits._replace(penalty=penalty)

    def note(iterate: Iterate, steps: int) -> Iterate:
        then = landscape.score(iterate, limits, tuning.TRACE_TOLERANCE, trace[-1], steps)
        if energy < then.cost < trace[-1] and then.excess < tuning.TRACE_EXCESS:
            trace.append(then.cost)
        return then.iterate

    last, count = len(incumbents) - 1, tuning.TRACED_INCUMBENTS
    places = sorted({round(last * number / (count - 1)) for number in range(count)})
    iterates = [Iterate(*incumbents[place], *found.iterate[3:]) for place in places]
    if landscape.route.free:  # the first descent, which begins with a straight flight
        iterate = iterates[0]._replace(path=straight_path(problem))
        for _ in range(tuning.TRACED_STEPS):
            iterate = note(iterate, 1)
    for iterate in iterates:
        note(iterate, tuning.TRACE_STEPS)
    return [*trace[1:], energy]


def clear_cache() -> None:
    """Forgets the searches done so far."""
    shortlist_of.cache_clear()


def warm_up() -> None:
    """Compiles the kernels, or loads them from disk, by solving a tiny problem."""
    problem = build_problem(Scenario(slots=4, antennas=1, data_mbit=1), [[0, 0], [300, 300]])
    with holding_the_lock():
        propose(problem, Link(1.0, problem.antenna_amplitude.astype(complex)), "optimized")
