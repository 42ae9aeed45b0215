"""What holds for every policy, plan and world."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from ntnrobust import fly, stress_test
from ntnrobust.flight import simulator
from ntnrobust.stress import Conditions, stress_together
from tests.sources.flights import planned

WORLDS = st.fixed_dictionaries(
    {"true_policy": st.sampled_from(["plan", "feedback", "greedy"])},
    optional={
        "true_ground_channel": st.sampled_from(["suburban", "high_rise"]),
        "true_rician_k_db": st.floats(-40, 30),
        "true_shadowing_db": st.floats(0, 30),
        "true_position_std_m": st.floats(0, 300),
        "true_path_loss_exponent": st.floats(1, 4),
        "true_wind_mps": st.floats(0, 9),
        "true_wind_std_mps": st.floats(0, 0.5),
        "true_phase_std_deg": st.floats(0, 180),
        "error_law": st.just("student_t"),
        "rain": st.just("lognormal"),
        "true_rate_control": st.just("adaptive"),
        "true_time_limit_s": st.floats(0.01, 90),
        "true_time_step_s": st.sampled_from([0.05, 0.37, 1, 11]),
        "true_fading_coherence_s": st.sampled_from([0, 0.37, 5]),
        "true_phase_coherence_s": st.sampled_from([0, 0.37, 5]),
    },
)


@st.composite
def plans(draw):
    """Any path and schedule, also those that break the plan's own limits."""
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    slots, nodes = draw(st.integers(1, 12)), draw(st.integers(1, 5))
    keys = {
        "duration_s": draw(st.floats(5, 60)),
        "battery_j": draw(st.sampled_from([900, 5e3, 1e9])),
        "max_speed_mps": draw(st.sampled_from([12, 30])),
        "max_cpu_ghz": draw(st.sampled_from([0.3, 6])),
        "node_max_power_w": 10 ** rng.uniform(-3, 0, nodes),
        "uav_weight": draw(st.sampled_from([0, 0.1])),
        "propulsion_weight": draw(st.sampled_from([0, 1e-3, 1])),
        "capacitance": draw(st.sampled_from([0, 1e-27])),
    }
    if draw(st.booleans()):
        keys |= {
            "max_acceleration_mps2": draw(st.floats(0.3, 9)),
            "rest_at_ends": draw(st.booleans()),
        }
    mbit = np.r_[3, rng.choice([0, 0.001, 3], slots - 1)]
    path, served = rng.uniform(0, 200, (slots + 1, 2)), rng.integers(nodes, size=slots)
    return planned(path, rng.uniform(0, 200, (nodes, 2)), served, 3, mbit, **keys)


@settings(max_examples=120)
@given(plans(), WORLDS)
def test_bits_are_conserved_and_no_limit_is_broken(solution, world):
    world = world | {"true_wind_std_mps": 0}  # so that the air speed is known here
    problem, flown = solution.problem, fly(solution, 3, **world)
    step, wind = world.get("true_time_step_s", 0.2), [world.get("true_wind_mps", 0), 0]
    for number in range(3):
        one = flown.isel(flight=number).dropna("time", subset=["battery_left"])
        assert all(np.isfinite(one[name]).all() for name in one)
        collected = (problem.demand - one.data_left).sum("node")
        np.testing.assert_allclose(
            one.queued + one.forwarded, 0.1 * collected, rtol=1e-9, atol=1e-6
        )
        assert (one.data_left >= 0).all() and (one.data_left.diff("time") <= 0).all()
        assert (one.queued >= 0).all() and (one.battery_left.diff("time") <= 0).all()
        assert (collected.diff("time") <= step * problem.max_cpu / 100 * (1 + 1e-9)).all()
        assert (one.node_power <= problem.node_max_power[one.served_node]).all()
        assert (one.uav_power <= 10).all() and (abs(one.offload_share - 0.5) <= 0.5).all()
        velocity = one.velocity.values
        assert np.hypot(*(velocity[1:] - wind).T).max() <= problem.max_speed * (1 + 1e-9)
        change = np.hypot(*np.diff(velocity, axis=0).T)[0 if problem.rest_at_ends else 1 :]
        assert change.max(initial=0) <= problem.max_acceleration * step * (1 + 1e-9)

        limit = world.get("true_time_limit_s", problem.duration)
        assert one.flight_time <= limit * (1 + 1e-12)
        assert one.time[-2] <= one.flight_time <= one.time[-1] + 1e-9
        last, causes = one.isel(time=-1), one.failed_by.to_series()
        done = (
            last.data_left <= 1.1e-6 * problem.demand
        ).all() and last.queued <= 1e-6 * collected[-1]
        assert one.failed == (not done or np.hypot(*(last.position - problem.finish)) > 5)
        assert not causes["battery"] or (causes.sum() == 1 and last.battery_left < 1e-6)
        assert not one.failed or causes["battery"] or one.flight_time == pytest.approx(limit)


def same(first, second):
    ours, theirs = first.cube_values(), second.cube_values()
    return all(np.array_equal(ours[name], theirs[name], equal_nan=True) for name in ours)


@given(plans(), WORLDS, st.sampled_from([1, 4000, 20_000]))
def test_the_blocks_of_flights_do_not_matter(solution, world, block_values):
    whole, flown = stress_test(solution, 45, 7, **world), fly(solution, 9, 7, **world)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(simulator, "BLOCK_VALUES", block_values)
        assert same(whole, stress_test(solution, 45, 7, **world))
        xr.testing.assert_identical(flown, fly(solution, 9, 7, **world))


@given(plans(), plans(), WORLDS, WORLDS)
def test_a_design_has_the_same_result_in_any_company(first, second, world, other):
    conditions = [Conditions(**other), Conditions(**world), Conditions(), Conditions(**other)]
    together = stress_together([second, first, first, first], 20, 7, conditions)
    assert same(together[1], stress_test(first, 20, 7, **world))
    assert together[2].flown is None
    assert np.array_equal(stress_test(first, 20, 7).outage_count, together[2].outage_count)


@given(plans(), WORLDS)
def test_single_flights_are_those_of_the_stress_test(solution, world):
    result, flown = stress_test(solution, 6, 3, **world), fly(solution, 6, 3, **world)
    assert result.mission_failure == flown.failed.mean()
    assert result.failure_by_cause == flown.failed_by.mean("flight").to_series().to_dict()
    for name, spread in vars(result.flown).items():
        if name in ("energy", "joules", "time"):
            values = flown["flight_time" if name == "time" else f"spent_{name}"]
            np.testing.assert_allclose(spread.by_batch[:6], values, rtol=1e-12)
            assert spread.mean == pytest.approx(values.values.mean())
            assert spread.std == pytest.approx(values.values.std(ddof=1), abs=1e-9)
    delivered = flown.forwarded.max("time") / (0.1 * solution.problem.demand.sum())
    assert result.delivered_share == pytest.approx(delivered.values.mean(), abs=3e-6)
    first = fly(solution, 2, 3, **world)
    xr.testing.assert_equal(first.position, flown.position.sel(flight=[0, 1], time=first.time))
