"""`mission_epsilon`: designs judged by the stress test, on draws that did not choose them."""

import re

import numpy as np
import pytest
from scipy import stats

from ntnrobust import InputError, Scenario, complete_design, remedies, solve, stress_test
from ntnrobust.model.rain import RainYear
from ntnrobust.solvers.mission import judging
from ntnrobust.solvers.remedies import REMEDIES
from ntnrobust.sources import SOURCES, Cause, Conditions, Source
from ntnrobust.stress.case import stress_case
from ntnrobust.stress.failure_bounds import link_failure
from ntnrobust.study.spec import load_study
from tests.sources.flights import simulate
from tests.stress.test_mission import winding

NODES = [[120, 420], [300, 330], [380, 90]]
FADING = {"rician_k_db": 8, "shadowing_db": 3}
ADAPTIVE = {"rate_control": "adaptive"}
WINDY = {"wind_std_mps": 3, "battery_j": 9000}
WET = RainYear((12.0,), (0.0,))  # 0.9 dB for 1 % of the year, and 3.9 dB for 0.1 %


def scenario(target=0.1, **keys):
    usual = {"slots": 15, "duration_s": 60, "data_mbit": 100, "phase_std_deg": 8, "epsilon": 1e-3}
    return Scenario(**usual | keys, mission_epsilon=target)


def solved(scenario, **options):
    return solve(scenario, NODES, scheme="sphere", **options)


def assert_between(failures, flights, low, high):
    interval = stats.binomtest(int(failures), flights).proportion_ci(0.999)
    assert interval.low <= high and failures / flights >= low, failures / flights / high


@pytest.mark.parametrize(
    ("target", "keys"),
    [
        (0.5, FADING),
        (0.1, {"rician_k_db": 3}),
        (0.1, {"shadowing_db": 6, "shadowing_distance_m": 500}),
        (0.1, FADING | ADAPTIVE),
        (0.1, FADING | WINDY),
        (0.1, WINDY),
        pytest.param(0.05, {"position_std_m": 30}, marks=pytest.mark.slow),
        pytest.param(0.05, {"ground_channel": "urban"}, marks=pytest.mark.slow),
        pytest.param(
            0.02,
            FADING | ADAPTIVE | WINDY | {"epsilon": 0.05, "battery_j": 10_000},
            marks=pytest.mark.slow,
        ),
        pytest.param(0.001, FADING | {"epsilon": 1e-6, "data_mbit": 20}, marks=pytest.mark.slow),
    ],
)
def test_the_mission_fails_less_than_its_target_but_not_far_less(target, keys):
    solution = solved(scenario(target, **keys))
    assert solution.solved, solution.reason
    assert (solution.problem.wind_epsilon is None) == ("wind_std_mps" not in keys)
    flights = int(min(2000 / target, 500_000))
    failures = stress_test(solution, flights).mission.mission_failure_count
    assert_between(failures, flights, 0.6 * target, target)


def test_a_plain_simulation_confirms_the_target():
    keys = {"slots": 40, "duration_s": 40, "data_mbit": 30, "ground_channel": "suburban"}
    solution = solved(scenario(**keys | FADING | ADAPTIVE, position_std_m=5, wind_std_mps=2))
    flights = simulate(solution, 8000, True, "suburban", 2, 8, 3, 5, [0, 0], 2)
    assert_between(flights["mission_failure"].sum(), 8000, 0.06, 0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {"rician_k_db": 6},
        {"shadowing_db": 7},
        {"ground_channel": "suburban", "rician_k_db": 12, "shadowing_db": 2, "position_std_m": 9},
        {"rician_k_db": 2, "shadowing_db": 8, "rate_control": "adaptive", "epsilon": 0.3},
    ],
)
def test_the_bound_is_just_above_the_true_failure(keys):
    solution = winding(40, margin_db=12, **{"epsilon": 0.01, "rain_loss_db": 0.5} | keys)
    case = stress_case(solution, Conditions(rain="itu"), None, WET)
    true = stress_test(solution, 20_000, rain="itu", weather=WET).mission
    links = true.mission_failure_count / 20_000
    assert true.wind_failure_count == 0 and 0.02 < links < 0.9
    found = link_failure(case, links, np.random.SeedSequence(1))
    assert 0.97 * links < found.bound < 1.45 * links


