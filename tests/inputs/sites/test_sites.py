"""Names, demands and power limits, jitter, lists of files, and what `check` says of them."""

import pickle

import numpy as np
import pytest

from ntnrobust.inputs import read_sites
from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario
from tests.inputs.builders import CLEAN, load, site_of

PAPER = Scenario()


@pytest.mark.parametrize(
    ("header", "cell", "key", "value"),
    [
        ("data_mbit", "150", "data_mbit", 150),
        ("Demand (MB)", "10", "data_mbit", 80),
        ("Demand (Mb)", "10", "data_mbit", 10),
        ("dataKiB", "1000", "data_mbit", 8.192),
        ("demand_bits", "2e6", "data_mbit", 2),
        ("Demand (Mbit)", "1.5 GB", "data_mbit", 12_000),
        ("node_max_power_w", "0.5", "node_max_power_w", 0.5),
        ("Power limit [mW]", "250", "node_max_power_w", 0.25),
        ("TX power (dBm)", "20", "node_max_power_w", 0.1),
        ("p_max_dBW", "-10", "node_max_power_w", 0.1),
    ],
)
def test_optional_columns_are_converted(tmp_path, header, cell, key, value):
    sites = load(tmp_path, f"x,y,{header}\n10,20,{cell}")
    assert getattr(sites.scenario(PAPER, 0), key) == (value,)
    assert sites.site(0).warnings == ()


@pytest.mark.parametrize(
    ("header", "warned"),
    [
        ("Rated power (kW)", False),
        ("Power (kW)", True),
        ("Power (MW)", True),
        ("power", True),
        ("data", True),
        ("Demand (Mbit/s)", True),
        ("To upload (MB)", True),
    ],
)
def test_a_column_that_only_resembles_one_is_not_used(tmp_path, header, warned):
    site = site_of(tmp_path, f"x,y,{header}\n10,20,2050")
    assert site.scenario_keys == {}
    assert any("is not used" in warning for warning in site.warnings) == warned


def test_a_blank_takes_the_scenarios_value(tmp_path):
    sites = load(tmp_path, "x,y,data_mbit\n10,20,5\n30,40,\n50,60,0")
    assert sites.scenario(Scenario(data_mbit=7), 0).data_mbit == (5, 7, 0)
    assert sites.scenario(Scenario(data_mbit=[1, 2, 3]), 0).data_mbit == (5, 2, 0)
    assert "fills the blank in line 3" in sites.check([PAPER], swept={"data_mbit"})[0]


def test_a_sweep_that_the_file_would_override_is_refused(tmp_path):
    content = "x,y,data_mbit\n10,20,5"
    with pytest.raises(InputError, match=r"data_mbit is swept.*data = false"):
        load(tmp_path, content).check([PAPER], swept={"data_mbit"})
    assert load(tmp_path, content, columns={"data": False}).scenario(PAPER, 0) == PAPER


def test_start_in_two_places_is_refused(tmp_path):
    with pytest.raises(InputError, match="both set"):
        load(tmp_path, CLEAN, start="Mühle").check([PAPER], given={"start_m"})


def test_skipped_rows_are_named(tmp_path):
    extra = "Spare,nan,nan\nHalf,47.82,\n#Old,47.82,11.06\n# a remark\nAverage,47.827,11.064"
    site = site_of(tmp_path, CLEAN + extra)
    assert len(site.names) == 3
    assert [warning.removeprefix("site.csv: ") for warning in site.warnings] == [
        "line 5 ('Spare') has no coordinates: skipped",
        "line 6 ('Half') has no coordinates: skipped",
        "line 7 ('#Old') is commented out: skipped",
        "line 9 ('Average') is a summary: skipped",
    ]


@pytest.mark.parametrize(
    ("content", "names"),
    [
        ("id,x,y\n007,10,20\n1E5,30,40\nNA,50,60", ("007", "1E5", "NA")),
        ("name,x,y\n#1,10,20\n#2,30,40", ("#1", "#2")),
        ("site,sensor_id,x,y\nFarm,A,10,20\nFarm,B,30,40", ("A", "B")),
        ("id,name,x,y\n1,A,10,20\n2,A,30,40\n3,,50,60", ("A", "A", "node 2")),
        ("name,x,y\nA\x1b[2JB,10,20", ("A [2JB",)),
    ],
)
def test_names_stay_text(tmp_path, content, names):
    assert site_of(tmp_path, content).names == names


def test_repeated_names_and_points_are_pointed_out(tmp_path):
    second, first = site_of(tmp_path, "name,x,y\nA,10,20\nB,10,20\nA,50,60").warnings
    assert "2 nodes have the name 'A'" in first
    assert "line 3 ('B') is at the same point as line 2" in second


