"""A design in the conditions that it really meets, with its satellite link budget."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ntnrobust.link.array import GAIN_ROUNDING, NO_LOSS
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.model import channel
from ntnrobust.model.arrays import Complexes, Floats, Ints
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.problem import Problem, ground_radio_and_airframe, measured_curve
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.sky import Sky
from ntnrobust.model.solution import Solution
from ntnrobust.sources import Cause, Conditions, Source
from ntnrobust.sources.clock import Clock
from ntnrobust.sources.conditions import acting_sources, check_true_gains, checked_truth
from ntnrobust.sources.phase_error import PHASE_ERROR, phase_errors
from ntnrobust.sources.rain import RAIN, Rain, rain_law
from ntnrobust.sources.sampling import Draws, Effect, FlightPlan
from ntnrobust.sources.source import Truth
from ntnrobust.sources.world import Timeline

Beams = tuple[tuple[tuple[complex, ...], tuple[int, ...]], ...]


@dataclass(frozen=True, eq=False)
class StressCase:
    """`snr`, `efficiency` and `allowed_loss` have an entry for each of the `busy` slots."""

    plan: FlightPlan
    assumed: Problem  # the design's own, whatever is really flown
    truth: Truth
    snr: Floats  # when all antennas add in phase
    efficiency: Floats  # the ln(1 + snr) that just carries the results
    allowed_loss: Floats  # the share of that snr that can be spared; negative if it is too low
    sky: Sky | None = None

    @cached_property
    def timeline(self) -> Timeline:
        """For a test with a policy."""
        return Timeline(self.plan, Clock.of(self.truth, self.plan.scenario), self.sky)

    @property
    def slots(self) -> int:
        return self.plan.problem.slots

    @property
    def busy(self) -> Ints:
        return self.plan.busy

    @property
    def received(self) -> Complexes:
        return self.plan.received

    @property
    def errors(self) -> PhaseErrors:
        return phase_errors(self.truth)

    @property
    def sources(self) -> list[Source]:
        """Those that act."""
        return acting_sources(self.truth, self.plan.problem.forwards)

    @property
    def fades(self) -> list[Source]:
        """Those that act on the satellite link beside the phase error."""
        return [s for s in self.sources if s.cause is Cause.SATELLITE and s is not PHASE_ERROR]

    @property
    def rain(self) -> Rain | None:
        """The law of the rain in the busy slots, if it is drawn."""
        return rain_law(self.plan, self.truth) if RAIN.acts(self.truth) else None

    @property
    def slots_by_beam(self) -> Beams:
        """Each distinct b̄·α, with the places among the busy slots that use it."""
        beams = np.broadcast_to(self.received, (self.slots, self.received.shape[-1]))[self.busy]
        places = defaultdict(list)
        for place, beam in enumerate(beams.tolist()):
            places[tuple(beam)].append(place)
        return tuple((beam, tuple(each)) for beam, each in places.items())

    def rounded_allowed_loss(self, bits: int) -> Floats:
        """Designs of one link differ here by rounding alone, which must not defeat a cache."""
        mantissa, exponent = np.frexp(self.allowed_loss)
        return np.ldexp(np.round(mantissa * 2**bits), exponent - bits)

    def effects(self, sources: Iterable[Source], draws: Draws) -> list[Effect]:
        return [each.effect(self.plan, self.truth, each.draws_from(draws)) for each in sources]


def stress_case(
    solution: Solution,
    conditions: Conditions,
    true_scenario: Scenario | None,
    weather: RainYear | None = None,
    sky: Sky | None = None,
) -> StressCase:
    """Raises InputError unless there is a design, and the true scenario fits it."""
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {shown(solution)}; it must be what solve() returns")
    if not isinstance(conditions, Conditions):
        raise InputError(f"conditions is {shown(conditions)}; it must be a Conditions(**keys)")
    design, problem = solution.design, solution.problem
    if design is None:
        raise InputError(f"there is no design to test ({solution.status}: {solution.reason})")
    flown = solution.scenario
    if true_scenario is not None:
        flown = _fitting(true_scenario, solution)
        problem = replace(problem, **ground_radio_and_airframe(flown))
        rates = channel.one_each(flown.max_rate_mbps or np.inf, problem.nodes)
        problem = replace(problem, node_max_rate=1e6 * rates)
    truth = checked_truth(conditions, flown)
    year = None if weather is None else for_each_slot(weather, flown.slots)
    plan = FlightPlan(design, _as_met(problem, conditions, truth), flown, year)
    if not problem.forwards:
        return StressCase(plan, solution.problem, truth, np.empty(0), np.empty(0), np.empty(0))

    busy, aligned_gain = plan.busy, np.abs(plan.received).sum(axis=-1) ** 2
    snr = (design.uav_power * channel.satellite_gain(flown)[: problem.slots] * aligned_gain)[busy]
    forwarding = (1 - design.offload_share[busy]) * problem.slot_time
    results = problem.result_ratio * design.offloaded_bits[busy]
    with np.errstate(divide="ignore", over="ignore"):  # a satellite out of sight allows −inf
        efficiency = np.log(2) * results / (forwarding * 1e6 * flown.satellite_bandwidth_mhz)
        allowed_loss = 1 - np.expm1(efficiency) / snr
    # Rounding must neither put a design with no margin in outage nor give it a margin.
    allowed_loss[np.abs(allowed_loss) < GAIN_ROUNDING] = NO_LOSS
    return StressCase(plan, solution.problem, truth, snr, efficiency, allowed_loss, sky)


def _as_met(problem: Problem, conditions: Conditions, truth: Truth) -> Problem:
    """With the true aircraft and nodes. A true curve also ends the true range of speeds."""
    gains = np.atleast_1d(channel.from_db(truth["true_node_gain_db"]))
    check_true_gains(truth["true_node_gain_db"], problem.nodes)
    problem = replace(problem, node_gain=gains, power_std=truth["true_power_std"])
    true = conditions.true_power_curve_w, conditions.true_hover_power_w
    if curve := measured_curve(*true, problem.max_speed):
        return replace(problem, rotor=curve, max_speed=curve.max_speed)
    return problem


def for_each_slot(weather: RainYear, slots: int) -> RainYear:
    if not isinstance(weather, RainYear):
        raise InputError(f"weather is {shown(weather)}; it must be what rain_year() returns")
    elevations = len(weather.reference_db)
    if elevations not in (1, slots):
        raise InputError(
            f"weather has {elevations:,} elevations for {slots:,} slots; "
            "it must have one, or one per slot"
        )
    return weather.of_slots(np.arange(slots) % elevations)


def _fitting(truth: Scenario, solution: Solution) -> Scenario:
    if not isinstance(truth, Scenario):
        raise InputError(f"true_scenario is {shown(truth)}; it must be a Scenario(**keys)")
    for key in ("slots", "duration_s", "antennas", "result_ratio", "backhaul"):
        flown, designed = getattr(truth, key), getattr(solution.scenario, key)
        if flown != designed:
            raise InputError(
                f"true_scenario has {key} = {flown}; it must be the design's {designed}"
            )
    truth.check_node_count(solution.problem.nodes)
    return truth
