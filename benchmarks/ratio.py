"""A figure that compares two measurements from the same run."""

import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass
from statistics import median
from time import perf_counter


@dataclass(frozen=True)
class Ratio:
    """`detail` gives the measurements behind the value. With no bound, it is for information."""

    name: str
    value: float
    detail: str
    at_least: float | None = None
    at_most: float | None = None
    unit: str = "×"

    def __str__(self) -> str:
        verdict = ""
        if self.at_least is not None:
            verdict = self._verdict("≥", self.at_least, self.value >= self.at_least)
        if self.at_most is not None:
            verdict = self._verdict("≤", self.at_most, self.value <= self.at_most)
        return f"{self.name}: {self.value:,.4g}{self.unit}{verdict}\n    {self.detail}"

    def _verdict(self, sign: str, bound: float, met: bool) -> str:
        return f"  (target {sign} {bound:,g}{self.unit}: {'met' if met else 'MISSED'})"


def seconds(action: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time of the action."""
    times = []
    for _ in range(repeats):
        began = perf_counter()
        action()
        times.append(perf_counter() - began)
    return median(times)


def peak_bytes(action: Callable[[], object]) -> int:
    """It counts NumPy's and numba's arrays too, since both report to tracemalloc."""
    tracemalloc.start()
    action()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak
