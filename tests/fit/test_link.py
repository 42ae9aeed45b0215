"""The channel's fit gives back the values from which its logs were made."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_radio import Radio, readings
from ntnrobust import InputError, fit
from ntnrobust.fit.channel import variogram

RADIO = Radio()
SMALL = readings(RADIO, count=600, hertz=2)[0].drop(columns="true_snr")


def link(log, **options):
    place = {} if "nodes" in options else {"node": (0, 0)}
    return fit.link(
        log, **{"power_dbm": 14, "noise_dbm": -110, "progress": False} | place | options
    )


def gain_error(found, radio, metres=200):
    """Gain and exponent err together, so the gain is judged where the readings are."""
    keys = found.keys
    slope = keys["path_loss_exponent"] - radio.exponent
    return keys["reference_gain_db"] - radio.gain_db - 10 * slope * np.log10(metres)


@pytest.mark.parametrize(
    "radio",
    [
        Radio(),
        Radio(gain_db=-30, exponent=4.5, shadowing_db=3, distance_m=8, k_db=3, lost=0.35),
        pytest.param(
            Radio(gain_db=-75, exponent=1.7, shadowing_db=2, distance_m=30, k_db=18),
            marks=pytest.mark.slow,
        ),
        pytest.param(Radio(fade_s=1, k_db=5, distance_m=25), marks=pytest.mark.slow),
    ],
)
def test_the_known_channel_is_found_and_its_margins_hold(saved, radio):
    table, limit = readings(radio)
    found = link(saved(table))
    keys = found.keys
    assert gain_error(found, radio) == pytest.approx(0, abs=0.7)
    assert keys["path_loss_exponent"] == pytest.approx(radio.exponent, abs=0.35)
    assert keys["shadowing_db"] == pytest.approx(radio.shadowing_db, rel=0.15)
    assert keys["shadowing_distance_m"] == pytest.approx(radio.distance_m, rel=0.35)
    assert keys["rician_k_db"] == pytest.approx(radio.k_db, abs=1.5)
    assert keys.get("min_snr_db", -np.inf) == pytest.approx(limit, abs=0.3)
    assert "elevation_gain_db" not in keys and not found.warnings
    assert 0.07 < found.held_out["missed_10"] < 0.13 and 0.003 < found.held_out["missed_1"] < 0.025


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "value"),
    [("BINS_PER_DECADE", 2), ("BINS_PER_DECADE", 20), ("SHORTEST_M", 5), ("COHERENCES_S", (0, 4))],
)
def test_no_bin_or_window_decides_the_answer(saved, monkeypatch, name, value):
    log = saved(readings(RADIO)[0])
    usual = link(log).keys
    monkeypatch.setattr(variogram, name, value)
    assert link(log).keys == pytest.approx(usual, rel=0.07)


@pytest.mark.slow
def test_every_mark_of_a_lost_lock_is_censored_alike(saved):
    table, limit = readings(replace(RADIO, lost=0.3), count=1500, hertz=2)
    lost, expected = table.snr.isna(), link(saved(table)).keys
    junk = table.assign(snr=table.snr.fillna(table.true_snr - 25))
    power = table.drop(columns="snr")
    for marked, options in [
        (table.fillna(-999), {}),
        (table.fillna(round(limit - 3)), {}),
        (power.assign(rssi=(table.snr - 110).fillna(0)), {}),
        (junk, {"floor_db": limit - 1}),
        (junk.assign(locked=~lost), {}),
        (junk.assign(q=np.where(lost, 40, 75)), {"columns": {"lock": "q"}, "min_lock": 68}),
    ]:
        assert link(saved(marked), **options).keys == pytest.approx(expected, abs=0.11)
    # Both other ways to treat them are far off, and the product warns where it can.
    believed, dropped = link(saved(junk.assign(quality=1))), link(saved(table[~lost]))
    assert (
        believed.keys["path_loss_exponent"] > 4 and "'quality' is not used" in believed.warnings[0]
    )
    assert dropped.keys["path_loss_exponent"] < 2.6 and "too hopeful" in dropped.warnings[0]
    assert expected["path_loss_exponent"] == pytest.approx(3.1, abs=0.3)


def test_nodes_get_their_gains_in_the_order_of_the_site(saved):
    nodes = {"b": (150, 0, 6), "a": (-100, 120, -8), "c": (0, -200, 2)}
    radio = replace(RADIO, nodes=nodes, shadowing_db=2)
    table = readings(radio, count=800, hertz=1)[0].sort_values(["node", "time"])
    site = saved(b"name,x,y,power (dBm)\nC,0,-200,\nB,150,0,17\nA,-100,120,\nD,9,9,")
    found = link(saved(table), nodes=site)
    # B sends 3 dB more than the others, which is no gain of its own.
    assert found.keys["node_gain_db"] == pytest.approx([3, 4, -7, 0], abs=0.5)
    assert gain_error(found, radio) == pytest.approx(-1, abs=0.5)
    assert "no reading is of 'D'" in found.warnings[0]
    assert "in 1 flight" in found.evidence[1] and 0.07 < found.held_out["missed_10"] < 0.13


@pytest.mark.slow
def test_a_node_that_was_never_heard_gets_a_low_gain_and_a_warning(saved):
    radio = replace(RADIO, nodes={"a": (0, 0, 0), "b": (50, 0, -80)}, lost=0.6)
    found = link(
        saved(readings(radio, count=1000, hertz=1)[0]), nodes=saved(b"name,x,y\na,0,0\nb,50,0")
    )
    assert np.diff(found.keys["node_gain_db"]) < -20 and "'b' was never heard" in found.warnings[0]


@pytest.mark.slow
def test_a_null_overhead_does_not_bend_the_exponent(saved):
    radio = replace(RADIO, overhead_db=-18, shadowing_db=2, distance_m=8)
    keys = link(saved(readings(radio, count=2500, hertz=2, height_m=90, radius_m=300)[0])).keys
    assert keys["path_loss_exponent"] == pytest.approx(3.1, abs=0.3)
    assert np.array(keys["elevation_gain_db"]) == pytest.approx(
        np.array([[45, 0], [60, -6], [75, -12], [90, -18]]), abs=2.5
    )


def test_one_distance_gives_no_exponent(saved):
    circle = 196 * np.exp(1j * np.linspace(0, 2 * np.pi, 800))
    found = link(saved(readings(replace(RADIO, shadowing_db=2), path=circle)[0]))
    assert found.keys["path_loss_exponent"] == 2 and "is assumed to be 2" in found.warnings[0]
    assert gain_error(found, RADIO) == pytest.approx(0, abs=0.7)


def test_readings_far_apart_do_not_tell_fading_from_shadowing(saved):
    found = link(saved(readings(RADIO, count=300, hertz=0.1)[0]))
    assert not {"rician_k_db", "shadowing_distance_m"} & found.keys.keys()
    assert "too far apart" in found.warnings[0]


def test_a_flight_that_differs_misses_its_margin_when_held_out(saved):
    tables = [readings(RADIO, seed, count=500, hertz=1)[0] for seed in range(3)]
    tables[2]["snr"] -= 30
    found = link([saved(each) for each in tables])
    assert "3 whole flights" in found.evidence[-1]
    assert found.held_out["missed_1"] == pytest.approx(1 / 3, abs=0.01)


@pytest.mark.slow
def test_degrees_power_and_sea_level_give_what_metres_and_snr_give(saved):
    expected = link(saved(SMALL)).keys
    # The lengths of a degree at 60° south.
    table = pd.DataFrame(
        {"t": SMALL.time, "Lat": SMALL.y / 111_412 - 60, "Lon": SMALL.x / 55_800 - 70}
    )
    log = saved(
        table.assign(**{"alt MSL (ft)": 540 / 0.3048, "RSSI": SMALL.snr - 110, "SNR": SMALL.snr})
    )
    found = link(log, node=(-60, -70), node_height_m=500, noise_dbm=None)
    assert found.keys == pytest.approx(expected, abs=0.11)
    site = saved(b"name,lat,lon,elevation\nmast,-60,-70,500")
    assert link(log, nodes=site).keys == pytest.approx(expected, abs=0.11)


@pytest.mark.slow
def test_blanks_that_have_nothing_to_do_with_the_level_are_pointed_out(saved):
    table = SMALL.assign(snr=SMALL.snr.where(SMALL.index % 10 > 0))
    assert "after strong readings as often" in link(saved(table)).warnings[0]


@pytest.mark.slow
def test_the_place_of_the_node_is_not_taken_for_that_of_the_uav(saved):
    table = SMALL.rename(columns={"x": "uav_x", "y": "uav_y"}).assign(node_x=0, node_y=0)
    assert link(saved(table)).keys == link(saved(SMALL)).keys


@pytest.mark.slow
def test_a_name_matches_however_it_is_typed(saved):
    site = saved("name,x,y\nnörd 1,0,0".encode())
    assert link(saved(SMALL.assign(node="No\u0308rd\xa01")), nodes=site).keys


@pytest.mark.slow
def test_readings_without_a_place_or_on_the_ground_are_counted(saved):
    table = SMALL.astype({"height": float})
    table.loc[:6, "height"], table.loc[20:22, "x"] = 0.2, np.nan
    first, second = link(saved(table)).warnings[:2]
    assert "3 readings have no place" in first and "7 readings were taken on the ground" in second


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (SMALL.assign(sinr=1), {}, "could both give snr"),
        (SMALL.rename(columns={"snr": "Channel"}), {}, "--column snr=HEADER"),
        (SMALL.rename(columns={"snr": "rssi"}), {}, "may be a percentage"),
        (SMALL.rename(columns={"height": "altitude_msl"}), {}, "--node-height"),
        (SMALL.drop(columns="height"), {}, "no --altitude"),
        (SMALL.assign(height=-40), {}, "below the node"),
        (SMALL.assign(lock=55), {}, "--min-lock"),
        (SMALL.assign(snr=np.nan), {}, "too few"),
        (SMALL[:20], {}, "20 readings have a lock"),
        (SMALL.assign(node=["a", "b"] * 300), {}, "several nodes"),
        (SMALL, {"node": (5e5, 0)}, "km from the node"),
        (SMALL, {"node": None}, "either --node"),
        (SMALL, {"power_dbm": np.nan}, "the power in dBm"),
    ],
)
def test_readings_that_cannot_serve_are_refused_by_their_cause(saved, table, options, message):
    with pytest.raises(InputError, match=message):
        link(saved(table), **options)


def test_a_node_that_the_site_lacks_is_named(saved):
    with pytest.raises(InputError, match="names the node 'A', and the site has none"):
        link(saved(SMALL), nodes=saved(b"name,x,y\nb,0,0\nc,50,0"))
