"""A design: every decision of one flight."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.model.arrays import Complexes, Floats, Ints
from ntnrobust.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Link:
    """A beam and the array gain that a design may count on with it.

    Where ε is given per slot, both have a leading slot axis.
    """

    array_gain: float | Floats  # G
    beam: Complexes  # b: unit norm, relative to the estimated phases


@dataclass(frozen=True, eq=False)
class Design:
    """All values are SI, and named as in the cube."""

    position: Floats  # q₀…q_N, of shape (slots + 1, 2)
    served_node: Ints  # k, from 0
    offloaded_bits: Floats  # l
    offload_share: Floats  # ρ
    node_power: Floats  # p
    uav_power: Floats  # p_uav
    array_gain: float | Floats  # G
    beam: Complexes  # b


def with_least_powers(
    problem: Problem, link: Link, position: Floats, served_node: Ints, bits: Floats, share: Floats
) -> Design:
    """The design whose powers just carry the bits. Both links are tight at any optimum."""
    busy = bits > 0
    share = np.where(busy, share, 0.0)

    def power(load: Floats, time_share: Floats, bandwidth: float, gain: Floats) -> Floats:
        with np.errstate(all="ignore"):  # idle slots give 0/0; the audit catches an overflow
            efficiency = load / (time_share * problem.slot_time * bandwidth)
            return np.where(busy, np.expm1(np.log(2) * efficiency) / gain, 0.0)

    ground_gain = problem.ground_gain / problem.squared_distance(position, served_node)
    satellite_gain = problem.satellite_gain * link.array_gain
    results = problem.result_ratio * bits
    return Design(
        position=position,
        served_node=served_node,
        offloaded_bits=bits,
        offload_share=share,
        node_power=power(bits, share, problem.ground_bandwidth, ground_gain),
        uav_power=power(results, 1 - share, problem.satellite_bandwidth, satellite_gain),
        array_gain=link.array_gain,
        beam=link.beam,
    )
