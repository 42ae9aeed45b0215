"""The report's opening sentences are true of the cube at hand."""

import json

import pytest

from ntnrobust import analysis
from ntnrobust.analysis.report.findings import findings
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.model.solution import Status
from tests.analysis.studies import with_status

ASSUMED = "Outage under the errors that the designs assume"
OTHER = "Outage under other conditions than the designs assume"


def said(cube):
    return {finding.topic: " ".join(finding.lines) for finding in findings(Answers(cube))}


def everything(cube):
    return " ".join(said(cube).values())


def test_a_finished_study(cubes):
    cube = cubes("paper")
    found, text = said(cube), everything(cube)
    assert found["What this covers"].startswith("3 topologies × 4 settings = 12 cells: 12 solved.")
    assert "robust designs, the target holds in both tested cases" in found[ASSUMED]
    assert "is violated in both tested cases. Every slot drawn had an outage." in found[ASSUMED]
    price = (cube.energy.sel(scheme="robust") - cube.energy.sel(scheme="nonrobust")).mean(
        "topology"
    )
    assert f"between {price.min().item():.6f}"[:-1] in text and "% (ε = 0.2) and " in text
    assert OTHER not in found and "unfinished" not in text


def test_a_wrong_model_is_kept_apart_from_the_guarantee(cubes):
    found = said(cubes("wrong"))
    assert "holds in the one tested case" in found[ASSUMED]
    assert "holds in 1 and is violated in 2 of 3 tested cases" in found[OTHER]
    assert "whole flights are the trials" in found["How to read the figures"]
    assert "not measured here" in everything(cubes("wrong"))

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
    assert "extra weighted energy that calibration saves is" in text
    assert "robust designs, the median is infinite" in text
    assert "nonrobust designs, the median is 0°" in text


def test_a_flight_target_is_named(cubes):
    assert "per flight for a target of 20 %" in everything(
        cubes("padded").sel(epsilon_scope="flight")
    )


def test_a_slot_over_its_target_is_explained(cubes):
    cube = cubes("per slot").sel(scheme="robust").compute()
    cube["worst_slot_outages"][:], cube["worst_slot_target"][:] = 40, 0.01
    assert "the mean is within the target, but a single slot" in everything(cube)


def test_a_scheme_with_no_design_gets_no_verdict_and_no_price(cubes):
    cube = with_status(cubes("paper"), Status.INFEASIBLE, "too weak", scheme=0)
    assert "For robust" not in said(cube)[ASSUMED]
    assert "No topology has both robust designs and nonrobust ones" in everything(cube)
    assert "In 6 cells this scheme has no design where nonrobust has one" in everything(cube)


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
    found = said(change(cubes("infeasible")))
    assert list(found) == ["What this covers", "No results"]
    assert found["No results"].startswith(opening)


def test_the_mission_is_told_for_each_surrounding(cubes):
    cube = cubes("outdoors").sel(altitude_m=100)
    found, table = said(cube), analysis.mission(cube).squeeze()
    assert "Tested against phase error, blockage (in some rows) and wind" in everything(cube)
    country, town = found["The whole mission"].split("For robust designs")[1:]
    assert country.startswith(" (flown in open country)") and "main cause is the wind" in country
    assert town.startswith(" (flown in an urban area), 0 % [")
    assert table.delivered_share.sel(true_ground_channel="urban") == 0
    assert "main cause is the ground link" in town
    # The ground's conditions neither repeat the satellite link's rows nor make them a wrong model.
    assert "holds in the one tested case" in found[ASSUMED] and OTHER not in found
