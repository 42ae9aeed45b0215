"""Hints that offer a line or a name are followed, and the result is checked."""

import re
import tomllib

import pytest

from ntnrobust import InputError, analysis, open_results, run_study
from ntnrobust.study.spec import load_study
from tests.inputs.builders import load
from tests.study.builders import on_site, small, write_study
from tests.study.cli.test_advise import blocks


def table(title, *cells):
    return f"name,x_m,y_m,{title}\nA,0,500,{cells[0]}\nB,500,0,{cells[1]}\n"


def line_in(hint, key):
    return tomllib.loads(re.search(rf'\b{key} = (\{{.*?\}}|"\w+"|[-\de.]*\d)', hint)[0])


@pytest.mark.parametrize(
    ("title", "cells", "key", "values"),
    [
        ("Size (MB)", (20, 50), "data_mbit", (160, 400)),
        ("bytes", (20_000, 50_000), "data_mbit", (0.16, 0.4)),
        ("upload kbit", (20, 50), "data_mbit", (0.02, 0.05)),
        ("data", ("20 kB", "50 MB"), "data_mbit", (0.16, 400)),
        ("payload", (20, 50), "data_mbit", (20, 50)),
        ("EIRP (dBm)", (14, 20), "node_max_power_w", (0.0251, 0.1)),
        ("Output (dBm)", (14, 20), "node_max_power_w", (0.0251, 0.1)),
        ("EIRP", ("14 dBm", "20 dBm"), "node_max_power_w", (0.0251, 0.1)),
        ("radio output (mW)", (25, 100), "node_max_power_w", (0.025, 0.1)),
        ("Power (kW)", (0.001, 0.002), "node_max_power_w", (1, 2)),
    ],
)
def test_an_unused_column_keeps_its_unit_under_the_offered_name(
    tmp_path, title, cells, key, values
):
    (hint,) = load(tmp_path, table(title, *cells)).site(0).warnings
    if name := re.search('name it "(.*)"', hint):
        site = load(tmp_path, table(name[1], *cells)).site(0)
    else:
        site = load(tmp_path, table(title, *cells), **line_in(hint, "columns")).site(0)
    assert site.scenario_keys[key] == pytest.approx(values, rel=1e-3) and not site.warnings


@pytest.mark.parametrize(
    ("title", "cells", "warns"),
    [
        ("data size", ("20 kB", "50 MB"), False),
        ("tx power", ("14 dBm", ""), False),
        ("RSSI (dBm)", (-90, -80), False),
        ("data size", ("20 kB", "50"), True),
    ],
)
def test_only_a_missing_unit_is_warned_of(tmp_path, title, cells, warns):
    assert bool(load(tmp_path, table(title, *cells)).site(0).warnings) == warns


@pytest.mark.parametrize(("unit", "mbit"), [("mb", 1), ("kb", 1e-3), ("Mib", 2**20 / 1e6)])
def test_both_spellings_of_an_ambiguous_unit_keep_its_prefix(tmp_path, unit, mbit):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, table(f"data ({unit})", 1, 1))
    offered = re.search(r"write (\w+) or (\w+)", str(refusal.value)).groups()
    sites = (load(tmp_path, table(f"data ({each})", 1, 1)).site(0) for each in offered)
    assert [site.scenario_keys["data_mbit"][0] for site in sites] == pytest.approx([mbit, 8 * mbit])


@pytest.mark.parametrize(
    ("content", "mbit"),
    [(table("data (Mbit),demand (Mbit)", "1,3", "2,4"), (1, 2)), (table("x", 7, 9), None)],
)
def test_the_offered_choice_between_two_columns_takes_the_first(tmp_path, content, mbit):
    with pytest.raises(InputError, match="choose one") as refusal:
        load(tmp_path, content)
    site = load(tmp_path, content, **line_in(str(refusal.value), "columns")).site(0)
    assert site.scenario_keys.get("data_mbit") == mbit and site.positions[1, 0] == 500


@pytest.mark.parametrize(
    ("name", "typed", "meant"),
    [("scenario", "altitude", "altitude_m"), ("stress", "sample", "samples")],
)
def test_a_suggested_key_is_accepted(name, typed, meant):
    with pytest.raises(InputError, match=f"did you mean .?{meant}"):
        load_study(small(**{name: {typed: 90}}))
    assert load_study(small(**{name: {meant: 90}})).resolved()[name][meant] == 90


@pytest.mark.parametrize(
    ("keys", "name", "key", "words"),
    [
        ({"reference_gain_db": 40}, "scenario", "reference_gain_db", "more power would arrive"),
        ({"mission_epsilon": 0.01, "epsilon": 0.01}, "scenario", "epsilon", "in 11.4 % of flights"),
        ({"shadowing_db": 3}, "stress", "true_policy", "275 m apart"),
        ({"ground_channel": "urban"}, "stress", "true_policy", "275 m apart"),
    ],
)
def test_the_line_that_a_warning_offers_ends_it(keys, name, key, words):
    document = small(scenario=keys, sweep={"epsilon": None})
    (warning,) = load_study(document).warnings
    assert words in warning
    assert not load_study(document | {name: document[name] | line_in(warning, key)}).warnings


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scenario": {"noise_dbm": -174}}, "thermal floor of -109.2 dBm"),
        ({"sweep": {"ground_bandwidth_mhz": [3, 20]}}, "thermal floor of -101 dBm in 20 MHz"),
        ({"scenario": {"noise_dbm": -109.2, "rician_k_db": 5}}, ""),
        ({"scenario": {"shadowing_db": 3, "shadowing_distance_m": 3000}}, ""),
        ({"stress": {"true_shadowing_db": [0, 3]}}, "policy"),
    ],
)
def test_check_and_run_give_the_same_warning(command, changes, words):
    write_study(small(**changes))
    for ended in (command("check", "study.toml"), command("run", "study.toml", "--workers", 0)):
        assert words in ended.err and ("Warning" in ended.err) == bool(words)


def test_the_summary_says_where_slots_are_too_long(out):
    cube = run_study(small(stress={"true_shadowing_db": [0, 3]}), out, workers=0)
    texts = (analysis.summary_text(cube.sel(true_shadowing_db=[db])) for db in (0, 3))
    still, shadowed = (" ".join(text.split()) for text in texts)
    assert "true_policy" in shadowed and "true_policy" not in still
    miss = float(cube.peak_acceleration.max()) * (110 / 12) ** 2 / 8
    assert f"and by up to {miss:.0f} m" in still


@pytest.mark.slow
def test_a_scheme_that_is_beyond_help_does_not_end_the_advice(command):
    scenario = {"slots": 10, "data_mbit": 20, "mission_epsilon": 0.01}
    document = {"scenario": scenario, "topologies": {"positions_m": [[[200, 300]]]}}
    advised = command("advise", write_study(document)).out
    assert "No one of these changes is enough (scheme nonrobust)" in advised
    lower = blocks(advised)["A lower outage target for the satellite link (scheme robust)"]
    assert lower == {"scenario": {"epsilon": 1e-4}}
    write_study(document | {"scenario": scenario | lower["scenario"]})
    command("run", "study.toml", "--workers", 0, "--out", "advised.zarr")
    assert open_results("advised.zarr").status.sel(scheme="robust").item() == 1


def test_an_edited_selection_is_named_as_a_cause(tmp_path, out):
    document = on_site(tmp_path)
    run_study(document, out, workers=0)
    document["topologies"]["where"] = {"name": ["b", "c"]}
    with pytest.raises(InputError, match=r"a key that reads them \(where"):
        run_study(document, out, workers=0)
