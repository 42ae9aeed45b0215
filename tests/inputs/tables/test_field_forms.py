"""Tables as GIS tools, data portals and offices in other languages save them."""

import pytest

from ntnrobust.model.errors import InputError
from ntnrobust.study.spec import load_study
from tests.inputs.builders import CLEAN, NODES, load, site_of


def table(header, pattern="{name},{lat},{lon}"):
    rows = (pattern.format(name=n, lat=y, lon=x, at=at) for at, (n, y, x) in enumerate(NODES))
    return "\n".join([header, *rows])


SAME = [
    table("WKT,name", '"POINT ({lon} {lat})",{name}'),
    table("Sites\nname;the_geom", '{name};"SRID=4326;PointZ({lon} {lat} 600)"'),
    table("geometry,name", "MULTIPOINT (({lon} {lat})),{name}"),
    table("Sites,\nspot,name", "POINT\xa0({lon}\xa0{lat}),{name}"),
    table("X,Y,WKT,name", "{lon},{lat},POINT({lon} {lat}),{name}"),
    table("name,lat,lon,WKT", "{name},{lat},{lon},POINT(1 2)"),
    table('"name","geometry","lon","lat"', '"{name}",c({lon}, {lat}),{lon},{lat}'),
    table('"","name","geometry"', '"{at}","{name}",c({lon}, {lat}, 600)'),
    table('"name" "geometry"', '"{name}" c({lon}, {lat})'),
    table("name,years,lat,lon,note", '{name},c(2019, 2020),{lat},{lon},"see ,c(1, 2), too"'),
    table("測站名稱,緯度,經度"),
    table("站点名称,站点纬度（度）,站点经度(°)"),
    table("Stationsname,geoBreite,geoLaenge"),
    table("estacion_codigo,estacion_coord_latitud,estacion_coord_longitud"),
    table("Tag,cam.lat (°N),cam.long_dd,cam.error_lat", "{name},{lat},{lon},0.1"),
    table("name,lat,lon,nest_lat,nest_lon", "{name},{lat},{lon},1,2"),
    table("Name,Breite,Länge", "{name},{lat} N,{lon} O"),
    # Each has a worse column for names beside the right one.
    table("placename,lat,lon,deployment_id", "{name},{lat},{lon},spring-{at}"),
    table("locationName,lat,lon,cameraID,locationID", "{name},{lat},{lon},70{at},lA{at}"),
    table("survey_point_number,lat,lon,range_name", "{name},{lat},{lon},Upland"),
    table("code,lat,lon,name", "{name},{lat},{lon},Upland"),
    table("plot,lat,lon,id", "{name},{lat},{lon},3fa85f64-5717-4562-b3fc-2c963f66afa{at}"),
    table("#Station|Latitude|Longitude|SiteName", "{name}|{lat}|{lon}|Field {at}, Somewhere"),
    table("plot,lat,lon,camera_id", "{name},{lat},{lon},") + "9001",
    table("CODIGO,ESTACION,VIA_NOMBRE,lat,lon", "10{at},{name},V{at},{lat},{lon}"),
    table("CODIGO,Estación,lat,lon", "10{at},{name},{lat},{lon}"),
    table("street_name,Spot,lat,lon", "Elm{at},{name},{lat},{lon}"),
    table("Descript,lat,lon,Name", "{name},{lat},{lon},") + "011",
    table("Marke,lat,lon,owner name", "{name},{lat},{lon},Smith") + "son",
    table("Marke,lat,lon,river_name", "{name},{lat},{lon},Inn") + "er",
]


@pytest.mark.parametrize("content", SAME, ids=[text.partition("\n")[0] for text in SAME])
def test_the_same_nodes_and_names_are_read(tmp_path, content):
    site = site_of(tmp_path, content)
    assert (site.resolved(), site.warnings) == (site_of(tmp_path, CLEAN).resolved(), ())


def test_a_list_from_r_is_no_position_under_another_header(tmp_path):
    with pytest.raises(InputError, match="no row names the coordinate columns"):
        site_of(tmp_path, "name,years\nA,c(19, 20)\nB,c(19, 21)")


