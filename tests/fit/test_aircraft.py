"""The aircraft's fit gives back the values from which its logs were made."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.made_flights import Drone, flight
from ntnrobust import InputError, fit
from ntnrobust.fit.power import curve, flights

HEAVY = Drone()
TINY = Drone(hover_w=12, volts=3.8, climb_mps=1.5, descent_mps=1, dip=0.05, drag_mps=8)


def assert_curve(found, drone, speeds, within=0.015):
    at, watts = np.transpose(found.keys["power_curve_w"])
    assert at == pytest.approx(speeds, abs=0.25)
    assert watts == pytest.approx(drone.watts(at), rel=within)


@pytest.mark.parametrize(("drone", "speeds"), [(HEAVY, (6, 12, 18, 25)), (TINY, (3, 7))])
def test_the_curve_covers_the_speeds_flown_and_the_climb_scales_with_altitude(saved, drone, speeds):
    found = fit.aircraft(saved(flight(drone, speeds)), altitude_m=45)
    assert_curve(found, drone, [0, *speeds])
    assert found.keys["takeoff_landing_j"] == pytest.approx(drone.takeoff_landing_j(45), rel=0.04)
    assert found.keys["altitude_m"] == 45
    assert "power_std" not in found.keys and not found.warnings


@pytest.mark.parametrize(
    ("module", "name", "value"),
    [
        (flights, "LEVEL_MPS", 0.15),
        (flights, "LEVEL_MPS", 0.6),
        (flights, "SLOPE_SECONDS", 9),
        (flights, "FLYING_SHARE", 0.2),
        (curve, "SPACING_MPS", 4),
    ],
)
@pytest.mark.slow
def test_no_window_or_threshold_decides_the_answer(saved, monkeypatch, module, name, value):
    monkeypatch.setattr(module, name, value)
    found = fit.aircraft(saved(flight(HEAVY)), altitude_m=60)
    assert_curve(found, HEAVY, [0, 6, 12, 18])
    assert found.keys["takeoff_landing_j"] == pytest.approx(HEAVY.takeoff_landing_j(60), rel=0.04)


@pytest.mark.parametrize("joined", ["files", "a column", "a clock that restarts", "one recording"])
@pytest.mark.slow
def test_flights_are_told_apart_and_each_is_held_out(saved, joined):
    factors = np.array([0.9, 1.0, 1.1, 0.95, 1.05])
    tables = [flight(HEAVY, (8,), n, each, hertz=2) for n, each in enumerate(factors)]
    logs = {
        "files": tables,
        "a column": [
            pd.concat(t.assign(flight=f"f{n}") for n, t in enumerate(tables)).sort_index()
        ],
        "a clock that restarts": [pd.concat(tables)],
        "one recording": [pd.concat(tables).assign(time=lambda t: np.arange(len(t)) / 2)],
    }
    found = fit.aircraft([saved(each) for each in logs[joined]])
    predicted = (factors.sum() - factors) / 4  # by the four others
    assert "5 whole flights" in " ".join(found.evidence)
    assert found.keys["power_std"] == pytest.approx(np.std(factors / predicted, ddof=1), abs=0.005)
    errors = np.abs(predicted / factors - 1)
    assert found.held_out["mean_error"] == pytest.approx(errors.mean(), abs=0.005)
    assert found.held_out["worst_error"] == pytest.approx(errors.max(), abs=0.01)


def test_little_data_gives_a_hover_power_and_says_what_is_left_out(saved):
    found = fit.aircraft(saved(flight(HEAVY, speeds=(), height=4)))
    assert found.keys == {"hover_power_w": pytest.approx(900, rel=0.01), "max_speed_mps": 1}
    for phrase in ("too little data", "takeoff_landing_j is left out", "power_std is left out"):
        assert phrase in " ".join(found.evidence)


def test_a_speed_that_was_only_touched_does_not_extend_the_curve(saved):
    dash = flight(HEAVY, speeds=(24,), leg_s=4, seed=1)
    found = fit.aircraft([saved(flight(HEAVY, speeds=(9,))), saved(dash)])
    assert_curve(found, HEAVY, [0, 9], within=0.02)


def test_the_curve_has_one_valley(saved):
    table = flight(HEAVY, speeds=(6, 9, 12, 18))
    table.loc[table.speed.between(8.5, 9.5), "current"] *= 1.06
    watts = np.transpose(fit.aircraft(saved(table)).keys["power_curve_w"])[1]
    signs = np.sign(np.diff(watts))
    assert list(signs[signs != 0]) == sorted(signs[signs != 0]) and len(watts) == 5


@pytest.mark.slow
def test_hours_on_the_ground_a_gap_a_spike_and_a_jump_in_height_change_nothing(saved):
    table = flight(HEAVY, hertz=2)
    table.loc[table.time > 65, "height"] += 30
    table.loc[table.time.between(85, 94), "current"] = np.nan
    table.loc[table.time == 35.5, "current"] = 600
    waiting = table[:16].sample(15_000, replace=True, random_state=0)
    table = pd.concat([waiting.assign(time=np.arange(-15_000, 0) / 2), table])
    found = fit.aircraft(saved(table), altitude_m=60)
    assert_curve(found, HEAVY, [0, 6, 12, 18], within=0.02)
    assert found.keys["takeoff_landing_j"] == pytest.approx(HEAVY.takeoff_landing_j(60), rel=0.05)
    assert "12 s of flight have no sound power" in found.warnings[0]  # the spike touches two


def test_a_climb_beyond_the_logs_is_said_to_be_extrapolated(saved):
    found = fit.aircraft(saved(flight(HEAVY)), altitude_m=300)
    assert "extrapolated to 300 m" in found.warnings[0]


def test_a_height_that_counts_downwards_gives_no_climb(saved):
    found = fit.aircraft(saved(flight(HEAVY).assign(height=lambda t: -t.height)))
    assert "takeoff_landing_j" not in found.keys and "downwards" in found.warnings[0]


def test_a_hover_power_that_was_not_measured_is_said_to_be_assumed(saved):
    table = flight(HEAVY, speeds=(6, 12, 18))
    found = fit.aircraft(saved(table[~table.time.between(24, 48)]))
    hover, slowest = found.keys["power_curve_w"][:2]
    assert hover == [0, slowest[1]] and any("too little hovering" in w for w in found.warnings)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.assign(current=0.1), "no current sensor"),
        (lambda t: t.assign(current=-1), "no current sensor"),
        (lambda t: t.assign(current=np.nan), "no current sensor"),
        (lambda t: t.drop(columns="current"), "no current sensor"),
        (lambda t: t.assign(speed=t.speed + 14), "fixed-wing"),
        (lambda t: t.assign(speed=0, height=0), "no flight"),
        (lambda t: t.assign(speed=0, height=2 * np.sin(t.time / 3), current=0.9), "no flight"),
        (lambda t: t[:110], "s of level flight.* as if cut short"),
        (lambda t: t.assign(height=t.time), "0 s of level flight"),
        (lambda t: t.assign(time=1000 * t.time), "--unit time=ms"),
        (lambda t: t.assign(time=0), "never advances"),
        (lambda t: t.assign(voltage=1000 * t.voltage), "is no battery's"),
        (lambda t: t.assign(current=1000 * t.current), "--unit current=mA"),
        (lambda t: t.assign(speed=100 * t.speed), "--unit speed=cm/s"),
    ],
)
def test_a_log_that_cannot_serve_is_refused_by_its_cause(saved, change, cause):
    with pytest.raises(InputError, match=cause):
        fit.aircraft(saved(change(flight(HEAVY))))


@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.slow
def test_two_aircraft_are_not_fitted_as_one(saved, count):
    logs = [saved(flight(HEAVY, seed=n, hertz=2)) for n in range(count)]
    with pytest.raises(InputError, match="one aircraft"):
        fit.aircraft([*logs, saved(flight(Drone(hover_w=300), hertz=2))])


def test_a_copy_of_a_log_is_refused(saved):
    with pytest.raises(InputError, match="b: it has the same content as a"):
        fit.aircraft([saved(flight(HEAVY), name) for name in "ab"])
