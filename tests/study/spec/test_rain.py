"""Rain from the study file to the cube, the report and a replay."""

import pickle
import sys

import numpy as np
import pytest

from ntnrobust import InputError, analysis, run_study
from ntnrobust.analysis.report.findings import findings
from ntnrobust.analysis.statistics.by_setting import Answers
from ntnrobust.inputs import rain_year
from ntnrobust.results import cell_scenario, select_cell
from ntnrobust.study.cli.description import describe
from ntnrobust.study.cli.replay import Replay
from ntnrobust.study.spec import load_study, study_of_cube
from ntnrobust.study.tasks import Task
from ntnrobust.study.worker import Worker
from tests.study.builders import on_site, small

pytestmark = pytest.mark.slow

PLACES = [(51.5, -0.14), (1.35, 103.8)]
ORBIT = {"height_km": 600, "peak_elevation_deg": 70}
LONDON = ORBIT | {"latitude_deg": 51.5, "longitude_deg": -0.14}
SWEEP = {"scheme": ["robust"], "epsilon": [0.01]}


def two_climates(folder):
    files = [str(folder / f"{latitude}.csv") for latitude, _ in PLACES]
    for file, (north, east) in zip(files, PLACES, strict=True):
        rows = (f"{north + step},{east + step}\n" for step in (-0.001, 0.001))
        (folder / file).write_text("lat,lon\n" + "".join(rows))
    return small(
        topologies={"file": files, "nodes": None, "count": 2, "jitter_m": 5},
        satellite=ORBIT,
        sweep=SWEEP | {"rain_exceedance": [0, 0.01], "carrier_ghz": [14, 20], "slots": [8, 12]},
        stress={"rain": ["median", "itu"], "samples": 4000, "breaking_point": False},
    )


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return load_study(two_climates(tmp_path_factory.mktemp("sites")))


@pytest.fixture(scope="module")
def cube(study, tmp_path_factory):
    return run_study(study, tmp_path_factory.mktemp("rain") / "cube.zarr", workers=0).load()


def rain_lines(cube):
    return next(finding.lines for finding in findings(Answers(cube)) if finding.topic == "Rain")


def cell_of(topology, exceedance, ghz=20, slots=8):
    keys = {"rain_exceedance": exceedance, "carrier_ghz": ghz, "slots": slots}
    return [f"topology={topology}", *(f"{key}={value}" for key, value in keys.items())]


@pytest.mark.parametrize(("topology", "ghz", "slots"), [(0, 14, 12), (3, 20, 8)])
def test_the_margin_is_that_of_the_place_the_carrier_and_each_slot(cube, topology, ghz, slots):
    cell = select_cell(cube, cell_of(topology, 0.01, ghz, slots))
    year = rain_year(*PLACES[topology % 2], ghz, np.degrees(cell.satellite_elevation.values))
    assert cell.rain_loss.values == pytest.approx(year.loss_db(0.01), rel=1e-6)
    assert cell_scenario(cell).rain_loss_db == tuple(cell.rain_loss.values)
    bare = select_cell(cube, cell_of(topology, 0, ghz, slots))
    assert not bare.rain_loss.any()
    assert cell.energy > bare.energy


def test_a_margin_brings_the_outage_back_to_its_share_of_the_year(cube):
    tropical = cube.sel(topology=[1, 3], carrier_ghz=20, slots=12, rain="itu")
    table = analysis.outage(tropical).squeeze()
    assert table.verdict[0] == "violated"
    assert table.outage_low[0] < 0.05 < table.outage_high[0]
    assert table.outage_low[1] < 0.01 < table.outage_high[1] < 0.02
    assert not table.independent_slots


def test_workers_and_replay_need_no_maps(study, cube, monkeypatch):
    monkeypatch.setitem(sys.modules, "itur", None)
    replay = Replay(cube, cell_of(3, 0.01))
    sent = Worker(pickle.loads(pickle.dumps(study)), raise_errors=True)
    for record in (replay.recompute(), *sent.run(Task((replay.cell,)))):
        assert "every value is identical" in replay.compare(record)[1]


