"""Users' policies in studies: running, failing, being edited, and being ranked."""

import re
import runpy
import shutil
from pathlib import Path
from types import SimpleNamespace

import gymnasium
import numpy as np
import pytest
import xarray as xr

from ntnrobust import InputError, Scenario, analysis, solve, stress_test
from ntnrobust.environment import as_policy
from ntnrobust.model.topology import Stream, topology_seed
from ntnrobust.results import cell_scenario
from ntnrobust.study.cli.replay import Replay
from ntnrobust.study.spec import load_study
from tests.study.builders import ROOT, on_site, small
from tests.study.test_own_methods import edit, run, solved  # noqa: F401

pytestmark = pytest.mark.filterwarnings("error:.*is damaged")

CODE = """
from pathlib import Path
import numpy as np
import ntnrobust
from ntnrobust.environment import as_policy

def homing(observations, gain=4):
    return gain * np.loadtxt(Path(__file__).with_name("weights.txt")) * observations[:, :2]

mine = as_policy(homing, decision_s=5)

def flaky(problem, design, how="nan"):
    def act(seen):
        while how == "hang" and problem.slots == 8: pass
        return ntnrobust.Action([np.nan if problem.slots == 8 or how == "always" else 0, 0])
    return act

def quitter(problem, design):
    return lambda seen: ntnrobust.Action([30, 0], offload_share=0)
"""
MINE = {"mine": {"use": "mine.py:mine", "files": ["weights.txt"]}}
WORLD = {"samples": 40, "true_shadowing_db": 3, "true_time_step_s": 1}
PLACES = {
    "stress": {"stress": {"true_policy": ["greedy", "mine"]}},
    "sweep": {"sweep": {"policy": ["greedy", "mine"]}},
    "scenario": {"scenario": {"policy": "mine"}},
}


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("weights.txt").write_text("0.5")
    Path("mine.py").write_text(CODE)
    return tmp_path / "mine.py"


def study(place="stress", policies=MINE, **tables):
    document = {"sweep": {"scheme": ["nonrobust"], "epsilon": [0.1]}, "stress": WORLD}
    for more in (PLACES.get(place, {}), tables):
        document |= {name: document.get(name, {}) | table for name, table in more.items()}
    return small(policies=policies, **document)


def of_mine(cube):
    return cube.sel({key: "mine" for key in ("policy", "true_policy") if key in cube.dims})


@pytest.mark.slow
@pytest.mark.parametrize("place", PLACES)
def test_a_policy_is_run_replayed_and_redone(place, code, solved):  # noqa: F811
    document = study(place, sweep={"mine.gain": [2, 4]})
    cube = run(document)
    homing = runpy.run_path(str(code))["homing"]
    plan = solve(Scenario(**small()["scenario"]), cube.node_position[1], scheme="nonrobust")
    for gain in (2, 4):
        policy = as_policy(lambda seen, gain=gain: homing(seen, gain), 5)
        seed = topology_seed(3, 1, Stream.STRESS)
        direct = stress_test(plan, seed=seed, true_policy=policy, **WORLD)
        cell = of_mine(cube).sel({"topology": 1, "mine.gain": gain})
        assert cell.spent_joules.item() == direct.spent_joules

    selection = ["topology=1", "mine.gain=4"] + ["policy=mine"] * (place == "sweep")
    with pytest.raises(InputError, match='needs policy "mine"'):
        Replay(cube, selection)
    replay = Replay(cube, selection, run_code=True)
    assert "identical" in replay.compare(replay.recompute())[1]

    Path("weights.txt").write_text("0.3")
    with pytest.raises(InputError, match=r'policy "mine" has .* --redo mine'):
        run(document)
    solved.clear()
    redone = run(document, redo="mine")
    assert any(cell.scenario.policy for cell in solved) == (place != "stress")
    assert len(solved) == 1 or place != "stress"  # the trial's
    assert (of_mine(redone).spent_joules != of_mine(cube).spent_joules).all()
    xr.testing.assert_equal(redone, run(document, "clean.zarr"))


@pytest.mark.slow
def test_a_policy_joins_a_finished_cube_and_an_edit_is_noticed(code):
    run(study(stress={"true_policy": "greedy"}))
    xr.testing.assert_equal(run(study()), run(study(), "clean.zarr"))
    edit(code, "how == ", "how != ")
    run(study())
    edit(code, "gain=4", "gain=3")
    with pytest.raises(InputError, match="--redo mine"):
        run(study())


@pytest.mark.slow
def test_a_scenarios_policy_is_replayed_on_a_site(code, tmp_path):
    tables = {key: table for key, table in study("scenario").items() if key != "topologies"}
    cube = run(on_site(tmp_path, **tables))
    assert repr(cell_scenario(cube.isel(topology=0)).policy) == 'policy "mine"'
    replay = Replay(cube, ["topology=0"], run_code=True)
    assert "identical" in replay.compare(replay.recompute())[1]


