"""`where` and `within`, and the messages that offer them."""

import datetime
import re
import tomllib

import pytest

from ntnrobust.model.errors import InputError
from ntnrobust.model.scenario import Scenario
from tests.inputs.builders import CLEAN, collection, load, point, site_of, workbook

NORTH = "id,area,year,lat,lon\nn1,North,2020,46.5,9.8\nn2,north,2021.0,46.502,9.803\n"
NORTH += "n3,north,2021,46.504,9.801\n"
BOTH = NORTH + "s1,south,2021,41.1,12.4\ns2,south,2022,41.102,12.403\n"
CIRCLE = {"latitude": 46.5, "longitude": 9.8, "radius_m": 2000}


@pytest.mark.parametrize(
    "keys",
    [
        {"where": {"area": "north"}},
        {"where": {"AREA": ["NORTH"], "year": [2020, 2021]}},
        {"where": {"2": "north"}},
        {"within": CIRCLE},
        {"where": {"year": [2020, 2021]}, "within": CIRCLE},
    ],
)
def test_a_part_is_read_like_a_file_of_its_own(tmp_path, keys):
    site = site_of(tmp_path, BOTH, **keys)
    assert (site.resolved(), site.warnings) == (site_of(tmp_path, NORTH).resolved(), ())
    assert site.understood[-1].endswith("3 of 5 rows")


def test_within_measures_on_the_ground(tmp_path):
    def names(content, radius_m, crs=None, **centre):
        keys = {"within": centre | {"radius_m": radius_m}} | ({"crs": crs} if crs else {})
        return "".join(site_of(tmp_path, content, **keys).names)

    # At 60° north, these two lie 1,116 m and 2,228 m from the first, across the antimeridian.
    polar = "name,lat,lon\nA,60,179.99\nB,60,-179.99\nC,60.02,179.99"
    found = [names(polar, radius, lat=60, lon=179.99) for radius in (1110, 1120, 2230)]
    assert found == ["A", "AB", "ABC"]
    assert names("name,x_km,y_km\nA,1,1\nB,1.3,1.4\nC,9,9", 501, x=1, y=1) == "AB"
    grid = "name,easting,northing\nA,500000,5000000\nB,500000,5000900\nC,700000,5000000"
    assert names(grid, 1000, 32632, x=500000, y=5000000) == "AB"
    assert names(grid, 100, 32632, latitude=45.1535, longitude=9) == "A"


def test_values_of_every_type(tmp_path):
    days = [datetime.date(2024, 6, day) for day in (11, 12)]
    rows = [
        ["id", "x", "y", "day", "ok"],
        ["007", 0, 0, days[0], True],
        ["7", 5, 5, days[1], False],
    ]
    book = workbook(tmp_path, Data=rows)
    for where in ({"day": days[0]}, {"day": "2024-06-11"}, {"ok": True}, {"id": "007"}):
        assert site_of(tmp_path, book, where=where).names == ("007",)
    features = [point(8, 47, id=2**60 + at) for at in (0, 1)]
    assert len(site_of(tmp_path, collection(features), where={"id": 2**60}).names) == 1


def test_a_fault_in_a_row_that_where_leaves_out_does_not_count(tmp_path):
    assert not site_of(tmp_path, BOTH + "s3,south,,41.1z,\n", where={"area": "north"}).warnings