def test_check_gives_each_sites_loss(study, cube):
    london = cube.rain_loss.sel(topology=0, rain_exceedance=0.01)
    losses = f"{london.min():.2f} to {london.max():.2f} dB for 1 %"
    assert f"at 51.50000°N 0.14000°W: {losses}" in describe(study, "cube.zarr")


def test_keys_at_their_defaults_leave_the_study_as_older_cubes_have_it():
    usual = ORBIT | {"rain_exceedance": 0, "polarisation_tilt_deg": 45}
    stated, bare = (load_study(small(satellite=table)).resolved() for table in (usual, ORBIT))
    assert stated == bare
    assert bare["satellite"].keys() == {"design_for", "elevation_mask_deg", *ORBIT}


def test_polarisation_and_height_reach_the_margin():
    keys = {"polarisation_tilt_deg": 0, "site_height_m": 900}
    study = load_study(small(satellite=LONDON | keys | {"rain_exceedance": 0.001}))
    elevation = np.degrees(study.layout().static["satellite_elevation"][1])
    expected = rain_year(*PLACES[0], 20, elevation, **keys).loss_db(0.001)
    assert study.cell(0).scenario.rain_loss_db == pytest.approx(expected)


def test_a_margin_too_large_to_state_is_cut_with_a_warning():
    table = LONDON | {"rain_exceedance": 1e-5, "peak_elevation_deg": 5, "elevation_mask_deg": 0}
    study = load_study(small(satellite=table, scenario={"carrier_ghz": 50}))
    assert max(study.cell(0).scenario.rain_loss_db) == 150
    assert "cut to 150 dB" in study.warnings[0]


MARGIN = LONDON | {"rain_exceedance": 0.01}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"stress": {"rain": "itu"}}, "needs the satellite's elevation; give height_km"),
        ({"sweep": {"rain_exceedance": [0.01]}}, "rain depends on the satellite's elevation"),
        ({"satellite": ORBIT, "stress": {"rain": "itu"}}, "rain needs to know where the site is"),
        ({"satellite": LONDON | {"rain_exceedance": 1}}, r"0.05 \(0.01 is 1 %\)"),
        ({"satellite": LONDON, "sweep": {"rain_exceedance": [1e-6]}}, "entry 1 is 1e-06"),
        ({"satellite": LONDON | {"rain_exceedance": [0.01]}}, r"move it to \[sweep\]"),
        ({"satellite": MARGIN, "scenario": {"rain_loss_db": 2}}, "both set the rain margin"),
        ({"satellite": MARGIN, "sweep": {"carrier_ghz": [20, 60]}}, "from 1 to 55 for rain"),
    ],
)
def test_what_rain_cannot_be_computed_for_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        load_study(small(**tables))


@pytest.mark.parametrize(
    ("scenario", "words"), [({}, "assumes a clear sky"), ({"rain_loss_db": 1}, "not the site")]
)
def test_a_real_site_without_its_weather_is_pointed_out(tmp_path, out, scenario, words):
    cube = run_study(on_site(tmp_path, scenario=scenario, sweep=SWEEP), out, workers=0)
    assert words in " ".join(analysis.summary_text(cube).split())
    assert words in rain_lines(cube)[0]


def test_other_studies_are_not_said_to_assume_a_clear_sky(cube, out):
    nowhere = run_study(small(sweep=SWEEP), out, workers=0)
    for each in (cube, nowhere):
        assert 'Set rain = "itu"' not in " ".join(analysis.summary_text(each).split())


