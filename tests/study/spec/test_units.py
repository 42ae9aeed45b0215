"""Keys in users' units, and the hints for keys that do not exist."""

import re

import numpy as np
import pytest

from ntnrobust import InputError, Scenario, run_study, solve, stress_test
from ntnrobust.model.channel import ground_budget_db
from ntnrobust.model.key_units import as_key, stored_key
from ntnrobust.model.units import QUANTITIES
from ntnrobust.results import cell_scenario
from ntnrobust.study.cli.description import describe
from ntnrobust.study.spec import load_study
from ntnrobust.study.spec.keys import ALL_KEYS
from tests.study.builders import small, write_study
from tests.study.cli.test_advise import blocks


@pytest.mark.parametrize(
    ("given", "value", "key", "stored"),
    [
        ("battery_wh", 270, "battery_j", 972_000),
        ("duration_min", 2.5, "duration_s", 150),
        ("data_mb", [2, 0.5], "data_mbit", (16, 4)),
        ("data_kib", np.float64(1), "data_mbit", 0.008192),
        ("node_max_power_dbm", np.array([20, 0]), "node_max_power_w", (0.1, 0.001)),
        ("uav_max_power_mw", 500, "uav_max_power_w", 0.5),
        ("noise_w", 1e-13, "noise_dbm", -100),
        ("wind_knots", 18, "wind_mps", 9.26),
        ("max_speed_kmh", 54, "max_speed_mps", 15),
        ("ground_bandwidth_khz", 125, "ground_bandwidth_mhz", 0.125),
        ("ground_carrier_mhz", 868, "ground_carrier_ghz", 0.868),
        ("altitude_ft", 400, "altitude_m", 121.92),
        ("start_km", [0.3, -1], "start_m", (300, -1000)),
        ("phase_std_rad", np.pi / 18, "phase_std_deg", 10),
    ],
)
def test_a_key_in_another_unit_is_the_stored_key(given, value, key, stored):
    assert Scenario(**{given: value}) == Scenario(**{key: stored})
    assert Scenario(**{key: stored}).replace(**{given: value}) == Scenario(**{key: stored})
    assert load_study({"scenario": {given: value}, "topologies": {"nodes": 2}}).fixed == {
        key: stored
    }
    assert as_key(stored, key, given) == pytest.approx(value)
    with pytest.raises(InputError, match=f"{key} and {given} give the same quantity"):
        Scenario(**{key: stored, given: value})


def test_no_ending_and_no_key_has_two_meanings():
    names = [unit for quantity in QUANTITIES for unit in quantity]
    assert len(names) == len(set(names))
    assert all(stored_key(key, ALL_KEYS - {key}) == key for key in ALL_KEYS)


def test_every_table_takes_other_units_and_gives_the_same_study():
    theirs = small(
        deadline_min=2,
        topologies={"area_km": [0.3, 0.7]},
        sweep={"node_max_power_dbm": {"from": 10, "to": 30, "count": 3}},
        stress={"true_wind_kmh": [0, 18], "true_position_std_cm": 50},
        satellite={"height_m": 600_000},
    )
    ours = small(
        deadline_s=120,
        topologies={"area_m": [300, 700]},
        sweep={"node_max_power_w": [0.01, 0.1, 1]},
        stress={"true_wind_mps": [0, 5], "true_position_std_m": 0.5},
        satellite={"height_km": 600},
    )
    assert load_study(theirs).resolved() == load_study(ours).resolved()
    assert load_study(theirs).deadline_s == 120


def test_a_stress_test_takes_other_units():
    solution = solve(Scenario(slots=6, data_mbit=20), [[200, 300]])
    results = [
        stress_test(solution, 200, **keys).failure_by_cause["wind"]
        for keys in ({"true_wind_std_kmh": 36}, {"true_wind_std_mps": 10})
    ]
    assert results[0] == results[1] > 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenario": {"battery_wh": -1}}, r"battery_j is -3600.* converted from battery_wh"),
        ({"scenario": {"battery_wh": "5"}}, r"battery_j is '5'.* converted from battery_wh"),
        ({"scenario": {"noise_w": 0}}, "converted from noise_w"),
        ({"scenario": {"battery_wh": 5}, "sweep": {"battery_j": [1, 2]}}, "also set in"),
        ({"scenario": {"noise_dbm": -105, "noise_figure_db": 0}}, "give the same quantity"),
        ({"sweep": {"reference_gain_db": [-60, -50], "ground_carrier_ghz": [1]}}, "same quantity"),
        ({"stress": {"wind_knots": 3}}, "write true_wind_knots"),
        ({"topologies": {"battery_wh": 3}}, r"put it in \[scenario\]"),
    ],
)
def test_a_refusal_names_the_key_as_it_was_written(changes, words):
    with pytest.raises(InputError, match=words):
        load_study(small(**changes))


