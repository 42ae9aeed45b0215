"""Mission files, read back by MAVSDK and pymavlink, and the start time of every export."""

import json
from datetime import datetime

import numpy as np
import pandas as pd
import pyproj
import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from pymavlink import mavwp
from pymavlink.dialects.v20 import common as mavlink
from scipy.io import loadmat

from ntnrobust import InputError, run_study
from ntnrobust.results.export import export_design
from ntnrobust.study.spec import load_study
from tests.inputs.builders import elements

GATE, MAST = (-33.9, -70.6), (-33.9015, -70.598)
CELL = ["topology=1", "time_from_peak_s=-20.5"]
SLOTS, SLOT_S = 12, 2.5


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mission")
    (folder / "site.csv").write_text("name,lat,lon\nGate,{},{}\nMast,{},{}".format(*GATE, *MAST))
    (folder / "orbit.tle").write_text(elements())
    site = {"file": folder / "site.csv", "start": "Gate", "finish": "Mast"}
    flight = {"duration_s": SLOTS * SLOT_S, "slots": SLOTS, "altitude_m": 80}
    return {
        "scenario": flight | {"data_mbit": 20, "max_acceleration_mps2": 1000, "rest_at_ends": True},
        "topologies": site | {"count": 2, "jitter_m": 30},
        "satellite": {"tle_file": folder / "orbit.tle", "min_peak_elevation_deg": 50},
        "sweep": {"scheme": ["nonrobust"], "time_from_peak_s": [0, -20.5]},
        "stress": {"samples": 10},
    }


@pytest.fixture(scope="module")
def cube(study, tmp_path_factory):
    return run_study(study, tmp_path_factory.mktemp("cube") / "cube.zarr", workers=0).load()


@pytest.fixture(scope="module")
def mavsdk():
    """It imports missions only for a vehicle, so it is handed one heartbeat, with no socket."""
    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as sdk:
        sdk.add_any_connection("raw://")
        link = mavlink.MAVLink(None, srcSystem=1, srcComponent=1)
        beat = link.heartbeat_encode(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 3)
        sdk.pass_received_raw_bytes(beat.pack(link))
        yield MissionRaw(sdk.first_autopilot(30))


def read_back(reader, path, mavsdk):
    """The items after home, with latitude and longitude in degrees as x and y."""
    if reader == "pymavlink":
        loader = mavwp.MAVWPLoader()
        items, scale = [loader.wp(at) for at in range(loader.load(str(path)))], 1
    elif path.suffix == ".plan":
        items, scale = mavsdk.import_qgroundcontrol_mission(str(path)).mission_items, 1e-7
    else:
        items, scale = mavsdk.import_mission_planner_mission(str(path)).mission_items, 1e-7
    names = ("command", "frame", "param1", "param2", "param4", "x", "y", "z")
    table = pd.DataFrame([{name: getattr(item, name) for name in names} for item in items])
    table = table.assign(x=table.x * scale, y=table.y * scale)
    return table.iloc[-(2 * SLOTS + 1) :], table.iloc[: -(2 * SLOTS + 1)]


@pytest.mark.filterwarnings("error:the design")
@pytest.mark.parametrize(
    ("reader", "suffix"), [("mavsdk", "plan"), ("mavsdk", "waypoints"), ("pymavlink", "waypoints")]
)
def test_a_reader_finds_the_designs_path_and_speeds(cube, tmp_path, mavsdk, reader, suffix):
    items, home = read_back(reader, export_design(cube, CELL, tmp_path / f"m.{suffix}"), mavsdk)
    assert len(home) <= 1
    slot = [mavlink.MAV_CMD_DO_CHANGE_SPEED, mavlink.MAV_CMD_NAV_WAYPOINT]
    assert items.command.tolist() == [mavlink.MAV_CMD_NAV_TAKEOFF, *slot * SLOTS]
    places, speeds = items.iloc[::2], items.iloc[1::2]
    above_home = {mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT, mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT}
    assert set(places.frame) <= above_home
    assert (places.z == 80).all()
    assert places.param4.isna().all()  # the yaw is free
    assert places[["x", "y"]].values[[0, -1]] == pytest.approx(np.array([GATE, MAST]), abs=2e-7)

    count, position = SLOTS + 1, cube.position.sel(topology=1, time_from_peak_s=-20.5).squeeze()
    geodesic = pyproj.Geod(ellps="WGS84").inv
    bearing, _, metres = geodesic([GATE[1]] * count, [GATE[0]] * count, [*places.y], [*places.x])
    from_gate = np.transpose(
        [np.sin(np.radians(bearing)), np.cos(np.radians(bearing))] * np.array(metres)
    )
    assert from_gate == pytest.approx(position.values - position.values[0], abs=0.03)
    steps = np.linalg.norm(np.diff(position, axis=0), axis=1)
    assert (speeds.param1 == mavlink.SPEED_TYPE_GROUNDSPEED).all()
    assert speeds.param2.values == pytest.approx(steps / SLOT_S, abs=1e-5)


