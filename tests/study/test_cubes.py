"""Each kind of study, from its tables into a cube and back."""

import numpy as np
import pytest

from ntnrobust import run_study
from ntnrobust.model.channel import slot_epsilon
from ntnrobust.results import cell_scenario, without_padding
from ntnrobust.study.spec import load_study, study_of_cube
from ntnrobust.study.spec.cost import cube_bytes
from tests.study.builders import on_site, small

GIVEN = {"positions_m": [[[0, 0]], [[9, 400], [300, 20]]], "nodes": None}
FLIGHT = {"epsilon": [0.2], "epsilon_scope": ["slot", "flight"], "scheme": ["robust"]}
# The satellite rises above the mask during the earlier of these flights.
RISING = {"time_from_peak_s": [-200, -50], "design_for": ["pass", "constant_range"]}

KINDS = {
    "padded": lambda _: small(
        sweep={"epsilon": [0.1], "nodes": [3, 2], "slots": [8, 12], "antennas": [8, 4]}
    ),
    "given": lambda _: small(topologies=GIVEN, sweep={"satellite_visible": [True, False]}),
    "per_slot": lambda _: small(scenario={"epsilon": [0.05, 0.2] * 6}, sweep={"epsilon": None}),
    "conditions": lambda _: small(
        stress={"slot_correlation": [0, 0.5], "error_law": "uniform", "breaking_point": False}
    ),
    "site": lambda folder: on_site(folder, sweep={"data_mbit": [20, 40]}),
    "pass": lambda folder: on_site(
        folder,
        scenario={"data_mbit": 10},
        satellite={"height_km": 600, "elevation_mask_deg": 25},
        sweep=FLIGHT | RISING | {"slots": [10, 12]},
    ),
}


@pytest.fixture(scope="module", params=KINDS)
def finished(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cube")
    study = load_study(KINDS[request.param](folder))
    return study, run_study(study, folder / "cube.zarr", workers=0, progress=False)


def test_the_cube_states_the_inputs_of_each_cell(finished):
    study, cube = finished
    assert (cube["status"] == 1).any() and cube["status"].isin([1, 2]).all()
    for index, place in enumerate(np.ndindex(study.shape)):
        cell = study.cell(index)
        stored = without_padding(cube.isel(dict(zip(study.dims, place, strict=True))))
        assert cell_scenario(stored) == cell.scenario
        np.testing.assert_array_equal(stored["node_position"], cell.positions)
        np.testing.assert_array_equal(stored["outage_target"], slot_epsilon(cell.scenario))
        assert stored["slot_time"] == 110 / cell.scenario.slots


def test_a_cube_alone_gives_back_its_study(finished):
    study, cube = finished
    rebuilt = study_of_cube(cube)
    assert rebuilt.resolved() == study.resolved()
    np.testing.assert_equal(vars(rebuilt.layout()), vars(study.layout()))
    assert rebuilt.stress.conditions == study.stress.conditions
    for index in range(study.size):
        np.testing.assert_equal(vars(rebuilt.cell(index)), vars(study.cell(index)))


def test_the_estimate_of_bytes_is_the_cubes_size(finished):
    study, cube = finished
    of_cells = [values for values in cube.values() if values.dims[:3] == study.dims[:3]]
    assert cube_bytes(study) == pytest.approx(sum(v.nbytes for v in of_cells), rel=0.02)
