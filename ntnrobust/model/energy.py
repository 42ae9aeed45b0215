"""The four energies of a design and their weighted total."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.model.arrays import Floats
from ntnrobust.model.design import Design
from ntnrobust.model.problem import Problem


@dataclass(frozen=True)
class Energy:
    """The energy of a design, in J.

    Attributes
    ----------
    ground, compute, forward, propulsion : float
        E₁ to E₄, unweighted: of the nodes' transmitters, the processor, the UAV's transmitter, and
        the rotors in the mean wind.
    total : float
        The weighted energy E₁ + η₁(E₂ + E₃) + η₂E₄, which a solver minimises.
    """

    ground: float
    compute: float
    forward: float
    propulsion: float
    total: float

    @property
    def unweighted(self) -> float:
        """The joules that are really spent."""
        return self.ground + self.compute + self.forward + self.propulsion


def slot_energies(problem: Problem, design: Design) -> Floats:
    """E₁ to E₄ of each slot, unweighted, in an array of shape (4, slots)."""
    listening = design.offload_share * problem.slot_time
    cycles = problem.cycles_per_bit * design.offloaded_bits
    with np.errstate(all="ignore"):
        compute = np.where(cycles == 0, 0.0, problem.capacitance * cycles**3 / listening**2)
        ground = listening * design.node_power
        forward = (1 - design.offload_share) * problem.slot_time * design.uav_power
    propulsion = problem.slot_time * problem.rotor.power(problem.air_speeds(design.position))
    return np.array([ground, compute, forward, propulsion])


def energy_of(problem: Problem, design: Design) -> Energy:
    """The sums over all slots. The design is not checked."""
    ground, compute, forward, propulsion = slot_energies(problem, design).sum(axis=1).tolist()
    total = (
        ground + problem.uav_weight * (compute + forward) + problem.propulsion_weight * propulsion
    )
    return Energy(ground, compute, forward, propulsion, total)
