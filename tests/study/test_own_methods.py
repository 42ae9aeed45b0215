"""Users' methods in studies: running, failing, being edited, and being compared."""

import re
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from ntnrobust import InputError, Link, analysis, open_results, run_study
from ntnrobust.results.store import update
from ntnrobust.study import worker
from ntnrobust.study.spec import load_study
from tests.results.made_up import without_timings
from tests.study.builders import ROOT, small

NAME = "mine_50% & $x$"
MORE = """
def flaky(problem, link, rng, how="raise"):
    if problem.slots == 8 and how == "raise":
        return 1 / 0
    while problem.slots == 8: pass
    return straight(problem, link, rng)

def wobbly(problem, link, rng):
    path = np.linspace(problem.start, problem.finish, problem.slots + 1)
    path[1:-1] += rng.normal(0, 20, 2)
    return ntnrobust.complete_design(problem, link, path)
"""


@pytest.fixture
def code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "mine.py"
    path.write_text((ROOT / "studies/own/methods.py").read_text() + MORE)
    return path


def study(**changes):
    own = {
        "schemes": {NAME: {"use": "mine.py:backoff", "options": {"decibels": 0.5}}},
        "solvers": {"wobbly": {"use": "mine.py:wobbly"}},
        "error_laws": {"laplace": {"use": "mine.py:laplace"}},
        "topologies": {"use": "mine.py:clusters"},
        "sweep": {"scheme": [NAME, "nonrobust"], "solver": ["joint", "wobbly"], "epsilon": [0.1]},
        "stress": {"error_law": ["normal", "laplace"], "breaking_point": False},
    }
    return small(**own | changes)


def run(document, out="cube.zarr", **options):
    return without_timings(run_study(document, out, **{"workers": 0, "progress": False} | options))


@pytest.fixture
def solved(monkeypatch):
    log, honest = [], worker.solve_cell
    monkeypatch.setattr(worker, "solve_cell", lambda s, cell: log.append(cell) or honest(s, cell))
    return log


def edit(code, old, new):
    assert old in code.read_text()
    code.write_text(code.read_text().replace(old, new))


def test_adding_a_method_to_the_same_file_extends_the_study(code, solved):
    first = run(study())
    assert first.array_gain.sel(scheme=NAME).values == pytest.approx(8 * 10**-0.05)
    edit(
        code,
        "def flaky",
        "def half(scenario, epsilon):\n    return backoff(scenario, epsilon, 3)\n\ndef flaky",
    )
    more = study()
    more["schemes"]["half"] = {"use": "mine.py:half"}
    more["sweep"]["scheme"].insert(0, "half")
    solved.clear()
    cube = run(more)
    assert [cell.scheme for cell in solved].count(NAME) == 0
    assert cube.sel(scheme=first.scheme).equals(first) and cube.identical(run(more, "clean.zarr"))


@pytest.mark.parametrize(
    ("name", "old", "new", "redone"),
    [
        (NAME, "-decibels / 10", "-decibels / 9", {(NAME, "joint"), (NAME, "wobbly")}),
        ("wobbly", "normal(0, 20", "normal(0, 9", {(NAME, "wobbly"), ("nonrobust", "wobbly")}),
        ("laplace", "np.sqrt(2))", "1.1)", set()),
        (
            "topologies",
            "spread_m=60",
            "spread_m=9",
            {(s, v) for s in (NAME, "nonrobust") for v in ("joint", "wobbly")},
        ),
    ],
)
@pytest.mark.slow
def test_an_edit_is_refused_by_name_until_it_is_redone(
    code, solved, monkeypatch, name, old, new, redone
):
    before = run(study())
    edit(code, old, new)
    with pytest.raises(InputError, match=f"other code now, and --redo '?{re.escape(name)}"):
        run(study())
    clean = run(study(), "clean.zarr")
    monkeypatch.setattr("ntnrobust.study.runner.run.try_methods", lambda study, _: study)
    solved.clear()
    assert run(study(), redo=name).identical(clean) and not clean.equals(before)
    assert {(cell.scheme, cell.solver) for cell in solved} == redone


