"""GPX, KML, shapefiles and GeoPackages give the same site as a clean table."""

import socket
import sqlite3
import struct
import zipfile
from contextlib import closing
from io import BytesIO

import numpy as np
import pyogrio.raw
import pytest

from ntnrobust.geo.frame import to_grid
from ntnrobust.inputs import read_sites
from ntnrobust.model.errors import InputError
from tests.inputs.builders import CLEAN, NODES, site_of

DEGREES = np.array([(lon, lat) for _, lat, lon in NODES])
NAMES = [name for name, _, _ in NODES]
LINE = struct.pack("<BII4d", 1, 2, 2, *DEGREES[:2].ravel())

WAYPOINTS = "".join(f'<wpt lat="{y}" lon="{x}"><name>{n}</name></wpt>' for n, y, x in NODES)
PINS = [
    f"<Placemark><name>{n}</name><Point><coordinates>{x},{y},0</coordinates></Point></Placemark>"
    for n, y, x in NODES
]
PATH = "<Placemark><LineString><coordinates>11,47 11,48</coordinates></LineString></Placemark>"


def gpx(content=WAYPOINTS):
    return f'<gpx version="1.0" xmlns="http://www.topografix.com/GPX/1/0">{content}</gpx>'


def kml(*content):
    body = "".join(content or PINS)
    return f'<kml xmlns="http://earth.google.com/kml/2.1"><Document>{body}</Document></kml>'


def folder(name, *content):
    return f"<Folder><name>{name}</name>{''.join(content)}</Folder>"


