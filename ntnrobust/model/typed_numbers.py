"""The numbers that a user meant, where NumPy's ranges have left them a few bits off."""

from collections.abc import Sequence
from typing import Any

import numpy as np

_ROUNDING = 1e-13


def as_typed(values: Sequence[Any]) -> tuple[Any, ...]:
    """Each float that rounding has left beside a short decimal, as that decimal.

    In an evenly spaced list the error is in proportion to the largest value, so 5e-17 may be 0.
    """
    if not all(isinstance(value, float) and np.isfinite(value) for value in values):
        return tuple(values)
    steps = np.diff(values)
    even = len(values) > 2 and np.allclose(steps, steps[0], rtol=1e-9, atol=0)
    largest = max(map(abs, values)) if even else 0.0

    def typed(value: float) -> float:
        size = max(abs(value), largest)
        short = round(value, 9 - int(np.floor(np.log10(size)))) + 0.0 if size else 0.0
        if short == 0 and float(f"{value:.10g}") == value:  # a tiny first value, such as an ε
            return value
        return short if abs(short - value) <= _ROUNDING * size else value

    return tuple(map(typed, values))