@pytest.mark.parametrize("step", ["forget_cells", "grow", "CubeWriter"])
@pytest.mark.slow
def test_a_redo_that_is_killed_never_leaves_old_results_under_new_code(code, monkeypatch, step):
    old = run(study())
    edit(code, "-decibels / 10", "-decibels / 9")

    def killed(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(update, step, killed)
        run(study(), redo=[NAME])
    left = open_results("cube.zarr")
    assert left.attrs["study"] == old.attrs["study"] or not left.status.sel(scheme=NAME).any()
    assert run(study(), redo=[NAME] * (step != "CubeWriter")).identical(run(study(), "clean.zarr"))


@pytest.mark.parametrize(
    ("how", "reason", "line"),
    [
        ("raise", "raised at mine.py, line {}: ZeroDivisionError", "return 1 / 0"),
        ("hang", "was stopped after 1 s at mine.py, line {}", "while"),
    ],
)
def test_an_exception_or_a_hang_fails_only_its_own_cells(code, how, reason, line):
    document = small(
        deadline_s=1,
        topologies={"count": 1},
        solvers={"flaky": {"use": "mine.py:flaky", "options": {"how": how}}},
        sweep={
            "scheme": ["robust"],
            "epsilon": [0.1],
            "solver": ["joint", "flaky"],
            "slots": [9, 8],
        },
    )
    cube = run(document).squeeze()
    assert cube.status.transpose("slots", "solver").values.tolist() == [[1, 1], [1, 4]]
    number = next(n for n, text in enumerate(code.read_text().splitlines(), 1) if line in text)
    assert re.match(
        f'solver "flaky" {reason.format(number)}', cube.reason.sel(slots=8, solver="flaky").item()
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"schemes": {NAME: {"use": "mine.py:missing"}}}, "mine.py has no function missing"),
        ({"schemes": {NAME: {"use": "gone.py:backoff"}}}, "gone.py cannot be read"),
        ({"schemes": {NAME: {"use": "mine.py"}}}, "file.py:function"),
        ({"schemes": {NAME: {"use": "no.such:thing"}}}, "no Python module 'no.such'"),
        ({"schemes": {NAME: {"use": "mine.py:backoff", "decibels": 1}}}, "go in options"),
        ({"schemes": {NAME: {"use": "mine.py:backoff", "options": {"db": 1}}}}, "argument 'db'"),
        (
            {"schemes": {NAME: {"use": "mine.py:backoff", "options": {"decibels": -1}}}},
            "above the 8",
        ),
        ({"schemes": {"Robust": {"use": "mine.py:backoff"}}}, "another method has this name"),
        ({"schemes": {"use": "mine.py:backoff"}}, "a table of its own"),
        ({"solvers": {"wobbly": {"use": "mine.py:laplace"}}}, 'solver "wobbly" raised'),
        (
            {"error_laws": {"laplace": {"use": lambda deviation: 1}}},
            'error law "laplace" returned 1',
        ),
        (
            {"topologies": {"use": lambda rng, nodes, area: [[1, 2]]}},
            "gave 1 nodes for topology 0, not 3",
        ),
        (
            {"topologies": {"use": lambda rng, nodes, area: np.full((3, 2), np.nan)}},
            "gave bad nodes",
        ),
        ({"sweep": {"solver": ["wobbly"], "route": ["tour"]}}, "picks its own path"),
    ],
)
def test_a_mistake_shows_before_any_worker_starts(code, monkeypatch, changes, message):
    monkeypatch.setattr("ntnrobust.study.runner.run.open_pool", None)
    with pytest.raises(InputError, match=message):
        run(study(**changes))
    assert not Path("cube.zarr").exists()