def test_a_site_is_measured_against_the_longest_flight(tmp_path):
    sites = load(tmp_path, "name,x,y\nA,0,0\nB,100,100\nC,20000,0")
    with pytest.raises(InputError, match=r"20.0 km wide, far more than the 3.3 km.*line 4 \('C'\)"):
        sites.check([PAPER])
    assert "more than the 6 km" in sites.check([PAPER, Scenario(duration_s=200)])[0]
    assert sites.check([Scenario(duration_s=1000)], given={"start_m", "finish_m"}) == []


def test_a_start_in_grid_coordinates_under_scenario_is_refused(tmp_path):
    sites = load(tmp_path, "x,y\n654000,5298300\n654500,5298000")
    with pytest.raises(InputError, match=r"start in \[topologies\] takes the file's own"):
        sites.check([Scenario(start_m=[654000, 5298300])])


def test_a_default_end_outside_the_site_gets_the_line_to_add(tmp_path):
    small = "name,x,y\nA,0,0\nB,70,40\nC,15,80"
    start, finish = load(tmp_path, small).check([PAPER])
    assert '420 m from the nearest node; add a line such as start = "C"' in start
    assert 'finish = "B"' in finish
    assert load(tmp_path, small, start="C").check([PAPER], given={"finish_m"}) == []
    assert load(tmp_path, "x,y\n10,10\n900,700").check([PAPER]) == []
    assert load(tmp_path, small, start="C").describe(PAPER)[-2:] == [
        "  start: 15.0 m east, 80.0 m north, at C",
        "  finish: 500.0 m east, 0.0 m north, 432 m from B (the paper's, by default)",
    ]


@pytest.mark.parametrize(
    ("header", "cells", "altitude_m", "warning"),
    [
        ("Elevation (m)", (800, 1050), 100, "150 m below the ground at 'Top' (1,050 m)"),
        ("alt_ft", (1000, 1250), 100, "only 24 m above"),
        ("Höhe", ("800 m", "1 km"), 100, "raise altitude_m to 230"),
        ("z", (800, 1050), 280, None),
        ("elev", (1050, 800), 100, None),
        ("elev", (800, 802), 20, None),
        ("elev", (-9999, 1050), 100, None),
        ("elev", (800, "high"), 100, None),
        ("Elevation (°)", (5, 85), 50, None),
        ("Hub height (m)", (10, 120), 100, None),
    ],
)
def test_elevations_are_held_against_the_flight(tmp_path, header, cells, altitude_m, warning):
    content = "name,x,y,{}\nHome,0,0,{}\nTop,600,600,{}".format(header, *cells)
    found = load(tmp_path, content, start="Home").check([Scenario(altitude_m=altitude_m)])
    assert [warning in each for each in found] == [True] * bool(warning)
    assert load(tmp_path, content, columns={"elevation": False}).check([PAPER]) == []


def test_jitter_is_normal_around_the_layout_and_kept_when_count_grows(tmp_path):
    few, many = (load(tmp_path, CLEAN, count=count, jitter_m=20) for count in (2, 400))
    offsets = np.array([many.positions(7, t) for t in range(400)]) - many.site(0).positions
    assert offsets.std() == pytest.approx(20, rel=0.05)
    assert np.abs(offsets.mean(axis=0)).max() < 4
    assert np.array_equal(few.positions(7, 1), many.positions(7, 1))
    assert not np.array_equal(few.positions(8, 1), few.positions(7, 1))


def test_files_of_different_sizes_take_turns(tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "a.csv").write_text("x,y\n10,20")
    (tmp_path / "b.csv").write_text(CLEAN, encoding="utf-8")
    table = {"file": ["data\\a.csv", "b.csv"], "count": 2, "jitter_m": 1}
    sites = pickle.loads(pickle.dumps(read_sites(table, tmp_path)))
    assert [len(sites.positions(0, t)) for t in range(sites.count)] == [1, 3, 1, 3]
    assert sites.max_nodes == 3
    with pytest.raises(InputError, match=r"b.csv: data_mbit has 1 entries for 3 nodes"):
        sites.check([Scenario(data_mbit=[5])])


def test_the_description_has_columns_count_and_extent(tmp_path):
    assert load(tmp_path, CLEAN).describe() == [
        "Site site.csv: 3 nodes",
        "  format: text separated by commas",
        "  columns: longitude from 'lon', latitude from 'lat', name from 'name'",
        "  coordinates: EPSG:4326 (WGS 84), around 47.82750°N 11.06500°E",
        "  extent: 749 m east by 556 m north",
        "  names: Mühle, North gate, Café 3",
    ]
