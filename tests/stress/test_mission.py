"""Whole missions: against a plain simulation, and what must hold for any of them."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntnrobust import stress_test
from ntnrobust.sources import SOURCES
from ntnrobust.stress import Conditions, flights, stress_together
from tests.sources.flights import LOS, hovering, planned, simulate

NODES = [[0, 60], [250, -120], [520, 40]]
EVERYTHING = {
    "true_ground_channel": "urban",
    "true_path_loss_exponent": 2.1,
    "true_rician_k_db": 9,
    "true_shadowing_db": 3,
    "true_position_std_m": 20,
    "true_wind_mps": 4,
    "true_wind_from_deg": 45,
    "true_wind_std_mps": 3,
}


def winding(slots=45, **keys):
    """One node has more slots than the field's neighbours, one is met twice, and a slot idles."""
    steps = np.arange(slots + 1)
    path = np.column_stack([540 * steps / slots, 40 * np.sin(steps / 4)])
    served = [0] * 4 + [1] * (slots - 10) + [2] * 4 + [0] * 2
    mbit = np.linspace(1, 3, slots) * (steps[:-1] != 7)
    keys = {"phase_std_deg": 15, "epsilon": 0.1, "battery_j": 150.0 * slots} | keys
    return planned(path, NODES, served, mbit=mbit, **keys)


def figures(result):
    names = "mission_failure", "delivered_share", "ground_outage"
    return {name: getattr(result, name) for name in names} | result.failure_by_cause


def counts(result):
    every = result.cube_values() | {"sample_count": result.sample_count}
    return {name: np.asarray(value).tolist() for name, value in every.items()}


@pytest.mark.parametrize(
    ("rate", "channel", "margin_db", "keys"),
    [
        ("fixed", "suburban", 22, {"epsilon": 0.02}),
        ("adaptive", "urban", 12, {"scheme": "gaussian", "epsilon": 0.2, "phase_std_deg": 30}),
        ("adaptive", "dense_urban", 24, {"max_cpu_ghz": 0.6, "scheme": "gaussian"}),
    ],
)
def test_the_whole_mission_agrees_with_a_plain_simulation(rate, channel, margin_db, keys):
    solution, samples = winding(margin_db=margin_db, **keys), 8000
    conditions = EVERYTHING | {"true_ground_channel": channel, "true_rate_control": rate}
    result = stress_test(solution, samples, **conditions)
    wind = [-(8**0.5), -(8**0.5)]
    plain = simulate(solution, samples, rate == "adaptive", channel, 2.1, 9, 3, 20, wind, 3)
    for name, value in figures(result).items():
        assert plain[name].std() > 0, name
        assert abs(value - plain[name].mean()) < 4 * plain[name].std() * (2 / samples) ** 0.5, name
    squares = result.mission.undelivered_square_total / samples
    assert squares == pytest.approx(np.mean((1 - plain["delivered_share"]) ** 2), rel=0.2)
    squares = result.mission.ground_outage_square_total / samples
    assert squares == pytest.approx(np.mean((44 * plain["ground_outage"]) ** 2), rel=0.2)


@pytest.mark.parametrize("rate", ["fixed", "adaptive"])
def test_a_flight_that_meets_just_what_it_counted_on_succeeds(rate):
    result = stress_test(winding(phase_std_deg=0), 3, true_rate_control=rate)
    assert figures(result) == dict.fromkeys(figures(result), 0) | {"delivered_share": 1}


def test_with_phase_error_alone_a_mission_fails_with_any_outage():
    result = stress_test(winding())
    assert 0 < result.mission_failure == result.failure_by_cause["satellite"]
    assert result.mission_failure == pytest.approx(result.flight_outage)


def test_an_adaptive_slot_delivers_no_more_than_the_processor_takes():
    def delivered(max_cpu_ghz):
        solution = hovering(0, slots=2, max_cpu_ghz=max_cpu_ghz)
        solution.design.node_power[:] *= [1e-12, 1e3]
        solution.design.uav_power[:] *= 1e3
        return stress_test(solution, 1, true_rate_control="adaptive").delivered_share

    assert [delivered(0.4), delivered(0.6), delivered(6)] == pytest.approx([0.5, 0.75, 1])


def test_the_streams_are_distinct_and_stay_as_released():
    assert {source.name: source.stream for source in SOURCES} == {
        "phase_error": 0,
        "rain": 1,
        "position_error": 2,
        "path_loss": 3,
        "blockage": 4,
        "shadowing": 5,
        "fading": 6,
        "wind": 7,
        "antenna_pattern": 8,
        "power_scatter": 9,
    }


