"""The report's opening sentences are true of the cube at hand."""

import json

import numpy as np
import pytest

from ntnrobust import analysis
from ntnrobust.analysis.report.findings import findings
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube
from tests.analysis.studies import with_status

ASSUMED = "Outage under the errors that the designs assume"
PRICE = "Price of robustness, against nonrobust designs of the same topologies"
OTHER = "Outage under other conditions than the designs assume"


def said(cube):
    return {finding.topic: " ".join(finding.lines) for finding in findings(Answers(cube))}


def everything(cube):
    return " ".join(said(cube).values())


def test_a_finished_study(cubes):
    cube = cubes("paper")
    found = said(cube)
    text = " ".join(found.values())
    assert found["What this covers"].startswith("3 topologies × 4 settings = 12 cells: 12 solved.")
    assert found[ASSUMED].startswith("robust designs: The satellite link's target holds in both ")
    assert "is violated in both tested cases. The outage is 100 % [" in found[ASSUMED]
    price = (cube.energy.sel(scheme="robust") - cube.energy.sel(scheme="nonrobust")).mean(
        "topology"
    )
    assert f"between {price.min().item():.6f}"[:-1] in text and "] (ε = 0.2) and " in text
    assert OTHER not in found and "unfinished" not in text


def test_a_wrong_model_is_kept_apart_from_the_guarantee(cubes):
    found = said(cubes("wrong"))
    assert "holds in the one tested case" in found[ASSUMED]
    assert "is violated in 2 and holds in 1 of 3 tested cases" in found[OTHER]
    assert "whole flights are the trials" in found["How to read the figures"]
    assert PRICE not in found

    found = said(cubes("wrong").sel(true_phase_std_deg=20, rain="median"))
    assert ASSUMED not in found and "true deviation 20°" in found["What this covers"]


def test_an_unswept_condition_is_a_wrong_model_too(cubes):
    cube = cubes("paper")
    study = json.loads(cube.attrs["study"])
    study["stress"]["error_law"] = "uniform"
    found = said(cube.assign_attrs(study=json.dumps(study)))
    assert ASSUMED not in found and "uniform errors" in found["What this covers"]


def test_a_design_for_constant_range_is_a_wrong_model(cubes):
    found = said(cubes("site and pass"))
    assert "holds" in found[ASSUMED] and "(design_for = pass)" in found[ASSUMED]
    assert "is violated" in found[OTHER]
    assert "One topology gives no interval" in found["How to read the figures"]


def test_the_calibrated_scheme_and_breaking_points(cubes):
    text = everything(cubes("forty"))
    assert "designs' price that calibration saves is" in text
    assert "robust designs: The median is infinite" in text
    assert "nonrobust designs: The median is 0°" in text


def test_a_flight_target_is_named(cubes):
    assert "per flight for a target of 20 %" in everything(
        cubes("padded").sel(epsilon_scope="flight")
    )


def test_a_slot_over_its_target_is_explained(cubes):
    cube = cubes("per slot").sel(scheme="robust").compute().copy(deep=True)
    cube["worst_slot_outages"][:], cube["worst_slot_target"][:] = 40, 0.01
    assert "the mean is within the target, but a single slot" in everything(cube)


def test_a_scheme_with_no_design_gets_no_verdict_and_no_price(cubes):
    cube = with_status(cubes("paper"), Status.INFEASIBLE, "too weak", scheme=0)
    found = said(cube)
    assert found[ASSUMED].count("designs:") == found[ASSUMED].count("nonrobust designs:") == 1
    assert "robust designs: In 2 cases, no topology has both designs" in found[PRICE]
    assert "In 6 cells only the baseline has a design" in found[PRICE]
    price = analysis.summary_text(cube, full=True).partition("Price of robustness")[2].splitlines()
    assert "only nonrobust solved" in price[1] and price[3].split()[-3:] == ["3", "3", "infeasible"]


def test_a_partial_study_says_so(cubes):
    text = everything(with_status(cubes("paper"), Status.PENDING, topology=[1, 2]))
    assert "4 solved and 8 pending" in text and "The study is unfinished" in text


@pytest.mark.parametrize(
    ("change", "opening"),
    [
        (lambda cube: cube, "Every cell is proved infeasible"),
        (lambda cube: with_status(cube, Status.PENDING), "No cell has been computed yet."),
        (lambda cube: with_status(cube, Status.PENDING, topology=0), "No cell has a design"),
        (lambda cube: with_status(cube, Status.ERROR, "boom"), "No cell has a design"),
    ],
)
def test_with_no_design_nothing_is_claimed(cubes, change, opening):
    cube = change(cubes("infeasible"))
    assert list(said(cube)) == ["What this covers"]
    assert analysis.summary_text(cube).startswith(opening)


def test_the_mission_is_told_for_each_surrounding(cubes):
    cube = cubes("outdoors").sel(altitude_m=100)
    found, table = said(cube), analysis.mission(cube).squeeze()
    assert (
        "Tested against phase error, blockage (in some rows) and wind" in found["What this covers"]
    )
    assert table.delivered_share.sel(true_ground_channel="urban") == 0
    failed, delivered, cause = found["The whole mission"].split(". The ")
    assert f"between {100 * table.failure.min().item():.0f} % [" in failed
    assert "(flown in open country) and 100 % [" in failed
    assert "is between 0 % [0, 0.7] (flown in an urban area) and 99.9" in delivered
    assert cause == "main cause is the wind in 1 and the ground link in 1 of 2 tested cases."
    # The ground's conditions neither repeat the satellite link's rows nor make them a wrong model.
    assert "holds in the one tested case" in found[ASSUMED] and OTHER not in found


def test_each_solver_gets_a_line_whatever_its_name():
    axes = {"topology": 3, "solver": ["{energy}", *(f"mine{n}" for n in range(26))]}
    cube = made_up_cube(axes, energy=10 + np.arange(27), solve_seconds=1.0)
    study = json.loads(cube.study) | {"satellite": {}}
    text = said(cube.assign_attrs(study=json.dumps(study)))["Solvers compared with {energy}"]
    assert text.startswith("mine0: Its weighted energy above the baseline's is 10.00 %. Its share")
    assert "mine23: " in text and text.endswith("The tables have the other 2.")
