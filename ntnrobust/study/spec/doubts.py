"""Warnings about values that are allowed, but cannot be true or may mislead."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ntnrobust.model.channel import thermal_noise_dbm
from ntnrobust.model.scenario import Scenario, epsilon_within
from ntnrobust.sources import true_values
from ntnrobust.sources.spacing import BY_PLACE, coarse_slots_warning, is_coarse
from ntnrobust.study.spec.study import Study


def doubts(study: Study, scenarios: list[Scenario]) -> Iterator[str]:
    """`scenarios` have the lowest and highest value of each swept key."""
    yield from _impossible_radio(study)
    yield from _epsilon_against_mission(study, [each for each in scenarios if each.forwards])
    gains = study.stress.swept.get("true_node_gain_db", ())
    if 1 < len(gains) == study.topologies.max_nodes and not isinstance(gains[0], str):
        yield (
            "true_node_gain_db is a list, so it sweeps one gain for all nodes; for a gain of each "
            f"node, write [{list(gains)}]"
        )
    if not study.flies_in_time:
        yield from _coarse_slots(study, scenarios)


def _impossible_radio(study: Study) -> Iterator[str]:
    noise, width = min(study.values_of("noise_dbm")), max(study.values_of("ground_bandwidth_mhz"))
    floor = round(thermal_noise_dbm(width), 1)
    if noise < floor and study.values_of("noise_figure_db") == (None,):
        yield (
            f"noise_dbm is {noise:g}, below the thermal floor of {floor:g} dBm in {width:g} MHz; "
            "it is the power in the whole band, not a density per hertz"
        )
    if (gain := max(study.values_of("reference_gain_db"))) > 0:
        yield (
            f"reference_gain_db is {gain:g}, so at 1 m more power would arrive than was sent; "
            f"for a loss of {gain:g} dB, write reference_gain_db = {-gain:g}"
        )


def _epsilon_against_mission(study: Study, scenarios: list[Scenario]) -> Iterator[str]:
    targets = [each for each in study.values_of("mission_epsilon") if each]
    reacts = set(study.values_of("policy")).isdisjoint({None, "plan"})  # and so sends again
    # At an adaptive rate, good slots make up for one in outage.
    scenarios = [each for each in scenarios if each.phase_std_deg and each.rate_control == "fixed"]
    if not targets or reacts or not scenarios:
        return
    worst, target = max(scenarios, key=_flight_outage), min(targets)
    if _flight_outage(worst) >= target:
        yield (
            f"epsilon alone lets the satellite link fail in {100 * _flight_outage(worst):.3g} % of "
            f"flights, and mission_epsilon allows {100 * target:g} % for all causes, so there may "
            f"be no design; epsilon = {epsilon_within(worst, target):g} leaves room for the rest"
        )


def _flight_outage(scenario: Scenario) -> float:
    slots = scenario.slots if scenario.epsilon_scope == "slot" else 1
    return float(1 - np.prod(1 - np.broadcast_to(scenario.epsilon, slots)))


def _coarse_slots(study: Study, scenarios: list[Scenario]) -> Iterator[str]:
    keys = frozenset(key for source in BY_PLACE for key in source.keys)
    spacings = []
    for conditions, scenario in product({c.only(keys) for c in study.stress.conditions}, scenarios):
        truth = true_values(vars(conditions), vars(scenario))
        spacing = scenario.max_speed_mps * scenario.duration_s / scenario.slots
        acts = any(source.acts(truth) for source in BY_PLACE)
        if acts and is_coarse(spacing, truth["true_shadowing_distance_m"]):
            spacings.append(spacing)
    if spacings:
        yield coarse_slots_warning(max(spacings))
