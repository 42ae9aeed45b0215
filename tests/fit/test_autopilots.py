"""Each format of flight log gives what the same flight gives as a table."""

import sys
from functools import partial

import numpy as np
import pytest

from benchmarks.made_flights import Drone, as_airdata, as_dataflash, as_tlog, as_ulog, flight
from ntnrobust import InputError, fit

DRONE = Drone(hover_w=310, volts=22)
TABLE = flight(DRONE, speeds=(7, 14), hertz=2)
BINARY = [as_ulog, as_dataflash, as_tlog]


def watts_of(found):
    return np.transpose(found.keys["power_curve_w"])[1]


@pytest.mark.parametrize(
    ("encode", "units"),
    [
        (as_airdata, "'speed(mph)' in mph"),
        (as_ulog, "V and A"),
        (partial(as_dataflash, version="3.3"), "CURR in cV and cA"),
        (partial(as_dataflash, version="3.4"), "CURR in V and A"),
        (as_dataflash, "BAT in V and A"),
        (partial(as_tlog, protocol=1), "mV and cA"),
        (as_tlog, "mV and cA"),
    ],
)
def test_a_format_gives_the_known_values(saved, encode, units):
    found = fit.aircraft(saved(encode(TABLE)), altitude_m=60)
    assert [speed for speed, _ in found.keys["power_curve_w"]] == pytest.approx(
        [0, 7, 14], abs=0.15
    )
    assert watts_of(found) == pytest.approx(DRONE.watts(np.array([0, 7, 14])), rel=0.015)
    assert found.keys["takeoff_landing_j"] == pytest.approx(DRONE.takeoff_landing_j(60), rel=0.04)
    assert units in found.evidence[0] and not found.warnings


@pytest.mark.parametrize("encode", BINARY)
@pytest.mark.slow
def test_batteries_are_added_up_unless_one_is_chosen(saved, encode):
    log, whole = saved(encode(TABLE, shares=(0.25, 0.75, 0))), watts_of(fit.aircraft(saved(TABLE)))
    both = fit.aircraft(log)
    assert watts_of(both) == pytest.approx(whole, rel=0.002)
    assert "battery 3 shows no current" in both.warnings[0] and "added up" in both.warnings[1]
    assert watts_of(fit.aircraft(log, batteries=[2])) == pytest.approx(0.75 * whole, rel=0.002)
    with pytest.raises(InputError, match="no battery 4"):
        fit.aircraft(log, batteries=[4])


@pytest.mark.parametrize("encode", BINARY)
def test_a_cut_log_says_so_and_how_much_was_used(saved, encode):
    data = encode(TABLE[TABLE.time < 100])[:-3]
    found = fit.aircraft(saved(data))
    assert "cut short, in the middle of a message" in found.warnings[0]
    assert "1 flight, 91 s" in found.evidence[0]
    for size in (21, 99, 1001):
        with pytest.raises(InputError, match="cut short"):
            fit.aircraft(saved(data[:size]))


@pytest.mark.parametrize("encode", BINARY)
@pytest.mark.slow
def test_damage_is_reported_and_never_printed(saved, encode, capfd):
    data = encode(TABLE)
    found = fit.aircraft(saved(data[: len(data) // 2] + bytes(700) + data[len(data) // 2 + 700 :]))
    assert any("damaged" in each for each in found.warnings)
    assert watts_of(found)[0] == pytest.approx(310, rel=0.02)
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize(
    ("encode", "cause"),
    [
        (partial(as_ulog, hardware="PX4_SITL"), "simulated"),
        (partial(as_ulog, SYS_HITL=1), "simulated"),
        (partial(as_dataflash, simulated=True), "simulated"),
        (partial(as_tlog, simulated=True), "simulated"),
        (partial(as_ulog, MAV_TYPE=1), "fixed-wing"),
        (partial(as_ulog, MAV_TYPE=10), "not the log of a rotorcraft"),
        (partial(as_dataflash, firmware="ArduPlane"), "fixed-wing"),
        (partial(as_tlog, vehicle=20), "fixed-wing or VTOL"),
        (lambda table: as_ulog(table.assign(current=-1)), "no current sensor"),
        (lambda table: as_ulog(table.assign(current=np.nan)), "no current sensor"),
        (lambda table: as_dataflash(table.assign(current=0.12)), "no current sensor"),
        (lambda table: as_tlog(table.assign(current=-1)), "no current sensor"),
        (lambda table: b"FMT, 128, 89, FMT, BBnNZ, Type,Length\n", "give the .bin file"),
    ],
)
def test_a_log_of_something_else_is_refused_by_its_cause(saved, encode, cause):
    with pytest.raises(InputError, match=cause):
        fit.aircraft(saved(encode(TABLE[:80])))


def test_damage_on_which_pyulog_circles_is_refused(saved):
    with pytest.raises(InputError, match="lead beyond its end"):
        fit.aircraft(saved(as_ulog(TABLE)[:16] + b"\0" * 20 + b"\xff\xff\0\0\0"))


def test_a_missing_package_names_the_extra(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    with pytest.raises(InputError, match="logs extra"):
        fit.aircraft(saved(as_ulog(TABLE)))