@pytest.mark.slow
def test_a_cube_is_data_until_replay_is_told_otherwise(code, command):
    edit(code, "def flaky", "open('ran', 'w').close()\n\ndef flaky")
    run(study())
    code.unlink()
    Path("ran").unlink()
    # Under another text the source counts as not yet loaded in this process.
    root = Path("cube.zarr/zarr.json")
    root.write_text(root.read_text().replace("One method", "A method"))
    cell = ["topology=1", f"scheme={NAME}", "solver=wobbly"]
    for arguments in (["summary"], ["report"], ["export", *cell], ["summary", "--latex"]):
        assert command(arguments[0], "cube.zarr", *arguments[1:]).status == 0
    refused = command("replay", "cube.zarr", *cell)
    assert refused.status == 2 and "--run-code" in refused.err and not Path("ran").exists()
    assert "They match" in command("replay", "cube.zarr", *cell, "--run-code").out
    assert Path("ran").exists() and str(code.parent) not in root.read_text()


def test_the_comparison_against_the_cubes_own_numbers(code, tmp_path):
    cube = run_study(study(topologies={"count": 4}), "cube.zarr", workers=0, progress=False)
    one = cube.sel(scheme=NAME, epsilon=0.1, error_law="laplace")
    gap = one.energy.sel(solver="wobbly") - one.energy.sel(solver="joint")
    row = analysis.compare_solvers(one).sel(solver="wobbly")
    assert float(row.difference) == pytest.approx(float(gap.mean()))
    assert (row.win_share, row.feasible_share) == (0, 1)
    assert float(row.seconds) == pytest.approx(float(one.solve_seconds.sel(solver="wobbly").mean()))
    assert analysis.compare_solvers(one, "wobbly").win_share.sel(solver="joint") == 1
    used = analysis.compare_schemes(cube).epsilon_used.sel(scheme=NAME, error_law="laplace")
    assert used.squeeze().values == pytest.approx(analysis.outage(one).outage.values / 0.1)
    latex = analysis.write_latex(cube, tmp_path / "tables.tex").read_text()
    assert r"mine\_50\% \& \$x\$ & " in latex and NAME not in latex and latex.isascii()
    assert "Solvers compared" in latex and "Schemes compared" in latex


@pytest.mark.slow
def test_ten_schemes_fit_in_a_report(tmp_path):
    def margin(scenario, epsilon, share):
        return Link(8 * share, np.full(8, 8**-0.5))

    own = {f"own {n}": {"use": margin, "options": {"share": 0.9 + n / 100}} for n in range(9)}
    document = small(schemes=own, sweep={"scheme": [*own, "nonrobust"]})
    cube = run_study(document, tmp_path / "cube.zarr", workers=0, progress=False)
    assert "Schemes compared" in analysis.write_report(cube, tmp_path / "page.html").read_text()
    lines = analysis.plots.price(cube, Figure().subplots()).lines
    assert (
        len({(line.get_color(), line.get_marker()) for line in lines if line.get_label()[0] != "_"})
        == 9
    )


def test_a_generator_is_asked_for_each_number_of_nodes(code):
    def ring(rng, nodes, area_m):
        angles = np.arange(nodes) * 2 * np.pi / nodes
        return 300 * np.column_stack([np.cos(angles), np.sin(angles)])

    loaded = load_study(small(topologies={"use": ring}, sweep={"nodes": [2, 4]}))
    assert [loaded.cell(n).positions[1].round().tolist() for n in (0, 1)] == [[-300, 0], [0, 300]]


@pytest.mark.slow
def test_files_and_functions_reach_ray_workers_that_have_neither(code):
    scale = np.array([0.9])

    def from_notebook(scenario, epsilon):
        return Link(8 * scale[0], np.full(8, 8**-0.5))

    document = study()
    document["schemes"]["notebook"] = {"use": from_notebook}
    document["sweep"]["scheme"].append("notebook")
    loaded = load_study(document)
    code.unlink()
    assert run(loaded, "ray.zarr", workers=2).identical(run(loaded))
