"""How closely the fits give back known values, and how their cost grows with the log."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks import made_flights as made
from benchmarks.made_radio import Radio, readings
from benchmarks.ratio import Ratio, peak_bytes, seconds
from ntnrobust import fit

CASES = 60
LINK = partial(fit.link, node=(0, 0), power_dbm=14, noise_dbm=-110, progress=False)
AIRCRAFT = partial(fit.aircraft, progress=False)


def measure() -> list[Ratio]:
    with TemporaryDirectory() as folder:
        log, rng = Path(folder, "log"), np.random.default_rng(2)
        return [
            *_summary([_aircraft_errors(log, rng) for _ in range(CASES)]),
            *_summary([_link_errors(log, rng) for _ in range(CASES)]),
            *_growth(log),
        ]


def _summary(cases: list[dict[tuple[str, str], float]]) -> list[Ratio]:
    ratios = []
    for name, unit in cases[0]:
        errors = np.abs([case[name, unit] for case in cases])
        detail = f"the worst is {np.nanmax(errors):.2g}; left out in {np.isnan(errors).sum()} cases"
        ratios.append(Ratio(f"{name}, median error", np.nanmedian(errors), detail, unit=unit))
    return ratios


def _aircraft_errors(log: Path, rng: np.random.Generator) -> dict[tuple[str, str], float]:
    hover, top = np.exp(rng.uniform(np.log(15), np.log(5000))), rng.uniform(6, 28)
    drone = made.Drone(hover, hover**0.5, *rng.uniform([1, 1, 0, top], [6, 3, 0.3, 2 * top]))
    height, hertz = rng.uniform(30, 120), rng.choice([1, 2, 10])
    speeds = top * np.array([0.35, 0.7, 1])
    log.write_bytes(made.as_csv(made.flight(drone, speeds, rng, height=height, hertz=hertz)))
    keys = AIRCRAFT(log, altitude_m=height).keys
    at, watts = np.transpose(keys["power_curve_w"])
    climb = keys.get("takeoff_landing_j", np.nan) / drone.takeoff_landing_j(height)
    return {
        ("A curve's worst point", " %"): 100 * np.abs(watts / drone.watts(at) - 1).max(),
        ("takeoff_landing_j", " %"): 100 * (climb - 1),
    }


def _link_errors(log: Path, rng: np.random.Generator) -> dict[tuple[str, str], float]:
    values = rng.uniform([-70, 1.7, 2, 8, 0], [-30, 4.5, 8, 50, 15])
    radio = Radio(*values, lost=rng.choice([0, 0.1, 0.3]))
    log.write_bytes(made.as_csv(readings(radio, rng)[0]))
    keys = dict.fromkeys(("shadowing_distance_m", "rician_k_db"), np.nan) | LINK(log).keys
    exponent = keys["path_loss_exponent"] - radio.exponent
    gain = keys["reference_gain_db"] - radio.gain_db - 10 * exponent * np.log10(200)
    return {
        ("The gain at 200 m", " dB"): gain,
        ("The exponent", ""): exponent,
        ("shadowing_db", " %"): 100 * (keys["shadowing_db"] / radio.shadowing_db - 1),
        ("Its distance", " %"): 100 * (keys["shadowing_distance_m"] / radio.distance_m - 1),
        ("rician_k_db", " dB"): keys["rician_k_db"] - radio.k_db,
    }


def _growth(log: Path) -> list[Ratio]:
    def flights(encode: Callable, scale: int) -> bytes:
        return encode(made.flight(made.Drone(), leg_s=500 * scale))

    def radio(scale: int) -> bytes:
        return made.as_csv(readings(Radio(lost=0.1), count=10_000 * scale)[0])

    kinds = {"radio": (radio, LINK)}
    for encode in (made.as_csv, made.as_ulog, made.as_dataflash, made.as_tlog):
        kinds[encode.__name__.removeprefix("as_")] = partial(flights, encode), AIRCRAFT
    ratios = []
    for name, (content, fitting) in kinds.items():
        costs, action = [], partial(fitting, log)
        for scale in (1, 10):
            size = log.write_bytes(content(scale))
            costs.append((seconds(action), peak_bytes(action), size))
        time, memory, size = np.divide(*costs[::-1])
        detail = "{:.1f} s and {:,.0f} bytes for a file of {:,}".format(*costs[1])
        ratios += [
            Ratio(f"A long {name} log, growth of time over that of size", time / size, detail),
            Ratio("The same for memory", memory / size, detail, at_most=1.05),
        ]
    return ratios
