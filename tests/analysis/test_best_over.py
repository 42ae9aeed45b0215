import warnings
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.figure import Figure

from ntnrobust import InputError, analysis, open_results, run_study
from ntnrobust.analysis import plots
from ntnrobust.analysis.report.figures import figures
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status
from ntnrobust.results import cell_scenario, select_cell
from ntnrobust.results.export import export_design
from ntnrobust.results.sharing import cell_table
from tests.analysis.made_up import made_up_cube

HEIGHTS = {"altitude_m": [100.0, 50.0, 200.0]}  # not in order, so the edge is not the last place
S, P, E = Status.SOLVED, Status.PENDING, Status.ERROR
NO, LOST = Status.INFEASIBLE, Status.NOT_FOUND


def quietly(cube, key):
    with warnings.catch_warnings(action="ignore"):
        return analysis.best_over(cube, key)


def test_the_best_inside_the_sweep_needs_no_warning():
    energy = [[1, 2, 3], [5, 4, 9], [7, 7, 7]]
    cube = made_up_cube(
        {"topology": 3} | HEIGHTS, energy=energy, status=[[S] * 3, [S, NO, S], [S] * 3]
    )
    with warnings.catch_warnings(action="error"):
        best = analysis.best_over(cube, "altitude_m")
    assert "altitude_m" not in best.dims and best.energy.values.tolist() == [1, 5, 7]
    assert (best.best_altitude_m == 100).all() and "edge of" not in analysis.summary_text(best)


def test_the_edge_is_named():
    cube = made_up_cube({"topology": 2} | HEIGHTS, energy=[[2, 1, 3], [1, 2, 3]])
    with pytest.warns(UserWarning, match="edge of the sweep, at 50, for 1 of 2 designs"):
        best = analysis.best_over(cube, "altitude_m")
    assert best.best_altitude_m_at_edge.values.tolist() == [True, False]
    assert "edge of the sweep" in " ".join(analysis.summary_text(best).split())


def test_cells_without_a_result_do_not_pass_unseen():
    status = [[S, E, P], [NO, P, E], [NO, E, LOST], [NO, LOST, NO], [NO, NO, NO]]
    cube = made_up_cube({"topology": 5} | HEIGHTS, status=status)
    with pytest.warns(UserWarning, match="For 1 of 1 design, some values of altitude_m are pend"):
        best = analysis.best_over(cube, "altitude_m")
    assert best.status.values.tolist() == [S, P, E, LOST, NO]
    assert best.best_altitude_m_unknown.values.tolist() == [2, 2, 1, 0, 0]
    np.testing.assert_array_equal(best.best_altitude_m, [100] + [np.nan] * 4)


def test_two_keys_in_turn():
    energy = np.random.default_rng(0).random((4, 3, 2))
    axes = {"topology": 4} | HEIGHTS | {"route": ["optimized", "tour"]}
    best = quietly(quietly(made_up_cube(axes, energy=energy), "route"), "altitude_m")
    height, route = np.unravel_index(energy.reshape(4, -1).argmin(axis=1), (3, 2))
    assert best.best_route.values.tolist() == [axes["route"][each] for each in route]
    assert best.best_altitude_m.values.tolist() == [axes["altitude_m"][each] for each in height]
    assert analysis.summary_table(best).energy.item() == energy.min(axis=(1, 2)).mean()


def test_freed_targets_are_judged_by_their_mean():
    axes = {"topology": 2, "epsilon": [0.1, 0.3]}
    best = quietly(made_up_cube(axes, energy=[[1, 2], [2, 1]], outages=[50, 150]), "epsilon")
    table = analysis.outage(best)
    assert (table.outage, table.verdict) == (0.1, "holds") and table.target == pytest.approx(0.2)
    assert analysis.outage(best, per_topology=True).target.values.tolist() == [0.1, 0.3]


@pytest.mark.parametrize("key", ["topology", "true_ground_channel", "height"])
def test_only_a_key_of_the_design_can_be_freed(cubes, key):
    with pytest.raises(InputError, match=f"not '{key}'; the cube has scheme, epsilon, altitude_m"):
        analysis.best_over(cubes("outdoors"), key)