def test_it_is_cheaper_than_an_even_split_and_near_the_best_of_a_grid():
    stated = scenario(**FADING | ADAPTIVE)
    grid = [
        solved(stated.replace(mission_epsilon=None, ground_epsilon=each))
        for each in (0.1 / 15, *np.geomspace(0.012, 0.06, 8))
    ]
    safe = [each.energy for each in grid if stress_test(each, 6000).mission_failure <= 0.1]
    assert 1 < len(safe) < len(grid)
    assert solved(stated).energy < min(1.02 * min(safe), grid[0].energy)


def test_results_repeat_and_the_stress_test_meets_other_draws(monkeypatch):
    seeds, bound = [], judging.link_failure

    def spy(case, target, seed, pilot):
        seeds.append(seed)
        return bound(case, target, seed, pilot)

    monkeypatch.setattr(judging, "link_failure", spy)
    first, again, other = (solved(scenario(**FADING | ADAPTIVE), seed=seed) for seed in (0, 0, 1))
    assert first.energy == again.energy != other.energy
    same_seed, choosing = (stress_test(first, 300, seed) for seed in (0, seeds[0]))
    assert same_seed.completion_mean != choosing.completion_mean


def test_with_nothing_random_but_the_phases_no_target_is_chosen():
    solution = solved(scenario())
    assert solution.energy == solved(scenario(None)).energy
    assert solution.problem.ground_epsilon is solution.problem.wind_epsilon is None


def test_the_rain_takes_its_share_of_the_target():
    stated, weather = scenario(0.02, rain_loss_db=0.6, **FADING), {"rain": "itu", "weather": WET}
    dry, wet = solved(stated), solved(stated, **weather)
    assert wet.problem.ground_epsilon < 0.7 * dry.problem.ground_epsilon
    failures = stress_test(wet, 50_000, **weather).mission.mission_failure_count
    assert_between(failures, 50_000, 0.012, 0.02)


@pytest.mark.parametrize(
    ("keys", "options", "words", "remedy"),
    [
        ({"epsilon": 0.3}, {}, "the satellite's epsilon stands in the way", "epsilon"),
        ({}, {"rain": "itu", "weather": WET}, "the rain stands in the way", "rain_loss_db"),
        pytest.param(
            {"wind_std_mps": 9},
            {},
            "the wind stands in the way",
            "wind_std_mps",
            marks=pytest.mark.slow,
        ),
        pytest.param(
            {"ground_channel": "urban", "node_max_power_w": [1, 1, 0.001], "data_mbit": 30}
            | FADING,
            {},
            r"the ground link \(blockage, shadowing, fading\) stands in the way, most at node 2",
            "node_max_power_w",
            marks=pytest.mark.slow,
        ),
    ],
)
def test_the_reason_names_the_cause_and_a_remedy_works(keys, options, words, remedy, monkeypatch):
    stated = scenario(0.01, **{"epsilon": 1e-4} | keys)
    solution = solved(stated, **options)
    assert str(solution.status) == "not_found"
    assert re.search(words, solution.reason), solution.reason
    titles = {"epsilon": "A lower", "rain_loss_db": "A larger rain", "wind_std_mps": "Calmer"}
    for title in [each for each in REMEDIES if not each.startswith(titles.get(remedy, "More p"))]:
        monkeypatch.delitem(REMEDIES, title)
    (changes,) = remedies(stated, NODES, scheme="sphere", **options)
    assert list(changes) == [remedy] and solved(stated.replace(**changes), **options).solved


def test_a_flight_that_is_impossible_anyway_keeps_its_proof():
    solution = solved(scenario(battery_j=100, **FADING | {"wind_std_mps": 1}))
    assert str(solution.status) == "infeasible" and "mission" not in solution.reason


