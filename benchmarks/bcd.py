"""`joint` against the paper's algorithm, in time and in energy."""

from functools import partial
from time import perf_counter

import numpy as np

from benchmarks.cases import CASES, solve_afresh
from benchmarks.ratio import Ratio, seconds


def measure() -> list[Ratio]:
    first = CASES["paper-1"]
    for solver in ("joint", "bcd"):  # imports and compilation
        solve_afresh(first.scenario.replace(slots=20), first.positions, solver=solver)
    times, gaps = [], {}
    for name, case in CASES.items():
        search = partial(solve_afresh, case.scenario, case.positions)
        began = perf_counter()
        published = search(solver="bcd").energy
        if case.scenario.slots == 110:
            times.append((perf_counter() - began, seconds(search, 3)))
        gaps[name] = 100 * (published / search().energy - 1)
    bcd, joint = np.mean(times, axis=0)
    speed = f"bcd {bcd:.2f} s, joint {1e3 * joint:.1f} ms; means of {len(times)} cases of 110 slots"
    most, least = max(gaps, key=gaps.get), min(gaps, key=gaps.get)
    mean = f"the mean of {len(gaps)} cases is {np.mean(list(gaps.values())):.2f} %"
    return [
        Ratio("joint against bcd", bcd / joint, speed, at_least=100),
        Ratio("bcd above joint, at most", gaps[most], f"at {most}; {mean}", at_most=5, unit=" %"),
        Ratio("bcd above joint, at least", gaps[least], f"at {least}", at_least=0, unit=" %"),
    ]
