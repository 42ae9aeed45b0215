"""Finishes the listed schedules at a link's gain, and makes a design of the best."""

import numpy as np

from ntnrobust.model.design import Design, Link, with_least_powers
from ntnrobust.model.energy import energy_of
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.interface import Proposal
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.kernels.records import DEMAND, LOAD, RATE, UPLINK_RATE, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.routes import tour_may_fly
from ntnrobust.solvers.joint.shortlist import listed_plans, search_and_finish
from ntnrobust.solvers.joint.terms import data_unit, senders


def propose(problem: Problem, link: Link, route: str, effort: int = 1) -> Proposal | None:
    """Each entry of the trace is a design within all limits that beats the one before."""
    designs = _improving_designs(problem, link, route)
    if route != "tour" and tour_may_fly(problem):
        designs += _improving_designs(problem, link, "tour")[-1:]
    best, trace = None, [np.inf]
    for design in designs:
        if (energy := energy_of(problem, design).total) < trace[-1]:
            best = design
            trace.append(energy)
    return Proposal(best, trace[1:]) if best else None


def _improving_designs(problem: Problem, link: Link, route: str) -> list[Design]:
    landscape, listed = Landscape(problem, route, link.array_gain), listed_plans(problem, route)
    found: list[Candidate] = []
    for entry in listed:
        rival = found[-1].cost if found else np.inf
        if entry.limits.relaxed:
            entry = landscape.score(entry.plan, entry.limits, 1e-6, rival)
            if entry.cost > rival:
                continue
        if better := finish(landscape, entry, rival):
            found.append(better)
    if listed and not found:
        # Near the edge of feasibility only a search at this very gain may find a schedule.
        rescued, _ = search_and_finish(landscape, [entry.plan for entry in listed])
        found = [rescued] if rescued else []
    return [design_of(landscape, link, candidate.plan) for candidate in found]


def design_of(landscape: Landscape, link: Link, plan: Plan) -> Design:
    problem, load = landscape.problem, plan.slots[:, LOAD]
    # Meets each demand exactly; the prices left it off by little more than rounding.
    scale = landscape.terms.nodes[:, DEMAND] / np.bincount(plan.served, load)
    rate, uplink_rate = plan.slots[:, RATE], plan.slots[:, UPLINK_RATE]
    share = np.divide(uplink_rate, rate + uplink_rate, out=np.zeros(len(load)), where=load > 0)
    bits = load * scale[plan.served] * data_unit(problem)
    served = senders(problem)[plan.served]
    # Rounding must not shorten the forwarding, which may be a tiny share of the slot.
    return with_least_powers(problem, link, plan.path, served, bits, share * (1 - 4e-16))
