"""No table or plot looks better than its cells allow, or hides where they come from."""

import json

import numpy as np
import pytest
from matplotlib.figure import Figure

from ntnrobust import analysis
from ntnrobust.analysis import plots
from ntnrobust.analysis.report.findings import findings
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status
from tests.analysis.made_up import flown, made_up_cube

S, E = Status.SOLVED, Status.ERROR
SOLVERS = {"topology": 4, "epsilon": [0.1], "solver": ["joint", "mine"]}
WEIGHTS = {"uav_weight": 0.1, "propulsion_weight": 0.001}


def words(cube):
    return " ".join(analysis.summary_text(cube, full=True).split())


def drawn(plot, cube, **options):
    ax = plot(cube, Figure().subplots(), **options)
    texts = [*ax.texts, *ax.get_yticklabels()]
    return " ".join(" ".join(text.get_text() for text in texts).split())


def timed_out(side=1):
    status = np.full((4, 1, 2), S)
    status[2:, 0, side] = E
    return made_up_cube(SOLVERS, status=status, energy=[2, 1], solve_seconds=0.1, scenario=WEIGHTS)


def test_a_solver_that_times_out_on_half_its_cells():
    row = analysis.compare_solvers(timed_out()).sel(solver="mine")
    assert (row.feasible_share, row.win_share, row.untimed) == (0.5, 0.5, 2)
    text = words(timed_out())
    assert "mine 2 of 4" in text and "0.10, without 2 errors" in text
    assert analysis.summary_table(timed_out()).feasible_share.tolist() == [1, 0.5]


def test_the_baselines_errors_are_no_wins():
    row = analysis.compare_solvers(timed_out(side=0)).sel(solver="mine")
    assert (row.win_share, row.win_share_high) == (0.5, 1)


@pytest.mark.parametrize(
    "plot",
    [
        plots.outage,
        plots.schemes,
        plots.solvers,
        plots.energy_breakdown,
        plots.energy_against_outage,
    ],
)
def test_a_plot_marks_what_rests_on_fewer_topologies(plot):
    assert drawn(plot, timed_out()).count("2 of 4") >= 2  # the note, and the point itself


def test_energy_against_success_compares_the_same_topologies():
    status, energy = [[S, S], [S, E]], [[10, 11], [90, 0]]
    axes = {"topology": 2, "mission_epsilon": [0.1, 0.01]}
    cube = flown(axes, np.ones((5, 2, 2)), status=status, energy=energy)
    ax = plots.energy_against_success({"mine": cube}, Figure().subplots())
    assert sorted(ax.lines[0].get_ydata()) == [10, 11] and ax.lines[0].get_label() == "mine"


def test_a_bound_on_success_points_towards_more_success():
    cube = flown({"topology": 2, "mission_epsilon": [0.1, 0.01]}, np.zeros((50, 2, 2)))
    ax = plots.energy_against_success(cube, Figure().subplots())
    assert ax.xaxis_inverted() and ax.lines[1].get_marker() == ">" and len(ax.lines[1].get_xdata())


def mixed(computed_by, digests=("a", "b")):
    axes = {"topology": 3, "scheme": ["robust", "nonrobust"], "epsilon": [0.1]}
    cube = made_up_cube(axes, energy=[[2], [1]], computed_by=np.array(computed_by)[..., None])
    old, new = ({"ntnrobust": "0.3.0", "ntnrobust_source": digest} for digest in digests)
    return cube.assign_attrs(earlier_versions=json.dumps([old]), versions=json.dumps(new))


def test_a_comparison_across_versions_warns_wherever_it_is_shown():
    cube = mixed([[1, 0], [1, 0], [1, 1]])
    with pytest.warns(UserWarning, match="2 pairs along scheme"):
        assert analysis.price_of_robustness(cube).mixed_versions == 2
    with pytest.warns(UserWarning, match="different versions"):
        analysis.best_over(cube, "scheme")
    price = words(cube).partition("Price of robustness")[2]
    assert "pairs across versions" in price and "0.3.0+a and 0.3.0+b" in price
    assert "0.3.0+a and 0.3.0+b" in " ".join(analysis.summary_text(cube).split())
    assert analysis.summary_table(cube).mixed_versions.all()
    assert "different versions" in drawn(plots.price, cube)
    cube.attrs["study"] = json.dumps(json.loads(cube.study) | {"satellite": {}})
    [said] = (each for each in findings(Answers(cube)) if each.topic.startswith("Price"))
    assert "Warning: in 2 pairs" in said.lines[0]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cube", [mixed([0, 0]), mixed([1, 0], digests="aa")])
def test_designs_of_one_source_need_no_warning(cube):
    assert "mixed_versions" not in analysis.price_of_robustness(cube)
    assert "versions" not in words(cube)


def with_options():
    axes = SOLVERS | {"mine.size": [5, 10, 40]}
    energy = np.array([[10, 10, 10], [13, 12, 11]])
    cube = made_up_cube(axes, energy=energy, solve_seconds=0.1)
    records = np.where([[False], [True]], [50.0, 100, 400], np.nan)
    cube["solver_record"] = (cube.energy * 0 + records).expand_dims(record=["calls"], axis=-1)
    steps = np.where(np.array([0, 1])[:, None, None], [np.inf, 1.5, 1], [1, np.nan, np.nan])
    trace = cube.energy.expand_dims(iteration=3, axis=-1) * steps
    return cube.assign(energy_trace=trace)


def test_a_solvers_records_and_options():
    cube = with_options()
    solvers = analysis.summary_text(cube, full=True).partition("Solvers compared")[2].splitlines()
    rows = [line.split() for line in solvers[1:7]]
    assert [row[-1] for row in rows if row[-1][0] != "-"] == [
        "calls",
        "n/a",
        "50.00",
        "100.0",
        "400.0",
    ]
    assert analysis.summary_table(cube).solver_record_calls.max() == 400
    assert "400.0" in words(cube.sel(solver=["mine"])).partition("The solver's records")[2]
    ax = plots.solvers(cube, Figure().subplots(), against="mine.size")
    np.testing.assert_allclose(ax.lines[0].get_data(), [[5, 10, 40], [30, 20, 10]])


def test_traces_are_measured_against_the_best_solver():
    lines = plots.convergence(with_options(), Figure().subplots()).lines
    assert [line.get_label().partition(":")[0] for line in lines[:2]] == [
        "joint",
        "mine, mine.size = 5",
    ]
    assert len(lines) == 4
    np.testing.assert_allclose(lines[1].get_data(), [[1, 2], [95, 30]])
