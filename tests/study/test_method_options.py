"""Solvers' records, swept options, and studies whose methods come and go."""

import json
import tomllib
from pathlib import Path

import numpy as np
import pytest

from ntnrobust import InputError, analysis, run_study
from ntnrobust.results import resolved_study
from ntnrobust.study import trial
from ntnrobust.study.spec import load_study
from ntnrobust.study.spec.cost import core_seconds
from ntnrobust.study.tasks import plan_tasks
from tests.results.made_up import use_made_up_worker, without_timings
from tests.study.builders import ROOT, small

CODE = """
import numpy as np, ntnrobust
from scipy import stats

def bent(problem, link, rng, bend=100, fails=False):
    with open("calls", "a") as log: log.write(f"{bend!r} ")
    t = np.linspace(0, 1, problem.slots + 1)[:, None]
    path = (1 - t) * problem.start + t * problem.finish + 4 * t * (1 - t) * bend
    design = ntnrobust.complete_design(problem, link, path)
    return ntnrobust.SolverResult(design, [np.nan, 30, 20], {"bend": bend, "slots": problem.slots})

def margin(scenario, epsilon, share=0.9):
    return ntnrobust.Link(8 * share, np.full(8, 8**-0.5))

def wide(deviation, times=1):
    return stats.norm(0, times * deviation)
"""


@pytest.fixture(autouse=True)
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("m.py").write_text(CODE)


def study(solver=("joint", "a"), count=1, a=None, sweep=None, **tables):
    a = {"use": "m.py:bent", "records": ["bend"]} | (a or {})
    solvers = {"a": a, "b": {"use": "m.py:bent", "options": {"bend": 7}, "records": ["slots"]}}
    return small(
        solvers={name: table for name, table in solvers.items() if name in solver},
        topologies={"count": count},
        sweep={"scheme": ["nonrobust"], "epsilon": [0.1], "solver": list(solver)} | (sweep or {}),
        **tables,
    )


def run(document, out="cube.zarr", **options):
    Path("calls").write_text("")
    return without_timings(run_study(document, out, workers=0, progress=False, **options))


def calls(methods):
    """The values of `bend` in the last run, without the trial call of each method."""
    return sorted(Path("calls").read_text().split()[methods:])


def test_an_option_is_an_axis_along_which_other_methods_repeat(capsys):
    cube = run(study(("joint", "a", "b"), sweep={"a.bend": [50, 100, 150]})).squeeze()
    assert calls(2) == ["100", "150", "50", "7"]
    mine = cube.sel(solver="a")
    assert mine.solver_record.sel(record="bend").values.tolist() == [50, 100, 150]
    assert len(set(mine.energy.values)) == 3
    assert mine.energy_trace[0, :4].fillna(-1).values.tolist() == [np.inf, 30, 20, -1]
    for other in (cube.sel(solver=name) for name in ("joint", "b")):
        assert other.isel({"a.bend": 0}, drop=True).equals(other.isel({"a.bend": 2}, drop=True))
    held = cube.solver_record.notnull().all("a.bend").values.tolist()
    assert held == [[False, False], [True, False], [False, True]]
    assert "it returns slots, which the cube stores only if" in capsys.readouterr().err


def test_options_of_schemes_and_laws_are_swept_too():
    document = study(
        ["b"],
        sweep={"scheme": ["s"], "s.share": [0.9, 0.99], "w.times": [0.01, 5]},
        schemes={"s": {"use": "m.py:margin"}},
        error_laws={"w": {"use": "m.py:wide"}},
        stress={"error_law": "w", "breaking_point": False},
    )
    cube = run(document).squeeze().transpose("s.share", "w.times", ...)
    assert calls(1) == ["7", "7"]
    assert cube.array_gain.values.tolist() == [[7.2, 7.2], [7.92, 7.92]]
    assert (cube.outage_total > 0).values.tolist() == [[False, True], [False, True]]


@pytest.mark.slow
def test_a_set_option_can_become_an_axis_and_records_can_be_added():
    run(study(["a"], a={"options": {"bend": 100.0}}))
    grown = study(["b", "a"], sweep={"a.bend": [50, 100]})
    cube = run(grown)
    assert calls(2) == ["50", "7"]
    assert cube.equals(run(grown, "clean.zarr"))
    grown["solvers"]["a"]["records"] = ["slots"]
    with pytest.raises(InputError, match='solver "a" has other records now, and --redo a'):
        run(grown)


@pytest.mark.slow
def test_an_option_that_had_its_default_needs_a_redo():
    run(study())
    swept = study(sweep={"a.bend": [50, 100]})
    with pytest.raises(InputError, match="other options now, and --redo a"):
        run(swept)
    assert run(swept, redo="a").equals(run(swept, "clean.zarr"))


@pytest.mark.parametrize(
    ("sweep", "message"),
    [
        ({"c.bend": [1]}, "NAME.OPTION.*yours are a, b"),
        ({"b.bend": [1]}, "also in the options"),
        ({"b.fails": [True]}, 'does not use solver "b"'),
        ({"a.bend": [1, "x"]}, "all numbers, all text"),
        ({"a.bend": [1, 1.0]}, "repeats the value"),
        ({"a.bend": [[1, 2]]}, "a finite number"),
        ({"a.bend": [np.nan]}, "a finite number"),
        ({"a.b/c": [1]}, "cannot name a dimension"),
        ({"topologies.groups": [1]}, "cannot be swept"),
    ],
)
def test_a_bad_axis_is_refused(sweep, message):
    with pytest.raises(InputError, match=message):
        load_study(study(["a", "b"], sweep={"solver": ["a"], **sweep}))