def test_a_listed_value_that_no_row_has_is_pointed_out(tmp_path):
    (warning,) = site_of(tmp_path, BOTH, where={"area": ["north", "suoth"]}).warnings
    assert "no row has 'suoth' under 'area'" in warning


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"where": {"area": "west"}}, r"no row has 'west' .*\['North', 'north', 'south'\]"),
        ({"where": {"area": "south", "year": 2020}}, "no remaining row has 2020"),
        ({"where": {"region": "north"}}, "the columns are"),
        ({"where": {"area": []}}, "needs a value"),
        ({"where": "area = north"}, "it must be a table"),
        ({"within": CIRCLE | {"latitude": 9.8, "longitude": 46.5}}, "keeps no row: the nearest"),
        ({"within": CIRCLE | {"radius_m": -1}}, "radius_m must be"),
        ({"within": {"latitude": 46.5, "longitude": 9.8}}, "it must be like"),
        ({"within": {"x": 9.8, "y": 46.5, "radius_m": 9}}, "needs latitude and longitude"),
    ],
)
def test_bad_choices_are_named(tmp_path, keys, cause):
    with pytest.raises(InputError, match=cause):
        load(tmp_path, BOTH, **keys)


def refusal(folder, content):
    with pytest.raises(InputError) as caught:
        load(folder, content).check([Scenario()])
    return str(caught.value)


def rows(header, pattern, count):
    return "\n".join([header, *(pattern(at) for at in range(count))])


VISITS = rows("plot,year,x,y", lambda at: f"P{at // 30},{at % 30},{at // 30 * 50},0", 600)
GRID = rows("id,x,y", lambda at: f"{at},{at // 30 * 40},{at % 30 * 40}", 900)
FIELDS = rows("field no,x_km,y_km", lambda at: f"F{at // 3},{at // 3 * 40},{100 + at % 3 / 5}", 9)


@pytest.mark.parametrize(
    ("content", "offers"),
    [
        (BOTH.replace("North", "north"), {"where": 3, "within": 3}),
        (BOTH, {"where": 3, "within": 3}),
        (FIELDS, {"where": 3, "within": 3}),
        (VISITS, {"merge_repeats": 20, "where": 20}),
        (GRID, {"within": 421}),
    ],
    ids=["areas", "mixed case", "fields", "visits", "grid"],
)
def test_each_line_that_a_refusal_offers_reads_the_file(tmp_path, content, offers):
    message = refusal(tmp_path, content)
    assert not re.search(r"line \d|sign", message)
    lines = tomllib.loads("\n".join(re.findall(r"\w+ = (?:\{.*?\}|true)", message)))
    counts = {key: len(site_of(tmp_path, content, **{key: lines[key]}).names) for key in lines}
    assert counts == offers


def test_visits_to_several_areas_are_offered_both_keys(tmp_path):
    content = rows("area,lat,lon", lambda at: f"A{at % 2},{40 + at % 2 * 9 + at % 20 / 1e4},8", 600)
    assert re.search(r'20 places.*merge_repeats.*{ area = "A." }', refusal(tmp_path, content))


def test_of_two_rows_neither_is_blamed(tmp_path):
    assert "one of its two rows seems" in refusal(tmp_path, "lat,lon\n47,8\n-47.001,8")
    assert "seems" not in refusal(tmp_path, "lat,lon\n47,8\n41,12")


def test_a_long_site_is_offered_a_longer_flight(tmp_path):
    message = refusal(tmp_path, "name,lat,lon\nA,13.2,-61.2\nB,13.29,-61.17\nC,13.38,-61.16")
    assert "make the flight longer" in message
    assert "line " not in message


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("D,-47.826,11.065", "seems to have a wrong sign"),
        ("D,11.065,47.826", "seems to have its coordinates swapped"),
        ("D,0,0", "is at 0°, 0°"),
        ("D,48.826,11.065", "lies 110.8 km from the others"),
    ],
)
def test_a_row_is_blamed_only_for_a_slip_that_explains_it(tmp_path, row, words):
    assert f"line 5 ('D') {words}" in refusal(tmp_path, CLEAN + row)


@pytest.mark.parametrize(("plot", "position"), [(1, [300, 400]), (1000, [100, 200])])
def test_where_reads_digit_groups(tmp_path, plot, position):
    content = 'x,y,plot\n100,200,"1,000"\n300,400,1'
    assert site_of(tmp_path, content, where={"plot": plot}).positions.tolist() == [position]
