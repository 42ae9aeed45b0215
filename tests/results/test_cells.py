import numpy as np
import pytest

from ntnrobust import InputError
from ntnrobust.results import cell_index, cell_scenario, select_cell, slot_totals
from ntnrobust.study.spec import load_study
from tests.results.made_up import run, study_with

SWEPT = study_with(
    epsilon=[0.1, 1 / 3],
    slots=[3, 4],
    nodes=[2, 1],
    antennas=[2],
    stress={"error_law": ["normal", "uniform"]},
)
ONE = ["topology=1", "scheme=NonRobust", "epsilon=0.333333", "slots=3", " nodes = 1.0"]


def test_a_cell_is_selected_by_text_and_loses_its_padding(worker, out):
    cube = run(SWEPT, out)
    index = {"topology": 1, "scheme": 1, "epsilon": 1, "antennas": 0, "nodes": 1, "slots": 0}
    assert cell_index(cube, [*ONE, "route=optimized"]) == index
    cell = select_cell(cube, ONE)
    sizes = {"slot": 3, "waypoint": 4, "node": 1, "antenna": 2, "iteration": 3, "error_law": 2}
    assert {dim: cell.sizes[dim] for dim in sizes} == sizes
    assert cell.energy == cube.energy.isel(index)
    assert "error_law" not in select_cell(cube, [*ONE, "error_law=uniform"]).dims


def test_a_bad_selection_says_what_there_is(worker, out):
    cube = run(SWEPT, out)
    for selection, message in (
        (ONE[1:], r"also give topology= \(0, 1\)"),
        ([*ONE, "topology=0"], "given twice"),
        (["topology=2"], "the cube has 0, 1"),
        (["epsilon=0.1001"], "the cube has 0.1, 0.333"),
        (["epsilon=inf"], "the cube has"),
        (["scheme=calibrated"], "robust, nonrobust"),
        (["route=tour"], "the cube has optimized"),
        (["epsilom=0.1"], "did you mean epsilon"),
        (["3"], "not KEY=VALUE"),
    ):
        with pytest.raises(InputError, match=message):
            cell_index(cube, selection)
    with pytest.raises(InputError, match="more than one cell"):
        cell_scenario(cube.isel(topology=0))


def test_a_whole_number_selects_only_itself(worker, out):
    cube = run(study_with(count=1, scheme=["robust"]), out).assign_coords(topology=[999_999])
    with pytest.raises(InputError, match="the cube has 999999"):
        cell_index(cube, ["topology=1000000"])


def site_under_a_pass(folder):
    (folder / "site.csv").write_text("name,x_m,y_m,data_mbit\na,0,0,5\nb,30,40,\n")
    return study_with(
        topologies={"file": str(folder / "site.csv")},
        scenario={"data_mbit": [7, 9]},
        slots=[3, 4],
        design_for=["pass", "constant_range"],
    ) | {"satellite": {"height_km": 600, "peak_elevation_deg": 50}}


@pytest.mark.parametrize(
    "make",
    [lambda _: SWEPT, lambda _: study_with(scenario={"epsilon": [0.1] * 4}), site_under_a_pass],
)
def test_a_cell_gives_back_the_scenario_that_it_was_computed_for(make, worker, out, tmp_path):
    study = load_study(make(tmp_path))
    cube = run(study, out)
    for index in range(0, study.size, 3):
        cell = cube.isel(dict(zip(study.dims, np.unravel_index(index, study.shape), strict=True)))
        given = study.cell(index)
        for scenario, flown in ((given.scenario, False), (given.true_scenario, True)):
            found = cell_scenario(cell, true_pass=flown)
            for key, value in scenario or given.scenario:
                # Kilometres are stored as metres, which may cost the last bit.
                close = pytest.approx(value, rel=1e-15) if key == "satellite_range_km" else value
                assert getattr(found, key) == close, key


def test_totals_leave_out_idle_slots_and_weigh_a_slot_against_its_target():
    totals = slot_totals([5, 0, 7, 1], [[10, 99, 30, 1], [0, 0, 0, 9]], [0.1, 0.01, 0.4, 0.2])
    assert {name: np.asarray(value).tolist() for name, value in totals.items()} == {
        "busy_slot_count": 3,
        "outage_budget": pytest.approx(0.7),
        "outage_total": [41, 9],
        "worst_slot_outages": [10, 9],
        "worst_slot_target": [0.1, 0.2],
    }