def test_a_range_of_whole_numbers_gives_integers_also_without_quotes():
    document = study()
    document["sweep"] |= tomllib.loads("a.bend = { from = 2, to = 6, step = 2 }")
    assert repr(load_study(document).sweep["a.bend"]) == "(2, 4, 6)"


@pytest.mark.slow
def test_a_study_grows_without_a_dropped_method_and_can_take_it_back():
    swept = {"a.bend": [50, 100]}
    first = run(study(sweep=swept))
    cube = run(study(["joint"], count=2, stress={"samples": 200}))
    assert calls(0) == [] and cube.energy.isel(topology=[0]).equals(first.energy)
    assert cube.status.min("a.bend").squeeze().values.tolist() == [[1, 1], [1, 0]]
    whole = study(sweep=swept, count=2, stress={"samples": 200})
    assert run(whole).identical(run(whole, "clean.zarr"))


def test_a_part_of_a_study_with_a_pass_takes_a_dropped_method_back(monkeypatch):
    use_made_up_worker(monkeypatch)
    passing = {"satellite": {"height_km": 600}, "a": {"records": []}}
    run(study(**passing))
    assert "dropped" in resolved_study(run(study(["joint"], count=3, **passing)))
    cube = run(study(count=2, **passing))
    assert cube.status.sel(solver="a").values.ravel().tolist() == [1, 1, 0]
    assert "dropped" not in resolved_study(cube)


def test_a_mistyped_redo_lists_the_own_methods():
    with pytest.raises(InputError, match=r"--redo is 'c'.* one of \"a\", \"b\"$"):
        run(study(["joint", "a", "b"]), redo="c")


def test_the_trial_call_decides_the_estimate_and_the_tasks(monkeypatch):
    ticks = iter([0, 9, 0, 2, 0, 4, 0, 3])  # the first call compiles
    monkeypatch.setattr(trial, "perf_counter", lambda: next(ticks))
    loaded = load_study(
        study(["a"], count=100, sweep={"scheme": ["moment"], "epsilon": [0.1, 0.2]})
    )
    timed = trial.try_methods(loaded, print, timed=True)
    assert core_seconds(timed) == pytest.approx(200 * 3, rel=0.02)
    assert {len(task.cells) for task in plan_tasks(timed, np.ones(200, bool))} == {1}


@pytest.mark.slow
def test_a_cube_of_version_0_2_resumes_unless_its_stored_code_differs():
    run(study())
    root = Path("cube.zarr/zarr.json")
    document = json.loads(root.read_text())
    stored = json.loads(document["attributes"]["study"])
    del stored["methods"]["solver.a"]["code"], stored["methods"]["solver.a"]["places"]
    document["attributes"]["study"] = json.dumps(stored)
    root.write_text(json.dumps(document))
    Path("m.py").write_text(f"{CODE}\n_ = np.seterr()")  # which that rule did not count
    with pytest.raises(InputError, match="other code"):
        run(study(count=2))
    Path("m.py").write_text(f"{CODE}\ndef added(): pass")
    run(study(count=2))
    assert calls(1) == ["100"]


PLAIN = """
import multiprocessing, pickle, random, sys, warnings
from pathlib import Path
import numba, numpy as np
sys.path.append(str(Path(__file__).parent / "lib"))
import net
from m import bent

@numba.njit(cache=True)
def half(x): return x / 2

def f(problem, link, rng):
    model = pickle.loads(Path("net.pkl").read_bytes())
    assert isinstance(model, net.Net)
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        [bend] = pool.map(net.twice, [half(model.x + np.random.rand() + random.random())])
    print(f"bend {bend}")
    warnings.warn("careful")
    return bent(problem, link, rng, bend)
"""


@pytest.mark.slow
def test_plain_python_runs_alike_in_one_process_and_on_ray(capsys, command):
    Path("plain.py").write_text(PLAIN)
    Path("lib").mkdir()
    Path("lib/net.py").write_text("class Net: x = 100\ndef twice(x): return 2 * x")
    Path("net.pkl").write_bytes(b"cnet\nNet\n)R.")
    document = study(["a"], count=2, a={"use": "plain.py:f", "files": ["net.pkl"]})
    here, said = run(document), capsys.readouterr().err
    Path("calls").write_text("")
    there = without_timings(run_study(document, "ray.zarr", workers=1, progress=False))
    assert there.identical(here) and len(set(calls(1))) == 2
    assert capsys.readouterr().err == said and said.count("bend 10") == 3
    assert said.count("careful") == 1
    assert "They match" in command("replay", "ray.zarr", "topology=1", "--run-code").out


@pytest.mark.slow
def test_the_shipped_evolution_is_compared_with_the_built_in_solvers():
    document = tomllib.loads((ROOT / "studies/own/evolution.toml").read_text())
    document["solvers"]["de"] |= {"options": {"generations": 4}}
    document["topologies"]["count"], document["scenario"]["slots"] = 1, 8
    Path("evolution.py").write_text((ROOT / "studies/own/evolution.py").read_text())
    cube = run_study(document, "cube.zarr", workers=0, progress=False)
    mine = cube.sel({"solver": "de", "de.knots": 1}).squeeze()
    trace = mine.energy_trace.dropna("iteration").values
    assert len(trace) == 4 and trace[0] >= trace[-1] == mine.energy > cube.energy.min()
    assert mine.solver_record == 6 * (1 + 4)
    page = analysis.write_report(cube, "report.html").read_text()
    assert all(word in page for word in ("bcd", "de.knots", "evaluations"))