def test_shapes_on_a_grid_and_other_shapes(tmp_path):
    content = 'id,WKT\na,POINT (654000 5298000)\nb,"LINESTRING (1 2, 3 4)"\nc,POINT EMPTY\n'
    site = site_of(tmp_path, content + "d,POINT (654300 5298400)", crs=32632, columns={"name": 1})
    assert site.names == ("a", "d")
    assert site.centre == pytest.approx((11.06, 47.82), abs=0.01)
    assert ["LINESTRING" in site.warnings[0], "no coordinates" in site.warnings[1]] == [True] * 2
    with pytest.raises(InputError, match=r"line 5: the shape is 'POINT \(8,2 47,1"):
        site_of(tmp_path, content + 'd,"POINT (8,2 47,1)"')
    with pytest.raises(InputError, match="line 2: the shape is 'PONT"):
        site_of(tmp_path, "id,spot\na,PONT (8.2 47.1)\nb,POINT (8.3 47.1)")


@pytest.mark.parametrize(
    "content",
    [
        "latitud,longitud\n40.4 N,3°42'O",
        "latitud,longitud,E/O\n40.4,3.7,O",
        "cam_lat,cam_lon,cam_lon_ref\n40.4,3.7,W",
    ],
)
def test_the_western_hemisphere_is_not_missed(tmp_path, content):
    assert site_of(tmp_path, content).centre == pytest.approx((-3.7, 40.4))


def test_o_is_not_guessed_under_an_english_header(tmp_path):
    with pytest.raises(InputError, match="O is west in Spanish and French, but east in German"):
        site_of(tmp_path, "latitude,longitude\n40.4 N,3.7 O")


@pytest.mark.parametrize(
    ("header", "code_page"),
    [
        ("站点名称,纬度,经度", "gbk"),
        ("測站名稱,緯度,經度", "big5"),
        ("Name,Latitude (°N),Longitude (°E)", "gbk"),
        ("Имя,Широта,Долгота", "cp1251"),
    ],
)
def test_garbled_headers_name_the_encoding_that_reads_them(tmp_path, header, code_page):
    content = f"{header}\nA1,47.1,8.2".encode(code_page)
    with pytest.raises(InputError, match=f'^site.csv: its encoding .*encoding = "{code_page}"'):
        site_of(tmp_path, content)
    assert site_of(tmp_path, content, encoding=code_page).names == ("A1",)


def test_text_that_was_garbled_before_it_was_saved(tmp_path):
    def twice(text):
        return text.encode().decode("cp1252")

    assert "'MÃ¼hle' looks garbled" in site_of(tmp_path, twice(CLEAN)).warnings[0]
    with pytest.raises(InputError, match="the cause may be a wrong encoding"):
        site_of(tmp_path, twice("Breite,Länge\n47,8"))
    with pytest.raises(InputError, match="encoding may be the cause"):
        load(tmp_path, "name,x,y\nŁódź,10,20".encode("cp1250"), start="Łódź")


def test_a_garbled_study_file_names_the_encoding(tmp_path):
    def study(text, code_page="cp1251"):
        (tmp_path / "study.toml").write_bytes(text.encode(code_page))
        return load_study(tmp_path / "study.toml")

    assert "wrong encoding" in study('name = "Тест"').warnings[0]
    assert not study("seed = 1  # Тест").warnings
    assert not study('name = "Тест ±a"', "utf-8").warnings
    for text in ('[topologies]\nfile = "узлы.csv"', "имя = 1"):
        with pytest.raises(InputError, match="wrong encoding; save the study file as UTF-8"):
            study(text)


@pytest.mark.parametrize(
    ("content", "centre"),
    [
        ("lat,NS,lon,EW\n33.9,S,18.4,W\n33.9 S,NA,18.402 W,NA", (-18.401, -33.9)),
        ("latitud,hem,longitud,EO\n33.9,Sur,70.4,Oeste", (-70.4, -33.9)),
        ("lat,dir,lon,dir\n33.9,S,18.4,W", (-18.4, -33.9)),
        ("lat,lon,direction\n47.8,11.06,S", (11.06, 47.8)),
    ],
)
def test_a_column_of_hemispheres_is_told_from_one_of_bearings(tmp_path, content, centre):
    assert site_of(tmp_path, content).centre == pytest.approx(centre)


@pytest.mark.parametrize("mark", ["-9999", "-9999.0", "-99999,00"])
def test_a_no_data_mark_is_not_a_position(tmp_path, mark):
    site = site_of(tmp_path, f"x;y\n10;20\n{mark};{mark}\n300;400")
    assert site.positions.tolist() == [[10, 20], [300, 400]]
    assert "line 3" in site.warnings[0]
