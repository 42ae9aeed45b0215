"""Block 3: the beamforming matrices W, at fixed bits and time split."""

from dataclasses import replace

from ntnrobust.model.design import Design, Link, with_least_powers
from ntnrobust.model.problem import Problem


def form_beams(problem: Problem, link: Link, design: Design) -> Design:
    """Minimises E₃ with Wₙ = pₙ·bbᴴ.

    The Bernstein constraints are homogeneous in W, so the SDP and its rank-one penalty iteration
    give the same direction b in every iteration. `ntnrobust.link` has solved them at unit trace;
    what remains is the least trace pₙ that carries each slot's results.
    """
    decisions = (design.position, design.served_node, design.offloaded_bits, design.offload_share)
    least = with_least_powers(problem, link, *decisions)
    return replace(design, uav_power=least.uav_power, beam=link.beam, array_gain=link.array_gain)
