"""What could be read two ways, or is beyond a limit, is refused with the cause."""

import datetime
import sys
import zipfile
from io import BytesIO

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ntnrobust.inputs import read_sites
from ntnrobust.model.errors import InputError
from tests.inputs.builders import CLEAN, collection, load, point, site_of, workbook

UTM = {"crs": "EPSG:32632"}

REFUSED = [
    ("47.8,11.0\n47.9,11.1", {}, "no row names the coordinate columns"),
    ("x,y\n11.061,47.825\n11.064,47.828", {}, "look like degrees"),
    ("x,y\n11.06,47.82\n13.40,52.52", {}, "look like degrees"),
    ("x;y\n0;0\n1,234;950", {}, "could mean 1.234 or 1234"),
    ("x (m),y (m)\n11.061,47.825\n11.064,47.828", {}, "look like degrees"),
    ("x,y\n11.061,47.825\n11.064,47.828", UTM, "look like degrees"),
    ("x (deg),y (deg)\n11,47", {}, "says degrees"),
    ("x (furlongs),y\n11,47", {}, "'furlongs' in the header"),
    ("lat (rad),lon (rad)\n0.8,0.2", {}, "'rad' in the header"),
    ("lat (DMS),lon (DMS)\n47.4930,11.0345", {}, "promises minutes"),
    ("lat,lon\n-117.08,46.78", {}, "line 2: 'lat' is '-117.08'.*swapped"),
    ("lat,lon\n11.06 E,47.8 N", {}, "swapped"),
    ("lat,lon\n-33.9 S,18.4", {}, "both a minus sign"),
    ("lat,lon\n47°61',11", {}, "below 60"),
    ("lat,lon\n5181021,493828", {}, "easting and northing, and crs"),
    ("lat,latitude,lon\n1,2,3", {}, "could both give latitude"),
    ("lat deg,lat min,lon deg,lon min\n47,49,11,3\n47,50,11,4", {}, "at one point"),
    (CLEAN + "D,11.065,47.826", {}, r"km wide.*line 5 \('D'\)"),
    (CLEAN + "D,0,0", {}, r"km wide.*line 5 \('D'\)"),
    (CLEAN + "D,47.8z,11.06", {}, "line 5: 'lat' is '47.8z'"),
    (CLEAN + "lon,lat,name\n11.06,47.82,D", {}, "line 5 starts a second table"),
    (CLEAN.replace(".", ","), {}, "line 2 has 5 values for 3 headers"),
    (CLEAN.replace("Mühle", '"Mühle'), {}, "line 2 opens a quote"),
    ("id z x y\n1 5 10 20\n2 30 40", {}, "line 3 has 3 values for 4 headers"),
    ("x;y\n0;0\n1.234;950", {}, "line 3: 'x' is '1.234'; it could mean 1.234 or 1234"),
    ("x\ty\n0\t0\n1,234\t950", {}, "could mean 1.234 or 1234"),
    ("x;y\n10.5;20", {"decimal": ","}, 'not a number with decimal = ","'),
    ("x,y\n1e999,5", {}, "line 2.*beyond"),
    ("x,y,data_mb\n10,20,5", {}, "bits or bytes"),
    ("x,y,Demand (Mib)\n10,20,5", {}, "write Mibit or MiB"),
    ("lat,NS,lon\n33.9,S,18.4\n33.901,5,18.4", {}, "line 3: 'NS' is '5'; it must be N or S"),
    ("x,y\n200000 m,90000 m", {"crs": "EPSG:2263"}, "put the unit in the header"),
    ("X,Y,POWER (MW)\n10,20,5", {}, "megawatts"),
    ("x,y,data_mbit\n10,20,-5", {}, "line 2: data_mbit from 'data_mbit' is -5"),
    ("easting,northing\n5298000,654000", UTM, "outside the area.*swapped"),
    ("x,y\n486000,637000", {"crs": "EPSG:2180"}, "lists northing first"),
    ("x,y\n654000,5298000", {"crs": "UTM 32"}, "must be a projected or geographic system"),
    ("x,y\n654000,5298000", {"crs": "EPSG:4978"}, "must be a projected or geographic system"),
    (CLEAN, {"columns": {"name": "Label"}}, "columns.name is 'Label'; the columns are"),
    (CLEAN, {"columns": {"data": "lat", "latitude": "lat"}}, "for both"),
    (b"x,y\n10,20\xff", {"encoding": "klingon"}, "encoding is 'klingon'"),
    (collection([point(654000, 5298000)]), {}, "feature 1: longitude.*crs"),
    (collection([point(1, 2)], crs="EPSG:3857"), UTM, "declares EPSG:3857"),
    (collection([]), {}, "no Point features"),
    ('{"rows": []}', {}, "JSON but not GeoJSON"),
    ('{"a":' * 100_000, {}, "nested too deeply"),
    (b"\xd0\xcf\x11\xe0" + bytes(99), {}, "xls workbook"),
    (b"PK\x03\x04 cut short", {}, "damaged workbook"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", {}, "not a text file"),
    ("", {}, "it is empty"),
    ("lat,lon\n", {}, "no row with coordinates"),
    ("x,y\n" + "10,20\n" * 501, {}, "501 nodes; the limit is 500"),
    ("x,y\n" + "10,20\n" * 50_001, {}, "limit of 50,000 lines"),
    ("x,y" + ",z" * 998 + "\n10,20" * 5001, {}, "the limit is 5,000,000 cells"),
    ("x,y\n" + "9" * 10_000_000, {}, "limit of 10 MB"),
]


@pytest.mark.parametrize(("content", "keys", "cause"), REFUSED, ids=[case[2] for case in REFUSED])
def test_the_message_names_the_file_and_the_cause(tmp_path, content, keys, cause):
    with pytest.raises(InputError, match=f"^site.csv: .*{cause}"):
        load(tmp_path, content, **keys)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"file": "absent.csv"}, "absent.csv: there is no such file"),
        ({"file": "."}, "a folder"),
        ({"file": []}, "file is"),
        ({"file": ["site.csv", "site.csv"]}, "repeated"),
        ({"nodes": 3}, "nodes does not go with file"),
        ({"count": 3}, "needs jitter_m"),
        ({"jitter_m": 3}, "needs count"),
        ({"jitter": 3}, "did you mean jitter_m"),
        ({"columns": {"height": 1}}, "'height' is unknown"),
        ({"start": [1, 2, 3]}, "start is"),
        ({"start": [float("nan"), 2]}, "start is"),
    ],
)
def test_bad_keys_are_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, CLEAN, **keys)


