"""The local frame is true east and north metres, whatever system the file is in."""

import numpy as np
import pyproj
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntnrobust.geo.frame import offline_pyproj, to_degrees, to_grid
from ntnrobust.model.errors import InputError
from tests.inputs.builders import CLEAN, collection, load, point, site_of

EARTH = pyproj.Geod(ellps="WGS84")
LAYOUT = [[0, 0], [0, 800], [600, 0]]


def corner_layout(longitude, latitude):
    """A corner, a node 800 m north of it and one 600 m east, as longitudes and latitudes."""
    return EARTH.fwd([longitude] * 3, [latitude] * 3, [0, 0, 90], [0, 800, 600])[:2]


def table(header, first, second):
    return header + "".join(f"\n{a:.10f},{b:.10f}" for a, b in zip(first, second, strict=True))


@given(longitude=st.floats(-180, 180) | st.just(179.998), latitude=st.floats(-80, 80))
def test_degrees_become_ground_metres_and_come_back(tmp_path_factory, longitude, latitude):
    degrees = corner_layout(longitude, latitude)
    site = site_of(tmp_path_factory.getbasetemp(), table("lon,lat", *degrees))
    assert site.positions == pytest.approx(np.array(LAYOUT), abs=0.01)
    assert site.positions.min(axis=0) == pytest.approx([0, 0], abs=2e-6)
    back = to_degrees(site.placement.proj, site.positions)
    assert max(EARTH.inv(*degrees, *back.T)[2]) < 1e-3


@pytest.mark.parametrize(
    ("crs", "longitude", "latitude", "header"),
    [
        ("EPSG:32632", 11.9, 60.0, "Easting,Northing"),  # grid north is 2.5° off here
        (32756, 151.2, -33.9, "x,y"),
        ("epsg:3857", 11.0, 60.0, "x (m),y (m)"),  # stretched to twice the size
        ("EPSG:2263", -73.9, 40.7, "x,y"),  # survey feet
        ("EPSG:2263", -73.9, 40.7, "x (ft),y (ft)"),
        ("EPSG:27700", -0.9, 52.4, "E,N"),  # another datum
        ("EPSG:2180", 21.0, 52.2, "easting,northing"),  # northing first
        ("EPSG:31468", 11.1, 47.8, "x,y"),  # northing first, but only one order fits
        ("EPSG:3031", 166.7, -77.8, "x,y"),
        ("EPSG:4326", 11.0, 47.8, "x,y"),
    ],
)
def test_a_grid_gives_true_metres(tmp_path, crs, longitude, latitude, header):
    projection = pyproj.Transformer.from_crs(4326, crs, always_xy=True)
    content = table(header, *projection.transform(*corner_layout(longitude, latitude)))
    site = site_of(tmp_path, content, crs=crs)
    assert site.positions == pytest.approx(np.array(LAYOUT), abs=0.01)
    assert site.centre == pytest.approx((longitude, latitude), abs=0.02)


def test_a_unit_in_the_header_is_converted_to_that_of_the_grid(tmp_path):
    metres = site_of(tmp_path, "x,y\n654000,5298000\n654500,5298300", crs=32632)
    kilometres = site_of(tmp_path, "x_km,y_km\n654,5298\n654.5,5298.3", crs=32632)
    assert kilometres.resolved() == metres.resolved()


def test_columns_settle_a_grid_whose_x_runs_north(tmp_path):
    site = site_of(tmp_path, "X,Y\n486000,637000", crs=2180, columns={"x": "Y", "y": "X"})
    assert site.centre == pytest.approx((21.0, 52.2), abs=0.05)


def test_a_grid_without_crs_is_measured_from_its_corner_with_a_warning(tmp_path):
    site = site_of(tmp_path, "Easting,Northing\n654000,5298300\n654500,5298000")
    assert site.positions.tolist() == [[0, 300], [500, 0]]
    assert site.resolved()["frame"] is None
    assert "have no crs" in site.warnings[0]


def test_crs_chooses_between_degrees_and_grid_columns(tmp_path):
    content = "lat,lon,easting,northing\n10,20,500000,5298000"
    assert site_of(tmp_path, content).centre == pytest.approx((20, 10))
    site = site_of(tmp_path, content, crs=32632)
    assert site.centre[0] == pytest.approx(9)
    assert "'easting' and 'northing' are used" in site.warnings[0]


