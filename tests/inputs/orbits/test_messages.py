"""Orbit messages (OMM) give the pass that the same elements give as two lines."""

import json

import pytest

from ntnrobust import InputError, Scenario
from ntnrobust.inputs import read_satellite
from tests.inputs.builders import elements

FIELDS = {
    "OBJECT_NAME": "MADE-UP 1",
    "EPOCH": "2024-04-09T12:00:00.000000",
    "MEAN_MOTION": 14.9,
    "ECCENTRICITY": 1e-7,
    "INCLINATION": 53.0,
    "RA_OF_ASC_NODE": 120.0,
    "ARG_OF_PERICENTER": 90.0,
    "MEAN_ANOMALY": 270.0,
    "NORAD_CAT_ID": 799_500_001,
    "BSTAR": 0.0005,
    "EPHEMERIS_TYPE": 0.0,
}
OTHER = FIELDS | {"OBJECT_NAME": "MADE-UP 2", "NORAD_CAT_ID": 100_000, "INCLINATION": "n/a"}


def as_json(*records):
    return json.dumps(records)


def as_text_json(*records):
    return as_json(*({key: str(value) for key, value in each.items()} for each in records))


def as_csv(*records, separator=","):
    rows = [FIELDS, *(map(str, each.values()) for each in records)]
    return "\n".join(separator.join(row) for row in rows)


def as_european_csv(*records):
    return as_csv(*records, separator=";").replace(".", ",")


def as_kvn(*records):
    lines = (f"{key:20} = {value}\n" for each in records for key, value in each.items())
    text = "CCSDS_OMM_VERS = 2.0\nCOMMENT made up\n" + "".join(lines)
    return text.replace("14.9", "14.9 [rev/day]").replace("04-09T12:00:00.000000", "100T12:00:00Z")


def as_xml(*records):
    fields = ("".join(f"<{k}>{v}</{k}>" for k, v in each.items()) for each in records)
    body = "".join(f"<omm><segment><data>{each}</data></segment></omm>" for each in fields)
    return f'<?xml version="1.0"?><ndm xmlns="urn:ccsds:schema:ndmxml">{body}</ndm>'


def satellite(folder, text, **keys):
    (folder / "orbit").write_text(text)
    place = {"latitude_deg": 47.8, "longitude_deg": 11.1}
    return read_satellite({"tle_file": "orbit", "after": "2024-04-12"} | place | keys, folder)


@pytest.mark.parametrize("form", [as_json, as_text_json, as_csv, as_european_csv, as_kvn, as_xml])
def test_every_form_gives_the_pass_of_the_two_lines(tmp_path, form):
    expected = satellite(tmp_path, elements(drag=" 50000-3")).fly(Scenario())
    for wanted in (799_500_001, "made-up 1"):
        found = satellite(tmp_path, form(OTHER, FIELDS), satellite=wanted)
        assert str(found.elements) == "MADE-UP 1 (799500001)"
        assert found.resolved() == satellite(tmp_path, as_json(FIELDS)).resolved()
    flown = found.fly(Scenario())
    assert flown.start == expected.start
    assert flown.range_m == pytest.approx(expected.range_m, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"BSTAR": None}, "record 1: it lacks BSTAR"),
        ({"INCLINATION": "n/a"}, "INCLINATION is 'n/a'; it must be a number"),
        ({"EPOCH": "2024-04-09 12:00"}, "if a spreadsheet has changed it"),
        ({"MEAN_ELEMENT_THEORY": "SGP4-XP"}, "it must be SGP4"),
        ({"TIME_SYSTEM": "TAI"}, "it must be UTC"),
    ],
)
def test_what_would_give_a_wrong_orbit_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        satellite(tmp_path, as_json(FIELDS | changes))


def test_comments_do_not_start_another_satellite(tmp_path):
    text = "COMMENT = one\nCOMMENT = two\n" + as_kvn(FIELDS).replace("BSTAR", "COMMENT = 3\nBSTAR")
    assert str(satellite(tmp_path, text).elements) == "MADE-UP 1 (799500001)"


@pytest.mark.parametrize("text", ["ГОНЕЦ\n" + elements(), as_kvn(FIELDS | {"OBJECT_NAME": "风云"})])
def test_a_name_in_a_legacy_code_page_is_pointed_out(tmp_path, text):
    keys = {"tle_file": "orbit", "latitude_deg": 47.8, "longitude_deg": 11.1}
    for encoding, count in (("utf-8", 0), ("gbk", 1)):
        (tmp_path / "orbit").write_text(text, encoding=encoding)
        warnings = read_satellite(keys, tmp_path).check([])
        assert ["may be garbled" in each for each in warnings] == [True] * count