@pytest.mark.parametrize(
    ("how", "reason"),
    [
        ("nan", "in step 0, at 0 s, returned velocity with NaN"),
        pytest.param("hang", r"was stopped after 2 s at mine.py, line \d+", marks=pytest.mark.slow),
    ],
)
def test_a_failing_policy_ends_only_its_cell(how, reason, code):
    policies = {"mine": {"use": "mine.py:flaky", "options": {"how": how}}}
    document = study(policies=policies, sweep={"slots": [12, 8]}, topologies={"count": 1})
    cube = run(document | {"deadline_s": 2} if how == "hang" else document).squeeze()
    assert cube.reason.sel(slots=12) == "" and cube.spent_energy.sel(slots=8).isnull().all()
    assert re.search(f'policy "mine" {reason}', cube.reason.sel(slots=8).item())


def test_mistakes_show_before_the_run(code):
    always = {"mine": {"use": "mine.py:flaky", "options": {"how": "always"}}}
    with pytest.raises(InputError, match='policy "mine" in step 0'):
        run(study(policies=always))
    assert not Path("cube.zarr").exists()
    for tables, words in (
        ({"stress": {"true_policy": "nine"}}, '"greedy", "mine"'),
        ({"stress": {"true_policy": len}}, '"greedy", "mine"'),
        ({"scenario": {"policy": len}}, '"greedy", "mine"'),
        ({"policies": {"Greedy": MINE["mine"]}}, "another method has this name"),
    ):
        with pytest.raises(InputError, match=words):
            load_study(study(**tables))
    assert 'policy "mine" is defined but not used' in load_study(study(None)).warnings


@pytest.mark.slow
def test_a_policy_that_gives_up_is_ranked_last_and_its_saving_is_withheld(code):
    policies = {"mine": {"use": "mine.py:quitter"}}
    cube = run(study(policies=policies, stress={"true_policy": ["mine", "greedy"]}))
    table = analysis.compare_policies(cube, "greedy").squeeze()
    assert table.spent_energy_difference_high < 0 and table.spent_energy_difference_misleads
    assert (table["rank"], table.baseline_rank, table.lead) == (2, 1, -2)
    assert re.search(
        r"greedy +1 against 2 +failures .* not comparable", analysis.summary_text(cube, full=True)
    )
    page = analysis.write_report(cube, "report.html").read_text(encoding="utf-8")
    assert "it ranks first" in page and "it wins by failures" in page
    assert "Its weighted energy is higher" not in page


@pytest.mark.slow
def test_agents_and_their_weights_reach_the_workers(code):
    weights = np.array([[3.0, 0.5], [-0.5, 3.0]])
    policies = MINE | {"live": {"use": as_policy(lambda seen: seen[:, :2] @ weights)}}
    document = study(policies=policies, stress={"true_policy": ["mine", "live"]})
    loaded, alone = load_study(document), run(document, "alone.zarr")
    Path("weights.txt").unlink()  # as on another machine
    xr.testing.assert_equal(run(loaded, workers=1), alone)
    Path("weights.txt").write_text("0.5")
    weights[0, 0] = 2
    with pytest.raises(InputError, match="--redo live"):
        run(document)


class Tensor:
    """Like torch's, it can be a dictionary's key but not be sorted."""

    def __lt__(self, other):
        raise RuntimeError("the sizes must match")


def test_an_agent_that_holds_an_optimiser_has_a_digest_that_follows_its_state():
    def digest(momentum):
        model = SimpleNamespace(state={Tensor(): momentum, Tensor(): 0})
        policies = {"mine": {"use": as_policy(lambda seen: model.predict(seen))}}
        return load_study(study(policies=policies)).methods["policy.mine"].record["digest"]

    assert digest(1) == digest(1) != digest(2)


@pytest.mark.slow
def test_the_worked_example_learns_and_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "studies/own", tmp_path / "own"))
    example, loaded = runpy.run_path("learning.py"), load_study("learning.toml")
    scenario = loaded.cell(0).scenario
    name = "ntnrobust.environment:ntnrobust/Collect-v0"
    envs = gymnasium.make_vec(name, 16, scenario=scenario, nodes=6)
    weights = example["learn"](envs, generations=4, candidates=16)
    before, after = (example["mean_return"](envs, each, 99) for each in (0 * weights, weights))
    assert after > before + 0.1
    cube = run(loaded.with_count(1)).sel(true_policy="learned", true_ground_channel="urban")
    assert cube.mission_failure_count.item() < 40


def test_the_manuals_policy(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "policies.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], {})
    assert capsys.readouterr().out.startswith("0.0 ")