def test_geojson_follows_its_crs_member_and_skips_what_is_no_point(tmp_path):
    member = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
    fence = {"type": "Feature", "geometry": {"type": "LineString", "coordinates": [[0, 0], [1, 1]]}}
    pair = {"geometry": {"type": "MultiPoint", "coordinates": [[500000, 5298000, 9]]}, "id": "B"}
    features = [point(500300, 5298000) | {"id": 12}, fence, {"geometry": None}, pair]
    site = site_of(tmp_path, collection(features, crs=member))
    assert site.names == ("12", "B")
    assert site.extent[0] == pytest.approx(300 / 0.9996, abs=0.001)
    assert site.warnings == (
        "site.csv: feature 2 is a 'LineString', not a point: skipped",
        "site.csv: feature 3 has no coordinates: skipped",
    )


@pytest.mark.parametrize(
    "start",
    [
        "north gate",
        [47.83, 11.06],
        [11.06, 47.83],
        {"lat": 47.83, "lon": 11.06},
        {"longitude": "11°3'36\"E", "latitude": "47.83 N"},
    ],
)
def test_a_start_may_be_in_the_files_own_coordinates(tmp_path, start):
    site = site_of(tmp_path, CLEAN, start=start)
    assert site.scenario_keys == {"start_m": tuple(site.positions[1])}


@pytest.mark.parametrize("keys", [{}, {"crs": 32632}])
def test_a_finish_may_be_on_the_files_grid(tmp_path, keys):
    site = site_of(
        tmp_path, "x,y\n654000,5298300\n654500,5298000", finish=[654500, 5298000], **keys
    )
    assert site.scenario_keys == {"finish_m": tuple(site.positions[1])}


@pytest.mark.parametrize(
    ("content", "start", "cause"),
    [
        (CLEAN, [0, 500], "positions are in degrees"),
        (CLEAN, [0, 0], "km from the nearest node"),
        (CLEAN, "Gate", "no node has that name"),
        ("lat,lon\n47.1,47.2", [47.1, 47.2], "both orders"),
        ("x,y\n10,20", {"lat": 1, "lon": 2}, "not tied to the Earth"),
        ("name,x,y\nA,10,20\nA,30,40", "A", "2 nodes have that name"),
    ],
)
def test_a_doubtful_start_is_refused(tmp_path, content, start, cause):
    with pytest.raises(InputError, match=f"^start is .*{cause}"):
        load(tmp_path, content, start=start)


def test_the_network_is_off_during_a_conversion_and_restored_after():
    before = pyproj.network.is_network_enabled()
    pyproj.network.set_network_enabled(True)
    try:
        with offline_pyproj():
            assert not pyproj.network.is_network_enabled()
        assert pyproj.network.is_network_enabled()
    finally:
        pyproj.network.set_network_enabled(before)


def test_a_crs_for_other_files_of_a_list_leaves_degrees_alone(tmp_path):
    for content in (collection([point(11.06, 47.83)]), "lat,lon\n47.83,11.06"):
        site = site_of(tmp_path, content, crs=26911)
        assert site.centre == pytest.approx((11.06, 47.83))
        assert "crs is not used" in site.warnings[0]
    assert "are small for EPSG:32632" in site_of(tmp_path, "x,y\n100,200", crs=32632).warnings[0]


@pytest.mark.parametrize(
    ("crs", "westing", "southing", "centre"),
    [(5513, 743_000, 1_043_000, (14.42, 50.09)), (2048, 53_500, 3_755_000, (18.42, -33.92))],
)
def test_grids_that_run_west_and_south(tmp_path, crs, westing, southing, centre):
    content = f"Y,X\n{westing},{southing}"
    site = site_of(tmp_path, content, crs=crs, columns={"x": "Y", "y": "X"})
    assert site.centre == pytest.approx(centre, abs=0.01)
    back = to_grid(f"EPSG:{crs}", np.array([site.centre]))
    assert back[0] == pytest.approx([westing, southing], abs=0.02)