def test_a_users_solver_is_given_each_trial_target():
    def straight(problem, link, rng):
        path = np.linspace(problem.start, problem.finish, problem.slots + 1)
        return complete_design(problem, link, path)

    solution = solved(scenario(**FADING), solver=straight)
    assert_between(stress_test(solution, 8000).mission.mission_failure_count, 8000, 0.06, 0.1)


@pytest.mark.parametrize(
    ("keys", "options", "words"),
    [
        ({"target": 1e-5}, {}, "mission_epsilon is 1e-05; it must be a number from 0.0001 to 0.5"),
        ({"ground_epsilon": 0.1}, {}, "mission_epsilon cannot be set with ground_epsilon"),
        ({}, {"rain": "itu"}, "go together"),
        ({}, {"rain": "heavy"}, "rain is 'heavy'"),
        ({"target": None}, {"rain": "lognormal"}, "no effect without mission_epsilon"),
    ],
)
def test_bad_input_is_named(keys, options, words):
    with pytest.raises(InputError, match=words):
        solved(scenario(**keys), **options)


def test_an_adaptive_link_with_nothing_random_gets_slack_to_make_up_for_bad_slots():
    plain = Scenario(phase_std_deg=20, epsilon=0.2, data_mbit=60, slots=30, **ADAPTIVE)
    without = solve(plain, NODES, scheme="calibrated")
    assert stress_test(without).mission_failure > 0.5
    solution = solve(plain.replace(mission_epsilon=0.3), NODES, scheme="calibrated")
    assert solution.margins["ground_slack_db"] > 0
    assert stress_test(solution).mission_failure < 0.3 and solution.energy < 1.02 * without.energy


@pytest.mark.slow
def test_a_reason_gives_the_satellite_link_its_own_share():
    plain = Scenario(phase_std_deg=20, epsilon=0.2, data_mbit=60, slots=30, **ADAPTIVE)
    alone = stress_test(solve(plain, NODES, scheme="calibrated"), 20_000).failure_by_cause
    reason = solve(plain.replace(mission_epsilon=0.01), NODES, scheme="calibrated").reason
    said = float(re.search(r"alone fails about ([\d.]+) %", reason)[1]) / 100
    assert "the satellite's epsilon stands" in reason
    assert said == pytest.approx(alone["satellite"], rel=0.15)


@pytest.mark.parametrize("size", [1e-300, 1e-20, 1e-9, 1.1e-7, 1e-5])
@pytest.mark.parametrize("key", ["position_std_m", "wind_std_mps", "shadowing_db"])
def test_a_tiny_deviation_acts_as_none(key, size):
    tiny = solved(scenario(**{key: size}, epsilon=1e-4))
    assert tiny.energy == pytest.approx(solved(scenario(epsilon=1e-4)).energy, rel=1e-3)
    assert stress_test(tiny).mission_failure <= 0.1


@pytest.mark.parametrize(
    ("cause", "refused"),
    [
        ("satellite", {"mission_epsilon"}),
        ("ground", {"mission_epsilon", "ground_epsilon"}),
        ("wind", {"mission_epsilon", "wind_epsilon"}),
    ],
)
def test_a_target_refuses_a_source_that_designs_do_not_know(monkeypatch, cause, refused):
    def always(truth):
        return True

    made_up = Source("birds", "a flock", Cause(cause), {}, 50, always, always, effect=None)
    monkeypatch.setattr("ntnrobust.sources.conditions.SOURCES", (*SOURCES, made_up))
    for key in ("mission_epsilon", "ground_epsilon", "wind_epsilon"):
        asked = scenario(None, shadowing_db=1, wind_std_mps=1).replace(**{key: 0.1})
        if key in refused:
            with pytest.raises(InputError, match=f"{key} cannot allow for a flock .*birds"):
                solved(asked)
            with pytest.raises(InputError, match="birds"):
                load_study({"scenario": {key: 0.1, "shadowing_db": 1, "wind_std_mps": 1}})
        else:
            assert solved(asked).solved
