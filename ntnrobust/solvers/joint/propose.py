"""Finishes the shortlisted schedules at a link's gain, and makes a design of the best."""

import numpy as np

from ntnrobust.model.design import Design, Link, with_least_powers
from ntnrobust.model.energy import energy_of
from ntnrobust.model.problem import Problem
from ntnrobust.solvers.interface import Proposal
from ntnrobust.solvers.joint.finish import finish
from ntnrobust.solvers.joint.kernels.records import DEMAND, LOAD, RATE, UPLINK_RATE, Plan
from ntnrobust.solvers.joint.landscape import Candidate, Landscape
from ntnrobust.solvers.joint.routes import NO_LEGS
from ntnrobust.solvers.joint.shortlist import EFFORT, best_plan, finished, shortlist
from ntnrobust.solvers.joint.starts import first_plans
from ntnrobust.solvers.joint.terms import data_unit, senders
from ntnrobust.solvers.tours import prove_tour_infeasible


def propose(problem: Problem, link: Link, route: str) -> Proposal | None:
    landscape = Landscape(problem, route, link.array_gain)
    found = _improvements(landscape, shortlist(problem, route))
    designs = [design_of(landscape, link, candidate.plan) for candidate in found]
    if not designs:
        return None
    trace = [energy_of(problem, design).total for design in designs]
    return Proposal(designs[-1], trace)


def _improvements(landscape: Landscape, listed: tuple[Candidate, ...]) -> list[Candidate]:
    found: list[Candidate] = []
    for entry in listed:
        rival = found[-1].cost * (1 - 1e-9) if found else np.inf
        if entry.limits.relaxed:
            better = finished(
                landscape, landscape.score(entry.plan, entry.limits, 1e-6, rival), rival
            )
        else:
            better = finish(landscape, entry.plan, entry.limits, rival)
        if better:
            found.append(better)
    return found


def design_of(landscape: Landscape, link: Link, plan: Plan) -> Design:
    problem, load = landscape.problem, plan.slots[:, LOAD]
    # Meets each demand exactly; the prices left it off by no more than rounding.
    scale = landscape.terms.nodes[:, DEMAND] / np.bincount(plan.served, load)
    rate, uplink_rate = plan.slots[:, RATE], plan.slots[:, UPLINK_RATE]
    share = np.divide(uplink_rate, rate + uplink_rate, out=np.zeros(len(load)), where=load > 0)
    bits = load * scale[plan.served] * data_unit(problem)
    served = senders(problem)[plan.served]
    # Rounding must not shorten the forwarding, which may be a tiny share of the slot.
    return with_least_powers(problem, link, plan.path, served, bits, share * (1 - 4e-16))
