import numpy as np
import pytest

from ntnrobust import InputError
from ntnrobust.results import cell_index, cell_scenario, select_cell, slot_totals
from ntnrobust.study.spec import load_study
from tests.results.made_up import made_up_cube, run, study_with

SWEPT = study_with(
    epsilon=[0.1, 1 / 3],
    slots=[3, 4],
    nodes=[2, 1],
    antennas=[2],
    stress={"error_law": ["normal", "uniform"]},
)
ONE = ["topology=1", "scheme=NonRobust", "epsilon=0.333333", "slots=3", " nodes = 1.0"]


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    return made_up_cube(SWEPT, tmp_path_factory.mktemp("swept"))


def test_a_cell_is_selected_by_text_and_loses_its_padding(cube):
    index = {"topology": 1, "scheme": 1, "epsilon": 1, "antennas": 0, "nodes": 1, "slots": 0}
    assert cell_index(cube, [*ONE, "route=optimized"]) == index
    cell = select_cell(cube, ONE)
    sizes = {"slot": 3, "waypoint": 4, "node": 1, "antenna": 2, "iteration": 3, "error_law": 2}
    assert {dim: cell.sizes[dim] for dim in sizes} == sizes
    assert cell.energy == cube.energy.isel(index)
    assert "error_law" not in select_cell(cube, [*ONE, "error_law=uniform"]).dims


def test_a_bad_selection_says_what_there_is(cube):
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


def test_a_whole_number_selects_only_itself(cube):
    cube = cube.isel(topology=[0]).assign_coords(topology=[999_999])
    with pytest.raises(InputError, match="the cube has 999999"):
        cell_index(cube, ["topology=1000000"])


def test_values_that_differ_only_in_case_select_their_own_cells(cube):
    cube, others = cube.assign_coords(scheme=["a", "A"]), [ONE[0], *ONE[2:]]
    assert [cell_index(cube, [*others, f"scheme={text}"])["scheme"] for text in "aA"] == [0, 1]


def test_a_key_that_is_already_selected_may_be_named_again(cube):
    assert select_cell(cube.sel(slots=3), ONE).energy == select_cell(cube, ONE).energy
    with pytest.raises(InputError, match="slots is '3'; the cube has 4"):
        cell_index(cube.sel(slots=4), ONE)


def test_a_dropped_coordinate_is_not_taken_for_an_unset_key(worker, out):
    cube = run(study_with(count=1, scheme=["robust"], max_acceleration_mps2=[2, 3]), out)
    first = cube.isel(max_acceleration_mps2=[0])
    assert cell_scenario(first).max_acceleration_mps2 == 2
    with pytest.raises(InputError, match="dropped the coordinate max_acceleration_mps2"):
        cell_scenario(first.squeeze(drop=True))
    alone = cube.sel(max_acceleration_mps2=3).squeeze("epsilon", drop=True)
    assert cell_scenario(alone).epsilon == cube.epsilon.item()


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
def test_a_cell_gives_back_the_scenario_that_it_was_computed_for(make, cube, worker, out, tmp_path):
    study = load_study(tables := make(tmp_path))
    cube = cube if tables is SWEPT else run(study, out)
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
