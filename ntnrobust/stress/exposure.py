"""What a design's stored bits, shares and powers ask of the channel that it really meets."""

from dataclasses import dataclass

import numpy as np

from ntnrobust.link.array import GAIN_ROUNDING, NO_LOSS
from ntnrobust.link.phase_errors import PhaseErrors
from ntnrobust.model import channel
from ntnrobust.model.arrays import Complexes, Floats, Ints
from ntnrobust.model.errors import InputError, shown
from ntnrobust.model.rain import RainYear
from ntnrobust.model.scenario import Scenario
from ntnrobust.model.solution import Solution
from ntnrobust.stress.conditions import Conditions
from ntnrobust.stress.rain import LognormalRain, Rain, YearOfRain


@dataclass(frozen=True, eq=False)
class Exposure:
    """`snr`, `efficiency` and `allowed_loss` have an entry for each of the `busy` slots."""

    slots: int
    busy: Ints  # the slots that carry data
    received: Complexes  # b̄·α, with a leading slot axis if the beam has one
    snr: Floats  # when all antennas add in phase
    efficiency: Floats  # the ln(1 + snr) that just carries the results
    allowed_loss: Floats  # the share of that snr that can be spared; negative if it is too low
    errors: PhaseErrors
    rain: Rain | None  # of the busy slots
    clear_fade: Floats | None = None  # the factor for no rain, if such outages are to be counted


def expose(
    solution: Solution,
    conditions: Conditions,
    true_scenario: Scenario | None,
    weather: RainYear | None = None,
) -> Exposure:
    """Raises InputError unless there is a design, and the true scenario fits it."""
    if not isinstance(solution, Solution):
        raise InputError(f"solution is {shown(solution)}; it must be what solve() returns")
    if not isinstance(conditions, Conditions):
        raise InputError(f"conditions is {shown(conditions)}; it must be a Conditions(**keys)")
    design, problem = solution.design, solution.problem
    if design is None:
        raise InputError(f"there is no design to test ({solution.status}: {solution.reason})")
    truth = solution.scenario if true_scenario is None else _fitting(true_scenario, solution)

    busy = np.flatnonzero(design.offloaded_bits > 0)
    received = (np.conj(design.beam) * channel.antenna_amplitudes(truth)).astype(complex)
    aligned_gain = np.abs(received).sum(axis=-1) ** 2
    snr = (design.uav_power * channel.satellite_gain(truth) * aligned_gain)[busy]
    forwarding = (1 - design.offload_share[busy]) * problem.slot_time
    results = problem.result_ratio * design.offloaded_bits[busy]
    with np.errstate(divide="ignore", over="ignore"):  # a satellite out of sight allows −inf
        efficiency = np.log(2) * results / (forwarding * 1e6 * truth.satellite_bandwidth_mhz)
        allowed_loss = 1 - np.expm1(efficiency) / snr
    # Rounding must neither put a design with no margin in outage nor give it a margin.
    allowed_loss[np.abs(allowed_loss) < GAIN_ROUNDING] = NO_LOSS

    degrees, correlation = conditions.true_phase_std_deg, conditions.antenna_correlation
    errors = PhaseErrors(
        float(np.radians(truth.phase_std_deg if degrees is None else degrees)),
        conditions.error_law,
        truth.phase_correlation if correlation is None else correlation,
        conditions.slot_correlation,
    )
    assumed_db = channel.design_rain_loss_db(truth)
    each_db = channel.one_each(assumed_db, problem.slots)[busy]
    year = None if weather is None else _for_each_slot(weather, problem.slots).of_slots(busy)
    rain: Rain | None = None
    if conditions.rain == "lognormal":
        assumed = tuple(each_db.tolist()) if isinstance(assumed_db, tuple) else (assumed_db,)
        rain = LognormalRain(assumed, truth.rain_log_mean, truth.rain_log_std)
    elif conditions.rain == "itu":
        if year is None:
            raise InputError(
                'rain = "itu" needs the weather of a site; '
                "give weather=ntnrobust.inputs.rain_year(latitude, longitude, GHz, elevation)"
            )
        rain = YearOfRain(tuple(each_db.tolist()), year)
    clear_fade = None if year is None else channel.from_db(each_db)
    return Exposure(
        problem.slots, busy, received, snr, efficiency, allowed_loss, errors, rain, clear_fade
    )


def _for_each_slot(weather: RainYear, slots: int) -> RainYear:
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
    for key in ("slots", "duration_s", "antennas", "result_ratio"):
        flown, designed = getattr(truth, key), getattr(solution.scenario, key)
        if flown != designed:
            raise InputError(
                f"true_scenario has {key} = {flown}; it must be the design's {designed}"
            )
    return truth
