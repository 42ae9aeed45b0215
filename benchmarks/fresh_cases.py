"""Several hundred random cases, tight ones above all, each with the lowest energy found for it.

`fresh.json` has each case's energy, from `effort = 10`, and the data per node of a tight one. That
is 96 to 99.5 % of the most that could be solved, and for a full one 98 to 100 %.
"""

import json
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.cases import CASES
from benchmarks.wide_cases import outdoor_case, wide_case
from ntnrobust import Scenario

_FAMILIES = list(dict.fromkeys(case.scenario for case in CASES.values()))


@cache
def fresh_cases() -> dict[str, tuple[Scenario, np.ndarray, float]]:
    """By names such as "near 7": a kind and a seed."""
    known, cases = json.loads(Path(__file__).with_name("fresh.json").read_text()), {}
    for name, (energy, *load) in known.items():
        kind, seed = name.split()
        cases[name] = *fresh_case(kind, int(seed), *load), energy
    return cases


def fresh_case(kind: str, seed: int, load_mbit: float = 1.0) -> tuple[Scenario, np.ndarray]:
    random = np.random.default_rng([28, seed])
    if kind == "near":
        return _FAMILIES[seed % len(_FAMILIES)], random.uniform(0, 1000, (10, 2))
    if kind in ("tight", "full"):
        keys = {
            "node_max_power_w": random.choice([0.01, 0.1, 1]),
            "battery_j": random.choice([15_000, 17_000, 20_000]),
            "slots": random.choice([40, 110, 110]),
        }
        nodes = random.uniform(0, random.choice([1000, 1500]), (random.integers(4, 13), 2))
        return Scenario(**keys, data_mbit=load_mbit), nodes
    case = (wide_case if kind == "wide" else outdoor_case)(3000 + seed // 2 + 1000 * (seed % 2))
    return case.scenario, case.positions
