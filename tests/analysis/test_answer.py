"""A summary opens with the answer, its cause and the next step, and fits a screen."""

import re

import pytest

from ntnrobust import analysis
from ntnrobust.model.solution import Status
from tests.analysis.made_up import made_up_cube
from tests.analysis.studies import STUDIES, with_status


def opening(cube):
    return " ".join(analysis.summary_text(cube).partition("\n\n")[0].split())


@pytest.mark.parametrize("name", STUDIES)
def test_it_fits_a_screen_and_keeps_what_must_be_said(cubes, name):
    lines = analysis.summary_text(cubes(name)).splitlines()
    assert len(lines) <= 45 and max(map(len, lines)) <= 100
    assert sum(line.startswith("---") for line in lines) <= 2
    assert 2 <= len(re.findall(r"\.(?: |$)", opening(cubes(name)))) <= 3
    text = " ".join(lines)
    assert "Tested against phase error" in text and "left out." not in text
    assert ("The unweighted energy is" in text) == (name != "infeasible")


def test_a_failed_mission_names_its_cause_and_a_remedy(cubes):
    said = opening(cubes("outdoors").sel(true_ground_channel="urban"))
    assert said.startswith(
        "Every mission fails, in 2,400 flights. The main cause is the ground link."
    )
    assert "into [scenario]" in said and "mission_epsilon" in said


def test_a_violation_under_a_wrong_model_is_not_blamed_on_the_scheme(cubes):
    assert "violated only where the link is not as the designs assumed" in opening(cubes("wrong"))


def test_the_price_is_that_of_the_statistics(cubes):
    price = analysis.price_of_robustness(cubes("per slot")).price_percent.item()
    assert f"changes the weighted energy by {price:+.1f} %" in opening(cubes("per slot"))


def test_an_unfinished_study_says_so_first(cubes):
    assert opening(with_status(cubes("paper"), Status.PENDING, topology=2)).startswith("So far, ")


def test_a_comparison_of_solvers_comes_before_their_outage():
    axes = {"topology": 3, "solver": ["joint", "bcd"]}
    cube = made_up_cube(axes, energy=[100.0, 103.0], solve_seconds=1.0)
    assert opening(cube).startswith("Against the weighted energy of joint, bcd takes +3.0 %.")


def test_a_long_table_is_cut_but_the_answer_counts_every_row():
    cube = made_up_cube({"topology": 1, "battery_j": 30}, outages=[0] * 29 + [900])
    assert "holds in 29 and is violated in 1 of 30 cases" in opening(cube)
    assert "first 20 rows" in " ".join(analysis.summary_text(cube).split())