@pytest.mark.parametrize(
    ("typed", "hint"),
    [
        ("batery_wh", r"did you mean battery_wh\?$"),
        ("Battery_Wh", r"did you mean battery_wh\?$"),
        ("speed_kmh", "the keys are|_kmh"),
        ("battery_mah", r"battery_j\? Mind its unit; there are also battery_kj, battery_wh"),
        ("battery_w", "Mind its unit"),
        ("wind_ms", "Mind its unit.*wind_knots"),
        ("altitude", "Mind its unit.*altitude_ft"),
        ("mass_kg", "the keys are"),
        ("cruise_power_w", "the keys are"),
    ],
)
def test_a_hint_never_changes_a_unit_unsaid(typed, hint):
    with pytest.raises(InputError, match=hint) as refusal:
        Scenario(**{typed: 1})
    for offered in re.findall(r"\w+_\w+", str(refusal.value).partition(";")[2]):
        assert stored_key(offered, ALL_KEYS) in ALL_KEYS


def test_all_unknown_keys_are_reported_at_once():
    document = small(sed=1, scenario={"batery_j": 1, "slot": 2}, stress={"sample": 3})
    with pytest.raises(InputError) as refusal:
        load_study(document)
    hints = re.findall(r"did you mean (\w+)", str(refusal.value))
    assert sorted(hints) == ["battery_j", "samples", "seed", "slots"]


@pytest.mark.parametrize(
    ("carrier_ghz", "bandwidth_mhz", "budget"),
    [(0.868, 0.125, (-31.2, -117.0)), (2.4, 20, (-40.0, -95.0))],
)
def test_a_carrier_and_a_noise_figure_give_the_budget(carrier_ghz, bandwidth_mhz, budget):
    plain = Scenario(slots=8, data_mbit=1, ground_bandwidth_mhz=bandwidth_mhz)
    sheet = plain.replace(ground_carrier_ghz=carrier_ghz, noise_figure_db=6)
    gain_db, noise_dbm = ground_budget_db(sheet)
    assert (gain_db, noise_dbm) == pytest.approx(budget, abs=0.05)
    by_hand = plain.replace(reference_gain_db=gain_db, noise_dbm=noise_dbm)
    assert Scenario(**sheet.model_dump()) == sheet
    assert solve(sheet, [[200, 300]]).problem == solve(by_hand, [[200, 300]]).problem


def test_the_noise_follows_a_swept_bandwidth_into_the_cube(out):
    document = small(
        scenario={"noise_figure_db": 6}, sweep={"ground_bandwidth_khz": [3000, 30_000]}
    )
    assert not load_study(document).warnings
    cube = run_study(document, out, workers=0).isel(topology=0, scheme=0, epsilon=0)
    noises = [ground_budget_db(cell_scenario(cube.isel(ground_bandwidth_mhz=n)))[1] for n in (0, 1)]
    assert noises == pytest.approx([-103.23, -93.23], abs=0.01)


def test_check_shows_what_follows_from_the_papers_keys():
    text = describe(load_study({}), "cube.zarr")
    # 20 kJ at 168.5 W and at 126 W; an SNR of 75 dB at 1 m, and 3·log₂(1 + 10^3.5) Mbit/s.
    assert "lasts 119 s in a hover, at 168 W, and at most 159 s, at 10.2 m/s" in text
    assert "34.9 Mbit/s to a UAV overhead, at an SNR of 35.0 dB, which is 0 dB 5,620 m away" in text
    assert "10 % of the data" in text


@pytest.mark.slow
def test_advice_is_in_the_files_own_units(command):
    document = small(scenario={"battery_wh": 3}, sweep={"scheme": ["nonrobust"], "epsilon": [0.1]})
    tables = blocks(command("advise", write_study(document)).out).values()
    keys = next(each["scenario"] for each in tables if "battery_wh" in each.get("scenario", ()))
    changed = document | {"scenario": document["scenario"] | keys}
    assert (run_study(changed, "cube.zarr", workers=0).status == 1).all()