def test_a_source_changes_the_draws_of_no_other():
    solution = winding(margin_db=6)
    alone, full = (counts(stress_test(solution, 300, **keys)) for keys in ({}, EVERYTHING))
    for name in ("outage_count", "completion_histogram", "satellite_failure_count"):
        assert alone[name] == full[name]
    faint = {"true_shadowing_db": 1e-9, "true_position_std_m": 1e-9, "true_wind_std_mps": 1e-9}
    faint |= {"true_ground_channel": "urban", "true_los_loss_db": 0, "true_blocked_loss_db": 0}
    faint |= {"true_los_a": 1e-3, "true_los_b": 10, "true_rician_k_db": None}
    for key, value in (("true_rician_k_db", 3), ("true_shadowing_db", 6)):
        one, among = (stress_test(solution, 300, **k | {key: value}) for k in ({}, faint))
        assert one.ground_outage > 0 and counts(one) == counts(among)


def test_results_depend_on_neither_company_nor_blocks(monkeypatch):
    solutions = [winding(margin_db=9), winding(margin_db=12, antennas=3), hovering(50, slots=45)]
    each = [Conditions(**EVERYTHING, true_rate_control=rate) for rate in ("adaptive", "fixed")] * 2
    solutions.append(solutions[0])
    together = stress_together(solutions, 400, 1, each)
    monkeypatch.setattr(flights, "BLOCK_SIZE", 2500)
    for solution, conditions, result in zip(solutions, each, together, strict=True):
        assert counts(stress_together([solution], 400, 1, conditions)[0]) == counts(result)


def test_without_the_mission_its_figures_are_unknown():
    (result,) = stress_together([winding()], 50, 0, Conditions(**EVERYTHING), mission=False)
    assert result.outage == stress_test(winding(), 50).outage
    assert np.isnan(list(figures(result).values())).all()


WORLDS = st.fixed_dictionaries(
    {},
    optional={
        "true_ground_channel": st.sampled_from(list(LOS)),
        "true_path_loss_exponent": st.floats(1.5, 3),
        "true_rician_k_db": st.floats(-20, 40),
        "true_shadowing_db": st.floats(0, 12),
        "true_shadowing_distance_m": st.floats(0.01, 1e5),
        "true_position_std_m": st.floats(0, 200),
        "true_wind_mps": st.floats(0, 20),
        "true_wind_std_mps": st.floats(0, 10),
        "true_phase_std_deg": st.floats(0, 40),
        "slot_correlation": st.floats(-1, 1),
    },
)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(WORLDS, st.floats(0, 30), st.integers(12, 60))
def test_what_holds_in_any_world(world, margin_db, slots):
    fixed, adaptive, stronger = (
        stress_test(
            winding(slots, margin_db=margin_db + more), 100, true_rate_control=rate, **world
        )
        for rate, more in (("fixed", 0), ("adaptive", 0), ("adaptive", 2))
    )
    assert fixed.delivered_share <= adaptive.delivered_share + 1e-12
    assert adaptive.delivered_share <= stronger.delivered_share + 1e-12
    assert fixed.mission_failure >= adaptive.mission_failure >= stronger.mission_failure
    assert fixed.ground_outage == adaptive.ground_outage >= stronger.ground_outage
    assert fixed.mission_failure <= sum(fixed.failure_by_cause.values()) + 1e-12
    for result in (fixed, adaptive):
        assert result.mission_failure >= max(result.failure_by_cause.values())
        assert 1 - result.mission_failure - 1e-12 <= result.delivered_share <= 1


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"reference_gain_db": -63.1}, "ground"),
        ({"noise_dbm": -101.9}, "ground"),
        ({"ground_bandwidth_mhz": 1}, "ground"),
        ({"battery_j": 120}, "wind"),
        ({"max_speed_mps": 9}, "wind"),
        ({"blade_power_w": 100}, "wind"),
        ({"reference_gain_db": -62.9, "battery_j": 127}, None),
    ],
)
def test_a_true_scenario_brings_its_ground_radio_and_airframe(keys, cause):
    """One second at 10 m/s takes 126 J of the 130, and the ground link has 3 dB to spare."""
    solution = planned([[0, 0], [10, 0]], [[0, 0]], margin_db=3, battery_j=130)
    result = stress_test(solution, 5, true_scenario=solution.scenario.replace(**keys))
    assert result.failure_by_cause == {
        name: name == cause for name in ("satellite", "ground", "wind")
    }
