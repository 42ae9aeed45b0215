"""However a table is saved and headed, it gives the same fit, or a message with the fix."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_flights import Drone, flight
from ntnrobust import InputError, fit
from ntnrobust.inputs.tables.table import MAX_ROWS

TABLE = flight(Drone(), speeds=(7, 14), hertz=2)
TEXT = TABLE.to_csv(index=False)
HEADER, BODY = TEXT.split("\n", 1)
CLOCK = pd.Timestamp("2025-03-01 23:59") + pd.to_timedelta(TABLE.time, unit="s")
NORTH = TABLE.speed.cumsum() / 2


def scaled(**columns):
    """Each column under a new header, times a factor."""
    renamed = {title: TABLE[old] * factor for old, (title, factor) in columns.items()}
    return TABLE.drop(columns=list(columns)).assign(**renamed)


def assert_same(found, expected, within=1e-3):
    for key in ("power_curve_w", "takeoff_landing_j"):
        assert np.array(found.keys[key]) == pytest.approx(np.array(expected.keys[key]), rel=within)


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    (path := tmp_path_factory.mktemp("plain") / "log.csv").write_text(TEXT)
    return fit.aircraft(path)


FORMS = {
    "semicolons and commas": TEXT.replace(",", ";").replace(".", ",").encode(),
    "UTF-16 with tabs": TEXT.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "a title": f"Power, speed and more\n\n{TEXT}# the end\n".encode(),
    "a row of units": f"{HEADER}\ns,V,A,m/s,m\n{BODY}".encode(),
    "units in cells": TABLE.assign(current=(1000 * TABLE.current).astype(str) + " mA"),
    "milli": scaled(time=("TimeMS", 1e3), voltage=("Vbat [mV]", 1e3), current=("current_mA", 1e3)),
    "imperial": scaled(speed=("Ground speed (km/h)", 3.6), height=("alt_ft", 1 / 0.3048)),
    "a negative discharge": scaled(current=("battery_current", -1)),
    "components": TABLE.drop(columns="speed").assign(vx=0.6 * TABLE.speed, vy=-0.8 * TABLE.speed),
    "power": TABLE[["time", "speed", "height"]].assign(
        power_kw=TABLE.voltage * TABLE.current / 1e3
    ),
    "ISO dates over midnight": TABLE.assign(time=CLOCK.dt.strftime("%Y-%m-%dT%H:%M:%S.%fZ")),
    "American dates": TABLE.assign(time=CLOCK.dt.strftime("%m/%d/%y %I:%M:%S.%f %p")),
    "a clock over midnight": TABLE.assign(time=CLOCK.dt.strftime("%H:%M:%S.%f")),
    "marks for no data": pd.concat(
        [TABLE, TABLE[::9].assign(current=-9999, height="n/a")]
    ).sort_index(),
    "the newest first": TABLE[::-1],
    "the newest first, over midnight": TABLE.assign(time=CLOCK.astype(str))[::-1],
    "sorted by power": TABLE.sort_values("current"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_same_fit(saved, plain, form):
    assert_same(fit.aircraft(saved(FORMS[form])), plain)


@pytest.mark.parametrize(
    "places", [{"x": 0.6 * NORTH, "y": 0.8 * NORTH}, {"lat": -33 + NORTH / 110_904, "lon": 151.0}]
)
def test_places_give_the_speed(saved, plain, places):
    assert_same(fit.aircraft(saved(TABLE.drop(columns="speed").assign(**places))), plain, 0.02)


def test_options_name_columns_and_units(saved, plain):
    table = scaled(time=("a", 1e6), voltage=("b", 1), current=("c", 100)).assign(air_speed=0)
    columns = {"time": "a", "voltage": 4, "current": "C", "speed": 1}
    assert_same(
        fit.aircraft(saved(table), columns=columns, units={"time": "us", "current": "cA"}), plain
    )


def test_the_evidence_tells_a_stated_unit_from_an_assumed_one(saved):
    evidence = fit.aircraft(saved(FORMS["imperial"])).evidence[0]
    assert "'alt_ft' in ft." in evidence and "'voltage' in V (assumed)" in evidence


def test_a_row_that_is_cut_is_left_out(saved, plain):
    found = fit.aircraft(saved(f"{TEXT}200,4".encode()))
    assert_same(found, plain)
    assert "cut short in line" in found.warnings[0]


@pytest.mark.slow
def test_a_log_may_be_longer_than_a_site_file(saved, plain):
    table = flight(Drone(), speeds=(7, 14), hertz=350)
    assert len(table) > MAX_ROWS
    assert_same(fit.aircraft(saved(table), progress=False), plain, 0.02)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE.assign(current2=1), {}, r"'current2' \(column 6\) could both .* --column current=3"),
        (TABLE.assign(airspeed=1), {}, "could both give speed"),
        (scaled(current=("current (mAh)", 1)), {}, "'mah' in the header .* not a known unit"),
        (scaled(height=("up there", 1)), {}, "no column gives height.*--column height=HEADER"),
        (TABLE.drop(columns="speed").assign(x=8 + NORTH / 1e5, y=47), {}, "look like degrees"),
        (f"{HEADER}\n0,44,oops,0,0\n{BODY}".encode(), {}, "line 2: 'current' is 'oops'"),
        (f"{HEADER}\n0,44,1,5,0,0\n{BODY}".encode(), {}, "line 2 has 6 values for 5 headers"),
        (BODY.encode(), {}, "no row names its columns"),
        (HEADER.encode(), {}, "no rows"),
        (b"", {}, "empty"),
        (b"PK\x03\x04", {}, "save it as CSV"),
        (TABLE, {"columns": {"speed": "vel"}}, "no column 'vel' for speed"),
        (TABLE, {"columns": {"sped": 1}}, "'sped' is not one of the columns"),
        (TABLE, {"columns": {"speed": 1, "time": 1}}, "given for two things"),
        (TABLE, {"units": {"time": "V"}}, "not a unit of time"),
    ],
)
def test_a_table_in_doubt_is_refused_with_the_fix(saved, content, options, message):
    with pytest.raises(InputError, match=message):
        fit.aircraft(saved(content), **options)
