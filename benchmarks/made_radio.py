"""Radio logs from known values. It shares no code with the package."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd


@dataclass
class Radio:
    gain_db: float = -48.0
    exponent: float = 3.1
    shadowing_db: float = 5.0
    distance_m: float = 15.0
    k_db: float | None = 8.0
    overhead_db: float = 0.0  # the antennas' gain at 90°, which falls evenly from 45°
    fade_s: float = 0.0
    lost: float = 0.0  # the share of the readings with no lock
    nodes: dict = field(default_factory=lambda: {"A": (0.0, 0.0, 0.0)})  # x, y and gain
    power_dbm: float = 14.0
    noise_dbm: float = -110.0


def wander(rng, count, step_m, radius_m):
    """Straight legs between random points of a disc."""
    corners = radius_m * np.sqrt(rng.random(2000)) * np.exp(2j * np.pi * rng.random(2000))
    flown = np.append(0, np.cumsum(np.abs(np.diff(corners))))
    return np.interp(step_m * np.arange(count), flown, corners)


def shadows(rng, place, distance_m, waves=400):
    """A standard normal field that correlates as exp(-distance / distance_m)."""
    vectors = rng.normal(size=(2, waves)) / np.abs(rng.normal(size=waves)) / distance_m
    phases = np.column_stack([place.real, place.imag]) @ vectors + rng.uniform(0, 2 * np.pi, waves)
    return np.sqrt(2 / waves) * np.cos(phases.astype(np.float32)).sum(axis=1)


def fades_db(rng, count, k_db):
    if k_db is None:
        return np.zeros(count)
    k = 10 ** (k_db / 10)
    scattered = (rng.normal(size=count) + 1j * rng.normal(size=count)) / np.sqrt(2)
    return 10 * np.log10(np.abs(np.sqrt(k) + scattered) ** 2 / (k + 1))


def readings(radio, seed=0, count=6000, hertz=5, speed=8, radius_m=400, height_m=40, path=None):
    """The table, and the SNR at which the lock ends. `true_snr` is what a lost reading was."""
    rng = np.random.default_rng(seed)
    place = wander(rng, count, speed / hertz, radius_m) if path is None else path
    time, frames = np.arange(len(place)) / hertz, []
    for name, (x, y, gain) in radio.nodes.items():
        ground = np.abs(place - complex(x, y))
        elevation = np.degrees(np.arctan2(height_m, ground))
        fade = (time / radio.fade_s).astype(int) if radio.fade_s else np.arange(len(time))
        snr = radio.power_dbm - radio.noise_dbm + radio.gain_db + gain
        snr += np.interp(elevation, [45, 90], [0, radio.overhead_db])
        snr -= 10 * radio.exponent * np.log10(np.hypot(ground, height_m))
        snr += radio.shadowing_db * shadows(rng, place, radio.distance_m)
        snr += fades_db(rng, fade[-1] + 1, radio.k_db)[fade]
        columns = {"time": time, "x": place.real, "y": place.imag, "height": height_m}
        frames.append(pd.DataFrame(columns | {"node": name, "true_snr": snr}))
    table = pd.concat(frames).sort_values("time", kind="stable", ignore_index=True).round(2)
    limit = table.true_snr.quantile(radio.lost) if radio.lost else -np.inf
    return table.assign(snr=table.true_snr.where(table.true_snr >= limit)), limit
