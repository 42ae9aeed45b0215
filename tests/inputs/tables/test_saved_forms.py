"""However a table was saved, it gives the same site."""

import codecs
import unicodedata

import pytest

from ntnrobust.inputs.tables.decoding import decode
from tests.inputs.builders import CLEAN, NODES, collection, load, point, site_of, workbook


def rows(pattern):
    return "".join(pattern.format(name=name, lat=lat, lon=lon) for name, lat, lon in NODES)


BODY = rows("{name},{lat},{lon}\n")
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")

FORMS = {
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows code page": CLEAN.encode("cp1252"),
    "one pasted code page byte": CLEAN.encode().replace("é".encode(), b"\xe9"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf and ctrl-z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "decimal commas": SEMICOLONS,
    "separator hint": "sep=;\n" + SEMICOLONS,
    "quoted decimal commas": "name,lat,lon\n" + rows('{name},"{lat}","{lon}"\n').replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "aligned": "name         lat       lon\n" + rows("{name:13}{lat:<10}{lon}\n"),
    "spaces": "# name lat lon\n" + rows('"{name}" {lat} {lon}\n'),
    "markdown": "|name|lat|lon|\n|---|---|---|\n" + rows("| {name} | {lat} | {lon} |\n"),
    "units and case": " Name , Latitude (°N) , LONG \n" + BODY,
    "long headers": "siteName,decimalLatitude,GPS_lon_deg\n" + BODY,
    "wrapped header": 'name,"Latitude\n(°N)","Longitude\n(°E)"\n' + BODY,
    "unit row": "name,lat,lon\n,°N,°E\n" + BODY,
    "other order": "lon,notes,lat,id,name\n" + rows('{lon},"a, b\nc",{lat},7,{name}\n'),
    "unnamed extra column": "name,lat,lon,\n" + rows("{name},{lat},{lon},note\n"),
    "titles": 'Survey of the 6" wells\n"unclosed\n\n# lon, lat\n' + CLEAN,
    "title that reads like a header": "Sensors,lon,lat\n" + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n,,\n\n") + ",,\n" * 10_000,
    "repeated header": CLEAN.replace("North", "\ufeffname,lat,lon\nNorth"),
    "letters": "name,lat,lon\n" + rows("{name},{lat}°N,E {lon}\n"),
    "letters in columns": "name,lat,NS,lon,EW\n" + rows("{name},{lat},N,{lon},E\n"),
    "meaning in brackets": "name,Y (lat),X (lon)\n" + BODY,
    "minutes and seconds": (
        "name;lat;lon\nMühle;47°49'30\"N;11°3′45″ E\nNorth gate;N 47 49 48;11:03:36\n"
        "Café 3;47d49m39s;11º 4,2' E\n"
    ),
    "geojson": collection([point(lon, lat, name=name) for name, lat, lon in NODES]),
}


@pytest.fixture
def clean(tmp_path):
    return load(tmp_path, CLEAN, "clean.csv").resolved()


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_result(tmp_path, clean, form):
    sites = load(tmp_path, FORMS[form])
    assert sites.names(0) == ("Mühle", "North gate", "Café 3")
    assert sites.resolved() == clean


def test_a_workbook_gives_the_clean_result(tmp_path, clean):
    table = [["Survey"], [], ["Name", "Lat", "Lon"], *map(list, NODES)]
    table[3][1], table[4][2] = "47,825", " 11.06 "
    assert load(tmp_path, workbook(tmp_path, Notes=[["none"]], Data=table)).resolved() == clean


def test_digits_that_a_spreadsheet_drops_are_no_change(tmp_path):
    full = load(tmp_path, "lat,lon\n47.825000123456789,11.06250098765432\n47.83,11.06")
    saved = load(tmp_path, "lat,lon\n47.8250001234567,11.0625009876543\n47.83,11.06")
    assert full.resolved() == saved.resolved()


@pytest.mark.parametrize(("old", "new"), [("47.83,", "47.8300001,"), ("gate", "door")])
def test_a_centimetre_or_a_name_is_a_change(tmp_path, clean, old, new):
    assert load(tmp_path, CLEAN.replace(old, new)).resolved() != clean


@pytest.mark.parametrize(
    "content",
    [
        "lat,lon\n0.5 S,0.25W\n0.501 south,W0.251",
        "lat,lon\n-0°30',-0 15 00\n−0.501,359.749",
        "Latitude (°S),Longitude (°W)\n0.5,0.25\n0.501,0.251",
        "lat,N/S,lon,E/W\n0.5,S,0.25,W\n0.501,S,0.251,W",
        "lat (negative south),lon\n-0.5,-0.25\n-0.501,-0.251",
    ],
)
def test_south_and_west_are_negative(tmp_path, content):
    site = site_of(tmp_path, content, columns={"latitude": 1})
    assert site.centre == pytest.approx((-0.2505, -0.5005))


@pytest.mark.parametrize(
    ("content", "keys", "second"),
    [
        ("x,y\n0,0\n1.234,950", {}, [1.234, 950]),
        ('x,y\n0,0\n"1,234",950.5', {}, [1234, 950.5]),
        ("x;y\n0;0\n1.234;950,5", {}, [1234, 950.5]),
        ("x;y\n0;0\n1 234,5;2'000", {}, [1234.5, 2000]),
        ("x;y\n0;0\n123,456;234,567", {}, [123.456, 234.567]),
        ("x;y\n50;0\n120,125;340", {}, [120.125, 340]),
        ("x;y\n0;0\n1.234;950", {"decimal": ","}, [1234, 950]),
        ("x;y\n0;0\n1.234;950", {"decimal": "."}, [1.234, 950]),
        ("X [km],y_ft\n0,0\n0.25,1e3", {}, [250, 304.8]),
        ("x,y\n(km),(km)\n0,0\n0.25,0.5", {}, [250, 500]),
        ("x,y\n0,0\n120 m,0.3 km", {}, [120, 300]),
        ("0,0\n20,30", {"columns": {"x": 2, "y": 1}}, [30, 20]),
        ("a,b\n0,0\n20,30", {"columns": {"x": "B", "y": "a"}}, [30, 20]),
        ("n,x,y\n1,-50,10\n2,20,30", {}, [20, 30]),
    ],
)
def test_lengths_are_read_as_written(tmp_path, content, keys, second):
    assert site_of(tmp_path, content, **keys).positions[1] == pytest.approx(second, abs=1e-9)


def test_another_code_page_is_pointed_out_and_can_be_named(tmp_path):
    content = "name,x,y\nŁódź,10,20".encode("cp1250")
    assert "encoding" in site_of(tmp_path, content).warnings[0]
    site = site_of(tmp_path, content, encoding="cp1250")
    assert (site.names, site.warnings) == (("Łódź",), ())


def test_only_real_line_ends_break_a_line():
    assert decode("a\r\nb\rc\r\r\nd\u2028e".encode()) == "a\nb\nc\nd\u2028e"
