"""A design, which is every decision of one flight, and the energy that it takes."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.model.arrays import Complexes, Floats, Ints
from ntnrobust.model.problem import Problem


@dataclass(frozen=True, eq=False)
class Link:
    """A beam and the array gain that a design may count on with it.

    Where ε is given per slot, both attributes have a leading slot axis.

    Attributes
    ----------
    array_gain : float or ndarray
        G, as a ratio to the gain of one antenna.
    beam : ndarray of complex, shape (antennas,)
        The weights b, of unit norm and relative to the estimated phases.
    """

    array_gain: float | Floats
    beam: Complexes

    def first_slots(self, slots: int) -> "Link":
        """The link of a flight that takes only so many of the slots."""
        if not np.ndim(self.array_gain):
            return self
        return Link(np.asarray(self.array_gain)[:slots], self.beam[:slots])


def unused_link(problem: Problem) -> Link:
    """What stands in a design that has no satellite."""
    gain = problem.peak_array_gain
    return Link(gain, problem.antenna_amplitude / np.sqrt(gain) + 0j)


@dataclass(frozen=True, eq=False)
class Design:
    """Every decision of one flight, in SI units and named as in the cube.

    Attributes
    ----------
    position : ndarray, shape (slots + 1, 2)
        The waypoints q₀…q_N in m, east and north. Slot n is evaluated at q_n.
    served_node : ndarray of int, shape (slots,)
        The node that each slot listens to, counted from 0.
    offloaded_bits : ndarray, shape (slots,)
        l, the bits received in each slot.
    offload_share : ndarray, shape (slots,)
        ρ, the share of each slot spent listening. The rest forwards the results.
    node_power, uav_power : ndarray, shape (slots,)
        The transmit power of the served node and of the UAV, in W.
    array_gain, beam
        Those of the `Link` that the design counts on.
    """

    position: Floats
    served_node: Ints
    offloaded_bits: Floats
    offload_share: Floats
    node_power: Floats
    uav_power: Floats
    array_gain: float | Floats
    beam: Complexes


@dataclass(frozen=True)
class Proposal:
    """What a built-in solver gives: a design yet to be audited, and the energy as it went on."""

    design: Design
    energy_trace: list[float]


def with_least_powers(
    problem: Problem, link: Link, position: Floats, served_node: Ints, bits: Floats, share: Floats
) -> Design:
    """The design whose powers just carry the bits. Both links are tight at any optimum.

    A node that must send harder, to be heard or for want of power control, is done sooner.
    """
    busy, squared = bits > 0, problem.squared_distance(position, served_node)
    distance, limit = problem.distance_law(squared), problem.node_max_power[served_node]
    heard = problem.min_snr * distance / (problem.ground_gain * problem.node_gain[served_node])
    least = busy * (heard if problem.power_control else limit)
    rate = problem.ground_rate(least, squared, served_node)
    rate = np.minimum(rate, problem.max_cpu / problem.cycles_per_bit)
    airtime = np.divide(bits, rate * problem.slot_time, out=np.ones(len(bits)), where=rate > 0)
    share = np.where(busy, np.minimum(share, airtime), 0.0)

    def power(load: Floats, time_share: Floats, bandwidth: float, gain: Floats) -> Floats:
        with np.errstate(all="ignore"):  # idle slots give 0/0; the audit catches an overflow
            efficiency = load / (time_share * problem.slot_time * bandwidth)
            return np.where(load > 0, np.expm1(np.log(2) * efficiency) / gain, 0.0)

    needed = power(
        bits, share, problem.ground_bandwidth, problem.coded_gain[served_node] / distance
    )
    satellite_gain = problem.satellite_gain * link.array_gain
    results = problem.result_ratio * bits
    return Design(
        position=position,
        served_node=served_node,
        offloaded_bits=bits,
        offload_share=share,
        node_power=np.maximum(needed, least) if problem.power_control else least,
        uav_power=power(results, 1 - share, problem.satellite_bandwidth, satellite_gain),
        array_gain=link.array_gain,
        beam=link.beam,
    )


@dataclass(frozen=True)
class Energy:
    """The energy of a design, in J.

    Attributes
    ----------
    ground, compute, forward, propulsion : float
        E₁ to E₄, unweighted: of the nodes' transmitters, the processor, the UAV's transmitter, and
        the rotors in the mean wind, with take-off and landing.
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
    """E₁ to E₄ of each slot, unweighted, in an array of shape (4, slots). Take-off is in none."""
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
    propulsion += problem.takeoff_landing
    total = (
        ground + problem.uav_weight * (compute + forward) + problem.propulsion_weight * propulsion
    )
    return Energy(ground, compute, forward, propulsion, total)