@pytest.mark.parametrize(("name", "key"), [("outdoors", "altitude_m"), ("padded", "slots")])
def test_each_cell_is_one_of_the_cubes_own(cubes, tmp_path, name, key):
    cube, best = cubes(name), quietly(cubes(name), key)
    xr.testing.assert_equal(best.energy.reset_coords(drop=True), cube.energy.min(key))
    named = [f"{dim}={best[dim].values[-1]}" for dim in best.status.dims]
    cell = select_cell(best, named)
    value = getattr(cell_scenario(cell), key)
    assert value == cell[f"best_{key}"]
    own = [*named, f"{key}={value}"]
    xr.testing.assert_equal(cell[list(cube)], select_cell(cube, own))
    files = (export_design(c, n, tmp_path / "design.csv") for c, n in ((best, named), (cube, own)))
    pd.testing.assert_frame_equal(*map(pd.read_csv, files))
    assert len(cell_table(best)) == best.outage_total.size


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("outdoors", "altitude_m"),
        ("padded", "epsilon_scope"),
        ("site and pass", "design_for"),
    ],
)
def test_every_statistic_and_plot_takes_the_result(cubes, name, key):
    best = quietly(cubes(name), key)
    assert f"The best {key}" in analysis.summary_text(best)
    for statistic in (analysis.mission, analysis.outage, analysis.energy, analysis.clean_flights):
        assert not {key, "topology"} & set(statistic(best).dims)
    needs = {"price": "scheme", "solvers": "solver"}
    # These cubes have no policy, which the last two need.
    for plot in set(plots.__all__) - {"save", "breaking_point", "flights", "policies"}:
        if plot not in needs or best.sizes.get(needs[plot], 1) > 1:
            assert getattr(plots, plot)(best, Figure().subplots()).has_data(), plot


@pytest.mark.parametrize("release", ["format1", "release_0_2"])
def test_the_cube_of_an_earlier_release(release):
    cube = open_results(Path(__file__).parents[1] / "results" / release / "cube.zarr")
    best = quietly(cube, "battery_j")
    assert (best.best_battery_j == 20000).all()  # the only one that is feasible
    expected = analysis.summary_table(cube.sel(battery_j=20000)).drop(columns="battery_j")
    pd.testing.assert_frame_equal(analysis.summary_table(best)[expected.columns], expected)


@pytest.mark.parametrize(
    ("keys", "against"),
    [(["epsilon"], ["epsilon", "scheme", "scheme"]), (["epsilon", "scheme"], [])],
)
def test_the_report_finds_an_axis_without_epsilon(cubes, monkeypatch, keys, against):
    best, axes = reduce(quietly, keys, cubes("forty")), []

    def draw_only_lines(plot, cube):
        if "against" in getattr(plot, "keywords", ()):
            assert plot(cube, Figure().subplots()).has_data()
            axes.append(plot.keywords["against"])

    monkeypatch.setitem(
        figures.__globals__, "_drawn", lambda *given: draw_only_lines(*given) or Figure()
    )
    monkeypatch.setitem(figures.__globals__, "_image", lambda *given: None)
    figures(Answers(best))
    assert axes == against


@pytest.mark.slow
@pytest.mark.parametrize(
    ("channel", "widest_deg"), [("suburban", 20.34), ("urban", 42.44), ("dense_urban", 54.62)]
)
def test_the_best_height_has_the_elevation_of_widest_coverage(tmp_path, channel, widest_deg):
    # The published angle is for a UAV that stays at one distance, so this one can hardly move.
    angles, distance = np.arange(round(widest_deg) - 6, round(widest_deg) + 4), 200
    study = {
        "scenario": {"slots": 4, "data_mbit": 40, "ground_channel": channel}
        | {"start_m": [0, 0], "finish_m": [0, 0], "max_speed_mps": 0.001},
        "topologies": {"positions_m": [[[distance, 0], [0, -distance]]]},
        "sweep": {
            "scheme": ["nonrobust"],
            "altitude_m": (distance * np.tan(np.radians(angles))).tolist(),
        },
        "stress": {"samples": 10},
    }
    cube = run_study(study, tmp_path / "cube.zarr", workers=0, progress=False)
    best = analysis.best_over(cube, "altitude_m")
    assert (cube.status == S).all() and not best.best_altitude_m_at_edge
    assert np.degrees(np.arctan(best.best_altitude_m / distance)) == pytest.approx(
        widest_deg, abs=0.5
    )