def test_a_plan_has_whole_speeds_for_mission_planner(cube, tmp_path):
    mission = json.loads(export_design(cube, CELL, tmp_path / "m.plan").read_text())["mission"]
    assert [repr(mission[key]) for key in ("cruiseSpeed", "hoverSpeed")] == ["10", "10"]


def test_a_hover_is_a_wait_at_the_waypoint(cube, tmp_path):
    hovering = cube.copy(deep=True)
    for slot in range(1, 5):
        hovering.position[..., slot, :] = cube.position[..., 0, :] + [0.04 * slot, 0]
    items, _ = read_back("pymavlink", export_design(hovering, CELL, tmp_path / "m.waypoints"), None)
    speeds, waits = items.param2.values[1:9:2], items.param1.values[2:10:2]
    assert (speeds > 0.1).all() and (waits % 1 == 0).all()  # ArduPilot drops a fraction
    assert np.cumsum(0.04 / speeds + waits) == pytest.approx(SLOT_S * np.arange(1, 5), abs=0.5001)


def test_missed_corners_and_too_many_items_are_warned_of(cube, tmp_path, monkeypatch):
    zigzag = cube.copy(deep=True)
    zigzag.position[..., 1:, 0] = 50.0 * (np.arange(SLOTS) % 2)
    zigzag.position[..., 0, 0], zigzag.position[..., 1] = 50.0, 0.0
    monkeypatch.setattr("ntnrobust.results.export.mission.SMALL_AUTOPILOT_ITEMS", 2 * SLOTS + 1)
    with pytest.warns(UserWarning) as caught:
        export_design(zigzag, CELL, tmp_path / "m.plan")
    corners, items = (str(each.message) for each in caught)
    assert "misses waypoints by up to 12.5 m" in corners  # steps of ±50 m, so 100 m / 8
    assert f"has {2 * SLOTS + 2} items" in items


def with_study(cube, table, **keys):
    study = json.loads(cube.attrs["study"])
    return cube.assign_attrs(study=json.dumps(study | {table: study[table] | keys}))


@pytest.mark.parametrize("suffix", ["plan", "waypoints"])
def test_warnings_refusals_and_other_peoples_missions(cube, tmp_path, suffix):
    path = tmp_path / f"m.{suffix}"
    free = with_study(cube, "scenario", max_acceleration_mps2=None, rest_at_ends=False)
    with pytest.warns(UserWarning) as caught:
        export_design(free, CELL, path)
    limit, rest, _ = (str(each.message) for each in caught)
    assert "no acceleration limit, and its path needs up to" in limit
    assert "set rest_at_ends = true" in rest
    with pytest.warns(UserWarning, match=r"starts at 10\.\d m/s .* rest_at_ends"):
        export_design(with_study(cube, "scenario", rest_at_ends=False), CELL, path)
    export_design(cube, CELL, path)
    with pytest.raises(InputError, match="need a site that is tied to the Earth"):
        export_design(with_study(cube, "topologies", sites=None), CELL, path)
    path.write_text(
        "QGC WPL 110\n0\t1\t0\t16\t0\t0" if suffix != "plan" else '{"fileType": "Plan"}'
    )
    with pytest.raises(InputError, match="is not an earlier export"):
        export_design(cube, CELL, path)


START_IN = {
    "csv": lambda path: pd.read_csv(path).start_utc[0],
    "geojson": lambda path: json.loads(path.read_text())["features"][2]["properties"]["start_utc"],
    "mat": lambda path: loadmat(path)["start_utc"].item(),
    "plan": lambda path: json.loads(path.read_text())["start_utc"],
    "waypoints": lambda path: path.read_text().split("# start_utc ")[1].strip(),
}


@pytest.mark.parametrize("suffix", START_IN)
def test_every_format_gives_the_start_also_from_a_cube_that_lacks_it(study, cube, tmp_path, suffix):
    loaded = load_study(study)
    start = loaded.flown(loaded.satellite, loaded.settings(loaded.size - 1)).start
    assert start.microsecond == 500_000
    for each in (cube, cube.drop_vars("start_utc")):
        text = START_IN[suffix](export_design(each, CELL, tmp_path / f"d.{suffix}"))
        assert datetime.fromisoformat(text) == start


def test_a_stated_start_is_given_and_a_doubtful_one_is_not(cube, tmp_path):
    older, path = cube.drop_vars("start_utc"), tmp_path / "d.csv"
    stated = with_study(older, "satellite", start="2024-04-10T08:00:00+00:00")
    assert START_IN["csv"](export_design(stated, CELL, path)) == "2024-04-10T08:00:00Z"
    with pytest.warns(UserWarning, match="could not be found again"):
        export_design(with_study(older, "satellite", after="2024-04-15T00:00:00+00:00"), CELL, path)
    assert "start_utc" not in pd.read_csv(path)