def test_the_outage_is_split_by_cause_for_each_site(cube):
    bare = cube.sel(rain_exceedance=0, carrier_ghz=20, slots=12)
    causes = analysis.outage_causes(bare).squeeze()
    wet, dry = causes.sel(rain="itu"), causes.sel(rain="median")
    assert wet.rain_outage + wet.phase_outage == pytest.approx(wet.outage.item())
    assert wet.phase_outage_low < dry.outage < wet.phase_outage_high < 0.001
    # Rain strikes whole flights, so its interval is no narrower than that of 16,000 trials.
    assert wet.rain_outage_high - wet.rain_outage_low > 2 * 1.96 * np.sqrt(0.04 * 0.96 / 16_000)
    tropical = analysis.outage_causes(bare.sel(topology=[1, 3], rain="itu")).squeeze()
    figure = f"rain causes is {100 * tropical.rain_outage.item():.1f} %"
    assert any("file 2 at 1.3°N 103.8°E" in line and figure in line for line in rain_lines(bare))
    assert "from phase error" in analysis.summary_text(bare)


def test_a_margin_and_the_weather_extend_a_cube_that_had_neither(out):
    before = run_study(small(satellite=LONDON, sweep=SWEEP), out, workers=0).load()
    stress = {"rain": ["median", "itu"], "breaking_point": False}
    more = small(satellite=LONDON, sweep=SWEEP | {"rain_exceedance": [0, 0.01]}, stress=stress)
    after = run_study(more, out, workers=0)
    assert after.solve_seconds.sel(rain_exceedance=0, drop=True).equals(before.solve_seconds)
    assert (after.clear_sky_outage_total >= 0).all()


def test_the_whole_atmosphere_is_flown_stored_and_replayed(tmp_path):
    margin = rain_year(51.5, -0.14, 20, 70).loss_db(0.01).item()
    stress = {"rain": "itu", "samples": 20_000, "breaking_point": False}

    def cube_of(name, **changes):
        study = small(
            topologies={"count": 1},
            scenario={"duration_s": 30, "data_mbit": 20, "start_m": [500, 100]}
            | changes.pop("scenario", {}),
            satellite=LONDON | {"atmosphere": "total"},
            sweep=SWEEP | changes,
            stress=stress,
        )
        return run_study(study, tmp_path / name, workers=0).load()

    # A margin for all but 1 % of the rain leaves out gases, clouds and scintillation.
    for_rain = cube_of("rain.zarr", scenario={"rain_loss_db": margin})
    assert 0.04 < analysis.outage(for_rain).outage.item() < 0.09
    cube = cube_of("total.zarr", rain_exceedance=[0, 0.01, 0.3])
    outage = analysis.outage(cube).outage.squeeze()
    assert outage[0] == 1 and 0.005 < outage[1] < 0.01 and 0.1 < outage[2] < 0.3
    rebuilt = study_of_cube(cube)
    (record,) = Worker(rebuilt).run(Task((1,)))
    assert record.values["completion_mean"] == cube.completion_mean.values.ravel()[1]
    assert rebuilt.cell(1).weather.gas_db


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"rain_exceedance": 0.2}, 'rain_exceedance is 0.2; .* unless atmosphere = "total"'),
        ({"rain_exceedance": 0.6, "atmosphere": "total"}, "rain_exceedance is 0.6"),
        ({"atmosphere": "all"}, "atmosphere is 'all'"),
        ({"antenna_diameter_m": 1}, "antenna_diameter_m has no effect"),
    ],
)
def test_a_bad_atmosphere_is_named(keys, words):
    with pytest.raises(InputError, match=words):
        load_study(small(satellite=LONDON | keys))


def test_an_atmosphere_that_is_unused_or_out_of_its_range_is_warned_of():
    total = LONDON | {"atmosphere": "total"}
    assert "has no effect" in load_study(small(satellite=total)).warnings[0]
    low = total | {"rain_exceedance": 0.1, "elevation_mask_deg": 2}
    assert "below 5°" in load_study(small(satellite=low)).warnings[0]
