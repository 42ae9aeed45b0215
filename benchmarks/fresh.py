"""The worst miss of `joint` on the cases of `fresh_cases.py`."""

from collections import defaultdict

from benchmarks.fresh_cases import fresh_cases
from benchmarks.quality import excess
from benchmarks.ratio import Ratio
from ntnrobust import solve


def measure() -> list[Ratio]:
    by_kind = defaultdict(list)
    for name, (scenario, positions, lowest) in fresh_cases().items():
        by_kind[name.split()[0]].append(solve(scenario, positions).energy / lowest)
    return [
        ratio
        for kind, ratios in by_kind.items()
        for ratio in excess(f"effort 10, {kind}", ratios, None, 0.3 if kind == "near" else 1)
    ]
