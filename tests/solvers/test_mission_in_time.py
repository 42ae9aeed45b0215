"""`mission_epsilon` with a policy, and with a weather margin that it chooses."""

import numpy as np
import pytest

from ntnrobust import Action, InputError, analysis, run_study, stress_test
from ntnrobust.results.export import export_design
from ntnrobust.study.cli.replay import Replay
from tests.solvers.test_mission import ADAPTIVE, FADING, WET, assert_between, scenario, solved

WEATHER = {"rain": "itu", "weather": WET}


def failures(solution, flights, **weather):
    return stress_test(solution, flights, **weather).mission.mission_failure_count


def test_a_plan_keeps_its_target_between_the_waypoints_too():
    stated = scenario(shadowing_db=4, shadowing_distance_m=15)
    by_slots, in_time = solved(stated), solved(stated.replace(policy="plan"))
    assert stress_test(by_slots, 1000, true_policy="plan").mission_failure > 0.15
    assert_between(failures(in_time, 4000), 4000, 0.04, 0.1)


def test_feedback_takes_no_margin_that_it_does_not_need():
    stated = scenario(**FADING, policy="feedback", time_limit_s=80, wind_std_mps=1)
    solution = solved(stated)
    assert np.isnan(list(solution.margins.values())).all()
    assert solution.energy == solved(stated.replace(mission_epsilon=None)).energy


@pytest.mark.slow
def test_feedback_keeps_a_reserve_of_a_tight_battery():
    stated = scenario(0.02, **FADING, policy="feedback", battery_j=8300, wind_std_mps=2)
    assert failures(solved(stated.replace(mission_epsilon=None)), 2000) > 0.03 * 2000
    solution = solved(stated)
    assert solution.problem.battery == 8300
    assert_between(failures(solution, 10_000), 10_000, 0, 0.02)


def test_a_policy_that_cannot_succeed_is_told_so():
    def hover(problem, design):
        return lambda seen: Action(velocity=0 * seen.position)

    solution = solved(scenario(0.5, policy=hover, time_step_s=4))
    assert "flown in time, the safest design found fails up to 100 %" in solution.reason


@pytest.mark.slow
@pytest.mark.parametrize("policy", [None, "plan"])
def test_a_chosen_weather_margin_beats_one_that_is_set_too_wide(policy):
    stated = scenario(0.02, **FADING | ADAPTIVE, policy=policy)
    chosen = solved(stated, **WEATHER, rain_exceedance="chosen")
    assert chosen.energy < 0.98 * solved(stated.replace(rain_loss_db=3.9), **WEATHER).energy
    assert_between(failures(chosen, 20_000, **WEATHER), 20_000, 0.008, 0.02)


def test_a_chosen_weather_margin_needs_the_weather():
    with pytest.raises(InputError, match='needs rain = "itu" and weather'):
        solved(scenario(), rain_exceedance="chosen")


@pytest.mark.slow
def test_a_study_stores_replays_and_exports_what_was_chosen(out, tmp_path):
    pytest.importorskip("itur")
    keys = {"slots": 15, "duration_s": 60, "data_mbit": 40, "policy": "plan", **FADING | ADAPTIVE}
    study = {
        "scenario": keys | {"mission_epsilon": 0.02, "finish_m": [300, 300]},
        "topologies": {"count": 1, "nodes": 3, "area_m": [400, 400]},
        "satellite": {"height_km": 600, "latitude_deg": 1.3, "longitude_deg": 103.8},
        "sweep": {"scheme": ["robust"]},
        "stress": {"samples": 300, "rain": "itu", "breaking_point": False},
    }
    study["satellite"]["rain_exceedance"] = "chosen"
    cube = run_study(study, out, workers=0, progress=False)
    assert 1e-5 < cube.chosen_rain_exceedance.item() < 0.05 and cube.chosen_rain_loss.min() > 0
    replay = Replay(cube, [])
    assert replay.compare(replay.recompute())[0]
    export_design(cube, [], tmp_path / "design.csv")
    rows = np.genfromtxt(tmp_path / "design.csv", delimiter=",", names=True)
    np.testing.assert_allclose(rows["rain_loss_db"], cube.chosen_rain_loss.squeeze(), rtol=1e-5)

    table = analysis.mission(cube).squeeze()
    assert table.verdict == "undecided"
    for part, verdict in ((0.8, "undecided"), (1.2, "holds")):
        flights = round(part * table.samples_to_decide.item())
        failed = round(table.failure.item() * flights)
        longer = cube.assign(
            sample_count=0 * cube.sample_count + flights,
            mission_failure_count=0 * cube.mission_failure_count + failed,
        )
        assert analysis.mission(longer).verdict.item() == verdict
