import json
import pickle
import re
import tomllib
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ntnrobust import InputError, Scenario
from ntnrobust.link import check_guarantee
from ntnrobust.model.scenario import KEYS
from ntnrobust.model.topology import uniform_positions
from ntnrobust.study.spec import load_study
from ntnrobust.study.spec.keys import SWEEP_KEYS
from ntnrobust.study.spec.toml_file import packaged_text
from tests.study.builders import ROOT, SITE, on_site, small, write_study

TEXT = 'name = "Köln"\n[scenario]\nslots = 12\n[sweep]\nscheme = ["robust"]\nroute = ["tour"]\n'


def test_omitted_keys_take_their_defaults():
    study = load_study({"seed": 0})
    assert study.axes == {
        "topology": range(16),
        "scheme": ("robust", "nonrobust"),
        "epsilon": (0.2,),
    }
    cell = study.cell(3)
    assert (cell.topology, cell.scheme) == (1, "nonrobust")
    assert (cell.route, cell.solver, study.samples) == ("optimized", "joint", 2000)
    assert cell.scenario == Scenario()
    np.testing.assert_array_equal(cell.positions, uniform_positions(0, 1, 10, (1000, 1000)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_any_encoding_and_line_end_give_the_same_study(tmp_path, encoding, line_end):
    path = tmp_path / "study.toml"
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert load_study(path).resolved() == load_study(tomllib.loads(TEXT)).resolved()


def test_choices_take_any_letter_case():
    def spelled(write):
        sweep = {"scheme": ["calibrated"], "route": ["tour"], "solver": ["bcd"]}
        return small(
            scenario={"epsilon_scope": write("flight")},
            sweep={key: list(map(write, words)) for key, words in sweep.items()},
            stress={"error_law": [write("von_mises")], "rain": write("lognormal")},
            satellite={"height_km": 600, "design_for": write("constant_range")},
        )

    plain, capitals, titles = (load_study(spelled(f)) for f in (str, str.upper, str.title))
    assert plain.resolved() == capitals.resolved() == titles.resolved()


def test_stating_defaults_or_reordering_keys_changes_nothing():
    sweep = {"phase_std_deg": [1, 2], "antennas": [2, 4], "route": ["tour"], "slots": [9]}
    plain = load_study(small(sweep=sweep))
    stated = load_study(
        small(scenario={"battery_j": 2e4}, sweep=dict(reversed(sweep.items())), deadline_s=9)
    )
    assert json.dumps(plain.resolved()) == json.dumps(stated.resolved())
    assert stated.dims[:3] == ("topology", "scheme", "epsilon")
    assert stated.dims[3:] == ("antennas", "slots", "route", "phase_std_deg")


def test_numpy_values_and_ranges_serve_as_lists():
    sweep = {"epsilon": np.array([0.1, 0.2]), "slots": range(8, 10)}
    given_as_arrays = small(sweep=sweep, topologies={"positions_m": np.ones((2, 3, 2))})
    lists = {"epsilon": [0.1, 0.2], "slots": [8, 9]}
    given_as_lists = small(sweep=lists, topologies={"positions_m": [[[1, 1]] * 3] * 2})
    assert load_study(given_as_arrays).resolved() == load_study(given_as_lists).resolved()


def test_a_scenario_stands_for_its_table():
    document = small()
    given_whole = document | {"scenario": Scenario(**document["scenario"])}
    assert load_study(given_whole).resolved() == load_study(document).resolved()


CURVES = {"power_curve_w": [[0, 300], [9, 280]], "elevation_gain_db": [[0, 0], [90, -9]]}


@pytest.mark.parametrize(("key", "curve"), CURVES.items())
def test_curves_are_swept_as_text(key, curve):
    study = load_study({"sweep": {key: [KEYS[key].example, curve]}})
    assert study.cell(1).scenario == Scenario(**{key: curve})
    assert json.loads(study.layout().axes[key][1]) == curve


@pytest.mark.parametrize("key", sorted(KEYS.keys() - {"start_m", "finish_m", *CURVES}))
def test_every_scalar_scenario_key_can_be_swept(key):
    first = KEYS[key].example or getattr(Scenario(), key)
    value = {
        "epsilon_scope": "flight",
        "satellite_visible": False,
        "rest_at_ends": True,
        "ground_channel": "suburban",
        "rate_control": "adaptive",
        "policy": "plan",
        "backhaul": "none",
        "objective": "time",
        "power_control": False,
        "power_std": 0.1,
    }.get(key)
    if value is None:
        value = type(first)(first / 2 or 0.5)
    needed = {"half_power_angle_deg": 1, "ground_channel": "urban", "max_acceleration_mps2": 3}
    needed["max_speed_mps"] = 30
    fixed = {name: each for name, each in needed.items() if name != key}
    study = load_study({"scenario": fixed, "sweep": {key: [first, value]}})
    assert study.cell(1).scenario == Scenario(**fixed, **{key: value})
    assert list(study.layout().axes[key]) == [first, value]


def test_a_cell_index_counts_in_c_order():
    study = load_study(small(sweep={"nodes": [2, 4], "battery_j": [1e4, 2e4, 3e4]}))
    for index, values in enumerate(product(*study.axes.values())):
        topology, scheme, epsilon, battery, nodes = values
        cell = study.cell(index)
        assert (cell.topology, cell.scheme) == (topology, scheme)
        assert (cell.scenario.epsilon, cell.scenario.battery_j) == (epsilon, battery)
        expected = uniform_positions(3, topology, nodes, (1000, 1000))
        np.testing.assert_array_equal(cell.positions, expected)


def test_files_are_found_beside_the_study_and_not_needed_after_loading(tmp_path):
    (tmp_path / "site.csv").write_text(SITE)
    document = small(topologies={"file": "site.csv", "count": None, "nodes": None})
    shipped = pickle.dumps(load_study(write_study(document, tmp_path / "study.toml")))
    (tmp_path / "site.csv").unlink()
    assert pickle.loads(shipped).cell(0).scenario.data_mbit == (50, 100, 80)


def test_a_pass_is_flown_whatever_the_design_assumes(tmp_path):
    sweep = {"design_for": ["pass", "constant_range"]}
    study = load_study(on_site(tmp_path, satellite={"height_km": 800}, sweep=sweep))
    aware, blind = study.cell(0), study.cell(1)
    assert aware.scenario == aware.true_scenario == blind.true_scenario
    assert min(aware.scenario.satellite_range_km) == pytest.approx(800)
    assert blind.scenario.satellite_range_km == 600
    assert aware.scenario.data_mbit == blind.scenario.data_mbit == (50, 100, 80)


def some(*values):
    return st.lists(st.sampled_from(values), min_size=1, unique=True)


@settings(max_examples=150)
@given(
    sweep=st.fixed_dictionaries(
        {
            "scheme": some("robust", "calibrated"),
            "epsilon": some(2e-6, 5e-6, 0.1),
            "epsilon_scope": some("slot", "flight"),
            "slots": some(1, 3, 6),
            "nodes": some(2, 3),
            "antennas": some(2, 3),
            "data_mbit": some(1, 2, 3, 1e-9),
        }
    ),
    fixed=st.sampled_from(
        [
            {},
            {"satellite_range_km": [600] * 3},
            {"node_max_power_w": [1, 1]},
            {"phase_correlation": [[1, 0], [0, 1]]},
        ]
    ),
)
def test_a_study_is_refused_exactly_if_some_cell_is_invalid(sweep, fixed):
    def accepted(check):
        try:
            check()
        except InputError:
            return False
        return True

    def check_every_cell():
        for values in product(*sweep.values()):
            keys = dict(zip(sweep, values, strict=True))
            scheme, nodes = keys.pop("scheme"), keys.pop("nodes")
            scenario = Scenario(**fixed, **keys)
            scenario.check_node_count(nodes)
            check_guarantee(scenario, scheme)

    document = {"scenario": fixed, "sweep": sweep}
    assert accepted(lambda: load_study(document)) == accepted(check_every_cell)


def test_a_million_scenarios_are_validated_from_a_few(monkeypatch):
    built, build = [], Scenario.__init__
    monkeypatch.setattr(Scenario, "__init__", lambda s, **keys: built.append(build(s, **keys)))
    sweep = {"battery_j": range(1000, 2000), "duration_s": range(10, 1010), "scheme": ["robust"]}
    assert load_study({"topologies": {"count": 1}, "sweep": sweep}).size == 10**6
    assert 0 < len(built) < 10


def test_the_packaged_quick_study_is_the_shipped_one():
    assert packaged_text("quick.toml") == (ROOT / "studies/quick.toml").read_text("utf-8")
    quick = load_study(None)
    assert (quick.shape, quick.samples, quick.default_out) == ((16, 2, 4), 2000, "quick.zarr")
    assert quick.cell(0).scenario.phase_std_deg == 8


@pytest.mark.slow
def test_every_shipped_study_is_valid():
    studies = {path.stem: load_study(path) for path in (ROOT / "studies").rglob("*.toml")}
    axes = studies["outage"].axes
    assert (len(axes["topology"]), min(axes["epsilon"]), max(axes["epsilon"])) == (100, 0.01, 0.3)
    assert axes["phase_std_deg"] == (0.139, 8, 20)


def test_init_shows_every_scenario_key_at_its_default(command, tmp_path):
    assert command("init").status == 0
    text = (tmp_path / "study.toml").read_text("utf-8")
    start, _, keys = text.rpartition("[scenario]")
    table = tomllib.loads(re.sub(r"(?m)^# (?!.*unset by default)", "", keys))
    assert Scenario(**table) == Scenario(phase_std_deg=8)
    assert all(re.search(rf"(?m)^(# )?{key} = ", text) for key in KEYS)

    suggested = tomllib.loads(re.sub(r"(?m)^# (?=(?!file|positions_m)\w+ = )", "", start))
    assert {"route", "solver"} < suggested["sweep"].keys() <= SWEEP_KEYS.keys()
    study = load_study(suggested)
    assert study.satellite and len(study.stress.shape) == 6
