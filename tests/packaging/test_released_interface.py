"""A program written against version 0.1 keeps working. Neither these calls nor the JSON change.

The JSON has every name in a package's `__all__`, with its parameters: `*` marks one that is given
by name only, and `=` one that has a default.
"""

import inspect
import json
from importlib import import_module
from pathlib import Path

import matplotlib
import pytest

import ntnrobust
from ntnrobust import analysis, results
from ntnrobust.analysis import plots
from ntnrobust.link import guarantee
from ntnrobust.results.export import export_design
from ntnrobust.stress import Conditions, breaking_point, stress_together
from ntnrobust.study.runner import StudyFailed

RELEASED = json.loads(Path(__file__).with_name("released_0_1.json").read_text())
NODES = [[200, 300], [700, 100]]


@pytest.mark.parametrize("name", RELEASED)
def test_every_name_still_takes_its_arguments(name):
    package, _, attribute = name.rpartition(".")
    found = getattr(import_module(package), attribute)
    if RELEASED[name] is None:
        assert found is not None
        return
    signature, released = inspect.signature(found), RELEASED[name].split()
    names = [each.strip("*=") for each in released]
    in_order = [each.strip("=") for each in released if "*" not in each]
    assert list(signature.parameters)[: len(in_order)] == in_order
    signature.bind(*in_order, **dict.fromkeys(names[len(in_order) :]))
    signature.bind(**{each.strip("*"): None for each in released if "=" not in each})


def test_the_calls_for_one_design():
    scenario = ntnrobust.Scenario(phase_std_deg=8, slots=12).replace(epsilon=0.05)
    solution = ntnrobust.solve(scenario, NODES, scheme="robust", route="optimized", solver="joint")
    assert (str(solution.status), solution.solved, solution.reason) == ("solved", True, "")
    assert solution.energy == solution.audit.energy.total == solution.energy_trace[-1]
    assert solution.audit.margins["battery"] > 0
    assert solution.design.array_gain == guarantee(scenario, "robust").array_gain
    conditions = {"true_phase_std_deg": 12, "error_law": "student_t", "antenna_correlation": 0.1}
    conditions |= {"slot_correlation": 0.5, "rain": "lognormal"}
    alone = ntnrobust.stress_test(solution, 200, 3, true_scenario=scenario, **conditions)
    (together,) = stress_together([solution], 200, 3, Conditions(**conditions), [scenario])
    assert 0 < alone.outage == together.outage < alone.flight_outage
    assert 0.1 < breaking_point(solution, Conditions(error_law="uniform"), scenario) < 0.3
    assert issubclass(StudyFailed, RuntimeError) and issubclass(ntnrobust.InputError, ValueError)


def test_the_calls_for_a_study(tmp_path):
    study = {
        "scenario": {"slots": 12, "phase_std_deg": 8},
        "topologies": {"count": 3, "nodes": 2},
        "sweep": {"scheme": ["robust", "calibrated", "nonrobust"], "epsilon": [0.1, 0.2]},
        "stress": {"samples": 100, "breaking_point": True},
    }
    options = {"workers": 0, "address": None, "mix_versions": False, "progress": False}
    ntnrobust.run_study(study, tmp_path / "cube.zarr", **options)
    cube = ntnrobust.open_results(tmp_path / "cube.zarr")
    answers = {
        "verdict": analysis.outage(cube, confidence=0.9, per_topology=True),
        "clean_flight": analysis.clean_flights(cube),
        "completion": analysis.completion(cube),
        "price_percent": analysis.price_of_robustness(cube),
        "needless_percent": analysis.needless_price(cube),
        "difference_percent": analysis.paired_difference(cube, "epsilon", 0.2),
        "energy_quantile": analysis.energy(cube, quantiles=[0.5], variable="energy_ground"),
        "feasible_share": analysis.feasibility(cube),
        "breaking_point_deg": analysis.breaking_points(cube),
        "topologies": analysis.topologies_needed(cube, 0.1, of="price"),
        "samples": analysis.draws_needed(cube, 0.01, relative=False),
    }
    assert all(table[name].notnull().all() for name, table in answers.items())
    assert len(analysis.summary_table(cube)) == 6 and analysis.failures(cube).empty
    assert analysis.write_summary_csv(cube, tmp_path / "summary.csv").exists()

    selection = ["topology=1", "scheme=robust", "epsilon=0.1"]
    cell = results.select_cell(cube, selection)
    assert cell.identical(results.without_padding(cube.isel(results.cell_index(cube, selection))))
    assert results.cell_scenario(cell, true_pass=False).epsilon == 0.1
    assert results.cell_dims(cube) + results.condition_dims(cube) == (
        "topology",
        "scheme",
        "epsilon",
    )
    assert results.resolved_study(cube)["seed"] == 0 and len(results.package_versions(cube)) == 1
    assert export_design(cube, selection, tmp_path / "flight.mat").exists()

    figure = matplotlib.figure.Figure()
    axes = plots.price(cube, figure.subplots(), against="epsilon", percent=True)
    plots.save(axes, tmp_path / "price.pdf")
    assert (tmp_path / "price.pdf").read_bytes().startswith(b"%PDF")
