"""Repeated deployments at one place, and the names that a start may go by."""

import pytest

from ntnrobust.model.errors import InputError
from tests.inputs.builders import site_of

TRAPS = "cameraID,locationName,x,y\n" + "".join(
    f"{700 + at},A{at % 3},{100 * (at % 3)},50\n" for at in range(24)
)


def test_one_warning_in_all_and_a_start_at_a_repeated_place(tmp_path):
    site = site_of(tmp_path, TRAPS, start="A1")
    (warning,) = site.warnings
    assert "24 rows are at 3 places" in warning
    assert "merge_repeats = true" in warning
    assert (len(site.names), site.scenario_keys["start_m"]) == (24, (100, 50))


def test_merged_rows_add_their_data_and_keep_the_lowest_power(tmp_path):
    rows = "A,0,0,5,0.5\nB,90,0,,\nA2,0,0,7,0.2\nB,90,0,,1\nA,0,0,,"
    content = f"name,x,y,data_mbit,power (W)\n{rows}"
    site = site_of(tmp_path, content, merge_repeats=True, finish="A2")
    assert (site.names, site.warnings) == (("A", "B"), ())
    assert site.scenario_keys == {
        "data_mbit": (12, None),
        "node_max_power_w": (0.2, 1),
        "finish_m": (0, 0),
    }


def test_the_limit_on_nodes_counts_them_after_merging(tmp_path):
    content = "x,y\n" + "0,0\n90,0\n" * 300
    assert site_of(tmp_path, content, merge_repeats=True).positions.tolist() == [[0, 0], [90, 0]]


def test_a_name_from_the_column_that_was_chosen_before_still_works(tmp_path):
    assert site_of(tmp_path, TRAPS, start=702).scenario_keys["start_m"] == (200, 50)
    with pytest.raises(InputError, match="two columns give that name to different nodes"):
        site_of(tmp_path, "id,placename,x,y\n1,2,0,0\n2,B,90,0", start=2)
