"""Swept values count as the user typed them, and slips in typing get a hint."""

import numpy as np
import pytest
import xarray as xr

from ntnrobust import InputError, Scenario, open_results
from ntnrobust.study.spec import load_study, sweep
from tests.results.made_up import plain, run, study_with, use_made_up_worker


@pytest.fixture
def worker(monkeypatch):
    return use_made_up_worker(monkeypatch)


def swept(key, values):
    return load_study({"sweep": {key: values}}).sweep[key]


@pytest.mark.parametrize(
    ("key", "given", "meant"),
    [
        ("epsilon", np.arange(0.05, 0.31, 0.05), (0.05, 0.1, 0.15, 0.2, 0.25, 0.3)),
        ("direction_cosine", np.arange(-0.3, 0.11, 0.1), (-0.3, -0.2, -0.1, 0, 0.1)),
        ("epsilon", [1e-20, 0.1, 0.2], (1e-20, 0.1, 0.2)),
        ("phase_std_deg", [50 / 360, 8], (50 / 360, 8)),
        ("epsilon", [np.array(0.1), xr.DataArray(0.2)], (0.1, 0.2)),
        ("epsilon", xr.DataArray([0.1, 0.2]), (0.1, 0.2)),
        ("epsilon", {"from": 0.1, "to": 0.3, "step": 0.1}, (0.1, 0.2, 0.3)),
        ("epsilon", {"from": 0.3, "to": 0.05, "step": -0.1}, (0.3, 0.2, 0.1)),
        ("epsilon", {"from": 1e-9, "to": 1e-3, "count": 3, "scale": "log"}, (1e-9, 1e-6, 1e-3)),
        ("epsilon", {"from": 0.1, "to": 1e-3, "step": 0.1, "scale": "log"}, (0.1, 0.01, 0.001)),
        ("slots", {"from": 10, "to": 30, "count": 3}, (10, 20, 30)),
    ],
)
def test_values_are_those_that_were_meant(key, given, meant):
    assert swept(key, given) == meant


def test_a_true_condition_takes_a_range_and_a_scenario_takes_arrays_of_no_dimension():
    study = load_study({"stress": {"true_phase_std_deg": {"from": 2, "to": 6, "step": 2}}})
    assert study.stress.swept == {"true_phase_std_deg": (2, 4, 6)}
    assert Scenario(slots=np.array(5), battery_j=xr.DataArray(3e4)) == Scenario(
        slots=5, battery_j=3e4
    )


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"from": 0.1, "to": 0.2}, "either step or count"),
        ({"from": 0.1, "to": 0.2, "step": -0.1}, "never gets from 0.1 to 0.2"),
        ({"from": 0.1, "to": 0.2, "step": 1e-12}, "has 100,000,000,00"),
        ({"from": 0, "to": 0.2, "count": 3, "scale": "log"}, "above 0"),
        ({"from": 0.1, "to": 0.2, "steps": 3}, "did you mean step"),
        ({"from": 0.5, "to": 1.5, "count": 3}, "entry 2 is 1.0"),
    ],
)
def test_a_bad_range_is_refused_with_its_cause(table, message):
    with pytest.raises(InputError, match=message):
        swept("epsilon", table)


@pytest.mark.parametrize("raw_at_first", [False, True])
def test_a_longer_numpy_range_extends_a_cube(worker, out, monkeypatch, raw_at_first):
    with monkeypatch.context() as patched:
        if raw_at_first:  # as version 0.1 stored them
            patched.setattr(sweep, "as_typed", tuple)
        first = run(study_with(epsilon=np.linspace(0.1, 0.4, 4)), out)
    assert (0.3 in plain(out).epsilon.values) != raw_at_first
    for cube in (first, open_results(out).isel(topology=0)):
        assert cube.sel(epsilon=0.3).identical(cube.sel(epsilon=0.1 + 0.2))
        assert cube.energy.sel(epsilon=[0.1 + 0.2, 0.1]).identical(cube.energy.isel(epsilon=[2, 0]))
        assert (cube.energy - plain(out).energy).sizes["epsilon"] == 4
        with pytest.raises(KeyError):
            cube.sel(epsilon=0.3001)
    worker.solved.clear()
    grown = run(study_with(epsilon=np.linspace(0.1, 0.5, 5)), out)
    assert {cell.scenario.epsilon for cell in worker.solved} == {0.5}
    np.testing.assert_array_equal(grown.energy.isel(epsilon=slice(4)), first.energy)


@pytest.mark.parametrize(
    ("text", "hint"),
    [
        ("[scenario]\nepsilon = 5%", "0.05 for 5 %"),
        ('[sweep]\nepsilon = ["5 %"]', "0.05 for 5 %"),
        ("[sweep]\nslots = 2:2:10", "from = 2, to = 10"),
        ("[sweep]\nslots = [10:10:50]", "from = 2, to = 10"),
        ("[scenario]\ncapacitance = 10^-27", "as in 1e-27"),
        ("[scenario]\ncapacitance = 10**(-27)", "as in 1e-27"),
        ("[scenario]\nphase_std_deg = 50/360", "no arithmetic"),
        ('seed = "7"', "leave out the quotes"),
        ('[stress]\nbreaking_point = "true"', "leave out the quotes"),
        ("[sweep]\nepsilon = np.arange(0.1, 0.3, 0.1)", "from = 2, to = 10"),
        ("[sweep]\nscheme = [robust]  # 5 %", "text needs quotes"),
        ("[scenario]\nepsilon = [0.01, 0.1]", "move the key to .sweep."),
        ("[scenario]\nbattery_j = [1e4, 2e4]", "move the key to .sweep."),
        ("[scenario]\nepsilon = {from = 0.1, to = 0.2, count = 2}", "move the key to .sweep."),
    ],
)
def test_what_people_type_gets_a_hint(tmp_path, text, hint):
    (tmp_path / "study.toml").write_text(text)
    with pytest.raises(InputError, match=hint):
        load_study(tmp_path / "study.toml")