def zipped(members):
    with zipfile.ZipFile(buffer := BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def write(path, points=DEGREES, crs="EPSG:4326", field="name", values=NAMES, **options):
    shapes = [LINE] * 3 if points is None else [struct.pack("<BI2d", 1, 1, *p) for p in points]
    kind = "LineString" if points is None else "Point"
    columns = [np.array(values, dtype=object)]
    shapes = np.array(shapes, dtype=object)
    pyogrio.raw.write(path, shapes, columns, [field], geometry_type=kind, crs=crs, **options)
    return path


def read(path, **keys):
    return read_sites({"file": path.name} | keys, path.parent).site(0)


@pytest.fixture
def clean(tmp_path):
    return site_of(tmp_path, CLEAN).resolved()


DOCUMENTS = {
    "gpx": gpx(),
    "gpx in UTF-16": gpx().encode("utf-16"),
    "gpx in a code page": f'<?xml version="1.0" encoding="cp850"?>{gpx()}'.encode("cp850"),
    "kml": "\n" + kml(),
    "kml in folders": kml(folder("a", PINS[0]), folder("b", PINS[1], folder("c", PINS[2]))),
    "kmz": zipped({"files/other.kml": kml(PINS[0]), "doc.kml": kml(), "files/pin.png": "x"}),
    "zipped gpx": zipped({"day 1/wp.GPX": gpx(), "__MACOSX/._wp.GPX": "x"}),
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_a_document_gives_the_same_site(tmp_path, clean, form):
    site = site_of(tmp_path, DOCUMENTS[form])
    assert (site.resolved(), site.warnings) == (clean, ())


@pytest.mark.parametrize("name", ["pts.shp", "pts.gpkg"])
def test_a_layer_gives_the_same_site_in_degrees_on_a_grid_and_zipped(tmp_path, clean, name):
    (own := tmp_path / "a!b.zip").mkdir()
    path = write(tmp_path / name)
    assert read(path).resolved() == clean
    parts = {f"data/{part.name.upper()}": part.read_bytes() for part in tmp_path.glob("pts.*")}
    assert site_of(own, zipped(parts)).resolved() == clean
    grid = read(write(tmp_path / f"utm-{name}", to_grid("EPSG:25832", DEGREES), "EPSG:25832"))
    assert grid.positions == pytest.approx(read(path).positions, abs=1e-3)


def test_a_shapefile_without_some_of_its_parts(tmp_path, clean):
    path = write(tmp_path / "pts.shp", to_grid("EPSG:32632", DEGREES), "EPSG:32632")
    for suffix in (".prj", ".cpg"):
        path.with_suffix(suffix).unlink()
    assert "have no crs" in read(path).warnings[0]
    assert read(path, crs=32632).centre == pytest.approx(site_of(tmp_path, CLEAN).centre)
    assert list(read(path).names) == NAMES
    path.with_suffix(".dbf").unlink()
    assert ".dbf file is missing" in read(path).warnings[0]
    path.write_bytes(path.read_bytes()[:-8])
    with pytest.raises(InputError, match="cut short"):
        read(path)
    path.with_suffix(".shx").unlink()
    with pytest.raises(InputError, match="shx file is missing"):
        read(path)


@pytest.mark.filterwarnings("ignore:Normalized/laundered field name")
@pytest.mark.parametrize(
    ("field", "warning"),
    [("node_max_power_w", "'node_max_p' is not used"), ("Demand (Mbyte)", "is read as bits")],
)
def test_a_header_that_a_shapefile_has_cut_is_pointed_out(tmp_path, field, warning):
    path = write(tmp_path / "pts.shp", field=field, values=["2", "3", "4"])
    assert warning in read(path).warnings[0]


def test_a_file_beyond_the_limit_is_refused_and_not_cut(tmp_path, monkeypatch):
    for module in ("gis.layers", "tables.geojson"):
        monkeypatch.setattr(f"ntnrobust.inputs.{module}.MAX_ROWS", 2)
    with pytest.raises(InputError, match="limit of 2 features"):
        site_of(tmp_path, gpx())


def test_every_format_gives_a_part(tmp_path):
    write(tmp_path / "pts.shp")
    shapefile = zipped({path.name: path.read_bytes() for path in tmp_path.glob("pts.*")})
    expected = site_of(tmp_path, CLEAN.rsplit("\n", 2)[0]).resolved()
    circle = {"latitude": 47.827, "longitude": 11.061, "radius_m": 400}
    for content in (gpx(), kml(), shapefile, write(tmp_path / "pts.gpkg").read_bytes()):
        for keys in ({"where": {"name": NAMES[:2]}}, {"within": circle}):
            assert site_of(tmp_path, content, **keys).resolved() == expected


def test_heights_of_points_are_elevations(tmp_path):
    waypoints = WAYPOINTS.replace("<name>", "<ele>612.5</ele><name>", 1)
    pins = PINS[0].replace(",0<", ",612.5<"), *PINS[1:]
    for content in (gpx(waypoints), kml(*pins)):
        assert site_of(tmp_path, content).elevations == (612.5, None, None)


def test_an_open_ring_is_skipped_like_any_area(tmp_path):
    ring = "<LinearRing><coordinates>11,47 11,48</coordinates></LinearRing>"
    area = f"<Placemark><Polygon><outerBoundaryIs>{ring}</outerBoundaryIs></Polygon></Placemark>"
    site = site_of(tmp_path, kml(area, *PINS))
    assert list(site.names) == NAMES
    assert "not a point: skipped" in site.warnings[0]


def test_lines_and_areas_are_skipped_with_a_warning(tmp_path, clean):
    track = '<trk><trkseg><trkpt lat="1" lon="2"/><trkpt lat="1" lon="3"/></trkseg></trk>'
    write(tmp_path / "roads.shp", None)
    write(tmp_path / "pts.shp")
    write(write(tmp_path / "both.gpkg", None, layer="roads"), layer="pts")
    shapefiles = zipped({p.name: p.read_bytes() for p in tmp_path.glob("[rp]*.*")})
    package = (tmp_path / "both.gpkg").read_bytes()
    for content in (gpx(WAYPOINTS + track), kml(PATH, *PINS), shapefiles, package):
        site = site_of(tmp_path, content)
        (warning,) = site.warnings
        assert site.resolved() == clean
        assert "LineString', not a point: skipped" in warning or "'roads' has no points" in warning


def test_one_of_several_layers_is_chosen_by_name(tmp_path, clean):
    path = write(write(tmp_path / "two.gpkg", DEGREES + 1, layer="old"), layer="new")
    with pytest.raises(InputError, match="choose one, as in layer = 'old'"):
        read(path)
    assert read(path, layer="New").resolved() == clean
    document = kml(folder("huts", PINS[0]), folder("nodes", *PINS))
    assert site_of(tmp_path, document, layer="nodes").resolved() == clean


def test_edits_that_a_gis_has_not_merged_yet_are_read(tmp_path):
    with closing(sqlite3.connect(path := write(tmp_path / "pts.gpkg", SPATIAL_INDEX="NO"))) as gis:
        gis.executescript("PRAGMA journal_mode = WAL; DELETE FROM pts WHERE fid = 1")
        assert list(read(path).names) == NAMES[1:]


def test_the_fields_of_a_placemark_are_columns(tmp_path):
    fields = (
        '<ExtendedData><Data name="data_mbit"><value>5.5</value></Data><SchemaData schemaUrl="#s">'
        '<SimpleData name="power (mW)">25</SimpleData></SchemaData></ExtendedData><Point>'
    )
    site = site_of(tmp_path, kml(PINS[0].replace("<Point>", fields), PINS[1]))
    assert site.scenario_keys == {"data_mbit": (5.5, None), "node_max_power_w": (0.025, None)}


def test_nothing_that_a_file_refers_to_is_fetched(tmp_path, clean):
    with socket.create_server(("127.0.0.1", 0)) as server:
        url = f"http://127.0.0.1:{server.getsockname()[1]}/more.kml"
        link = f"<NetworkLink><Link><href>{url}</href></Link></NetworkLink>"
        styled = [pin.replace("<Point>", f"<styleUrl>{url}#a</styleUrl><Point>") for pin in PINS]
        site = site_of(tmp_path, f'<!DOCTYPE kml SYSTEM "{url}">' + kml(link, *styled))
        assert site.resolved() == clean
        assert "links to other files are not followed: 1 skipped" in site.warnings[0]
        source = f'<OGRVRTLayer name="a"><SrcDataSource>{url}</SrcDataSource></OGRVRTLayer>'
        virtual = f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"
        for content in (virtual, zipped({"a.shp": virtual}), zipped({"a.kml": virtual})):
            with pytest.raises(InputError, match=r"not GPX or KML|not a shapefile"):
                site_of(tmp_path, content)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_view_in_a_geopackage_is_not_run(tmp_path, clean):
    with closing(sqlite3.connect(path := write(tmp_path / "pts.gpkg"))) as database:
        database.executescript(
            "CREATE VIEW few AS SELECT * FROM pts WHERE fid = 1;"
            "INSERT INTO gpkg_contents (table_name, data_type) VALUES ('few', 'features');"
            "INSERT INTO gpkg_geometry_columns VALUES ('few', 'geom', 'POINT', 4326, 0, 0)"
        )
    site = read(path)
    assert site.resolved() == clean
    assert site.warnings == ("pts.gpkg: layer 'few' is a view, not stored data: skipped",)


REFUSED = [
    (zipped({"doc.kml": kml() + " " * 20_000_000}), "unpacks to more than the limit of 20 MB"),
    (gpx(WAYPOINTS.replace(".", ",")), "with decimal points"),
    (kml(PINS[0].replace(".", ",")), "has the coordinates '11, 0625, 47, 825, 0'"),
    (kml(PATH), "no Point features; lines and areas are not nodes"),
    (kml()[:-20], "not valid XML"),
    ('<!DOCTYPE gpx [<!ENTITY a "b">]>' + gpx(), "declares XML entities"),
    (b"SQLite format 3\0" + bytes(200), "damaged GeoPackage"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_the_message_names_the_cause(tmp_path, content, cause):
    with pytest.raises(InputError, match=cause):
        site_of(tmp_path, content)
