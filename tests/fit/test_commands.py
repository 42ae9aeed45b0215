"""The commands print a table that a study takes as it is, and draw what they fitted."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

from benchmarks.made_flights import Drone, as_ulog, flight
from benchmarks.made_radio import Radio, readings
from ntnrobust import Scenario, fit, run_study
from ntnrobust.fit import progress
from ntnrobust.model.problem import build_problem

FLIGHT = flight(Drone(hover_w=40, volts=8), hertz=2)
RADIO = readings(Radio(), count=600, hertz=2)[0]
LINK = ("--node", "-0.0,0", "--power-dbm", "14")


def test_users_text_stays_in_the_comments(command, saved):
    title = 'amps "\u2028[sweep]\x1b\x7f'
    log = saved(FLIGHT.rename(columns={"current": title}), "a\u2028seed = 1 #" + "x" * 120)
    ended = command(
        "fit", "aircraft", log, "--column", "current=3", "--unit", "current=A", "--altitude", 30
    )
    assert tomllib.loads(ended.out) == {"scenario": fit.aircraft(saved(FLIGHT), altitude_m=30).keys}
    assert len(ended.out.splitlines()) == ended.out.count("\n")


@pytest.mark.slow
def test_a_warning_is_in_the_table_and_on_standard_error(command, saved):
    ended = command("fit", "link", saved(RADIO.assign(rssi=RADIO.snr - 110, snr=None)), *LINK)
    assert "# Warning: noise_dbm is assumed" in ended.out and "noise_dbm is assumed" in ended.err


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["aircraft", "link"])
def test_the_output_runs_as_a_study(command, saved, kind):
    table = readings(Radio(lost=0.05, overhead_db=-15, shadowing_db=2), radius_m=300, height_m=90)[
        0
    ]
    arguments = [saved(FLIGHT)] if kind == "aircraft" else [saved(table), *LINK]
    ended = command("fit", kind, *arguments, "--plot", "fit.pdf")
    assert ended.status == 0 and Path("fit.pdf").read_bytes().startswith(b"%PDF")
    rest = "data_mbit = 20\nslots = 20\n[topologies]\ncount = 1\nnodes = 2\n[stress]\nsamples = 100"
    cube = run_study(
        saved((ended.out + rest).encode(), "s.toml"), "s.zarr", workers=0, progress=False
    )
    assert (cube.status == 1).all()


def test_the_printed_keys_give_the_model_the_measured_snr(saved):
    quiet = readings(Radio(shadowing_db=0, k_db=None), count=200, hertz=1)[0]
    scenario = Scenario(**fit.link(saved(quiet), node=(0, 0), power_dbm=14).keys)
    problem = build_problem(scenario, np.zeros((1, 2)))
    snr = scenario.node_max_power_w * problem.ground_gain * 100**-scenario.path_loss_exponent
    assert 10 * np.log10(snr) == pytest.approx(14 + 110 - 48 - 62, abs=0.05)


def test_the_plots_draw_the_fitted_laws(saved):
    aircraft = fit.aircraft(saved(FLIGHT))
    lines = {line.get_label(): line for line in aircraft.plot(Figure().subplots()).lines}
    ends = np.array(aircraft.keys["power_curve_w"])[[0, -1]]
    assert lines["fit"].get_xydata()[[0, -1]] == pytest.approx(ends, rel=1e-3)
    link = fit.link(saved(RADIO), node=(0, 0), power_dbm=14)
    lines = {line.get_label(): line for line in link.plot(Figure().subplots()).lines}
    (metres, snr), (ends, margin) = lines["reading"].get_data(), lines["10 % margin"].get_data()
    assert np.mean(snr < np.interp(np.log(metres), np.log(ends), margin)) == pytest.approx(
        0.1, abs=0.03
    )


@pytest.mark.parametrize("content", [FLIGHT, as_ulog(FLIGHT[::2])], ids=["table", "ulog"])
@pytest.mark.slow
def test_a_long_read_shows_progress_unless_told_not_to(saved, monkeypatch, capsys, content):
    monkeypatch.setattr(progress, "SECONDS_BETWEEN_LINES", 0)
    fit.aircraft(log := saved(content), progress=False)
    assert capsys.readouterr() == ("", "")
    fit.aircraft(log)
    assert f"Reading {log}: 100 %" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("aircraft", "udp:nothing"), "udp:nothing: there is no such file"),
        (("aircraft", "log", "--plot", "log"), "must end in .png"),
        (("aircraft", "log", "--plot", "no/fit.png"), "there is no folder"),
        (("aircraft", "log", "--column", "speed"), "ROLE=VALUE"),
        (("aircraft", "log", "--column", "current=none"), "no current sensor"),
        (("aircraft", "log", "--altitude", "-5"), "the altitude"),
        (("link", "log", "--node", "35.7", "--power-dbm", "0"), "--node is '35.7'"),
    ],
)
def test_bad_input_ends_with_one_message(command, saved, arguments, message):
    saved(FLIGHT, "log")
    ended = command("fit", *arguments)
    assert (ended.status, ended.out) == (2, "") and message in ended.err