@pytest.mark.parametrize(
    ("cell", "cause"),
    [
        ("=A3+1", "a formula with no stored result"),
        ("#REF!", "the error #REF!"),
        (datetime.date(2024, 6, 11), "the date or time"),
    ],
)
def test_a_workbook_cell_without_a_number_matters_only_where_it_is_used(tmp_path, cell, cause):
    with pytest.raises(InputError, match=f"row 2: 'x' holds {cause}"):
        load(tmp_path, workbook(tmp_path, Data=[["x", "y"], [cell, 20]]))
    spare = workbook(tmp_path, Data=[["x", "y", "spare"], [10, 20, cell]])
    assert site_of(tmp_path, spare).positions.tolist() == [[10, 20]]


def test_two_sheets_with_positions_need_a_choice(tmp_path):
    content = workbook(tmp_path, Old=[["x", "y"], [10, 20]], New=[["x", "y"], [30, 40]])
    with pytest.raises(InputError, match=r"\['Old', 'New'\] all have coordinates"):
        load(tmp_path, content)
    assert site_of(tmp_path, content, sheet="new").positions.tolist() == [[30, 40]]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path):
    buffer = BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(21_000_000))
    with pytest.raises(InputError, match="unpacks to more than the limit of 20 MB"):
        load(tmp_path, buffer.getvalue())


def test_only_geography_needs_the_geo_extra(tmp_path, monkeypatch):
    for name in ("pyproj", "openpyxl"):
        monkeypatch.setitem(sys.modules, name, None)
    assert site_of(tmp_path, "x,y\n10,20").positions.tolist() == [[10, 20]]
    for content, package in ((CLEAN, "pyproj"), (b"PK\x03\x04", "openpyxl")):
        with pytest.raises(InputError, match=f"needs {package}.*pip install"):
            load(tmp_path, content)


_PIECES = [*",;\t \"#\n\n.-°'{}[]", "x", "y", "lat", "lon", "N", "km", "1", "47", "234", "e9", "\0"]


@given(
    header=st.sampled_from(["", "x,y\n", "lat;lon;demand\n", "# x y name\n"]),
    pieces=st.lists(st.sampled_from(_PIECES), max_size=30),
)
def test_any_text_gives_a_site_or_a_message(tmp_path_factory, header, pieces):
    folder = tmp_path_factory.getbasetemp()
    (folder / "any.csv").write_bytes((header + "".join(pieces)).encode())
    try:
        site = read_sites({"file": "any.csv"}, folder).site(0)
    except InputError as error:
        assert str(error).startswith("any.csv: ")
    else:
        assert abs(site.positions).max() < 1e7
